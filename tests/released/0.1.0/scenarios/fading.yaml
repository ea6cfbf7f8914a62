# A gr-mpdd scenario. Phases are in radians, and a positive phase is a lag.
format: 1
carrier_hz: 3500000000.0
sample_rate_hz: 20000000.0
snr_db: 20
snr_reference: transmit
frame: {prefix: 40}
tx: {antennas: 2}
rx: {antennas: 2}
paths:
  profile: EPA
  speed_mps: 140
  sinusoids: 8
  seed: 3
  rx_correlation: 0.5
  tx_correlation:
  - - [1.0, 0.0]
    - [0.0, 0.3]
  - - [0.0, -0.3]
    - [1.0, 0.0]
