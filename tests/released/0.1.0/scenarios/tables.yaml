# A gr-mpdd scenario. Phases are in radians, and a positive phase is a lag.
format: 1
carrier_hz: 28000000000.0
sample_rate_hz: 20000000.0
tx:
  sim:
    layers: 2
    atoms: [3, 1]
    phases:
    - [0.0, 1.5795229730548683, 3.141592653589793]
    - [4.71238898038469, 0.7897614865274342, -0.5235987755982988]
    pitch_wl: 0.5
    layer_gap_wl: 5
    obliquity: true
ris:
- atoms: [2, 2]
  phase_bits: 2
  phases: [0.0, 1.5707963267948966, 4.71238898038469, 3.141592653589793]
  incoming:
  - delay_samples: 0.0
    doppler_hz: 0.0
    gain: [1.0, 0.0]
    departure_deg: [0.0, 90.0]
    arrival_deg: [20.0, 70.0]
  outgoing:
  - delay_samples: 3.0
    doppler_hz: 0.0
    gain: [1.0, 0.0]
    departure_deg: [0.0, 90.0]
    arrival_deg: [0.0, 90.0]
  pitch_wl: 0.5
paths: []
