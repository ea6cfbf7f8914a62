# One radio that hears its own leakage and three targets, for soapy_radar and uhd_radar.
carrier_hz: 2.4496e9  # The radio's centre: the signal lies 400 kHz above it.
sample_rate_hz: 2e6
noise_dbfs: -90
nodes:
  radar: {soapy: true}
links:
  - between: [radar, radar]
    gain_db: -30  # The flowgraphs add an RX gain of 20 dB.
    paths:
      - {range_m: 0, gain: 1}  # The leakage is 40 dB over each target.
      - {range_m: 1000, velocity_mps: 20, gain: 0.01}
      - {range_m: 2200, velocity_mps: -12, gain: 0.01}
      - {range_m: 3700, velocity_mps: 0, gain: 0.01}
