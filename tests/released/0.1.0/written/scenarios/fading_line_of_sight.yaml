carrier_hz: 3.5e9
sample_rate_hz: 20e6
seed: 5
snr_reference: transmit
frame: {prefix: 48, modulation: bpsk}
paths: {profile: TDL-D, delay_spread_s: 30e-9, max_doppler_hz: 100, sinusoids: 8,
        departure_deg: [10, 80], arrival_deg: [-15, 95]}
