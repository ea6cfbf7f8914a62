carrier_hz: 28e9
sample_rate_hz: 20e6
seed: 7
snr_db: 15
snr_reference: received
frame: {waveform: ofdm, modulation: 64qam}
rx: {antennas: 2}
paths: {random: 5, max_delay_samples: 14, max_doppler_bins: 2}
radar: {ranges_m: [0, 7.5, 15], velocities_mps: [-50, 0, 50], targets: 2, iterations: 20,
        damping: 0.4, pulse: [0, 0.3, 0.6, 0.9, 1, 0.9, 0.6, 0.3, 0], pulse_oversampling: 4}
