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
- id: false_alarm
  label: False Alarm
  dtype: real
  default: '1e-9'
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

asserts:
- ${ isinstance(frame, mpdd.Frame) and frame.symbols >= 64 and frame.prefix <= 512 }
- ${ sample_rate_hz > 0 }
- ${ 1 <= oversampling <= 32 }
- ${ offset_hz is None or abs(offset_hz) <= max(oversampling - 1.35, 0) / 2 * sample_rate_hz }
- ${ 1 <= tx_streams <= 4 }
- ${ 1 <= rx_streams <= 8 }
- ${ 1e-15 <= false_alarm <= 1e-3 }
- ${ 1 <= threads <= 256 }

templates:
  imports: from gnuradio import mpdd
  make: mpdd.receiver(${frame}, ${sample_rate_hz}, ${tx_streams}, ${rx_streams}, '${algorithm}', oversampling=${oversampling}, offset_hz=${offset_hz}, false_alarm=${false_alarm}, threads=${threads})

documentation: |-
  Finds MPDD Transmitter's bursts in a radio's samples, at any level, estimates their channel, and puts out each packet that passes its CRC.

  Frame, Frame's Rate, Oversampling, Offset: as at the transmitter. The FEC and the pilot spacing come from each burst's header.
  False Alarm: the chance, at each of the frame's samples, that noise is taken for a preamble.

  stats: after each burst, a dictionary with the SNR, the carrier frequency offset (CFO), the sample clock offset, the paths, and the counts of good and lost packets.
  Where the radio writes rx_time tags, packets and stats have rx_time too: the time of the first sample of the burst's preamble.

file_format: 1
