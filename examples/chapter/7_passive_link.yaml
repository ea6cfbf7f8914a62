title: The second experiment with passive SIMs, at the power of the scene without them
scenario: link.yaml
set:
  tx.sim.model, rx.sim.model: passive
  tx.sim.obliquity, rx.sim.obliquity: null
cases:
  no SIM: {tx.sim: null, rx.sim: null, optimize: null}
  untuned: {optimize: null}
  tuned: {}
vary:
  rx.antennas: [1, 4]
  frame.waveform: [ofdm, otfs, afdm]
  snr_db: 4:2:20
measure: [bit_errors, gain]
per_scene: {frames: 8}
stop: {scenes: 300}
plot: {y: ber, panels: rx.antennas}
quick: {stop.scenes: 60}
