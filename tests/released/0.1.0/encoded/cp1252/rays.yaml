carrier_hz: 28e9
sample_rate_hz: 20e6
snr_reference: transmit
frame: {prefix: 48}
tx: {antennas: 2}
rx: {antennas: 2}
paths: rays.csv
ris:
  - {atoms: [2, 2], incoming: rays.tsv, outgoing: rays.npz}
