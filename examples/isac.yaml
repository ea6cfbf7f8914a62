# Data and radar at once, through SIMs. Tuned for power, they serve the strong path and lose the
# weak target; tuned for the weakest path, they show both.
format: 1
carrier_hz: 28e9
sample_rate_hz: 20e6
snr_db: -6
snr_reference: transmit
frame: {waveform: afdm, symbols: 144, prefix: 40, advance: 10}
tx:
  sim: {model: passive, layers: 3, thickness_wl: 5, atoms: [10, 10]}
rx:
  sim: {model: passive, layers: 3, thickness_wl: 5, atoms: [10, 10]}
paths:
  - {range_m: 37.5, velocity_mps: -54, gain: 0.08,
     departure_deg: [-20, 100], arrival_deg: [-30, 110]}
  - {range_m: 97.5, velocity_mps: 54, gain: 0.024,
     departure_deg: [35, 70], arrival_deg: [25, 75]}
radar: {max_range_m: 150, max_speed_mps: 108}
optimize: {objective: weakest}
