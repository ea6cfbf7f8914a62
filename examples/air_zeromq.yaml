# A base station and two terminals that speak ZeroMQ, as srsRAN's and OpenAirInterface's radios do.
carrier_hz: 3.5e9
sample_rate_hz: 23.04e6
interpolator: wide  # NR fills 0.83 of this rate.
noise_dbfs: -70
pace: 1
timeout_s: 30  # A stack stops reading for seconds while it starts, and must miss no sample then.
nodes:
  base: {zmq: {tx: "tcp://127.0.0.1:2000", rx: "tcp://127.0.0.1:2001"}}
  phone: {zmq: {tx: "tcp://127.0.0.1:2100", rx: "tcp://127.0.0.1:2101"}}
  car: {zmq: {tx: "tcp://127.0.0.1:2200", rx: "tcp://127.0.0.1:2201"}}
links:
  - {between: [base, phone], gain_db: -10, paths: {profile: TDL-A, delay_spread_s: 30e-9, speed_mps: 1}}
  - {between: [base, car], gain_db: -20, paths: {profile: TDL-A, delay_spread_s: 100e-9, speed_mps: 30}}
