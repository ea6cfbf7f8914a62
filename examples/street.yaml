# A car drives past a RIS on a wall, which is its only link to the mast but for a lorry's echo.
format: 1
carrier_hz: 28e9
sample_rate_hz: 20e6
snr_db: 118  # Before the free-space loss.
snr_reference: transmit
delay_reference: first
line_of_sight: false
frame: {waveform: afdm, symbols: 256, prefix: 40}
tx: {position_m: [0, 0, 10]}
rx: {position_m: [30, 10, 1.5], velocity_mps: [20, 0, 0]}
ris:
  - {model: passive, atoms: [40, 40], position_m: [25, 20, 5], facing: [0, -1, 0]}
scatterers:
  - {position_m: [70, 6, 2], velocity_mps: [-25, 0, 0], rcs_m2: 10}
optimize: {objective: power}
