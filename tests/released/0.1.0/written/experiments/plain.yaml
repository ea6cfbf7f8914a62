title: Error rates – plain frames
scenario: ../links/sweep.yaml
vary:
  frame.waveform: [ofdm, afdm]
  snr_db: 0:6:6
measure: [bit_errors, gain]
stop: {scenes: 8}
