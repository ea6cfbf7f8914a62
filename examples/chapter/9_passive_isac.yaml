title: The fifth experiment with passive SIMs, with drawn gains
scenario: targets.yaml
set:
  tx.sim.model, rx.sim.model: passive
  tx.sim.obliquity, rx.sim.obliquity: null
  paths.0.gain, paths.1.gain: random
cases:
  no SIM: {tx.sim: null, rx.sim: null}
  communication: {optimize: {objective: power, method: ascent}}
  sensing: {optimize: {objective: weakest, method: greedy}}
  sensing, by lbfgs: {optimize: {objective: weakest, steps: 300}}
vary:
  frame.waveform: [ofdm, otfs, afdm]
  snr_db: 14:2:28
measure: [bit_errors, gain]
per_scene: {frames: 8}
stop: {scenes: 300}
plot: {y: ber}
quick: {stop.scenes: 30}
