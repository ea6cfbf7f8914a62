# The chapter's link with passive SIMs: one antenna behind five layers at each end, and five paths.
format: 1
carrier_hz: 28e9
sample_rate_hz: 20e6
seed: 1
snr_db: 10
snr_reference: received  # The same received power with any phases: only the channel's shape counts.
frame: {waveform: afdm, symbols: 256, prefix: 16, modulation: qpsk}
tx:
  antennas: 1
  sim: {model: passive, layers: 5, thickness_wl: 5, atoms: [10, 10]}
rx:
  antennas: 1
  sim: {model: passive, layers: 5, thickness_wl: 5, atoms: [10, 10]}
paths: {random: 5, max_delay_samples: 14, max_doppler_bins: 2}
optimize: {objective: power}  # Untuned, the SIMs lose some 25 dB.
