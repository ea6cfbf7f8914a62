id: mpdd_command_gate
label: MPDD Command Gate
category: '[MPDD]'
flags: [python]

parameters:
- {id: first_samples, label: First Samples, dtype: int, default: '1024'}
- {id: streams, label: Streams, dtype: int, default: '1', hide: part}

inputs:
- {domain: stream, dtype: complex, multiplicity: '${ streams }'}
- {domain: message, id: command, optional: true}

outputs:
- {domain: stream, dtype: complex, multiplicity: '${ streams }'}

asserts:
- "${ mpdd.companion.require(lambda: first_samples >= 1,
  'First Samples must be 1 or more.') }"
- "${ mpdd.companion.require(lambda: 1 <= streams <= 16,
  'Streams must be from 1 to 16.') }"

templates:
  imports: from gnuradio import mpdd
  make: mpdd.command_gate(${first_samples}, ${streams})

documentation: |-
  Holds a stream at the at_sample of its latest command, and puts each command on that sample as the tag mpdd_command. Every MPDD Channel behind it then acts on that very sample, however slowly the command was worked out.

  Put it between MPDD Modulator and the channels, connect the command port of an MPDD Tuner that follows tracks, and set the radar to Slow the Stream.

  First Samples: how many pass before any command has come. Give the samples of two estimates.

file_format: 1
