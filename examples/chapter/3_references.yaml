title: What the gain of tuning depends on, with one antenna at each end
scenario: link.yaml
cases:
  no SIM: {tx.sim: null, rx.sim: null, optimize: null}
  untuned: {optimize: null}
  tuned: {}
  tuned, with obliquity: {"tx.sim.obliquity, rx.sim.obliquity": true}
vary:
  snr_reference: [received, bare, transmit]
  frame.waveform: [ofdm, afdm]
  snr_db: -20:2:20
measure: [bit_errors, gain]
per_scene: {frames: 8}
stop: {scenes: 300}
plot: {y: ber, panels: snr_reference}
quick: {stop.scenes: 60}
