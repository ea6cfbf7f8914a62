# Each waveform's ambiguity function and peak sidelobe level. The channel plays no part.
title: Ambiguity functions of frames of 144 QPSK symbols
scenario: {carrier_hz: 28e9, sample_rate_hz: 20e6, frame: {symbols: 144}, paths: [{}]}
vary:
  frame.waveform: [ofdm, dft-s-ofdm, ocdm, otfs, afdm]
measure: ambiguity
stop: {scenes: 10}
