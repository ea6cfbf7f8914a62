# A SIM with one antenna beside a phased array of the same aperture, 5 by 5 wavelengths:
#   mpdd sweep sim_against_array.yaml -o results
title: Channel gain over three random paths
scenario:
  carrier_hz: 28e9
  sample_rate_hz: 20e6
  snr_reference: transmit
  paths: {random: 3, max_delay_samples: 14, max_doppler_bins: 2}
cases:
  phased array: {tx: {antennas: [10, 10], element: cosine, beamformer: svd}}
  SIM of 1 layer:
    tx.sim: {model: passive, layers: 1, thickness_wl: 5, atoms: [10, 10]}
    optimize: {objective: power, steps: 200}
  SIM of 2 layers:
    tx.sim: {model: passive, layers: 2, thickness_wl: 5, atoms: [10, 10]}
    optimize: {objective: power, steps: 200}
  SIM of 7 layers:
    tx.sim: {model: passive, layers: 7, thickness_wl: 5, atoms: [10, 10]}
    optimize: {objective: power, steps: 200}
measure: [gain]
stop: {scenes: 50}
quick: {stop: {scenes: 2}}
