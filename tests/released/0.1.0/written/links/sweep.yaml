carrier_hz: 28e9
sample_rate_hz: 20e6
snr_db: 6
frame: {symbols: 64}
tx: {sim: {layers: 2, atoms: [3, 1], phases: ../scenarios/degrees.csv}}
paths: {random: 3, max_delay_samples: 8, max_doppler_bins: 1}
