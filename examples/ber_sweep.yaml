# Error rates of three waveforms, over random channels of five paths:
#   mpdd sweep ber_sweep.yaml -o results
title: Uncoded QPSK over five paths, at 28 GHz and 500 km/h
scenario:
  carrier_hz: 28e9
  sample_rate_hz: 15.36e6
  snr_reference: ensemble  # Each draw keeps its fading, and snr_db is the mean.
  frame: {symbols: 1024, prefix: 9, max_doppler_bins: 1}
  paths: {random: 5, max_delay_samples: 9, speed_mps: 138.9}
cases:
  5G-like OFDM: {frame.waveform: ofdm, frame.subcarrier_spacing_hz: 120e3}
  OTFS: {frame.waveform: otfs}
  AFDM: {frame.waveform: afdm}
vary:
  detector.algorithm: [ep, lmmse]
  snr_db: 0:2:18
measure: [ber, mfb]
per_scene: {bits: 10240}
stop: {scenes: 30, errors: 200, max_scenes: 300}
quick: {stop: {scenes: 5}}
