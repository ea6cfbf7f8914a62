# Eight receive antennas. The first two targets share a range and a velocity, and differ in azimuth.
format: 1
carrier_hz: 28e9
sample_rate_hz: 20e6
snr_db: 10
frame: {waveform: afdm, symbols: 144, prefix: 40, advance: 10}
rx: {antennas: 8}
paths:
  - {range_m: 37.5, velocity_mps: -54, arrival_deg: [-20, 90]}
  - {range_m: 37.5, velocity_mps: -54, arrival_deg: [-5, 90]}
  - {range_m: 97.5, velocity_mps: 54, arrival_deg: [35, 90]}
radar: {max_range_m: 150, max_speed_mps: 108, frames: 16}
