# A high-speed train on a standard fading channel, heard by two correlated antennas.
format: 1
carrier_hz: 3.5e9
sample_rate_hz: 20e6
snr_db: 12
frame: {waveform: otfs, symbols: 1024, prefix: 40}
rx: {antennas: 2}
paths: {profile: TDL-A, delay_spread_s: 100e-9, speed_mps: 140, rx_correlation: 0.5}
detector: {algorithm: ep}
