id: mpdd_impairments
label: MPDD Impairments
category: '[MPDD]'
flags: [python]

parameters:
- id: end
  label: End
  dtype: enum
  default: tx
  options: [tx, rx]
  option_labels: [Transmitter, Receiver]
- id: sample_rate_hz
  label: Sample Rate (Hz)
  dtype: real
  default: 'samp_rate'
- id: carrier_hz
  label: Carrier (Hz)
  dtype: real
  default: '3.5e9'
  hide: ${ 'none' if carrier_offset_ppm else 'part' }
- id: carrier_offset_ppm
  label: Carrier Offset (ppm)
  dtype: real
  default: '0'
  hide: ${ 'none' if carrier_offset_ppm else 'part' }
- id: carrier_offset_hz
  label: Carrier Offset (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if carrier_offset_hz else 'part' }
- id: clock_offset_ppm
  label: Clock Offset (ppm)
  dtype: real
  default: '0'
  hide: ${ 'none' if clock_offset_ppm else 'part' }
- id: linewidth_hz
  label: Linewidth (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if linewidth_hz else 'part' }
- id: iq_gain_db
  label: IQ Gain Imbalance (dB)
  dtype: real
  default: '0'
  hide: ${ 'none' if iq_gain_db else 'part' }
- id: iq_phase_deg
  label: IQ Phase Imbalance (deg)
  dtype: real
  default: '0'
  hide: ${ 'none' if iq_phase_deg else 'part' }
- id: dc
  label: DC Offset
  dtype: enum
  default: 'off'
  options: ['off', 'on']
  option_labels: ['Off', 'On']
  hide: part
- id: dc_dbfs
  label: DC Level (dBFS)
  dtype: real
  default: '-40'
  hide: ${ 'none' if dc != 'off' else 'all' }
- id: dc_phase_deg
  label: DC Phase (deg)
  dtype: real
  default: '0'
  hide: ${ 'none' if dc != 'off' else 'all' }
- id: amplifier
  label: Amplifier
  dtype: enum
  default: 'off'
  options: ['off', 'rapp']
  option_labels: [Linear, Rapp]
  hide: part
- id: saturation_dbfs
  label: Saturation (dBFS)
  dtype: real
  default: '0'
  hide: ${ 'none' if amplifier != 'off' else 'all' }
- id: rapp_smoothness
  label: Smoothness
  dtype: real
  default: '2'
  hide: ${ 'none' if amplifier != 'off' else 'all' }
- id: converter
  label: Converter
  dtype: enum
  default: 'off'
  options: ['off', clip, quantise]
  option_labels: [Ideal, Clipping, Clipping and Quantisation]
  hide: part
- id: quantiser_bits
  label: Bits
  dtype: real
  default: '12'
  hide: ${ 'none' if converter == 'quantise' else 'all' }
- id: clip_dbfs
  label: Clipping Level (dBFS)
  dtype: real
  default: '0'
  hide: ${ 'none' if converter != 'off' else 'all' }
- id: streams
  label: Streams
  dtype: int
  default: '1'
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- {domain: stream, dtype: complex, multiplicity: '${ streams }'}
- {domain: message, id: command, optional: true}

outputs:
- {domain: stream, dtype: complex, multiplicity: '${ streams }'}

# Companion quotes a check that fails, so each begins with its sentence.
asserts:
- "${ mpdd.companion.require(lambda: 1 <= streams <= 16,
  'Streams must be from 1 to 16.') }"
- "${ mpdd.companion.require(lambda: seed >= 0,
  'Seed must be 0 or more.') }"
- "${ mpdd.companion.require(lambda: sample_rate_hz > 0,
  'Sample Rate must be positive.') }"
- "${ mpdd.companion.require(lambda: carrier_hz > 0 or carrier_hz == carrier_offset_ppm == 0,
  'Carrier must be positive, or 0 with no offset in ppm.') }"
- "${ mpdd.companion.require(lambda: -1000 <= carrier_offset_ppm <= 1000,
  'Carrier Offset must be within 1000 ppm.') }"
- "${ mpdd.companion.require(lambda: abs(carrier_offset_hz + carrier_offset_ppm * 1e-6 * carrier_hz) < sample_rate_hz / 2,
  'The two carrier offsets must add to under half the sample rate.') }"
- "${ mpdd.companion.require(lambda: -1000 <= clock_offset_ppm <= 1000,
  'Clock Offset must be within 1000 ppm.') }"
- "${ mpdd.companion.require(lambda: 0 <= linewidth_hz <= 0.01 * sample_rate_hz,
  'Linewidth must be from 0 to a hundredth of the sample rate.') }"
