"""Traces a street corner in Sionna RT, and writes rays.npz beside this file, for ris.yaml.

Run it with a Python that has sionna-rt; it does not need GNU Radio. The rays.npz that comes with
it was made with NVIDIA's Sionna RT 2.2.0 (Apache-2.0), in its scene simple_street_canyon.
"""

import pathlib

import numpy as np
from sionna import rt

RIS_CENTRE_M = [24, -5, 6]

scene = rt.load_scene(rt.scene.simple_street_canyon)
scene.frequency = 28e9
# One isotropic antenna everywhere: the scenario adds the arrays and the RIS, from the angles.
scene.tx_array = scene.rx_array = rt.PlanarArray(
    num_rows=1, num_cols=1, pattern="iso", polarization="V"
)
scene.add(rt.Transmitter("base", position=[-30, 3, 12]))  # transmitter: 0
scene.add(rt.Transmitter("from_ris", position=RIS_CENTRE_M))  # transmitter: 1
scene.add(rt.Receiver("car", position=[22, 30, 1.5], velocity=[0, -10, 0]))  # receiver: 0
scene.add(rt.Receiver("to_ris", position=RIS_CENTRE_M))  # receiver: 1

paths = rt.PathSolver()(scene, max_depth=1, refraction=False, diffraction=True)
# Whole delays keep the legs in step with the direct paths.
a, tau = paths.cir(normalize_delays=False, out_type="numpy")
names = "doppler", "phi_t", "theta_t", "phi_r", "theta_r"
arrays = {name: getattr(paths, name).numpy() for name in names}
np.savez_compressed(pathlib.Path(__file__).with_name("rays.npz"), a=a, tau=tau, **arrays)
