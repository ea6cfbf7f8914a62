# A gr-mpdd scenario. Phases are in radians, and a positive phase is a lag.
format: 1
carrier_hz: 28000000000.0
sample_rate_hz: 20000000.0
seed: 11
snr_db: 10
snr_reference: bare
tx:
  antennas: 2
  sim:
    layers: 2
    atoms: [3, 2]
    pitch_wl: 0.4
    layer_gap_wl: 2
    feed_gap_wl: 1
    obliquity: true
    phases:
    - [4.71238898038469, 3.141592653589793, 0.0, 1.5707963267948966, 4.71238898038469, 4.71238898038469]
    - [3.141592653589793, 3.141592653589793, 3.141592653589793, 1.5707963267948966, 1.5707963267948966,
      3.141592653589793]
    phase_bits: 2
    loss_db: [0.5, 1]
    dead_atoms:
    - [1]
    - [0, 4]
rx:
  sim:
    layers: 2
    atoms: [2, 2]
    obliquity: false
    phases:
    - [0.0, 0.1, 0.2, 0.3]
    - [3.0, 2.0, 1.0, -1.0]
    frozen: true
    pitch_wl: 0.5
    layer_gap_wl: 5
paths:
- delay_samples: 8.0
  doppler_hz: -4720.852811609501
  gain: [-0.28063614627620337, -0.4224620389243525]
  departure_deg: [27.42387188190581, 58.48394540174127]
  arrival_deg: [-35.14918279060704, 3.8694033786683346]
- delay_samples: 1.0
  doppler_hz: -2710.073383789018
  gain: [-0.530654531455457, -0.5929717777108191]
  departure_deg: [84.16298065158941, 75.54398901958251]
  arrival_deg: [40.7054752396526, 63.63813751528642]
- delay_samples: 6.0
  doppler_hz: 1210.0827765693352
  gain: [0.29221860395252147, -1.6489159056140645]
  departure_deg: [-20.73353813572919, 76.61807255013834]
  arrival_deg: [-83.01048556844574, 134.51810320109215]
ris:
- atoms: [4, 3]
  pitch_wl: 0.25
  phases: [1.4, 1.4, 0.0, 0.0, 1.4, 1.4, 1.4, 0.0, 1.4, 3.0, 3.0, 3.0]
  phase_states: [0, 1.4, 3]
  loss_db: 2
  dead_atoms: [2, 3]
  frozen: false
  incoming:
  - delay_samples: 2.0
    doppler_hz: 0.0
    gain: [1.0, 0.0]
    departure_deg: [20.0, 80.0]
    arrival_deg: [-30.0, 90.0]
  outgoing:
  - delay_samples: 3.0
    doppler_hz: 2801.596059736114
    gain: [0.4394057944073644, -1.3747479135577354]
    departure_deg: [-18.417341899145782, 74.9353369226091]
    arrival_deg: [-58.23360929340525, 159.64784459181183]
  - delay_samples: 0.0
    doppler_hz: 2499.071124953336
    gain: [-0.681655627762855, 0.30917415186271185]
    departure_deg: [-81.18053335670083, 133.74042674901452]
    arrival_deg: [71.3359804081729, 0.6375216227173763]
