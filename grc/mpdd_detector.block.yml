id: mpdd_detector
label: MPDD Detector
category: '[MPDD]'
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: mpdd.Frame()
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
- id: algorithm
  label: Algorithm
  dtype: enum
  default: gabp
  options: [gabp, ep, lmmse, zf, one-tap]
  option_labels: [GaBP, EP, LMMSE, Zero Forcing, One Tap]
- id: output
  label: Output
  dtype: enum
  default: bits
  options: [bits, llr, symbols]
  option_labels: [Bits, LLRs, Symbols]
  option_attributes:
    dtype: [byte, float, complex]
- id: iterations
  label: Iterations
  dtype: raw
  default: None
  hide: ${ 'part' if algorithm in ('gabp', 'ep') else 'all' }
- id: damping
  label: Damping
  dtype: raw
  default: None
  hide: ${ 'part' if algorithm in ('gabp', 'ep') else 'all' }
- id: early_stop
  label: Stop Early
  dtype: enum
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if algorithm in ('gabp', 'ep') else 'all' }
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part

inputs:
- {domain: stream, dtype: complex, multiplicity: '${ rx_streams }'}

outputs:
- {domain: stream, dtype: '${ output.dtype }', multiplicity: '${ tx_streams }'}

asserts:
- "${ mpdd.companion.require(lambda: isinstance(frame, mpdd.Frame),
  'Frame must be the id of a valid MPDD Frame block.') }"
- "${ mpdd.companion.require(lambda: 1 <= tx_streams <= 16,
  'Sent Streams must be from 1 to 16.') }"
- "${ mpdd.companion.require(lambda: 1 <= rx_streams <= 16,
  'Received Streams must be from 1 to 16.') }"
- "${ mpdd.companion.require(lambda: iterations is None or 1 <= iterations <= 1000,
  'Iterations must be from 1 to 1000, or None.') }"
- "${ mpdd.companion.require(lambda: damping is None or 0 < damping <= 1,
  'Damping must be above 0 and at most 1, or None.') }"
- "${ mpdd.companion.require(lambda: 1 <= threads <= 256,
  'Threads must be from 1 to 256.') }"

templates:
  imports: from gnuradio import mpdd
  make: mpdd.detector(${frame}, ${tx_streams}, ${rx_streams}, '${algorithm}', '${output}', iterations=${iterations}, damping=${damping}, early_stop=${early_stop}, threads=${threads})
  callbacks:
  - "mpdd.companion.log_refusal('${id}', lambda: self.${id}.set_iterations(${iterations}))"
  - "mpdd.companion.log_refusal('${id}', lambda: self.${id}.set_damping(${damping}))"

documentation: |-
  Finds the sent data in demodulated frames. It takes the channel from the tag mpdd_csi, which MPDD Channel or MPDD Estimator writes, and puts out zeros until one arrives.

  Frame: the id of an MPDD Frame block.
  Output: a byte for each bit; a float for each bit, its log-likelihood ratio (LLR) log(P(1) / P(0)); or an unbiased complex estimate of each symbol.
  Algorithm: EP makes the fewest errors, and is several times as fast as GaBP. The others are baselines.
  Iterations, Damping: None takes 20 and 0.5 for GaBP, 8 and 0.9 for EP. Damping is the weight of each new message.
  Stop Early: end a frame's iterations once it has converged.
  Threads: how many frames are detected at once. The output does not depend on it.

file_format: 1
