scenario: ../links/sweep.yaml
set: {frame.symbols: 16, frame.prefix: 8}
detectors: {from_file: detectors.py:least_squares}
vary:
  detector.algorithm: [from_file, gabp, ep, lmmse, zf, one-tap]
measure: [bit_errors, gain]
stop: {scenes: 8}
per_scene: {frames: 4}
