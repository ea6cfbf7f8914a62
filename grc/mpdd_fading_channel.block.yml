id: mpdd_fading_channel
label: MPDD Fading Channel
category: '[MPDD]'
flags: [python]

parameters:
- {id: profile, label: Profile, dtype: string, default: "TDL-A",
  options: [TDL-A, TDL-B, TDL-C, TDL-D, TDL-E, TDLA30, TDLB100, TDLC300,
    CDL-A, CDL-B, CDL-C, CDL-D, CDL-E, EPA, EVA, ETU, HST, Custom]}
- {id: delay_spread_s, label: Delay Spread (s), dtype: real, default: "100e-9",
  hide: "${ 'none' if 'delay_spread_s' in mpdd.companion.profile_fields(profile) else 'all' }"}
- {id: delays_s, label: Tap Delays (s), dtype: raw, default: "[0, 1e-6]",
  hide: "${ 'none' if 'delays_s' in mpdd.companion.profile_fields(profile) else 'all' }"}
- {id: powers_db, label: Tap Powers (dB), dtype: raw, default: "[0, -6]",
  hide: "${ 'none' if 'powers_db' in mpdd.companion.profile_fields(profile) else 'all' }"}
- {id: k_factor_db, label: K Factor (dB), dtype: raw, default: "None",
  hide: "${ 'part' if 'k_factor_db' in mpdd.companion.profile_fields(profile) else 'all' }"}
- {id: speed_mps, label: Speed (m/s), dtype: real, default: "3",
  hide: "${ 'none' if 'speed_mps' in mpdd.companion.profile_fields(profile) else 'all' }"}
- {id: carrier_hz, label: Carrier (Hz), dtype: real, default: "3.5e9"}
- {id: sample_rate_hz, label: Sample Rate (Hz), dtype: real, default: "samp_rate"}
- {id: snr_db, label: SNR (dB), dtype: raw, default: "20"}
- {id: signal_power_dbfs, label: Signal Power (dBFS), dtype: raw, default: "'measured'",
  options: ["'measured'"],
  option_labels: [Measured], hide: part}
- {id: signal_bandwidth_hz, label: Signal Bandwidth (Hz), dtype: real, default: "samp_rate", hide: part}
- {id: tx_antennas, label: Tx Antennas, category: Antennas, dtype: int, default: "1", hide: part}
- {id: rx_antennas, label: Rx Antennas, category: Antennas, dtype: int, default: "1", hide: part}
- {id: correlation, label: Correlation, category: Antennas, dtype: string, default: "low",
  options: [low, medium, medium-a, high],
  option_labels: [Low, Medium, Medium-A, High],
  hide: "${ 'part' if 'correlation' in mpdd.companion.profile_fields(profile) else 'all' }"}
- {id: tx_sim, label: Tx SIM, category: Surfaces, dtype: raw, default: "None",
  hide: "${ 'none' if tx_sim else 'part' }"}
- {id: rx_sim, label: Rx SIM, category: Surfaces, dtype: raw, default: "None",
  hide: "${ 'none' if rx_sim else 'part' }"}
- {id: ris, label: RIS, category: Surfaces, dtype: raw, default: "None",
  hide: "${ 'none' if ris else 'part' }"}
- {id: snr_reference, label: SNR Reference, category: Model, dtype: enum, default: "ensemble",
  options: [ensemble, received, bare, transmit],
  option_labels: [Mean Over Fades, Received, Without Surfaces, Transmitted], hide: part}
- {id: interpolator, label: Interpolator, category: Model, dtype: enum, default: "standard",
  options: [standard, wide],
  option_labels: [Standard, Wide], hide: part}
- {id: seed, label: Seed, category: Model, dtype: int, default: "0", hide: part}
- {id: further_keys, label: Further Keys, category: Model, dtype: raw, default: "{}",
  hide: "${ 'none' if further_keys else 'part' }"}

inputs:
- {domain: stream, dtype: complex, multiplicity: '${ min(tx_antennas, 16) }'}
- {domain: message, id: command, optional: true}

