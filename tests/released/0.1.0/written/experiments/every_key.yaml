format: 1
title: Every key and every measure
scenario:
  carrier_hz: 28e9
  sample_rate_hz: 20e6
  frame: {symbols: 64}
  tx: {sim: {layers: 1, atoms: [2, 2]}}
  paths: {random: 2, max_delay_samples: 4, speed_mps: 50}
set: {detector.algorithm: lmmse}
seed: 9
ebn0_db: 8
knowledge: ideal
fec: conv
packet_bytes: 20
pilot_spacing: 2
cases:
  known: {}
  estimated: {knowledge: estimated, tx.sim: null}
vary:
  tx.antennas, rx.antennas: [[1, 2]]
  ebn0_db: {from: 10, to: 20, step: 10}
measure: [bit_errors, packet_errors, radar_error, gain, capacity, effective_channel]
stop: {scenes: 4, errors: 1, max_scenes: 4}
per_scene: {frames: 2, packets: 1, estimates: 1}
plot: {x: ebn0_db, y: per, panels: case}
quick: {stop.scenes: 2}
