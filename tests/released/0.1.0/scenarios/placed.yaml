# A gr-mpdd scenario. Phases are in radians, and a positive phase is a lag.
format: 1
carrier_hz: 28000000000.0
sample_rate_hz: 20000000.0
snr_db: 20
delay_reference: first
update_s: 0.0005
line_of_sight: true
frame: {prefix: 40}
tx:
  position_m: [0, 0, 10]
  facing: [0.9161640100741212, 0.30538800335804045, -0.25957980285433435]
  up: [0, 0, 1]
rx:
  position_m: [30, 10, 1.5]
  velocity_mps: [20, 0, 0]
  facing: [-0.9161640100741212, -0.30538800335804045, 0.25957980285433435]
  up: [0, 0, 1]
scatterers:
- position_m: [70, 6, 2]
  velocity_mps: [-25, 0, 0]
  rcs_m2: 10
- position_m: [10, -20, 3]
