carrier_hz: 28e9
sample_rate_hz: 20e6
tx: {sim: {layers: 2, atoms: [3, 1], phases: degrees.csv}}
ris:
  - {atoms: [2, 2], phase_bits: 2, phases: states.txt, phase_unit: states,
     incoming: [{arrival_deg: [20, 70]}], outgoing: [{delay_samples: 3}]}
