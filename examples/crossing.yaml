# Three vehicles in front of four receive antennas. The first two cross in range after about 1 s.
# Try `mpdd radar` with --seconds 2 -o tracks.png.
format: 1
carrier_hz: 28e9
sample_rate_hz: 20e6
snr_db: -5
frame: {waveform: afdm, symbols: 144, prefix: 40, advance: 10}
tx: {position_m: [0, 0, 1], facing: [0, 1, 0]}
rx: {position_m: [0, 0, 1], facing: [0, 1, 0], antennas: 4}
scatterers:
  - {position_m: [-8, 80, 1], velocity_mps: [0, -20, 0], rcs_m2: 10}
  - {position_m: [6, 45, 1], velocity_mps: [0, 15, 0], rcs_m2: 5}
  - {position_m: [-30, 95, 1], velocity_mps: [25, 0, 0], rcs_m2: 30}
radar: {max_range_m: 135, max_speed_mps: 50, frames: 16}
