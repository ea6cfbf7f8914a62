# Four streams through SIMs. Tuned for power instead, the channel has rank one and the link fails.
# The feed is close: from 5 wavelengths, the first layer cannot tell four streams apart.
format: 1
carrier_hz: 28e9
sample_rate_hz: 20e6
seed: 1
snr_db: 3
snr_reference: transmit
frame: {waveform: afdm, symbols: 256, prefix: 16, modulation: qpsk}
tx:
  antennas: 4
  sim: {model: passive, layers: 3, thickness_wl: 5, atoms: [10, 10], feed_gap_wl: 1.5}
rx:
  antennas: 4
  sim: {model: passive, layers: 3, thickness_wl: 5, atoms: [10, 10], feed_gap_wl: 1.5}
paths: {random: 5, max_delay_samples: 14, max_doppler_bins: 2}
optimize: {objective: capacity}
detector: {algorithm: ep}  # The streams are correlated, where gabp has an error floor.
