id: mpdd_radar_display
label: MPDD Radar Display
category: '[MPDD]'
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: Radar
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- {domain: message, id: radar}

templates:
  imports: import gnuradio.mpdd.qt
  make: |-
    gnuradio.mpdd.qt.radar_display(${title})
    ${gui_hint() % 'self.{}.widget'.format(id)}

documentation: |-
  Draws the range-velocity or the range-angle map, and circles the targets. Connect the port targets of MPDD Radar to this one, and map or angle_map. While no estimate has come for a second, the picture is pale and the title says that it is stale.

file_format: 1
