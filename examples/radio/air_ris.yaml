# The scene of `./run demo --air`: a weak direct link that fades, and a RIS that is not tuned yet.
carrier_hz: 3.5e9
sample_rate_hz: 1e6
noise_dbfs: -62
wait_for: [sender, listener]
timeout_s: 30
nodes:
  sender: {zmq: {tx: "tcp://127.0.0.1:52100"}}
  listener: {zmq: {rx: "tcp://127.0.0.1:52101"}}
ris:
  - {name: wall, model: passive, atoms: [16, 16], phase_bits: 2}
links:
  - between: [sender, listener]
    gain_db: -49
    paths: {profile: TDL-A, delay_spread_s: 300e-9, speed_mps: 3}
  - between: [sender, listener]
    gain_db: -56
    ris: [{name: wall, incoming: [{arrival_deg: [-30, 90]}], outgoing: [{departure_deg: [55, 90], delay_s: 1e-6}]}]
