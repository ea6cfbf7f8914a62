# Coded OFDM, OCDM, OTFS and AFDM, with estimated CSI. compare.py runs this at two code rates,
# with and without SIMs, and docs/comparison.md gives the reasons for its numbers.
scenario:
  carrier_hz: 4e9
  sample_rate_hz: 3.84e6
  snr_reference: ensemble
  frame: {symbols: 1024, prefix: 18, advance: 5, max_doppler_bins: 1}
  paths: {profile: EVA, sinusoids: 16}
  detector: {algorithm: ep}
knowledge: estimated
estimator: iterative
pilot_share: 0.211  # 54 of 256 symbols.
fec: ldpc
code_rate: 1/3
packet_bytes: 198
turbo_rounds: 2
cases:
  OFDM, classic receiver:
    frame.waveform: ofdm
    frame.subcarrier_spacing_hz: 15e3
    estimator: comb
    detector.algorithm: one-tap
    turbo_rounds: 0
  OFDM: {frame.waveform: ofdm, frame.subcarrier_spacing_hz: 15e3}
  OCDM: {frame.waveform: ocdm}
  OTFS: {frame.waveform: otfs}
  AFDM: {frame.waveform: afdm}
vary:
  paths.profile, paths.delay_spread_s: [[EVA, null], [TDL-C, 300e-9]]
  paths.speed_mps: [0.8333, 33.33, 138.89]  # 3, 120 and 500 km/h.
  snr_db: [-2, -0.5, 1, 2.5, 4, 6, 8]
measure: [bler, throughput, gain]
per_scene: {packets: 1}
stop: {scenes: 20}
plot: {y: bler, panels: [paths.profile, paths.speed_mps]}
