title: Effective 4 x 4 channels of three paths, with delays of 0, 5 and 14 samples
scenario: link.yaml
set:
  tx.antennas, rx.antennas: 4
  paths:
    - {delay_samples: 0, doppler_bins: 0, departure_deg: random, arrival_deg: random}
    - {delay_samples: 5, doppler_bins: -2, departure_deg: random, arrival_deg: random}
    - {delay_samples: 14, doppler_bins: 1, departure_deg: random, arrival_deg: random}
cases:
  no SIM, whole: &bare {tx.sim: null, rx.sim: null, optimize: null}
  no SIM, fractional:
    <<: [*bare, &fractional {
      paths.0.doppler_bins: 0.698, paths.1.doppler_bins: -1.477, paths.2.doppler_bins: 1.124}]
  untuned, whole: {optimize: null}
  untuned, fractional: {<<: *fractional, optimize: null}
  tuned, whole: {}
  tuned, fractional: *fractional
vary:
  frame.waveform: [ofdm, otfs, afdm]
measure: effective_channel
stop: {scenes: 50}
quick: {stop.scenes: 4}
