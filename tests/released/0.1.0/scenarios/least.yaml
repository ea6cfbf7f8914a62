# A gr-mpdd scenario. Phases are in radians, and a positive phase is a lag.
format: 1
carrier_hz: 28000000000.0
sample_rate_hz: 20000000.0
paths:
- delay_samples: 0.0
  doppler_hz: 0.0
  gain: [1.0, 0.0]
  departure_deg: [0.0, 90.0]
  arrival_deg: [0.0, 90.0]
