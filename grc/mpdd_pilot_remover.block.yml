id: mpdd_pilot_remover
label: MPDD Pilot Remover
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
- id: output
  label: Output
  dtype: enum
  default: bits
  options: [bits, llr, symbols]
  option_labels: [Bits, LLRs, Symbols]
  option_attributes:
    dtype: [byte, float, complex]

inputs:
- {domain: stream, dtype: '${ output.dtype }', multiplicity: '${ streams }'}

outputs:
- {domain: stream, dtype: '${ output.dtype }', multiplicity: '${ streams }'}

asserts:
- "${ mpdd.companion.require(lambda: isinstance(frame, mpdd.Frame),
  'Frame must be the id of a valid MPDD Frame block.') }"
- "${ mpdd.companion.require(lambda: 1 <= streams <= 16,
  'Streams must be from 1 to 16.') }"
- "${ mpdd.companion.require(lambda: method == 'embedded' or 0.02 <= pilot_share <= 0.5,
  'Pilot Share must be from 0.02 to 0.5.') }"

templates:
  imports: from gnuradio import mpdd
  make: mpdd.pilot_remover(${frame}, ${streams}, '${method}', '${output}', pilot_share=${ 'None' if method == 'embedded' else pilot_share })

documentation: |-
  Takes the pilots of MPDD Pilot Inserter out of what MPDD Detector gives, and leaves the data.

  Frame: the id of an MPDD Frame block.
  Method, Pilot Share: as for MPDD Estimator.
  Output: the detector's.

file_format: 1
