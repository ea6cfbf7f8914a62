id: mpdd_packet_radar
label: MPDD Packet Radar
category: '[MPDD]'
flags: [python]

parameters:
- {id: frame, label: Frame, dtype: raw, default: mpdd.Frame()}
- {id: sample_rate_hz, label: Frame's Rate (Hz), dtype: real, default: '500e3'}
- {id: carrier_hz, label: Carrier (Hz), dtype: real, default: '2.45e9'}
- {id: max_range_m, label: Max Range (m), dtype: raw, default: None}
- {id: max_speed_mps, label: Max Speed (m/s), dtype: real, default: '50'}
- {id: packets, label: Packets, dtype: int, default: '16'}
- id: remove
  label: Remove
  dtype: enum
  default: clutter
  options: [clutter, leakage]
  option_labels: [Static Clutter, The Direct Path Alone]
  hide: part
- {id: max_span_s, label: Max Span (s), dtype: raw, default: None, hide: part}
- {id: false_alarm, label: False Alarms, dtype: real, default: '1e-4', hide: part}
- {id: max_targets, label: Max Targets, dtype: int, default: '16', hide: part}
- {id: rx_positions_wl, label: Rx Positions (wavelengths), dtype: raw, default: None, hide: part}

inputs:
- {domain: message, id: frames}

outputs:
- {domain: message, id: targets, optional: true}
- {domain: message, id: map, optional: true}
- {domain: message, id: angle_map, optional: true}

asserts:
- "${ mpdd.companion.require(lambda: isinstance(frame, mpdd.Frame),
  'Frame must be the id of a valid MPDD Frame block.') }"
- "${ mpdd.companion.require(lambda: sample_rate_hz > 0 and carrier_hz > 0 and max_speed_mps > 0,
  'The rate of the frame, Carrier and Max Speed must be positive.') }"
- "${ mpdd.companion.require(lambda: 1 <= packets <= 4096,
  'Packets must be from 1 to 4096.') }"
- "${ mpdd.companion.require(lambda: (max_range_m or 0) * 2 * sample_rate_hz / 299792458 <= frame.prefix - frame.advance + 0.05,
  'The echo from Max Range must fit in the cyclic prefix. Lower it, or lengthen the prefix.') }"
- "${ mpdd.companion.require(lambda: max_span_s is None or max_span_s > 0,
  'Max Span must be None, or a positive number of seconds.') }"
- "${ mpdd.companion.require(lambda: 1e-12 <= false_alarm <= 0.1,
  'False Alarms must be from 1e-12 to 0.1.') }"

templates:
  imports: from gnuradio import mpdd
  make: |-
    mpdd.packet_radar(${frame}, ${sample_rate_hz}, ${carrier_hz}, ${max_range_m}, ${max_speed_mps},
        packets=${packets}, remove='${remove}', max_span_s=${max_span_s}, false_alarm=${false_alarm},
        max_targets=${max_targets}, rx_positions_wl=${rx_positions_wl})

documentation: |-
  A bistatic radar on the packets that MPDD Receiver decodes. Turn on the receiver's Sensing, and connect its "frames" port. The two radios need no common clock, but a direct path that is the first and the strongest.

  A range is half of a path's length beyond the direct one, and a velocity the rate at which that falls. Targets within 0.9 of a range cell of the direct path are not reported.

  targets, map, angle_map: as from MPDD Radar, so MPDD Radar Display draws them. Without a direct path there are no targets and no map, and the advice in "targets" says why.

  Frame, Frame's Rate: as at the receiver.
  Max Range: None takes the longest range that the cyclic prefix (CP) holds.
  Packets: how many are integrated coherently, which sharpens velocity.
  Max Span: an estimate takes fewer packets if they would cover more time. None takes the time in which the fastest target crosses a quarter of a range cell.
  Rx Positions: each antenna's x, or (x, z), as in [0, 0.5, 1, 1.5], for angles.

file_format: 1
