# Two radios for any SoapySDR program: driver=mpdd,node=left and driver=mpdd,node=right.
carrier_hz: 2.45e9
sample_rate_hz: 4e6
noise_dbfs: -70
nodes:
  left: {soapy: true}
  right: {soapy: true, impairments: {carrier_offset_ppm: 2, clock_offset_ppm: 2}}
links:
  - {between: [left, right], gain_db: -30, paths: {profile: TDL-D, delay_spread_s: 100e-9, speed_mps: 1}}
  # This one also hears itself, as through a cable and an attenuator.
  - {between: [left, left], gain_db: -30}
