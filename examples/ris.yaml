# A weak direct path, and a 2-bit RIS that must be tuned before it helps:
#   mpdd link examples/ris.yaml
#   mpdd link examples/ris.yaml --set optimize.objective=power
format: 1
carrier_hz: 28e9
sample_rate_hz: 20e6
snr_db: 10
snr_reference: transmit  # Nothing is scaled, so the surface's gain shows in the error rate.
frame: {waveform: afdm, symbols: 512, prefix: 40}
paths:
  - {delay_s: 120e-9, speed_mps: 140, gain: [0.2, -0.1]}
ris:
  - model: passive
    atoms: [16, 16]
    phase_bits: 2
    loss_db: 1
    incoming: [{delay_samples: 2, gain: 0.1, arrival_deg: [-35, 70]}]
    outgoing: [{delay_samples: 3, speed_mps: -90, gain: 0.02, departure_deg: [10, 100]}]
