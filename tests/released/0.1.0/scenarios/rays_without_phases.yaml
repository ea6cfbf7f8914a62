# A gr-mpdd scenario. Phases are in radians, and a positive phase is a lag.
format: 1
carrier_hz: 28000000000.0
sample_rate_hz: 20000000.0
snr_reference: transmit
paths:
- delay_samples: 0.0
  doppler_hz: 0.0
  gain: [1.0011865297009068, 0.0]
  departure_deg: [0.0, 90.0]
  arrival_deg: [0.0, 90.0]
- delay_samples: 4.0
  doppler_hz: 0.0
  gain: [0.5017819071656864, 0.0]
  departure_deg: [0.0, 90.0]
  arrival_deg: [0.0, 90.0]
