id: mpdd_sim
label: MPDD SIM
category: '[MPDD]'
flags: [show_id, python]

parameters:
- {id: layers, label: Layers, dtype: int, default: "3"}
- {id: atoms_x, label: Atoms Along x, dtype: int, default: "8"}
- {id: atoms_z, label: Atoms Along z, dtype: int, default: "8"}
- {id: thickness_wl, label: Thickness (wavelengths), dtype: real, default: "5"}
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

value: ${ mpdd.companion.preview(mpdd.companion.sim_from_fields, locals()) }

asserts:
- "${ mpdd.companion.accepts(lambda: mpdd.companion.sim_from_fields(globals())) }"

templates:
  imports: from gnuradio import mpdd
  var_make: |-
    self.${id} = ${id} = mpdd.companion.sim_from_fields({'layers': ${layers}, 'atoms_x': ${atoms_x},
        'atoms_z': ${atoms_z}, 'thickness_wl': ${thickness_wl}, 'pitch_wl': ${pitch_wl}, 'model': '${model}',
        'phase_bits': ${phase_bits}, 'loss_db': ${loss_db}, 'phases': (${phases or None}),
        'further_keys': (${further_keys or None})})
  callbacks:
  - |-
    mpdd.companion.log_refusal('${id}', lambda:
        self.set_${id}(mpdd.companion.sim_from_fields({'layers': ${layers}, 'atoms_x': ${atoms_x},
        'atoms_z': ${atoms_z}, 'thickness_wl': ${thickness_wl}, 'pitch_wl': ${pitch_wl}, 'model': '${model}',
        'phase_bits': ${phase_bits}, 'loss_db': ${loss_db}, 'phases': (${phases or None}),
        'further_keys': (${further_keys or None})})))

documentation: |-
  A stacked intelligent metasurface (SIM) in front of one end's antennas. Give this variable's id to Tx SIM or Rx SIM, in MPDD Fading Channel or MPDD Scenario. MPDD Tuner tunes it through the channel's scene port.

  Thickness: from the antennas to the outer layer.
  Loss: of each layer.
  Phase Bits: 0 for continuous phases, or 1 to 8.
  Model: Passive conserves energy. Chapter has the chapter's formulas, which can amplify.
  Phases: Zeros, Random, a list of radians, or a table's file in quotes. MPDD Tuner replaces them.
  Further Keys: any other keys of a surface, as in {'dead_atoms': {'random': 0.05}}.

  Every number can change while the flowgraph runs.

file_format: 1
