id: mpdd_ris
label: MPDD RIS
category: '[MPDD]'
flags: [show_id, python]

parameters:
- {id: atoms_x, label: Atoms Along x, dtype: int, default: "16"}
- {id: atoms_z, label: Atoms Along z, dtype: int, default: "16"}
- {id: pitch_wl, label: Pitch (wavelengths), dtype: real, default: "0.5", hide: part}
- {id: model, label: Model, dtype: enum, default: "passive",
  options: [passive, chapter],
  option_labels: [Passive, Chapter], hide: part}
- {id: phase_bits, label: Phase Bits, dtype: int, default: "0",
  hide: "${ 'none' if phase_bits else 'part' }"}
- {id: loss_db, label: Loss (dB), dtype: real, default: "0",
  hide: "${ 'none' if loss_db else 'part' }"}
- {id: phases, label: Phases, dtype: raw, default: "'zeros'",
  options: ["'zeros'", "'random'"],
  option_labels: [Zeros, Random], hide: part}
- {id: further_keys, label: Further Keys, dtype: raw, default: "{}",
  hide: "${ 'none' if further_keys else 'part' }"}
- {id: placed_by, label: Placed By, category: Paths, dtype: enum, default: "angles",
  options: [angles, paths, position],
  option_labels: [Angles, Path Lists, Position], hide: part}
- {id: incidence_deg, label: Incidence (deg), category: Paths, dtype: raw, default: "[-30, 90]",
  hide: "${ 'none' if placed_by == 'angles' else 'all' }"}
- {id: reflection_deg, label: Reflection (deg), category: Paths, dtype: raw, default: "[45, 90]",
  hide: "${ 'none' if placed_by == 'angles' else 'all' }"}
- {id: gain_db, label: Path Gain (dB), category: Paths, dtype: real, default: "-50",
  hide: "${ 'none' if placed_by == 'angles' else 'all' }"}
- {id: delay_s, label: Delay (s), category: Paths, dtype: real, default: "0",
  hide: "${ 'part' if placed_by == 'angles' else 'all' }"}
- {id: doppler_hz, label: Doppler (Hz), category: Paths, dtype: real, default: "0",
  hide: "${ 'part' if placed_by == 'angles' else 'all' }"}
- {id: departure_deg, label: Departure at Tx (deg), category: Paths, dtype: raw, default: "[0, 90]",
  hide: "${ 'part' if placed_by == 'angles' else 'all' }"}
- {id: arrival_deg, label: Arrival at Rx (deg), category: Paths, dtype: raw, default: "[0, 90]",
  hide: "${ 'part' if placed_by == 'angles' else 'all' }"}
- {id: incoming, label: Incoming, category: Paths, dtype: raw, default: "{'random': 2}",
  hide: "${ 'none' if placed_by == 'paths' else 'all' }"}
- {id: outgoing, label: Outgoing, category: Paths, dtype: raw, default: "{'random': 2}",
  hide: "${ 'none' if placed_by == 'paths' else 'all' }"}
- {id: position_m, label: Position (m), category: Paths, dtype: raw, default: "[10, 10, 0]",
  hide: "${ 'none' if placed_by == 'position' else 'all' }"}
- {id: facing, label: Facing, category: Paths, dtype: raw, default: "None",
  hide: "${ 'part' if placed_by == 'position' else 'all' }"}

value: ${ mpdd.companion.preview(mpdd.companion.ris_from_fields, locals()) }

asserts:
- "${ mpdd.companion.accepts(lambda: mpdd.companion.ris_from_fields(globals())) }"

templates:
  imports: from gnuradio import mpdd
  var_make: |-
    self.${id} = ${id} = mpdd.companion.ris_from_fields({'atoms_x': ${atoms_x}, 'atoms_z': ${atoms_z},
        'pitch_wl': ${pitch_wl}, 'model': '${model}', 'phase_bits': ${phase_bits}, 'loss_db': ${loss_db},
        'phases': (${phases or None}), 'further_keys': (${further_keys or None}), 'placed_by': '${placed_by}',
        'incidence_deg': (${incidence_deg or None}), 'reflection_deg': (${reflection_deg or None}),
        'gain_db': ${gain_db}, 'delay_s': ${delay_s}, 'doppler_hz': ${doppler_hz},
        'departure_deg': (${departure_deg or None}), 'arrival_deg': (${arrival_deg or None}),
        'incoming': (${incoming or None}), 'outgoing': (${outgoing or None}),
        'position_m': (${position_m or None}), 'facing': (${facing or None})})
  callbacks:
  - |-
    mpdd.companion.log_refusal('${id}', lambda:
        self.set_${id}(mpdd.companion.ris_from_fields({'atoms_x': ${atoms_x}, 'atoms_z': ${atoms_z},
        'pitch_wl': ${pitch_wl}, 'model': '${model}', 'phase_bits': ${phase_bits}, 'loss_db': ${loss_db},
        'phases': (${phases or None}), 'further_keys': (${further_keys or None}), 'placed_by': '${placed_by}',
        'incidence_deg': (${incidence_deg or None}), 'reflection_deg': (${reflection_deg or None}),
        'gain_db': ${gain_db}, 'delay_s': ${delay_s}, 'doppler_hz': ${doppler_hz},
        'departure_deg': (${departure_deg or None}), 'arrival_deg': (${arrival_deg or None}),
        'incoming': (${incoming or None}), 'outgoing': (${outgoing or None}),
        'position_m': (${position_m or None}), 'facing': (${facing or None})})))

documentation: |-
  A reconfigurable intelligent surface (RIS) between the two ends. Give this variable's id to RIS, in MPDD Fading Channel or MPDD Scenario. MPDD Tuner tunes it through the channel's scene port.

  Angles: one path from the transmitter to the RIS, and one on to the receiver. Each angle is [azimuth, elevation], and broadside is [0, 90].
  Path Gain: of both legs together, between isotropic antennas, beside direct paths of 0 dB. A tuned passive RIS of N atoms adds up to 20 log10(N pi) dB at a pitch of 0.5.
  Path Lists: each leg as a scenario's paths, or a ray tracer's file.
  Position: for an MPDD Scenario whose ends have positions.
  Phase Bits: 0 for continuous phases, or 1 to 8.
  Model: Passive conserves energy. Chapter has the chapter's formulas, which can amplify.
  Phases: Zeros, Random, a list of radians, or a table's file in quotes. MPDD Tuner replaces them.
  Further Keys: any other keys of a surface, as in {'dead_atoms': {'random': 0.05}}.

  Every number can change while the flowgraph runs.

file_format: 1
