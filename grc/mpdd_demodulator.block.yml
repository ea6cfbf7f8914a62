id: mpdd_demodulator
label: MPDD Demodulator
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

inputs:
- {domain: stream, dtype: complex, multiplicity: '${ streams }'}

outputs:
- {domain: stream, dtype: complex, multiplicity: '${ streams }'}

asserts:
- "${ mpdd.companion.require(lambda: isinstance(frame, mpdd.Frame),
  'Frame must be the id of a valid MPDD Frame block.') }"
- "${ mpdd.companion.require(lambda: 1 <= streams <= 16,
  'Streams must be from 1 to 16.') }"

templates:
  imports: from gnuradio import mpdd
  make: mpdd.demodulator(${frame}, ${streams})

documentation: |-
  Turns each frame of N samples after a cyclic prefix (CP) back into N symbols, with one port for each stream. It does not equalise: follow it with MPDD Detector.

  Aligns to the tag mpdd_frame (to sample 0 if there is none), and drops any incomplete frame before it. Passes mpdd_frame and mpdd_csi on to the detector.

  Frame: the id of an MPDD Frame block.

file_format: 1
