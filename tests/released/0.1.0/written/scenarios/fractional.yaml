# Paths of one Doppler, less than a sample apart. The scenario chooses the advance.
carrier_hz: 3.5e9
sample_rate_hz: 20e6
snr_reference: transmit
frame: {waveform: afdm, symbols: 128, prefix: 40, max_doppler_bins: 1, c1: 0.02, c2: 0.001}
paths:
  - {delay_samples: 0.3, gain: 0.8}
  - {delay_samples: 0.9, gain: 0.5j}
  - {delay_samples: 7.25, doppler_hz: 300, gain: -0.3}
radar: {max_range_m: 100, max_speed_mps: 200, frames: 2, refine: true, false_alarm: 1e-3,
        max_targets: 8, pulse: emulator, loop_delay_samples: 0.25, remove: leakage}
