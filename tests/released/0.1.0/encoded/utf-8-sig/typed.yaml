# Each way to type a path. Delays in µs, angles in °.
format: 1
carrier_hz: 28e9
sample_rate_hz: 20_000_000
seed: 010
snr_db: "12"
frame: {waveform: OTFS, symbols: 64, prefix: 16, modulation: 16-QAM, doppler_bins: 4, advance: 2}
tx: {antennas: 2}
rx: {antennas: 3}
paths:
  - {delay_samples: 0, doppler_hz: 1500, gain: 1, departure_deg: [10, 90], arrival_deg: [-20, 70]}
  - {delay_s: 0.25e-6, doppler_bins: -0.5, gain: [0.5, -0.2], departure_deg: random}
  - {range_m: 37.5, velocity_mps: -54, gain: 0.3-0.4j, arrival_deg: random}
  - {delay_samples: 9, speed_mps: 30, gain: random}
detector: {algorithm: ep, iterations: 5, damping: 0.8, early_stop: false, threads: 2, output: llr,
           tx_streams: 2, rx_streams: 3}
