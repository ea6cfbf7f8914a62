# Two radios for the soapy_ and uhd_ flowgraphs, at their default carrier and rate.
carrier_hz: 2.4496e9  # The radios' centre: the signal lies 400 kHz above it.
sample_rate_hz: 2e6
noise_dbfs: -70
nodes:
  left: {soapy: true}
  right: {soapy: true, impairments: {carrier_offset_ppm: 2}}
links:
  - {between: [left, right], gain_db: -30, paths: {profile: TDL-D, delay_spread_s: 100e-9, speed_mps: 1}}
