id: mpdd_link_display
label: MPDD Link Display
category: '[MPDD]'
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: Errors
- id: labels
  label: Labels
  dtype: raw
  default: "['link']"
- id: bits_per_byte
  label: Bits per Byte
  dtype: int
  default: '1'
  hide: part
- id: window_s
  label: Window (s)
  dtype: real
  default: '1'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- {domain: stream, label: sent, dtype: byte}
- {domain: stream, label: found, dtype: byte, multiplicity: '${ len(labels) }'}

asserts:
- "${ mpdd.companion.require(lambda: not isinstance(labels, str) and 1 <= len(labels) <= 16,
  'Labels must be a list of 1 to 16 names.') }"
- "${ mpdd.companion.require(lambda: 1 <= bits_per_byte <= 8,
  'Bits per Byte must be from 1 to 8.') }"
- "${ mpdd.companion.require(lambda: 0 < window_s <= 3600,
  'Window must be above 0 and at most 3600 s.') }"

templates:
  imports: |-
    import gnuradio.mpdd.qt
    from gnuradio import mpdd
  make: |-
    gnuradio.mpdd.qt.link_display(${labels}, ${bits_per_byte}, ${window_s}, ${title})
    ${gui_hint() % 'self.{}.widget'.format(id)}

documentation: |-
  Draws bit error rates (BER) over the last 30 seconds, and states the bit rate. It compares the sent bytes with those of one or more detected streams.

  Labels: one for each detected stream.
  Bits per Byte: 1 for a detector's bits; the frame's bits_per_symbol for symbol numbers; 8 for packed bytes.
  Window: how long each rate counts.

file_format: 1
