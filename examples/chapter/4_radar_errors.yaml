title: Two targets in one frame, on the chapter's grid (left) and refined (right)
scenario: targets.yaml
cases:
  no SIM: {tx.sim: null, rx.sim: null}
  communication: {optimize: {objective: power, method: ascent}}
  sensing: {optimize: {objective: weakest, method: greedy}}
  sensing, by lbfgs: {optimize: {objective: weakest, steps: 300}}
vary:
  radar.refine: [false, true]
  frame.waveform: [ofdm, otfs, afdm]
  snr_db: -20:5:40
measure: radar_error
per_scene: {estimates: 1}
stop: {scenes: 200}
plot: {panels: radar.refine}
quick: {stop.scenes: 25}
