carrier_hz: 28e9
sample_rate_hz: 20e6
seed: 4
snr_db: 10
tx: {sim: {layers: 2, atoms: [3, 3]}}
rx: {sim: {layers: 1, atoms: [2, 2]}}
paths: {random: 3, max_delay_samples: 14, max_doppler_bins: 2}
optimize: {objective: isac, method: ascent, weight: 0.7, freeze: rx, steps: 20, decay: 0.9, seed: 1}
