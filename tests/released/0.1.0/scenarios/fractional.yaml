# A gr-mpdd scenario. Phases are in radians, and a positive phase is a lag.
format: 1
carrier_hz: 3500000000.0
sample_rate_hz: 20000000.0
snr_reference: transmit
frame: {waveform: afdm, symbols: 128, prefix: 40, max_doppler_bins: 1, c1: 0.02, c2: 0.001}
paths:
- delay_samples: 0.3
  doppler_hz: 0.0
  gain: [0.8, 0.0]
  departure_deg: [0.0, 90.0]
  arrival_deg: [0.0, 90.0]
- delay_samples: 0.9
  doppler_hz: 0.0
  gain: [0.0, 0.5]
  departure_deg: [0.0, 90.0]
  arrival_deg: [0.0, 90.0]
- delay_samples: 7.25
  doppler_hz: 300.0
  gain: [-0.3, 0.0]
  departure_deg: [0.0, 90.0]
  arrival_deg: [0.0, 90.0]
radar: {max_range_m: 100, max_speed_mps: 200, frames: 2, refine: true, false_alarm: 0.001, max_targets: 8,
  pulse: emulator, loop_delay_samples: 0.25, remove: leakage}
