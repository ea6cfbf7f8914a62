id: mpdd_transmitter
label: MPDD Transmitter
category: '[MPDD]'
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: mpdd.Frame()
- id: sample_rate_hz
  label: Frame's Rate (Hz)
  dtype: real
  default: '500e3'
- id: oversampling
  label: Oversampling
  dtype: int
  default: '4'
- id: offset_hz
  label: Offset (Hz)
  dtype: raw
  default: None
  hide: part
- id: streams
  label: Streams
  dtype: int
  default: '1'
  hide: part
- id: fec
  label: FEC
  dtype: enum
  default: none
  options: [none, conv, ldpc]
  option_labels: [None, Convolutional 1/2, 5G LDPC]
- id: code_rate
  label: Code Rate
  dtype: real
  default: '1/2'
  hide: ${ 'none' if fec == 'ldpc' else 'all' }
- id: pilot_share
  label: Pilot Share
  dtype: raw
  default: None
  hide: part
- id: burst_format
  label: Burst Format
  dtype: raw
  default: None
  hide: part
- id: pilot_spacing
  label: Pilot Spacing (format 1)
  dtype: raw
  default: None
  hide: part
- id: level_dbfs
  label: Level (dBFS)
  dtype: real
  default: '-14'
  hide: part
- id: padding_samples
  label: Padding (samples)
  dtype: raw
  default: None
  hide: part
- id: queue_length
  label: Queue (packets)
  dtype: raw
  default: None
  hide: part
- id: pace
  label: Pace
  dtype: raw
  default: None
  hide: ${ 'part' if pace is None else 'none' }

inputs:
- {domain: message, id: packets}

outputs:
- {domain: stream, dtype: complex, multiplicity: '${ streams }'}

asserts:
- "${ mpdd.companion.require(lambda: isinstance(frame, mpdd.Frame) and frame.symbols >= 64 and frame.prefix <= 512,
  'Frame must be the id of an MPDD Frame with 64 symbols or more, and a prefix of 512 or less.') }"
- "${ mpdd.companion.require(lambda: sample_rate_hz > 0,
  'The rate of the frame must be a positive number of hertz.') }"
- "${ mpdd.companion.require(lambda: 1 <= oversampling <= 32,
  'Oversampling must be from 1 to 32.') }"
- "${ mpdd.companion.require(lambda: offset_hz is None or abs(offset_hz) <= max(oversampling - 1.35, 0) / 2 * sample_rate_hz,
  'Offset puts the signal outside the band. Lower it, set it to None, or raise Oversampling.') }"
- "${ mpdd.companion.require(lambda: 1 <= streams <= 4,
  'Streams must be from 1 to 4.') }"
- "${ mpdd.companion.require(lambda: burst_format in (None, 1, 2),
  'Burst Format must be 1, 2 or None.') }"
- "${ mpdd.companion.require(lambda: fec != 'ldpc' or 0.2 <= code_rate <= 0.92,
  'Code Rate must be from 0.2 to 0.92.') }"
- "${ mpdd.companion.require(lambda: (fec != 'ldpc' and frame.bits_per_symbol <= 6) or (burst_format != 1 and pilot_spacing is None),
  'LDPC and 256-QAM need burst format 2, so set Burst Format and Pilot Spacing to None.') }"
- "${ mpdd.companion.require(lambda: pilot_share is None or (0.02 <= pilot_share <= 0.5 and burst_format != 1 and pilot_spacing is None),
  'Pilot Share must be None, or from 0.02 to 0.5 in burst format 2, which has no Pilot Spacing.') }"
- "${ mpdd.companion.require(lambda: pilot_spacing is None or (1 <= pilot_spacing <= 255 and burst_format != 2),
  'Pilot Spacing must be None, or from 1 to 255 in burst format 1.') }"
- "${ mpdd.companion.require(lambda: queue_length is None or queue_length >= 1,
  'Queue must be 1 or more, or None.') }"
- "${ mpdd.companion.require(lambda: padding_samples is None or padding_samples >= 0,
  'Padding must be 0 or more, or None.') }"
- "${ mpdd.companion.require(lambda: pace is None or pace * sample_rate_hz * oversampling >= 1000,
  'Pace must be None, or a number that gives 1,000 samples a second or more. Real time is 1.') }"

templates:
  imports: from gnuradio import mpdd
  make: mpdd.transmitter(${frame}, ${sample_rate_hz}, ${streams}, oversampling=${oversampling}, offset_hz=${offset_hz}, fec='${fec}', pilot_spacing=${pilot_spacing}, level_dbfs=${level_dbfs}, padding_samples=${padding_samples}, pilot_share=${pilot_share}, burst_format=${burst_format}, queue_length=${queue_length}, code_rate=${code_rate if fec == 'ldpc' else None}, pace=${pace})

documentation: |-
  Turns each PDU of up to 65,535 bytes into a burst that a radio can send, tagged tx_sob and tx_eob. Between bursts it puts out nothing, unless it has a Pace.

  A tx_time in the PDU's metadata is the time of the first sample of the burst's preamble: a tuple of whole seconds and their fraction, or a number of seconds.

  Frame's Rate, Oversampling: set the radio to their product.
  Offset: from the radio's centre to the signal's. None takes 0.8 times the frame's rate, which is clear of DC.
  Code Rate: of the LDPC code, from 1/5 to 0.92. LDPC and 256-QAM need burst format 2.
  Pilot Share: the share of each frame's symbols that are pilots, from 0.02 to 0.5. None takes 0.2.
  Burst Format: 2, with pilots in every frame, or 1, which receivers of release 0.1.0 read too. None takes 2, unless Pilot Spacing is set.
  Pilot Spacing: in format 1, the data frames between two pilot frames. Set it to None to send format 2.
  Level: a burst's mean power. No sample's magnitude passes 0.9. Where that clipping would destroy QAM with little or no coding, the level is lowered, with a warning.
  Padding: zeros after each burst. None takes enough to flush a radio's buffer.
  Queue: the most packets that may wait; later ones are dropped. None allows 256 MiB of them.
  Pace: a number fills the gaps between bursts with zeros, so that a channel's or the air's time runs on. 1 is real time, and float('inf') leaves the speed to the blocks that follow. The only tag is then burst_len, and a tx_time counts from the stream's first sample.

file_format: 1
