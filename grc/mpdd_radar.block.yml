id: mpdd_radar
label: MPDD Radar
category: '[MPDD]'
flags: [python]

parameters:
- {id: frame, label: Frame, dtype: raw, default: mpdd.Frame()}
- {id: sample_rate_hz, label: Sample Rate (Hz), dtype: real, default: '20e6'}
- {id: carrier_hz, label: Carrier (Hz), dtype: real, default: '28e9'}
- {id: max_range_m, label: Max Range (m), dtype: raw, default: None}
- {id: max_speed_mps, label: Max Speed (m/s), dtype: real, default: '100'}
- {id: frames, label: Frames, dtype: int, default: '1'}
- {id: tx_streams, label: Sent Streams, dtype: int, default: '1', hide: part}
- {id: rx_streams, label: Received Streams, dtype: int, default: '1', hide: part}
- id: every_frame
  label: When Behind
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Skip Frames, Slow the Stream]
  hide: part
- id: remove
  label: Remove
  dtype: enum
  default: none
  options: [none, leakage, clutter]
  option_labels: [Nothing, Direct Leakage, Static Clutter]
  hide: part
- {id: loop_delay_samples, label: Loop Delay (samples), dtype: real, default: '0', hide: part}
- id: refine
  label: Refine
  category: Estimator
  dtype: enum
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- {id: false_alarm, label: False Alarms, category: Estimator, dtype: real, default: '1e-4', hide: part}
- {id: noise_power, label: Noise Power, category: Estimator, dtype: raw, default: None, hide: part}
- {id: targets, label: Known Targets, category: Estimator, dtype: raw, default: None, hide: part}
- {id: max_targets, label: Max Targets, category: Estimator, dtype: int, default: '16', hide: part}
- {id: pulse, label: Pulse, category: Estimator, dtype: raw, default: "'auto'", hide: part}
- {id: pulse_oversampling, label: Pulse Oversampling, category: Estimator, dtype: int, default: '16', hide: part}
- {id: ranges_m, label: Grid Ranges (m), category: Estimator, dtype: raw, default: None, hide: part}
- {id: velocities_mps, label: Grid Velocities (m/s), category: Estimator, dtype: raw, default: None, hide: part}
- {id: iterations, label: Iterations, category: Estimator, dtype: int, default: '40', hide: part}
- {id: damping, label: Damping, category: Estimator, dtype: real, default: '0.5', hide: part}
- {id: rx_positions_wl, label: Rx Positions (wavelengths), category: Angles, dtype: raw, default: None, hide: part}
- {id: tx_positions_wl, label: Tx Positions (wavelengths), category: Angles, dtype: raw, default: None, hide: part}

inputs:
- {label: sent, domain: stream, dtype: complex, multiplicity: '${ tx_streams }'}
- {label: echo, domain: stream, dtype: complex, multiplicity: '${ rx_streams }'}

outputs:
- {domain: message, id: targets, optional: true}
- {domain: message, id: map, optional: true}
- {domain: message, id: angle_map, optional: true}

asserts:
- "${ mpdd.companion.require(lambda: isinstance(frame, mpdd.Frame),
  'Frame must be the id of a valid MPDD Frame block.') }"
- "${ mpdd.companion.require(lambda: 1 <= tx_streams <= 16,
  'Sent Streams must be from 1 to 16.') }"
- "${ mpdd.companion.require(lambda: 1 <= rx_streams <= 16,
  'Received Streams must be from 1 to 16.') }"
- "${ mpdd.companion.require(lambda: sample_rate_hz > 0 and carrier_hz > 0 and max_speed_mps >= 0,
  'Sample Rate and Carrier must be positive, and Max Speed must be 0 or more.') }"
- "${ mpdd.companion.require(lambda: 1 <= frames <= 2**21 // (frame.symbols * max(tx_streams, rx_streams)),
  'Frames must be 1 or more, and hold at most 2,097,152 symbols over all streams.') }"
- "${ mpdd.companion.require(lambda: (max_range_m or 0) * 2 * sample_rate_hz / 299792458 + loop_delay_samples <= frame.prefix - frame.advance + 0.05,
  'The echo from Max Range, with Loop Delay, must fit in the cyclic prefix. Lower them, or lengthen the prefix.') }"
- "${ mpdd.companion.require(lambda: 1e-12 <= false_alarm <= 0.1,
  'False Alarms must be from 1e-12 to 0.1.') }"
- "${ mpdd.companion.require(lambda: 0 < damping <= 1,
  'Damping must be above 0 and at most 1.') }"
- "${ mpdd.companion.require(lambda: all(each is None or len(each) == count for each, count in ((rx_positions_wl, rx_streams), (tx_positions_wl, tx_streams))),
  'Rx Positions and Tx Positions must each be None, or have an entry for each stream.') }"

templates:
  imports: from gnuradio import mpdd
  make: |-
    mpdd.radar(${frame}, ${sample_rate_hz}, ${carrier_hz}, ${max_range_m}, ${max_speed_mps},
        ranges_m=${ranges_m}, velocities_mps=${velocities_mps}, frames=${frames}, refine=${refine},
        false_alarm=${false_alarm}, targets=${targets}, max_targets=${max_targets},
        pulse=${pulse}, pulse_oversampling=${pulse_oversampling},
        loop_delay_samples=${loop_delay_samples}, remove='${remove}',
        iterations=${iterations}, damping=${damping}, tx_streams=${tx_streams}, rx_streams=${rx_streams},
        rx_positions_wl=${rx_positions_wl}, tx_positions_wl=${tx_positions_wl},
        noise_power=${noise_power}, every_frame=${every_frame})
  callbacks:
  - "mpdd.companion.log_refusal('${id}', lambda: self.${id}.set_noise_power(${noise_power}))"

documentation: |-
  Finds the range, velocity and angles of targets. Connect the symbols that go into MPDD Modulator to "sent", and those that come out of MPDD Demodulator to "echo".

  targets: a dictionary with sample_offset, skipped_frames and the targets, strongest first. Message Debug prints it.
  map: a PDU of the matched filter's SNR in dB, a row for each range. MPDD Radar Display draws it.
  angle_map: the same over range and azimuth, if it measures one.

  Max Range: None takes the longest range that the cyclic prefix (CP) holds.
  Frames: how many are integrated coherently, which sharpens velocity.
  Remove: removal also weakens slow targets; the targets message gives the blind speed.
  Loop Delay: the delay of a target at range 0.
  Refine: No stops at the grid's cells, as probabilistic data association (PDA) picks them.
  False Alarms: the chance that noise alone gives a target in one estimate.
  Noise Power, Known Targets: None if not known.
  Rx Positions, Tx Positions: each antenna's x, or (x, z), as in [0, 0.5, 1, 1.5]. Give both for a virtual array, and neither for no angles. A scenario has them in scenario.radar['rx_positions_wl'].
  Pulse: 'auto', 'emulator', 'ideal', or a list of values with time 0 in the middle.

file_format: 1
