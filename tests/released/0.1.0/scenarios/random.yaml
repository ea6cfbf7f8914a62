# A gr-mpdd scenario. Phases are in radians, and a positive phase is a lag.
format: 1
carrier_hz: 28000000000.0
sample_rate_hz: 20000000.0
seed: 7
snr_db: 15
snr_reference: received
frame: {waveform: ofdm, modulation: 64qam}
rx: {antennas: 2}
paths:
- delay_samples: 13.0
  doppler_hz: 136151.35877962026
  gain: [0.3176060511523315, -0.3784135566656776]
  departure_deg: [-32.23546453270491, 105.55148664258847]
  arrival_deg: [64.73387456285093, 132.8370532124792]
- delay_samples: 12.0
  doppler_hz: 102313.7862153791
  gain: [0.8809655869549486, -0.18749068989568318]
  departure_deg: [27.177320790172388, 112.25362892556488]
  arrival_deg: [-26.0083017172511, 40.653954699607645]
- delay_samples: 9.0
  doppler_hz: -155025.3183816046
  gain: [0.20415387960842366, -0.2317972213579431]
  departure_deg: [16.786257311135458, 95.23852102416791]
  arrival_deg: [22.230697762946946, 65.46724830594735]
- delay_samples: 4.0
  doppler_hz: 141139.48852681863
  gain: [1.1997932374087514, 0.48672935975694787]
  departure_deg: [78.0881059496007, 67.20737790130826]
  arrival_deg: [-24.311636828611185, 102.87689415784375]
- delay_samples: 9.0
  doppler_hz: 31444.795643127633
  gain: [0.018103303124748452, 1.586457580114009]
  departure_deg: [82.07948731200125, 9.274761717222141]
  arrival_deg: [-78.84365969994315, 157.89558148429728]
radar:
  ranges_m: [0, 7.5, 15]
  velocities_mps: [-50, 0, 50]
  targets: 2
  iterations: 20
  damping: 0.4
  pulse: [0, 0.3, 0.6, 0.9, 1, 0.9, 0.6, 0.3, 0]
  pulse_oversampling: 4
