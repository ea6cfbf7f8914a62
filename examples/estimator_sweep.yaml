# The iterative estimator against the literature's baselines, with known frame timing.
title: Channel estimation on EVA at 4 GHz and 500 km/h
scenario:
  carrier_hz: 4e9
  sample_rate_hz: 3.84e6
  snr_reference: ensemble
  frame: {symbols: 512, prefix: 28, advance: 9, max_doppler_bins: 1, doppler_bins: 4}
  paths: {profile: EVA, speed_mps: 138.9}
  detector: {algorithm: ep}
knowledge: estimated
cases:
  AFDM, ideal CSI: {knowledge: ideal}
  AFDM, iterative: {estimator: iterative}
  AFDM, embedded: {estimator: embedded}
  OTFS, iterative: {estimator: iterative, frame.waveform: otfs}
  OTFS, embedded: {estimator: embedded, frame.waveform: otfs}
  OFDM, comb: {estimator: comb, frame.waveform: ofdm, detector.algorithm: one-tap}
vary:
  snr_db: 10:10:30
measure: [bit_errors, nmse]
packet_bytes: 500
stop: {scenes: 50}
