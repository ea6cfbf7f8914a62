id: mpdd_tuner
label: MPDD Tuner
category: '[MPDD]'
flags: [python]

parameters:
- id: objective
  label: Objective
  dtype: raw
  default: "'power'"
  options: ["'power'", "'weakest'", "'capacity'", "'isac'", None, "'measured'", "'tracks'"]
  option_labels: [Power, Weakest Path, Capacity, ISAC, Untuned, Measured Power, Tracks]
- id: interval_s
  label: Interval (s)
  dtype: real
  default: '0.01'
  hide: part
- id: options
  label: Options
  dtype: raw
  default: '{}'
  hide: part
- {id: surface, label: Surface, dtype: string, default: ris0, hide: part}
- {id: wiring, label: Wiring, dtype: raw, default: "'atoms'", hide: part}
- {id: atoms, label: Atoms, category: Measured, dtype: raw, default: None, hide: part}
- {id: phase_bits, label: Phase Bits, category: Measured, dtype: int, default: '1', hide: part}
- {id: probes, label: Probes, category: Measured, dtype: int, default: '1000', hide: part}
- {id: settle_s, label: Settling Time (s), category: Measured, dtype: raw, default: None, hide: part}
- {id: window_samples, label: Window (samples), category: Measured, dtype: raw, default: None, hide: part}
- {id: sim, label: SIM, category: Tracks, dtype: raw, default: None, hide: part}
- {id: frame, label: Frame, category: Tracks, dtype: raw, default: None, hide: part}
- {id: scan, label: Scan, category: Tracks, dtype: raw, default: None, hide: part}
- {id: lead_estimates, label: Lead (estimates), category: Tracks, dtype: int, default: '1', hide: part}
- {id: min_speed_mps, label: Min Speed (m/s), category: Tracks, dtype: real, default: '0', hide: part}

inputs:
- {domain: message, id: scene, optional: true}
- {domain: message, id: power, optional: true}
- {domain: message, id: tracks, optional: true}

outputs:
- {domain: message, id: command, optional: true}
- {domain: message, id: states, optional: true}

asserts:
- "${ mpdd.companion.require(lambda: objective in ('power', 'weakest', 'capacity', 'isac', None, 'measured', 'tracks'),
  'Objective must be one of the list. A typed name needs quotes.') }"
- "${ mpdd.companion.require(lambda: objective != 'measured' or atoms is not None,
  'Measured Power needs Atoms, on the tab Measured.') }"
- "${ mpdd.companion.require(lambda: objective != 'tracks' and sim is None or isinstance(sim, dict) and isinstance(frame, mpdd.Frame),
  'Tracks needs both SIM and Frame, on the tab Tracks.') }"
- "${ mpdd.companion.require(lambda: lead_estimates >= 1 and min_speed_mps >= 0,
  'Lead must be 1 or more, and Min Speed 0 or more.') }"
- "${ mpdd.companion.require(lambda: interval_s >= 0,
  'Interval must be 0 s or more.') }"

templates:
  imports: from gnuradio import mpdd
  make: |-
    mpdd.tuner(${objective}, ${interval_s}, surface=${surface}, wiring=${wiring},
    % if isinstance(atoms(), dict):
        atoms=${atoms}['atoms'], phase_bits=${atoms}.get('phase_bits', ${phase_bits}),
    % else:
        atoms=${atoms}, phase_bits=${phase_bits},
    % endif
        sim=${sim}, frame=${frame}, scan=${scan},
        lead_estimates=${lead_estimates}, min_speed_mps=${min_speed_mps},
        probes=${probes}, settle_s=${settle_s},
        window_samples=${window_samples}, **${options})
  callbacks:
  - "mpdd.companion.log_refusal('${id}', lambda: self.${id}.set_objective(${objective}))"

documentation: |-
  Tunes a channel's surfaces in the background whenever its scene has changed. Connect the scene port of MPDD Channel or MPDD Fading Channel to this block, and this block to the channel's command port. The stream never waits for it.

  Objective: can change while the flowgraph runs. None gives the surfaces the scenario's own phases.
  Interval: how far a moving scene's time runs before it is tuned again.
  Options: further arguments of mpdd.optimize, as in {'steps': 100, 'freeze': 'rx'}.
  Surface: the one whose states leave the states port, as PDUs of packed bits, and that Measured Power tunes.
  Wiring: the order of the atoms in a PDU: 'atoms', 'panel' (row by row from the top), or a list of their numbers.

  Measured Power needs no scene. It probes the surface, and takes readings in dB on the power port.
  Atoms: [x, z], or the id of an MPDD RIS, which also gives its phase bits if it has any.
  Settling Time: for a real receiver, the longest time from states going out to their effect on the readings coming in.
  Window: for readings of MPDD Channel's output, the samples that each one covers. Connect the scene port too.
  With neither, each reading must name its probe.

  Tracks needs no scene either. It scans with a SIM until MPDD Tracker has a track, and then points the SIM at it. Connect the command port to MPDD Command Gate.
  SIM: the id of an MPDD SIM, or its keys. It is the one at tx, unless Surface is rx.
  Frame: the radar's.
  Scan: the sector, as in {'azimuth_deg': [-60, 60], 'elevation_deg': [90, 90]}, which is the default.
  Lead: the estimates between one that has come and the one that gets its phases.
  Min Speed: it takes up no track whose range changes more slowly.

file_format: 1