outputs:
- {domain: stream, dtype: complex, multiplicity: '${ min(rx_antennas, 16) }'}
- {domain: message, id: csi, optional: true}
- {domain: message, id: scene, optional: true}

asserts:
- "${ mpdd.companion.accepts(lambda: mpdd.companion.check_ports(
  mpdd.companion.scenario_from_fields(globals(), False), tx_antennas, rx_antennas)) }"

templates:
  imports: from gnuradio import mpdd
  make: |-
    mpdd.scenario_channel(mpdd.companion.scenario_from_fields({'profile': ${profile},
        'delay_spread_s': ${delay_spread_s}, 'delays_s': (${delays_s or None}),
        'powers_db': (${powers_db or None}), 'k_factor_db': (${k_factor_db or None}),
        'speed_mps': ${speed_mps}, 'carrier_hz': ${carrier_hz}, 'sample_rate_hz': ${sample_rate_hz},
        'snr_db': (${snr_db or None}), 'signal_power_dbfs': (${signal_power_dbfs or None}),
        'signal_bandwidth_hz': ${signal_bandwidth_hz}, 'tx_antennas': ${tx_antennas},
        'rx_antennas': ${rx_antennas}, 'correlation': ${correlation}, 'tx_sim': (${tx_sim or None}),
        'rx_sim': (${rx_sim or None}), 'ris': (${ris or None}), 'snr_reference': '${snr_reference}',
        'interpolator': '${interpolator}', 'seed': ${seed}, 'further_keys': (${further_keys or None})}),
        fractional=True, streams=(${tx_antennas}, ${rx_antennas}))
  callbacks:
  - |-
    mpdd.companion.log_refusal('${id}', lambda:
        self.${id}.set_scenario(mpdd.companion.scenario_from_fields({'profile': ${profile},
        'delay_spread_s': ${delay_spread_s}, 'delays_s': (${delays_s or None}),
        'powers_db': (${powers_db or None}), 'k_factor_db': (${k_factor_db or None}),
        'speed_mps': ${speed_mps}, 'carrier_hz': ${carrier_hz}, 'sample_rate_hz': ${sample_rate_hz},
        'snr_db': (${snr_db or None}), 'signal_power_dbfs': (${signal_power_dbfs or None}),
        'signal_bandwidth_hz': ${signal_bandwidth_hz}, 'tx_antennas': ${tx_antennas},
        'rx_antennas': ${rx_antennas}, 'correlation': ${correlation}, 'tx_sim': (${tx_sim or None}),
        'rx_sim': (${rx_sim or None}), 'ris': (${ris or None}), 'snr_reference': '${snr_reference}',
        'interpolator': '${interpolator}', 'seed': ${seed}, 'further_keys': (${further_keys or None})})))

documentation: |-
  A 3GPP fading channel with noise, for any signal. It has a port for each antenna, and gives one output sample for each input sample. Tags move with its latency.

  Profile: a tapped (TDL) or clustered (CDL) delay line, LTE's EPA, EVA or ETU, the high-speed train (HST), or taps of your own.
  Delay Spread: the rms delay spread.
  K Factor: the power of the line of sight over that of the fading. None keeps the profile's.
  Speed, Carrier: these set the maximum Doppler shift.
  SNR: the mean signal power over the noise power in Signal Bandwidth. None adds no noise.
  Signal Power: the input's mean power. Measured takes it from the first samples that are not silent, and then holds it.
  Signal Bandwidth: for a single carrier, its symbol rate. The SNR is then Es/N0.
  Tx SIM, Rx SIM, RIS: the ids of MPDD SIM and MPDD RIS blocks. RIS also takes a list.
  SNR Reference: Mean Over Fades scales the channel to a mean gain of 1, before MPDD Tuner adds its own. Transmitted scales nothing.
  Interpolator: Wide suits signals that fill up to 0.9 of the sample rate.
  Further Keys: any other keys of a scenario, as in {'paths.sinusoids': 16}.

  Every number can change while the flowgraph runs, but for the sample rate and the numbers of antennas. A value that is refused is logged, and the channel runs on as it was.

  command, csi, scene: as for MPDD Channel.

file_format: 1
