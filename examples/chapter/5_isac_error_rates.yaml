title: QPSK with GaBP over the radar's two paths, with equal gains and with drawn ones
scenario: targets.yaml
cases:
  no SIM: {tx.sim: null, rx.sim: null}
  communication: {optimize: {objective: power, method: ascent}}
  sensing: {optimize: {objective: weakest, method: greedy}}
  sensing, by lbfgs: {optimize: {objective: weakest, steps: 300}}
vary:
  paths.0.gain, paths.1.gain: [1, random]
  snr_reference: [bare, transmit]
  frame.waveform: [ofdm, otfs, afdm]
  snr_db: -20:2:28
measure: [bit_errors, gain]
per_scene: {frames: 8}
stop: {scenes: 300}
plot: {y: ber, panels: [paths.0.gain, snr_reference]}
quick: {stop.scenes: 30}
