id: mpdd_radar_transceiver
label: MPDD Radar Transceiver
category: '[MPDD]'
flags: [python]

parameters:
- {id: frame, label: Frame, dtype: raw, default: mpdd.Frame()}
- {id: sample_rate_hz, label: Frame Rate (Hz), dtype: real, default: '500e3'}
- {id: carrier_hz, label: Carrier (Hz), dtype: real, default: '2.45e9'}
- {id: max_range_m, label: Max Range (m), dtype: raw, default: None}
- {id: max_speed_mps, label: Max Speed (m/s), dtype: real, default: '40'}
- {id: frames, label: Frames, dtype: int, default: '16'}
- {id: rx_streams, label: Receive Antennas, dtype: int, default: '1', hide: part}
- {id: rx_positions_wl, label: Rx Positions (wavelengths), dtype: raw, default: None, hide: part}
- id: remove
  label: Remove
  dtype: enum
  default: leakage
  options: [leakage, clutter]
  option_labels: [Direct Leakage, Static Clutter]
  hide: part
- id: every_frame
  label: When Behind
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Skip Frames, Slow the Stream]
  hide: part
- {id: oversampling, label: Oversampling, category: Radio, dtype: int, default: '4'}
- {id: offset_hz, label: Offset (Hz), category: Radio, dtype: raw, default: None, hide: part}
- {id: level_dbfs, label: Level (dBFS), category: Radio, dtype: real, default: '-14', hide: part}
- {id: leakage_spread_samples, label: Leakage Spread (samples), category: Radio, dtype: real, default: '1', hide: part}
- {id: max_carrier_offset_hz, label: Max Carrier Offset (Hz), category: Radio, dtype: real, default: '5', hide: part}
- {id: false_alarm, label: False Alarms, category: Estimator, dtype: real, default: '1e-4', hide: part}
- {id: max_targets, label: Max Targets, category: Estimator, dtype: int, default: '16', hide: part}
- {id: rx_weights, label: Rx Weights, category: Estimator, dtype: raw, default: None, hide: part}

inputs:
- {label: rx, domain: stream, dtype: complex, multiplicity: '${ rx_streams }'}

outputs:
- {label: tx, domain: stream, dtype: complex}
- {domain: message, id: targets, optional: true}
- {domain: message, id: map, optional: true}
- {domain: message, id: angle_map, optional: true}
- {domain: message, id: status, optional: true}

asserts:
- "${ mpdd.companion.require(lambda: isinstance(frame, mpdd.Frame),
  'Frame must be the id of a valid MPDD Frame block.') }"
- "${ mpdd.companion.require(lambda: 1 <= rx_streams <= 16,
  'Receive Antennas must be from 1 to 16.') }"
- "${ mpdd.companion.require(lambda: 2 <= oversampling <= 32,
  'Oversampling must be from 2 to 32.') }"
- "${ mpdd.companion.require(lambda: sample_rate_hz > 0 and carrier_hz > 0 and max_speed_mps >= 0,
  'Frame Rate and Carrier must be positive, and Max Speed must be 0 or more.') }"
- "${ mpdd.companion.require(lambda: (max_range_m or 0) * 2 * sample_rate_hz / 299792458 <= frame.prefix - frame.advance + 0.05,
  'The echo from Max Range must fit in the cyclic prefix. Lower it, or lengthen the prefix.') }"
- "${ mpdd.companion.require(lambda: -100 <= level_dbfs <= -12,
  'Level must be from -100 to -12.') }"
- "${ mpdd.companion.require(lambda: 0.25 <= leakage_spread_samples <= 8,
  'Leakage Spread must be from 0.25 to 8.') }"
- "${ mpdd.companion.require(lambda: rx_positions_wl is None or rx_weights is not None or len(rx_positions_wl) == rx_streams,
  'Rx Positions must be None, or have an entry for each antenna.') }"

templates:
  imports: from gnuradio import mpdd
  make: |-
    mpdd.radar_transceiver(${frame}, ${sample_rate_hz}, ${carrier_hz}, ${max_range_m}, ${max_speed_mps},
        rx_streams=${rx_streams}, oversampling=${oversampling}, offset_hz=${offset_hz},
        level_dbfs=${level_dbfs}, leakage_spread_samples=${leakage_spread_samples},
        max_carrier_offset_hz=${max_carrier_offset_hz}, frames=${frames}, remove='${remove}',
        every_frame=${every_frame}, false_alarm=${false_alarm}, max_targets=${max_targets},
        rx_positions_wl=${rx_positions_wl}, rx_weights=${rx_weights})

documentation: |-
  A radar for a full-duplex radio. Connect "tx" to the radio's sink, and the radio's source to "rx". It finds the loop's latency and the pulse from the transmitter's leakage, and cancels that.

  targets, map, angle_map: as from MPDD Radar. They come only while it is locked to the leakage.
  status: whether it is locked, with the latency, or else the reason. It comes at each change.

  Frame Rate: the radio runs Oversampling times as fast.
  Carrier: the signal's centre. Tune both ends of the radio lower by Offset.
  Offset: None takes 0.8 of the frame rate, which is clear of DC, or 0 where Oversampling is 2.
  Leakage Spread: how far the radio's filters spread the leakage to each side, in the frame's samples. Whatever is at rest within about twice that counts as leakage.
  Max Carrier Offset: how far the radio's two ends may differ in frequency.
  Rx Positions: each antenna's x, or (x, z), for angles. Rx Weights can calibrate their gains.
  When Behind: Slow the Stream is for simulations.

file_format: 1
