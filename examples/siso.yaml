# The chapter's link: one antenna behind a 5-layer SIM at each end, and five random paths.
format: 1
carrier_hz: 28e9
sample_rate_hz: 20e6
seed: 1
snr_db: 10
snr_reference: received  # The same received power with any phases: only the channel's shape counts.
frame: {waveform: afdm, symbols: 256, prefix: 16, modulation: qpsk}
tx:
  antennas: 1
  sim: {layers: 5, atoms: [10, 10]}
rx:
  antennas: 1
  sim: {layers: 5, atoms: [10, 10]}
paths: {random: 5, max_delay_samples: 14, max_doppler_bins: 2}
optimize: {objective: power}  # Untuned, the SIMs lose some 60 dB.
