carrier_hz: 2.4e9
sample_rate_hz: 500e3
snr_db: 30
frame: {symbols: 64}
paths: [{delay_samples: 3, doppler_hz: 200, gain: 1j}]
