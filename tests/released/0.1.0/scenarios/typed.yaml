# A gr-mpdd scenario. Phases are in radians, and a positive phase is a lag.
format: 1
carrier_hz: 28000000000.0
sample_rate_hz: 20000000
seed: 10
snr_db: 12
frame: {waveform: otfs, symbols: 64, prefix: 16, modulation: 16qam, doppler_bins: 4, advance: 2}
tx: {antennas: 2}
rx: {antennas: 3}
paths:
- delay_samples: 0.0
  doppler_hz: 1500.0
  gain: [1.0, 0.0]
  departure_deg: [10.0, 90.0]
  arrival_deg: [-20.0, 70.0]
- delay_samples: 5.0
  doppler_hz: -156250.0
  gain: [0.5, -0.2]
  departure_deg: [-23.42330507301942, 36.57067373908757]
  arrival_deg: [0.0, 90.0]
- delay_samples: 5.003461427972281
  doppler_hz: -10086.978238792117
  gain: [0.3, -0.4]
  departure_deg: [0.0, 90.0]
  arrival_deg: [-63.920826856066604, 23.06111559236452]
- delay_samples: 9.0
  doppler_hz: 2801.938399664477
  gain: [-0.41093283824646903, -0.4142296635928351]
  departure_deg: [0.0, 90.0]
  arrival_deg: [0.0, 90.0]
detector: {algorithm: ep, iterations: 5, damping: 0.8, early_stop: false, threads: 2, output: llr, tx_streams: 2,
  rx_streams: 3}
