id: mpdd_receiver
label: MPDD Receiver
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
- id: tx_streams
  label: Sent Streams
  dtype: int
  default: '1'
  hide: part
- id: rx_streams
  label: Antennas
  dtype: int
  default: '1'
  hide: part
- id: algorithm
  label: Algorithm
  dtype: enum
  default: ep
  options: [ep, gabp, lmmse, zf, one-tap]
  option_labels: [EP, GaBP, LMMSE, Zero Forcing, One Tap]
- id: turbo_rounds
  label: Turbo Rounds
  dtype: int
  default: '0'
  hide: part
- id: sensing
  label: Sensing
  dtype: bool
  default: 'False'
  hide: part
- id: false_alarm
  label: False Alarm
  dtype: real
  default: '1e-9'
  hide: part
- id: max_carrier_offset_hz
  label: Max CFO (Hz)
  dtype: raw
  default: None
  hide: part
- id: queue_length
  label: Queue (messages)
  dtype: int
  default: '65536'
  hide: part
- id: threads
  label: Detector Threads
  dtype: int
  default: '1'
  hide: part

inputs:
- {domain: stream, dtype: complex, multiplicity: '${ rx_streams }'}

outputs:
- {domain: message, id: packets, optional: true}
- {domain: message, id: stats, optional: true}
- {domain: message, id: frames, optional: true, hide: '${ not sensing }'}

asserts:
- "${ mpdd.companion.require(lambda: isinstance(frame, mpdd.Frame) and frame.symbols >= 64 and frame.prefix <= 512,
  'Frame must be the id of an MPDD Frame with 64 symbols or more, and a prefix of 512 or less.') }"
- "${ mpdd.companion.require(lambda: sample_rate_hz > 0,
  'The rate of the frame must be a positive number of hertz.') }"
- "${ mpdd.companion.require(lambda: 1 <= oversampling <= 32,
  'Oversampling must be from 1 to 32.') }"
- "${ mpdd.companion.require(lambda: offset_hz is None or abs(offset_hz) <= max(oversampling - 1.35, 0) / 2 * sample_rate_hz,
  'Offset puts the signal outside the band. Lower it, set it to None, or raise Oversampling.') }"
- "${ mpdd.companion.require(lambda: 1 <= tx_streams <= 4,
  'Sent Streams must be from 1 to 4.') }"
- "${ mpdd.companion.require(lambda: 1 <= rx_streams <= 8,
  'Antennas must be from 1 to 8.') }"
- "${ mpdd.companion.require(lambda: 1e-15 <= false_alarm <= 1e-3,
  'False Alarm must be from 1e-15 to 1e-3.') }"
- "${ mpdd.companion.require(lambda: max_carrier_offset_hz is None or 0 <= max_carrier_offset_hz <= max(oversampling - 1, 0.5) / 2 * sample_rate_hz,
  'Max CFO must be 0 or more, and keep the signal inside the band. Lower it, or raise Oversampling.') }"
- "${ mpdd.companion.require(lambda: 0 <= turbo_rounds <= 16,
  'Turbo Rounds must be from 0 to 16.') }"
- "${ mpdd.companion.require(lambda: oversampling > 1 or not sensing,
  'Sensing needs an Oversampling of 2 or more.') }"
- "${ mpdd.companion.require(lambda: queue_length >= 1,
  'Queue must be 1 or more.') }"
- "${ mpdd.companion.require(lambda: 1 <= threads <= 256,
  'Detector Threads must be from 1 to 256.') }"

templates:
  imports: from gnuradio import mpdd
  make: mpdd.receiver(${frame}, ${sample_rate_hz}, ${tx_streams}, ${rx_streams}, '${algorithm}', oversampling=${oversampling}, offset_hz=${offset_hz}, false_alarm=${false_alarm}, max_carrier_offset_hz=${max_carrier_offset_hz}, queue_length=${queue_length}, turbo_rounds=${turbo_rounds}, sensing=${sensing}, threads=${threads})

documentation: |-
  Finds MPDD Transmitter's bursts in a radio's samples, at any level, estimates their channel, and puts out each packet that passes its CRC.

  Frame, Frame's Rate, Oversampling, Offset: as at the transmitter. The burst format, the FEC and the pilots come from each burst's header.
  Turbo Rounds: an LDPC packet that fails is estimated, detected and decoded again up to so many times, with the decoder's LLRs as priors.
  Sensing: adds the port "frames", which hands each good packet to MPDD Packet Radar.
  False Alarm: the chance, at each of the frame's samples, that noise is taken for a preamble.
  Max CFO: how far each way the carrier frequency offset (CFO) is searched. None takes a quarter of the frame's rate.
  Queue: a block that has so many of a port's messages waiting misses the next ones.

  stats: after each burst, a dictionary with the SNR, the CFO, the sample clock offset, the paths, and the counts of good, lost and dropped packets. If the frame or the pilots do not suit the channel, its advice names the setting that would.
  Where the radio writes rx_time tags, packets and stats have rx_time too: the time of the first sample of the burst's preamble.

file_format: 1
