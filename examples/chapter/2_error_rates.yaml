title: QPSK with GaBP over five paths, at the power of the scene without SIMs
scenario: link.yaml
cases:
  no SIM: {tx.sim: null, rx.sim: null, optimize: null}
  untuned: {optimize: null}
  tuned: {}
vary:
  rx.antennas: [1, 2, 4]
  frame.waveform: [ofdm, otfs, afdm]
  snr_db: -2:2:20
measure: bit_errors
per_scene: {frames: 8}
stop: {scenes: 600}
plot: {panels: rx.antennas}
quick: {stop.scenes: 80}
