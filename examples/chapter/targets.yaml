# The chapter's radar: SIMs of 3 layers at both ends, and two targets in random directions.
format: 1
carrier_hz: 28e9
sample_rate_hz: 20e6
seed: 1
snr_db: 10
snr_reference: bare
frame: {symbols: 144, prefix: 40, advance: 10, modulation: qpsk}
tx:
  sim: {layers: 3, atoms: [10, 10], obliquity: false}
rx:
  sim: {layers: 3, atoms: [10, 10], obliquity: false}
paths:
  - {range_m: 37.5, velocity_mps: -54, departure_deg: random, arrival_deg: random}
  - {range_m: 97.5, velocity_mps: 54, departure_deg: random, arrival_deg: random}
radar: {max_range_m: 150, max_speed_mps: 100, targets: 2}
