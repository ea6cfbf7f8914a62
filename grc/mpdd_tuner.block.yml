id: mpdd_tuner
label: MPDD Tuner
category: '[MPDD]'
flags: [python]

parameters:
- id: objective
  label: Objective
  dtype: raw
  default: "'power'"
  options: ["'power'", "'weakest'", "'capacity'", "'isac'", None]
  option_labels: [Power, Weakest Path, Capacity, ISAC, Untuned]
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

inputs:
- {domain: message, id: scene}

outputs:
- {domain: message, id: command}

asserts:
- ${ objective in ('power', 'weakest', 'capacity', 'isac', None) }
- ${ interval_s >= 0 }

templates:
  imports: from gnuradio import mpdd
  make: mpdd.tuner(${objective}, ${interval_s}, **${options})
  callbacks:
  - set_objective(${objective})

documentation: |-
  Tunes a channel's surfaces in the background whenever its scene has changed. Connect MPDD Channel's scene port to this block, and this block to the channel's command port. The stream never waits for it.

  Objective: can change while the flowgraph runs. None gives the surfaces the scenario's own phases.
  Interval: how far a moving scene's time runs before it is tuned again.
  Options: further arguments of mpdd.optimize, as in {'steps': 100, 'freeze': 'rx'}.

file_format: 1
