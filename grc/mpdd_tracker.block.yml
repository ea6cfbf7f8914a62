id: mpdd_tracker
label: MPDD Tracker
category: '[MPDD]'
flags: [python]

parameters:
- {id: acceleration_mps2, label: Acceleration (m/s²), dtype: real, default: '3'}
- {id: max_speed_mps, label: Max Speed (m/s), dtype: real, default: '60'}
- {id: confirm_hits, label: Hits to Confirm, dtype: int, default: '3', hide: part}
- {id: max_misses, label: Max Misses, dtype: int, default: '8', hide: part}
- {id: max_coast_s, label: Max Coast (s), dtype: real, default: '1', hide: part}

inputs:
- {domain: message, id: targets, optional: true}

outputs:
- {domain: message, id: tracks, optional: true}

asserts:
- "${ mpdd.companion.require(lambda: acceleration_mps2 > 0 and max_speed_mps > 0 and max_coast_s > 0,
  'Acceleration, Max Speed and Max Coast must be positive.') }"
- "${ mpdd.companion.require(lambda: confirm_hits >= 1 and max_misses >= 0,
  'Hits to Confirm must be 1 or more, and Max Misses 0 or more.') }"

templates:
  imports: from gnuradio import mpdd
  make: mpdd.tracker(${acceleration_mps2}, ${max_speed_mps}, ${confirm_hits}, ${max_misses}, ${max_coast_s})

documentation: |-
  Joins the targets of MPDD Radar into tracks, with a Kalman filter for each. With angles a track has a position and a velocity vector, and without them its range and closing velocity alone.

  tracks: a dictionary for each estimate, with time_s, the confirmed tracks and the tentative ones. Message Debug prints it, and MPDD Tuner can steer by it.

  Acceleration: the process noise. A target's velocity drifts by about this much in a second.
  Max Speed: how fast a new target may move across the line of sight.
  Hits to Confirm: the targets that a new track needs.
  Max Misses, Max Coast: a track outlasts so many estimates in a row without a target, and so long.

file_format: 1
