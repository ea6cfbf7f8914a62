# The radar's errors beside their Cramér-Rao bounds, and its probability of detection.
title: One target, in one frame
scenario: radar_array.yaml
set:
  paths: [{range_m: 40, velocity_mps: -54, arrival_deg: [25, 90]}]
  radar.frames: 1
vary:
  rx.antennas: [4, 8]
  snr_db: [-20, -18, -16, -14, -12, -10, 0, 10, 20, 30]
measure: [radar_detection, radar_error, azimuth_error, radar_bound]
stop: {scenes: 50}
quick: {stop.scenes: 4, per_scene.estimates: 1}
