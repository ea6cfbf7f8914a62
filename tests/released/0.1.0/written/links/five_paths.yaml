carrier_hz: 2.4e9
sample_rate_hz: 500e3
snr_db: 30
paths:
  - {delay_samples: 0, doppler_bins: 0.7, gain: 0.55}
  - {delay_samples: 3, doppler_bins: -1.5, gain: 0.5j}
  - {delay_samples: 5, doppler_bins: 0.4, gain: -0.45}
  - {delay_samples: 8, doppler_bins: 1.8, gain: 0.25-0.3j}
  - {delay_samples: 11, doppler_bins: -0.6, gain: 0.3}
