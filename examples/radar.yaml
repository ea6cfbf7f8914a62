# The chapter's radar: two targets, and no surfaces. Try `mpdd radar` with --frames 64 too.
format: 1
carrier_hz: 28e9
sample_rate_hz: 20e6
snr_db: 20
frame: {waveform: afdm, symbols: 144, prefix: 40, advance: 10}
paths:
  - {range_m: 37.5, velocity_mps: -54}
  - {range_m: 97.5, velocity_mps: 54}
radar: {max_range_m: 150, max_speed_mps: 108}
