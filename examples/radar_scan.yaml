# One antenna behind a SIM. The angles come from a scan over a codebook of the SIM's phases.
format: 1
carrier_hz: 28e9
sample_rate_hz: 20e6
snr_db: 0
frame: {waveform: afdm, symbols: 144, prefix: 40, advance: 10}
rx: {sim: {model: passive, layers: 2, thickness_wl: 4, atoms: [10, 10], phase_bits: 3}}
paths:
  - {range_m: 37.5, velocity_mps: -54, arrival_deg: [-32, 84]}
  - {range_m: 97.5, velocity_mps: 54, arrival_deg: [18, 97]}
radar: {max_range_m: 150, max_speed_mps: 108, frames: 4, scan: {azimuth_deg: [-60, 60], elevation_deg: [75, 105]}}
