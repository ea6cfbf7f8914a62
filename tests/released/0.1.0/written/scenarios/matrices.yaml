# Beamformers and beyond-diagonal surfaces, typed and from a file.
carrier_hz: 28e9
sample_rate_hz: 20e6
seed: 2
tx:
  antennas: 4
  beamformer: beamformer.npy
  sim: {layers: 2, atoms: [2, 1], phases: zeros, matrices: [[[0, 1j], [1, 0]], null]}
rx:
  antennas: 2
  beamformer: [[0.6], [0.8j]]
paths: {random: 2, max_delay_samples: 8, max_doppler_bins: 1}
ris:
  - atoms: [1, 2]
    matrix: [[0.6, [0, 0.8]], [0.8j, 0.6]]
    incoming: [{delay_samples: 1, doppler_hz: 100, arrival_deg: [30, 60]}]
    outgoing: [{delay_samples: 10, departure_deg: [-10, 100]}]
