# A car round a street corner, and a RIS at the crossing. trace.py traced the rays in Sionna RT.
#   mpdd link examples/sionna/ris.yaml
#   mpdd optimize examples/sionna/ris.yaml -o tuned.yaml
#   mpdd link tuned.yaml
format: 1
geometry: real
carrier_hz: 28e9
sample_rate_hz: 20e6
snr_db: 125  # Before the path loss: 30 dBm sent, and -95 dBm of noise.
snr_reference: transmit
delay_reference: first
frame: {waveform: afdm, symbols: 512, prefix: 40}
paths: {file: rays.npz, transmitter: 0, receiver: 0}
ris:
  - model: passive
    atoms: [64, 64]
    phase_bits: 2
    facing: [-1, 1, 0]  # In Sionna's axes, as the file's angles are.
    incoming: {file: rays.npz, transmitter: 0, receiver: 1}
    outgoing: {file: rays.npz, transmitter: 1, receiver: 0}
