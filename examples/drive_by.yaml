# The echo of follow_car.grc. A base sends through a SIM, and listens with four plain antennas.
# A car passes at 30 m/s, behind a road sign. drive_by_link.yaml is the link to that car.
format: 1
carrier_hz: 28e9
sample_rate_hz: 2e6
snr_db: 92  # Before the free-space loss.
snr_reference: transmit
frame: {waveform: afdm, symbols: 128, prefix: 24, advance: 9}
tx:
  position_m: [0, 0, 1.5]
  facing: [0, 1, 0]
  sim: {model: passive, layers: 2, thickness_wl: 4, atoms: [10, 10], phase_bits: 3}
rx: {position_m: [0, 0, 1.5], facing: [0, 1, 0], antennas: 4}
scatterers:
  - {position_m: [-30, 30, 1.5], velocity_mps: [30, 0, 0], rcs_m2: 10}
  - {position_m: [-45, 110, 1.5], rcs_m2: 100}
radar: {max_range_m: 225, max_speed_mps: 35, frames: 64, max_targets: 4}
