id: mpdd_spectrum_display
label: MPDD Spectrum Display
category: '[MPDD]'
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: Spectrum
- id: sample_rate_hz
  label: Sample Rate (Hz)
  dtype: real
  default: 1e6
- id: center_hz
  label: Center (Hz)
  dtype: real
  default: '0'
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- {domain: stream, dtype: complex}

asserts:
- "${ mpdd.companion.require(lambda: sample_rate_hz > 0,
  'Sample Rate must be a positive number of hertz.') }"

templates:
  imports: |-
    import gnuradio.mpdd.qt
    from gnuradio import mpdd
  make: |-
    gnuradio.mpdd.qt.spectrum_display(${sample_rate_hz}, ${center_hz}, ${title})
    ${gui_hint() % 'self.{}.widget'.format(id)}
  callbacks:
  - "mpdd.companion.log_refusal('${id}', lambda: self.${id}.set_frequency_range(${sample_rate_hz}, ${center_hz}))"

documentation: |-
  Draws the power spectrum in 1,024 bins, and states its peak. A tone of magnitude 1 reads 0 dBFS. Each curve is the mean of 0.2 s of samples, or of 256 FFTs if that is less.

file_format: 1
