# Error rates of the three waveforms, over random channels of five paths:
#   mpdd sweep ber_sweep.yaml -o results
title: QPSK over five paths with Dopplers to 2 bins
scenario:
  carrier_hz: 28e9
  sample_rate_hz: 20e6
  snr_reference: ensemble  # Each draw keeps its fading, and snr_db is the mean.
  paths: {random: 5, max_delay_samples: 14, max_doppler_bins: 2}
vary:
  frame.waveform: [ofdm, otfs, afdm]
  detector.algorithm: [ep, lmmse]
  snr_db: 0:2:14
measure: bit_errors
stop: {scenes: 30, errors: 200, max_scenes: 300}
quick: {stop: {scenes: 5}}
