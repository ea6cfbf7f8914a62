# The chapter's link: SIMs of 5 layers at both ends, and five random paths.
format: 1
carrier_hz: 28e9
sample_rate_hz: 20e6
seed: 1
snr_db: 10
snr_reference: bare  # As strong as the same scene without its SIMs.
frame: {symbols: 256, prefix: 16, modulation: qpsk}
tx:
  sim: {layers: 5, atoms: [10, 10], obliquity: false}
rx:
  sim: {layers: 5, atoms: [10, 10], obliquity: false}
paths: {random: 5, max_delay_samples: 14, max_doppler_bins: 2}
optimize: {objective: power, method: ascent}
