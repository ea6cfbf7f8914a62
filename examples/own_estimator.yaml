# An estimator in Python beside the module's, and a measure in Python beside the NMSE.
title: Comb pilots on EVA at 50 km/h, with and without the taps that hold only noise
scenario:
  carrier_hz: 4e9
  sample_rate_hz: 7.68e6
  snr_reference: ensemble
  frame: {waveform: ofdm, subcarrier_spacing_hz: 15e3, prefix: 40, advance: 9}
  paths: {profile: EVA, speed_mps: 13.9}
  detector: {algorithm: one-tap}
knowledge: estimated
pilots: comb
estimators:
  sparse: own_estimator.py:sparse_comb
measures:
  information: own_estimator.py:information
vary:
  estimator: [comb, sparse]
  snr_db: 0:4:16
measure: [ber, nmse, information]
stop: {scenes: 50}
