# An uplink: one antenna sends through a SIM, and four plain antennas listen.
format: 1
carrier_hz: 28e9
sample_rate_hz: 20e6
seed: 1
snr_db: 4
frame: {waveform: otfs, symbols: 256, prefix: 16, modulation: qpsk, doppler_bins: 16}
tx:
  antennas: 1
  sim: {model: passive, layers: 5, thickness_wl: 5, atoms: [10, 10]}
rx: {antennas: 4}
paths: {random: 5, max_delay_samples: 14, max_doppler_bins: 2}
optimize: {objective: power}
