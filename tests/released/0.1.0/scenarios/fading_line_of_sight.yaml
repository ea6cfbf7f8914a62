# A gr-mpdd scenario. Phases are in radians, and a positive phase is a lag.
format: 1
carrier_hz: 3500000000.0
sample_rate_hz: 20000000.0
seed: 5
snr_reference: transmit
frame: {prefix: 48, modulation: bpsk}
paths:
  profile: TDL-D
  delay_spread_s: 3.0e-08
  max_doppler_hz: 100
  sinusoids: 8
  departure_deg: [10, 80]
  arrival_deg: [-15, 95]
  seed: 5
