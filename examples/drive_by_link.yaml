# The link of follow_car.grc: from the base of drive_by.yaml to the car.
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
rx: {position_m: [-30, 30, 1.5], velocity_mps: [30, 0, 0]}
