id: mpdd_air_link
label: MPDD Air Link
category: '[MPDD]'
flags: [python]

parameters:
- {id: link, label: Link, dtype: raw, default: '0'}
- {id: air, label: Air, dtype: string, default: '', hide: "${ 'none' if air else 'part' }"}

inputs:
- {domain: message, id: command, optional: true}

outputs:
- {domain: message, id: scene, optional: true}

asserts:
- "${ mpdd.companion.require(lambda: str(link).isdecimal()
  or [type(name) for name in (link.replace(',', ' ').split() if isinstance(link, str) else link)] == [str, str],
  \"Link must be a number from 0, or two nodes' names in quotes, as in 'base,phone'.\") }"

templates:
  imports: from gnuradio import mpdd
  make: mpdd.air_link(${link}, ${air})

documentation: |-
  One link of a running virtual air, with a channel's two message ports. No samples pass through it. Connect its scene port to MPDD Tuner, and the tuner to its command port: the tuner then drives that link's surfaces and follows its motion.

  Start `mpdd air SCENE` before the flowgraph. The editor needs no air, so the link's number or names are looked up only when the flowgraph starts.

  Link: its number in the scene, from 0, or its two nodes' names, as in 'base,phone'.
  Air: the name that was given to `mpdd air --air`. Empty takes the variable MPDD_AIR, or else the usual air.

  A command's phases name the surfaces as a scenario does: tx, rx, ris0 and so on. Its overrides are keys of the air's scene, as in {'links.0.gain_db': -30}.

file_format: 1
