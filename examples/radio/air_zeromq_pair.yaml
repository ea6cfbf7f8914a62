# Two nodes for the zeromq_ flowgraphs, whose transmitter sets the pace.
carrier_hz: 2.4496e9
sample_rate_hz: 2e6
noise_dbfs: -70
nodes:
  sender: {zmq: {tx: "tcp://127.0.0.1:52100"}}
  listener: {zmq: {rx: "tcp://127.0.0.1:52101"}}
links:
  - {between: [sender, listener], gain_db: -30, paths: {profile: TDL-D, delay_spread_s: 100e-9, speed_mps: 1}}
