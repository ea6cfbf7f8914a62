# What coding gains, and what the real receiver's estimation costs.
title: Packets of 200 bytes by AFDM with EP, over five paths
scenario:
  carrier_hz: 28e9
  sample_rate_hz: 20e6
  snr_reference: ensemble  # Each draw keeps its fading, and snr_db is the mean.
  paths: {random: 5, max_delay_samples: 14, max_doppler_bins: 2}
  detector: {algorithm: ep}
vary:
  fec: [none, conv]
  knowledge: [ideal, estimated]
  ebn0_db: 2:1:11
measure: [packet_errors, bit_errors, nmse]
packet_bytes: 200
stop: {scenes: 25, errors: 50, max_scenes: 200}
