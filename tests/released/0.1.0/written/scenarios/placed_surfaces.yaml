carrier_hz: 28e9
sample_rate_hz: 20e6
snr_reference: transmit
delay_reference: sent
frame: {prefix: 40}
tx: {antennas: 2, position_m: [0, 0, 10], velocity_mps: [0, 1, 0], facing: [1, 0, 0], up: [0, 0, 1]}
rx: {antennas: 2, position_m: [30, 10, 1.5], velocity_mps: [20, 0, 0], facing: [-1, 0, 0],
     up: [0, 0.1, 1]}
ris:
  - {atoms: [4, 4], position_m: [25, 20, 5], velocity_mps: [0, 0, 0.5], facing: [0, -1, 0],
     up: [0, 0, 1]}
scatterers:
  - {position_m: [15, 6, 2], rcs_m2: 10}
