carrier_hz: 3.5e9
sample_rate_hz: 20e6
snr_db: 20
snr_reference: transmit
frame: {prefix: 40}
tx: {antennas: 2}
rx: {antennas: 2}
paths: {profile: EPA, speed_mps: 140, sinusoids: 8, seed: 3, rx_correlation: 0.5,
        tx_correlation: [[1, 0.3j], [-0.3j, 1]]}
