# The CCDF of the peak-to-average power ratio. The channel plays no part.
title: PAPR of frames of 256 QPSK symbols
scenario: {carrier_hz: 28e9, sample_rate_hz: 20e6, paths: [{}]}
vary:
  frame.waveform: [ofdm, dft-s-ofdm, ocdm, otfs, afdm]
measure: papr
per_scene: {frames: 500}
stop: {scenes: 20}
