# The scene of showcase.grc: data and radar at once, through SIMs, with two fast targets.
format: 1
carrier_hz: 28e9
sample_rate_hz: 20e6
snr_db: -22  # Tuned, the SIMs gain 35 to 40 dB. Without them, the link needs about 14 dB.
snr_reference: transmit  # Nothing is scaled, so what the SIMs gain or lose shows.
frame: {waveform: afdm, symbols: 144, prefix: 40, advance: 10, max_doppler_bins: 1}
tx:
  sim: {model: passive, layers: 3, thickness_wl: 5, atoms: [10, 10]}
rx:
  sim: {model: passive, layers: 3, thickness_wl: 5, atoms: [10, 10]}
paths:
  - {range_m: 37.5, velocity_mps: -54, gain: 1, departure_deg: [-20, 100], arrival_deg: [-30, 110]}
  - {range_m: 97.5, velocity_mps: 54, gain: 0.7, departure_deg: [35, 70], arrival_deg: [25, 75]}
