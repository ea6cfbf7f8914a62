title: The fourth experiment with passive SIMs, on the chapter's grid
scenario: targets.yaml
set:
  tx.sim.model, rx.sim.model: passive
  tx.sim.obliquity, rx.sim.obliquity: null
  radar.refine: false
cases:
  no SIM: {tx.sim: null, rx.sim: null}
  communication: {optimize: {objective: power, method: ascent}}
  sensing: {optimize: {objective: weakest, method: greedy}}
  sensing, by lbfgs: {optimize: {objective: weakest, steps: 300}}
vary:
  frame.waveform: [ofdm, otfs, afdm]
  snr_db: [-15, -10, -5, 0, 5, 10, 20, 40]
measure: radar_error
per_scene: {estimates: 1}
stop: {scenes: 100}
quick: {stop.scenes: 25}
