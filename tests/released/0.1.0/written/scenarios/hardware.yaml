# Two SIMs and a RIS with states, losses and dead atoms.
carrier_hz: 28e9
sample_rate_hz: 20e6
seed: 11
snr_db: 10
snr_reference: bare
tx:
  antennas: 2
  sim: {layers: 2, atoms: [3, 2], pitch_wl: 0.4, layer_gap_wl: 2, feed_gap_wl: 1, obliquity: true,
        phases: random, phase_bits: 2, loss_db: [0.5, 1], dead_atoms: [[1], [0, 4]]}
rx:
  sim: {layers: 2, atoms: [2, 2], obliquity: false, phases: [[0, 0.1, 0.2, 0.3], [3, 2, 1, -1]],
        phase_unit: radians, frozen: true}
paths: {random: 3, max_delay_s: 0.4e-6, max_doppler_hz: 5e3}
ris:
  - atoms: [4, 3]
    pitch_wl: 0.25
    phases: random
    phase_states: [0, 1.4, 3]
    loss_db: 2
    dead_atoms: {random: 0.2}
    frozen: false
    incoming: [{delay_samples: 2, departure_deg: [20, 80], arrival_deg: [-30, 90]}]
    outgoing: {random: 2, max_delay_samples: 6, speed_mps: 30}
