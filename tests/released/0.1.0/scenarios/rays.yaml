# A gr-mpdd scenario. Phases are in radians, and a positive phase is a lag.
format: 1
carrier_hz: 28000000000.0
sample_rate_hz: 20000000.0
snr_reference: transmit
frame: {prefix: 48}
tx: {antennas: 2}
rx: {antennas: 2}
paths:
- delay_samples: 0.24
  doppler_hz: 400.0
  gain: [0.00045384973513593724, 8.002595349185633e-05]
  departure_deg: [12.0, 88.0]
  arrival_deg: [-140.0, 92.0]
- delay_samples: 0.6599999999999999
  doppler_hz: 400.0
  gain: [-0.00015552588494920845, -0.0001528348614832329]
  departure_deg: [-30.0, 95.0]
  arrival_deg: [20.0, 80.0]
- delay_samples: 8.2
  doppler_hz: -1200.0
  gain: [-5.394014211307625e-05, 9.511102397784251e-06]
  departure_deg: [55.0, 70.0]
  arrival_deg: [75.0, 110.0]
ris:
- atoms: [2, 2]
  incoming:
  - delay_samples: 0.4
    doppler_hz: 50.0
    gain: [0.014142135623730952, -0.028284271247461905]
    departure_deg: [15.0, 90.0]
    arrival_deg: [0.0, 68.75493541569878]
  - delay_samples: 1.3
    doppler_hz: -80.0
    gain: [-0.007071067811865476, 0.0014142135623730952]
    departure_deg: [-40.0, 90.0]
    arrival_deg: [0.0, 108.8619810748564]
  outgoing:
  - delay_samples: 0.6
    doppler_hz: 10.0
    gain: [0.028284271247461905, 0.014142135623730952]
    departure_deg: [11.459155902616466, 85.94366926962348]
    arrival_deg: [40.10704565915762, 91.67324722093173]
  - delay_samples: 2.2
    doppler_hz: -25.0
    gain: [0.0, -0.005656854249492381]
    departure_deg: [-28.64788975654116, 74.48451336700703]
    arrival_deg: [5.729577951308233, 103.13240312354819]
  pitch_wl: 0.5
  phases: [0.0, 0.0, 0.0, 0.0]
  phase_unit: radians
