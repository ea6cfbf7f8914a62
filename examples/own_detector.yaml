# A detector in Python beside the module's, on the same scenes, data and noise.
title: A matched filter beside LMMSE and EP, with four receive antennas
scenario:
  carrier_hz: 28e9
  sample_rate_hz: 20e6
  snr_reference: ensemble  # Each draw keeps its fading, and snr_db is the mean.
  frame: {symbols: 64}
  rx: {antennas: 4}
  paths: {random: 5, max_delay_samples: 6, max_doppler_bins: 2}
detectors:
  matched filter: own_detector.py:matched_filter
vary:
  detector.algorithm: [matched filter, lmmse, ep]
  snr_db: -6:2:10
stop: {scenes: 50}
