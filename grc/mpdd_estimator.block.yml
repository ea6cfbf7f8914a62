id: mpdd_estimator
label: MPDD Estimator
category: '[MPDD]'
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: mpdd.Frame()
- id: sample_rate_hz
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: tx_streams
  label: Sent Streams
  dtype: int
  default: '1'
  hide: part
- id: rx_streams
  label: Received Streams
  dtype: int
  default: '1'
  hide: part
- id: method
  label: Method
  dtype: enum
  default: iterative
  options: [iterative, embedded, comb]
  option_labels: [Iterative, Embedded Pilot, Comb Pilots]
- id: pilot_share
  label: Pilot Share
  dtype: real
  default: '0.2'
  hide: ${ 'all' if method == 'embedded' else 'none' }

inputs:
- {domain: stream, dtype: complex, multiplicity: '${ rx_streams }'}

outputs:
- {domain: stream, dtype: complex, multiplicity: '${ rx_streams }'}

asserts:
- "${ mpdd.companion.require(lambda: isinstance(frame, mpdd.Frame),
  'Frame must be the id of a valid MPDD Frame block.') }"
- "${ mpdd.companion.require(lambda: 1 <= tx_streams <= 16,
  'Sent Streams must be from 1 to 16.') }"
- "${ mpdd.companion.require(lambda: 1 <= rx_streams <= 16,
  'Received Streams must be from 1 to 16.') }"
- "${ mpdd.companion.require(lambda: method == 'embedded' or 0.02 <= pilot_share <= 0.5,
  'Pilot Share must be from 0.02 to 0.5.') }"

templates:
  imports: from gnuradio import mpdd
  make: mpdd.estimator(${frame}, ${sample_rate_hz}, ${tx_streams}, ${rx_streams}, '${method}', pilot_share=${ 'None' if method == 'embedded' else pilot_share })

documentation: |-
  Estimates the channel from the pilots of MPDD Pilot Inserter, for links that have frame timing but no bursts. It goes between MPDD Demodulator and MPDD Detector, and writes the tags mpdd_csi and mpdd_priors.

  Frame: the id of an MPDD Frame block.
  Method: Iterative suits every waveform and fading channel. Embedded Pilot (OTFS and AFDM) and Comb Pilots (OFDM) are baselines.
  Pilot Share: the pilots' share of each frame. It and the method must be the sender's.

file_format: 1
