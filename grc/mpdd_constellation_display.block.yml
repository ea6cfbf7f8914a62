id: mpdd_constellation_display
label: MPDD Constellation Display
category: '[MPDD]'
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: Constellation
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- {domain: stream, dtype: complex}

templates:
  imports: import gnuradio.mpdd.qt
  make: |-
    gnuradio.mpdd.qt.constellation_display(${title})
    ${gui_hint() % 'self.{}.widget'.format(id)}

documentation: |-
  Draws the latest 1,024 symbols, and states their mean power. The axes follow that power.

file_format: 1
