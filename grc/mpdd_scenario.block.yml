id: mpdd_scenario
label: MPDD Scenario
category: '[MPDD]'
flags: [show_id, python]

parameters:
- {id: paths_by, label: Direct Paths, dtype: enum, default: "profile",
  options: [profile, list],
  option_labels: [Fading Profile, List or File], hide: part}
- {id: paths, label: Paths, dtype: raw, default: "[{'delay_s': 0, 'doppler_hz': 0, 'gain': 1}]",
  hide: "${ 'all' if paths_by == 'profile' else 'none' }"}
- {id: profile, label: Profile, dtype: string, default: "TDL-A",
  options: [TDL-A, TDL-B, TDL-C, TDL-D, TDL-E, TDLA30, TDLB100, TDLC300,
    CDL-A, CDL-B, CDL-C, CDL-D, CDL-E, EPA, EVA, ETU, HST, Custom],
  hide: "${ 'none' if paths_by == 'profile' else 'all' }"}
- {id: delay_spread_s, label: Delay Spread (s), dtype: real, default: "100e-9",
  hide: "${ 'none' if paths_by == 'profile' and 'delay_spread_s' in mpdd.companion.profile_fields(profile) else 'all' }"}
- {id: delays_s, label: Tap Delays (s), dtype: raw, default: "[0, 1e-6]",
  hide: "${ 'none' if paths_by == 'profile' and 'delays_s' in mpdd.companion.profile_fields(profile) else 'all' }"}
- {id: powers_db, label: Tap Powers (dB), dtype: raw, default: "[0, -6]",
  hide: "${ 'none' if paths_by == 'profile' and 'powers_db' in mpdd.companion.profile_fields(profile) else 'all' }"}
- {id: k_factor_db, label: K Factor (dB), dtype: raw, default: "None",
  hide: "${ 'part' if paths_by == 'profile' and 'k_factor_db' in mpdd.companion.profile_fields(profile) else 'all' }"}
- {id: speed_mps, label: Speed (m/s), dtype: real, default: "3",
  hide: "${ 'none' if paths_by == 'profile' and 'speed_mps' in mpdd.companion.profile_fields(profile) else 'all' }"}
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
  hide: "${ 'part' if paths_by == 'profile' and 'correlation' in mpdd.companion.profile_fields(profile) else 'all' }"}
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

value: ${ mpdd.companion.preview(mpdd.companion.scenario_from_fields, locals(), False) }

asserts:
- "${ mpdd.companion.accepts(lambda: mpdd.companion.scenario_from_fields(globals(), False)) }"

templates:
  imports: from gnuradio import mpdd
  var_make: |-
    self.${id} = ${id} = mpdd.companion.scenario_from_fields({'paths_by': '${paths_by}',
        'paths': (${paths or None}), 'profile': ${profile}, 'delay_spread_s': ${delay_spread_s},
        'delays_s': (${delays_s or None}), 'powers_db': (${powers_db or None}),
        'k_factor_db': (${k_factor_db or None}), 'speed_mps': ${speed_mps}, 'carrier_hz': ${carrier_hz},
        'sample_rate_hz': ${sample_rate_hz}, 'snr_db': (${snr_db or None}),
        'signal_power_dbfs': (${signal_power_dbfs or None}), 'signal_bandwidth_hz': ${signal_bandwidth_hz},
        'tx_antennas': ${tx_antennas}, 'rx_antennas': ${rx_antennas}, 'correlation': ${correlation},
        'tx_sim': (${tx_sim or None}), 'rx_sim': (${rx_sim or None}), 'ris': (${ris or None}),
        'snr_reference': '${snr_reference}', 'interpolator': '${interpolator}', 'seed': ${seed},
        'further_keys': (${further_keys or None})})
  callbacks:
  - |-
    mpdd.companion.log_refusal('${id}', lambda:
        self.set_${id}(mpdd.companion.scenario_from_fields({'paths_by': '${paths_by}',
        'paths': (${paths or None}), 'profile': ${profile}, 'delay_spread_s': ${delay_spread_s},
        'delays_s': (${delays_s or None}), 'powers_db': (${powers_db or None}),
        'k_factor_db': (${k_factor_db or None}), 'speed_mps': ${speed_mps}, 'carrier_hz': ${carrier_hz},
        'sample_rate_hz': ${sample_rate_hz}, 'snr_db': (${snr_db or None}),
        'signal_power_dbfs': (${signal_power_dbfs or None}), 'signal_bandwidth_hz': ${signal_bandwidth_hz},
        'tx_antennas': ${tx_antennas}, 'rx_antennas': ${rx_antennas}, 'correlation': ${correlation},
        'tx_sim': (${tx_sim or None}), 'rx_sim': (${rx_sim or None}), 'ris': (${ris or None}),
        'snr_reference': '${snr_reference}', 'interpolator': '${interpolator}', 'seed': ${seed},
        'further_keys': (${further_keys or None})})))

documentation: |-
  A scenario that needs no file. Type this variable's id into the Scenario File field of MPDD Channel or MPDD Frame. Its value is an mpdd.Scenario, and several channels can share it.

  Direct Paths: a fading profile, or a list of paths as in a scenario file, or a ray tracer's file in quotes. Paths may be None, if a RIS or positions give the paths.
  Further Keys: any other keys of a scenario, as in {'frame.waveform': 'otfs', 'tx.position_m': [0, 0, 10]}.

  The other fields, and what can change while the flowgraph runs, are as for MPDD Fading Channel.

file_format: 1
