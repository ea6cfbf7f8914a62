title: From sensing (weight 0) to communication (weight 1), at a transmit SNR of -18 dB
scenario: targets.yaml
set:
  snr_db: -18
  snr_reference: transmit
  optimize: {objective: isac, steps: 300}
vary:
  optimize.weight: [0, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 0.99, 1]
  frame.waveform: [ofdm, otfs, afdm]
measure: [bit_errors, radar_error, gain]
per_scene: {frames: 100, estimates: 4}
stop: {scenes: 100}
plot: {x: ber, y: [range_rmse_m, weakest_db]}
quick: {stop.scenes: 25}
