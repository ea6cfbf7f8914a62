# The receiver operating characteristic (ROC), and the false alarms beside the radar's setting.
title: Detection against false alarms
scenario: radar.yaml
set:
  paths: [{range_m: 40, velocity_mps: -54}]
vary:
  snr_db: [-16, -13, -10]
  radar.false_alarm: [0.003, 0.01, 0.03, 0.1]
measure: [radar_detection, radar_false_alarms]
per_scene: {estimates: 10}
stop: {scenes: 100}
quick: {stop.scenes: 4, per_scene.estimates: 2}
