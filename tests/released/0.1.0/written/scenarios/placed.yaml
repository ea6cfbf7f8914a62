carrier_hz: 28e9
sample_rate_hz: 20e6
snr_db: 20
delay_reference: first
update_s: 0.0005
line_of_sight: true
frame: {prefix: 40}
tx: {position_m: [0, 0, 10]}
rx: {position_m: [30, 10, 1.5], velocity_mps: [20, 0, 0]}
scatterers:
  - {position_m: [70, 6, 2], velocity_mps: [-25, 0, 0], rcs_m2: 10}
  - {position_m: [10, -20, 3]}
