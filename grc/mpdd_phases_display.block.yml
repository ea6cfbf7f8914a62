id: mpdd_phases_display
label: MPDD Phases Display
category: '[MPDD]'
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: Phases
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- {domain: message, id: scene}

templates:
  imports: import gnuradio.mpdd.qt
  make: |-
    gnuradio.mpdd.qt.phases_display(${title})
    ${gui_hint() % 'self.{}.widget'.format(id)}

documentation: |-
  Draws the phases of every layer of every surface. Connect MPDD Channel's scene port.

file_format: 1
