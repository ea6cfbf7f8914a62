id: mpdd_channel
label: MPDD Channel
category: '[MPDD]'
flags: [python]

parameters:
- id: source
  label: Defined By
  dtype: enum
  default: file
  options: [file, paths]
  option_labels: [Scenario File, Paths]
  hide: part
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
- id: snr_db
  label: SNR (dB)
  dtype: raw
  default: None
  hide: ${ 'none' if source == 'file' else 'all' }
- id: phases
  label: Phases
  dtype: raw
  default: None
  hide: ${ 'part' if source == 'file' else 'all' }
- id: paths
  label: Paths
  dtype: raw
  default: '[mpdd.Path(delay_samples=0, doppler_hz=0, gain=1)]'
  hide: ${ 'all' if source == 'file' else 'none' }
- id: sample_rate_hz
  label: Sample Rate (Hz)
  dtype: real
  default: '20e6'
  hide: ${ 'all' if source == 'file' else 'none' }
- id: noise_power
  label: Noise Power
  dtype: real
  default: '0'
  hide: ${ 'all' if source == 'file' else 'none' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: ${ 'all' if source == 'file' else 'part' }
- id: tx_streams
  label: Inputs
  dtype: int
  default: '1'
  hide: part
- id: rx_streams
  label: Outputs
  dtype: int
  default: '1'
  hide: part
- id: fractional
  label: Fractional Delays
  dtype: enum
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part

inputs:
- {domain: stream, dtype: complex, multiplicity: '${ tx_streams }'}
- {domain: message, id: command, optional: true}

outputs:
- {domain: stream, dtype: complex, multiplicity: '${ rx_streams }'}
- {domain: message, id: csi, optional: true}
- {domain: message, id: scene, optional: true, hide: "${ source != 'file' }"}

# A relative file may be in sight only once the flowgraph runs, so it is checked then.
asserts:
- "${ mpdd.companion.require(lambda: 1 <= tx_streams <= 16,
  'Inputs must be from 1 to 16.') }"
- "${ mpdd.companion.require(lambda: 1 <= rx_streams <= 16,
  'Outputs must be from 1 to 16.') }"
- "${ source != 'file' or (isinstance(file, str) and file and not os.path.isabs(file) and not os.path.isfile(file))
  or mpdd.companion.accepts(lambda: mpdd.companion.check_ports(
  mpdd.companion.untuned_scenario(file, overrides), tx_streams, rx_streams)) }"
- "${ mpdd.companion.require(lambda: source != 'file' or snr_db is None or snr_db >= -300,
  'SNR must be -300 dB or more, or None for that of the scenario.') }"
- "${ mpdd.companion.require(lambda: source == 'file' or {path.gain.shape for path in paths} == {(rx_streams, tx_streams)},
  'Paths must be a list of mpdd.Path, whose gains have a row for each output and a column for each input.') }"
- "${ mpdd.companion.require(lambda: source == 'file' or max(abs(path.doppler_hz) for path in paths) < sample_rate_hz / 2,
  'The Doppler shift of each path must be under half the sample rate.') }"
- "${ mpdd.companion.require(lambda: source == 'file' or (noise_power >= 0 and seed >= 0),
  'Noise Power and Seed must be 0 or more.') }"

templates:
  imports: |-
    import os
    from gnuradio import mpdd
  make: |-
    % if source == 'file':
    mpdd.scenario_channel(${file}, ${overrides}, ${snr_db}, fractional=${fractional}, streams=(${tx_streams}, ${rx_streams}))
    self.${id}.set_phases(${phases})
    % else:
    mpdd.channel(${paths}, ${sample_rate_hz}, ${noise_power}, ${seed}, fractional=${fractional})
    % endif
  callbacks:
  - "mpdd.companion.log_refusal('${id}', lambda: self.${id}.${ 'set_scenario({}, {})'.format(file, overrides) if source == 'file' else 'set_paths({})'.format(paths) })"
  - "mpdd.companion.log_refusal('${id}', lambda: self.${id}.${ 'set_snr_db({})'.format(snr_db) if source == 'file' else 'set_noise_power({})'.format(noise_power) })"
  - "mpdd.companion.log_refusal('${id}', lambda: self.${id}.set_phases(${ phases if source == 'file' else None }))"

documentation: |-
  A multipath MIMO channel with Doppler and noise, for any signal. Each input sample gives one output sample. It writes its channel state information (CSI) in the tag mpdd_csi, for MPDD Detector.

  Scenario File: a file, or the id of an MPDD Scenario or of a variable that holds an mpdd.Scenario. It gives the scene, with its metasurfaces, sample rate, seed and SNR. Overrides changes its keys, as in {'tx.sim': None}. SNR takes the place of the file's, unless it is None. So do Phases: radians or a table's file by surface, as in {'tx': 'tx.csv'}.
  Paths: a list of mpdd.Path instead. Noise Power is the variance of a complex sample at each output.
  Inputs, Outputs: the scene's sent and received streams.
  Fractional Delays: allows delays between samples, for a latency of 9 samples, or 21 with the wide interpolator. Tags move with it.

  The file, overrides, SNR, phases, paths and noise can change while the flowgraph runs. A value that is refused is logged, and the channel runs on as it was.

  command: a dictionary with noise_power, or delay_samples, doppler_hz and gain together; or, with a scenario file, any of scenario, overrides, phases and snr_db. at_sample names the sample at which it acts. The tag mpdd_command takes the same.
  csi: the paths, at each change. scene: the scenario and its phases, for MPDD Tuner and MPDD Phases Display.

file_format: 1
