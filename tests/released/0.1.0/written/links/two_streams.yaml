carrier_hz: 2.4e9
sample_rate_hz: 500e3
snr_db: 30
frame: {symbols: 128}
tx: {antennas: 2}
rx: {antennas: 2}
paths:
  - {delay_samples: 0, departure_deg: [30, 90], arrival_deg: [-30, 90]}
  - {delay_samples: 4, doppler_hz: 300, departure_deg: [-30, 90], arrival_deg: [30, 90]}
