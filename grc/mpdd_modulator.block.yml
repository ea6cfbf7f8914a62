id: mpdd_modulator
label: MPDD Modulator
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
  make: mpdd.modulator(${frame}, ${streams})

documentation: |-
  Turns each N symbols into a frame of N samples after a cyclic prefix (CP), in the frame's waveform, with one port for each stream. Symbols that do not fill a last frame are not sent.

  Writes the tag mpdd_frame on the first sample of port 0. tx_sob and tx_time go to the first sample of their frame, and tx_eob to its last. Other tags keep their place within their frame, and their value: scale a length tag with Tagged Stream Multiply Length Tag.

  Frame: the id of an MPDD Frame block.

file_format: 1