- "${ mpdd.companion.require(lambda: -20 <= iq_gain_db <= 20,
  'IQ Gain Imbalance must be within 20 dB.') }"
- "${ mpdd.companion.require(lambda: -45 <= iq_phase_deg <= 45,
  'IQ Phase Imbalance must be within 45 degrees.') }"
- "${ mpdd.companion.require(lambda: dc == 'off' or -200 <= dc_dbfs <= 100,
  'DC Level must be from -200 to 100 dBFS.') }"
- "${ mpdd.companion.require(lambda: dc == 'off' or -360 <= dc_phase_deg <= 360,
  'DC Phase must be within 360 degrees.') }"
- "${ mpdd.companion.require(lambda: amplifier == 'off' or -200 <= saturation_dbfs <= 100,
  'Saturation must be from -200 to 100 dBFS.') }"
- "${ mpdd.companion.require(lambda: amplifier == 'off' or 0.5 <= rapp_smoothness <= 100,
  'Smoothness must be from 0.5 to 100.') }"
- "${ mpdd.companion.require(lambda: converter != 'quantise' or (1 <= quantiser_bits <= 20 and quantiser_bits % 1 == 0),
  'Bits must be a whole number from 1 to 20.') }"
- "${ mpdd.companion.require(lambda: converter == 'off' or -200 <= clip_dbfs <= 100,
  'Clipping Level must be from -200 to 100 dBFS.') }"

templates:
  imports: from gnuradio import mpdd
  make: >-
    mpdd.impairments(end='${end}', streams=${streams}, seed=${seed},
    sample_rate_hz=${sample_rate_hz}, carrier_hz=${carrier_hz},
    carrier_offset_ppm=${carrier_offset_ppm}, carrier_offset_hz=${carrier_offset_hz},
    clock_offset_ppm=${clock_offset_ppm}, linewidth_hz=${linewidth_hz},
    iq_gain_db=${iq_gain_db}, iq_phase_deg=${iq_phase_deg},
    dc_dbfs=${dc_dbfs if dc != 'off' else None}, dc_phase_deg=${dc_phase_deg if dc != 'off' else None},
    saturation_dbfs=${saturation_dbfs if amplifier != 'off' else None}, rapp_smoothness=${rapp_smoothness if amplifier != 'off' else None},
    quantiser_bits=${quantiser_bits if converter == 'quantise' else None}, clip_dbfs=${clip_dbfs if converter != 'off' else None})
  callbacks:
  - >-
    mpdd.companion.log_refusal('${id}', lambda: self.${id}.update(sample_rate_hz=${sample_rate_hz}, carrier_hz=${carrier_hz},
    carrier_offset_ppm=${carrier_offset_ppm}, carrier_offset_hz=${carrier_offset_hz},
    clock_offset_ppm=${clock_offset_ppm}, linewidth_hz=${linewidth_hz},
    iq_gain_db=${iq_gain_db}, iq_phase_deg=${iq_phase_deg},
    dc_dbfs=${dc_dbfs if dc != 'off' else None}, dc_phase_deg=${dc_phase_deg if dc != 'off' else None},
    saturation_dbfs=${saturation_dbfs if amplifier != 'off' else None}, rapp_smoothness=${rapp_smoothness if amplifier != 'off' else None},
    quantiser_bits=${quantiser_bits if converter == 'quantise' else None}, clip_dbfs=${clip_dbfs if converter != 'off' else None}))

documentation: |-
  The impairments of one radio, for any signal. Its streams share an oscillator and a sample clock. Put one before a channel as the transmitter, and one after it as the receiver.

  End: a transmitter applies the converter, clock, IQ imbalance, DC, oscillator and amplifier in that order, and a receiver in reverse. Equal offsets at both ends cancel.
  Carrier Offset: the carrier frequency offset (CFO), in ppm of Carrier and in hertz. The two add.
  Clock Offset: positive for a fast sample clock. It changes the number of samples, and tags follow.
  Linewidth: Wiener phase noise, by the full width of its line at -3 dB. Seed sets its draws.
  IQ Imbalance: the gain and phase of Q against I.
  Amplifier: Rapp's model. Saturation is its greatest output, and Smoothness is its p.
  Converter: I and Q are each clipped at Clipping Level, and Bits span that range. 0 dBFS is an amplitude of 1.

  Every number but Streams and Seed can change while the flowgraph runs. A value out of range is logged, and the old settings run on.

  command: a dictionary with any of the keywords of mpdd.impairments, such as linewidth_hz.

  The tag mpdd_csi passes unchanged, so MPDD Detector is not told of these impairments. MPDD Receiver estimates them.

file_format: 1
