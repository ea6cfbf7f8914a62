# A gr-mpdd scenario. Phases are in radians, and a positive phase is a lag.
format: 1
carrier_hz: 28000000000.0
sample_rate_hz: 20000000.0
seed: 2
tx:
  antennas: 4
  beamformer:
  - - [0.5, 0.0]
    - [0.5, 0.0]
  - - [0.5, 0.0]
    - [3.061616997868383e-17, 0.5]
  - - [0.5, 0.0]
    - [-0.5, 6.123233995736766e-17]
  - - [0.5, 0.0]
    - [-9.184850993605148e-17, -0.5]
  sim:
    layers: 2
    atoms: [2, 1]
    phases:
    - [0.0, 0.0]
    - [0.0, 0.0]
    matrices:
    - - - [0.0, 0.0]
        - [0.0, 1.0]
      - - [1.0, 0.0]
        - [0.0, 0.0]
    - null
    pitch_wl: 0.5
    phase_unit: radians
    layer_gap_wl: 5
    obliquity: true
rx:
  antennas: 2
  beamformer:
  - - [0.6, 0.0]
  - - [0.0, 0.8]
paths:
- delay_samples: 6.0
  doppler_hz: 77557.19135767943
  gain: [0.5279683725566309, -0.7204182089599351]
  departure_deg: [-12.351086540754935, 100.38596797484685]
  arrival_deg: [-19.625042053608965, 29.865481283698923]
- delay_samples: 0.0
  doppler_hz: 27198.292985659948
  gain: [0.8916912359520689, -0.1522612821126015]
  departure_deg: [83.06019318889659, 135.20385132687446]
  arrival_deg: [35.36005963033061, 151.24946445395702]
ris:
- atoms: [1, 2]
  matrix:
  - - [0.6, 0.0]
    - [0.0, 0.8]
  - - [0.0, 0.8]
    - [0.6, 0.0]
  incoming:
  - delay_samples: 1.0
    doppler_hz: 100.0
    gain: [1.0, 0.0]
    departure_deg: [0.0, 90.0]
    arrival_deg: [30.0, 60.0]
  outgoing:
  - delay_samples: 10.0
    doppler_hz: 0.0
    gain: [1.0, 0.0]
    departure_deg: [-10.0, 100.0]
    arrival_deg: [0.0, 90.0]
  pitch_wl: 0.5
  phases: [0.0, 0.0]
  phase_unit: radians
