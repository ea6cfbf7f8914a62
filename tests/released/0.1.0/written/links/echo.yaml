carrier_hz: 28e9
sample_rate_hz: 20e6
snr_db: 25
frame: {symbols: 64}
tx: {sim: {layers: 1, atoms: [2, 2], phase_bits: 3}}
paths:
  - {delay_samples: 5, velocity_mps: 40, departure_deg: [20, 80]}
