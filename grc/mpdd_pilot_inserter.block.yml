id: mpdd_pilot_inserter
label: MPDD Pilot Inserter
category: '[MPDD]'
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: mpdd.Frame()
- id: streams
  label: Streams
  dtype: int
  default: '1'
  hide: part
- id: method
  label: Method
  dtype: enum
  default: iterative
  options: [iterative, embedded, comb]
  option_labels: [Iterative, Embedded Pilot, Comb Pilots]
- id: pilot_share
  label: Pilot Share
  dtype: real
  default: '0.2'
  hide: ${ 'all' if method == 'embedded' else 'none' }

inputs:
- {domain: stream, dtype: complex, multiplicity: '${ streams }'}

outputs:
- {domain: stream, dtype: complex, multiplicity: '${ streams }'}

asserts:
- "${ mpdd.companion.require(lambda: isinstance(frame, mpdd.Frame),
  'Frame must be the id of a valid MPDD Frame block.') }"
- "${ mpdd.companion.require(lambda: 1 <= streams <= 16,
  'Streams must be from 1 to 16.') }"
- "${ mpdd.companion.require(lambda: method == 'embedded' or 0.02 <= pilot_share <= 0.5,
  'Pilot Share must be from 0.02 to 0.5.') }"

templates:
  imports: from gnuradio import mpdd
  make: mpdd.pilot_inserter(${frame}, ${streams}, '${method}', pilot_share=${ 'None' if method == 'embedded' else pilot_share })

documentation: |-
  Makes frames of data symbols and the pilots that MPDD Estimator needs. It goes before MPDD Modulator.

  Frame: the id of an MPDD Frame block.
  Method, Pilot Share: as for MPDD Estimator.

file_format: 1
