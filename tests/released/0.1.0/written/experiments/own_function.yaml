# Its detectors are the functions that detectors.py lists under this file's name.
scenario: ../links/sweep.yaml
set: {frame.symbols: 16, frame.prefix: 8}
vary:
  detector.algorithm: [function, partial]
measure: [bit_errors, gain]
stop: {scenes: 8}
per_scene: {frames: 4}
