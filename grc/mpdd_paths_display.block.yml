id: mpdd_paths_display
label: MPDD Paths Display
category: '[MPDD]'
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: Paths
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- {domain: message, id: csi}

templates:
  imports: import gnuradio.mpdd.qt
  make: |-
    gnuradio.mpdd.qt.paths_display(${title})
    ${gui_hint() % 'self.{}.widget'.format(id)}

documentation: |-
  Draws paths by delay and Doppler, coloured by power. Connect MPDD Channel's csi port, or MPDD Receiver's stats port.

file_format: 1
