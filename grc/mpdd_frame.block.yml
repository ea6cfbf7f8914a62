id: mpdd_frame
label: MPDD Frame
category: '[MPDD]'
flags: [show_id, python]

parameters:
- id: source
  label: "${ mpdd.companion.frame_label(file, overrides) if source == 'file' else 'Defined By' }"
  dtype: enum
  default: parameters
  options: [parameters, file]
  option_labels: [Parameters, Scenario File]
  hide: ${ 'none' if source == 'file' else 'part' }
- id: file
  label: Scenario File
  dtype: "${ __import__('gnuradio.mpdd').mpdd.companion.scenario_field_type() }"  # Imports come later.
  default: ''
  hide: ${ 'none' if source == 'file' else 'all' }
- id: overrides
  label: Overrides
  dtype: raw
  default: '{}'
  hide: ${ 'part' if source == 'file' else 'all' }
- id: waveform
  label: Waveform
  dtype: string
  default: afdm
  options: [ofdm, otfs, afdm, ocdm, dft-s-ofdm]
  option_labels: [OFDM, OTFS, AFDM, OCDM, DFT-s-OFDM]
  hide: ${ 'all' if source == 'file' else 'none' }
- id: symbols
  label: Symbols
  dtype: int
  default: '256'
  hide: ${ 'all' if source == 'file' else 'none' }
- id: prefix
  label: Prefix
  dtype: int
  default: '16'
  hide: ${ 'all' if source == 'file' else 'none' }
- id: modulation
  label: Modulation
  dtype: string
  default: qpsk
  options: [bpsk, qpsk, 16qam, 64qam, 256qam]
  option_labels: [BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM]
  hide: ${ 'all' if source == 'file' else 'none' }
- id: advance
  label: Advance
  dtype: int
  default: '0'
  hide: ${ 'all' if source == 'file' else 'part' }
- id: doppler_bins
  label: Doppler Bins
  dtype: raw
  default: None
  hide: ${ 'part' if source != 'file' and waveform == 'otfs' else 'all' }
- id: max_doppler_bins
  label: Max Doppler (bins)
  dtype: real
  default: '2'
  hide: ${ 'all' if source == 'file' else 'part' }
- id: c1
  label: c1
  dtype: raw
  default: None
  hide: ${ 'part' if source != 'file' and waveform == 'afdm' else 'all' }
- id: c2
  label: c2
  dtype: raw
  default: None
  hide: ${ 'part' if source != 'file' and waveform == 'afdm' else 'all' }

value: "${ getattr(mpdd.companion.preview(mpdd.companion.untuned_scenario, file, overrides), 'frame', None)
  if source == 'file' else mpdd.companion.preview(lambda *given: mpdd.Frame(*given[:5], c1=given[5], c2=given[6],
  doppler_bins=given[7], advance=given[8]), waveform, symbols, prefix, modulation, max_doppler_bins, c1, c2, doppler_bins, advance) }"

asserts:
- "${ mpdd.companion.accepts(lambda: mpdd.companion.untuned_scenario(file, overrides) if source == 'file'
  else mpdd.Frame(waveform, symbols, prefix, modulation, max_doppler_bins, c1=c1, c2=c2,
  doppler_bins=doppler_bins, advance=advance)) }"

templates:
  imports: from gnuradio import mpdd
  var_make: |-
    % if source == 'file':
    self.${id} = ${id} = mpdd.companion.untuned_scenario(${file}, ${overrides}).frame
    % else:
    self.${id} = ${id} = mpdd.Frame(${waveform}, ${symbols}, ${prefix}, ${modulation}, ${max_doppler_bins}, c1=${c1}, c2=${c2}, doppler_bins=${doppler_bins}, advance=${advance})
    % endif

documentation: |-
  A waveform and its sizes. Give this variable's id to the modulator, the demodulator and the detector, so that they cannot disagree. Its .points suit Chunks to Symbols, and .bits_per_symbol suits Unpack K Bits. A frame cannot change while the flowgraph runs.

  Scenario File: take the frame from that file, or from the MPDD Scenario with that id. Overrides changes its keys, as in {'frame.waveform': 'otfs'}.
  Symbols: N, from 4 to 16384.
  Prefix: the cyclic prefix (CP), in samples before each frame; AFDM's is chirp-periodic. It should cover the longest delay.
  Advance: start the receive window this many samples early. Fractional delays want 9, and 19 more samples of prefix.
  Doppler Bins (OTFS): a divisor of N. None takes the largest up to the root of N.
  Max Doppler: the largest Doppler, in subcarrier spacings, that MPDD Receiver looks for.
  c1, c2 (AFDM): None derives the chirp rates from Max Doppler and N.

file_format: 1
