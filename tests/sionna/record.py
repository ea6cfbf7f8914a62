"""Writes the exports in this folder. Run it with a Python that has sionna-rt.

They were made with NVIDIA's Sionna RT 2.2.0 (Apache-2.0), in its scene simple_street_canyon.
NAME_cfr.npz holds Sionna's own frequency response for the export NAME.npz, and its Paths.a.
"""

import pathlib

import numpy as np
from sionna import rt

FOLDER = pathlib.Path(__file__).parent
OFFSETS_HZ = np.linspace(-10e6, 10e6, 9)
STEP_RATE_HZ, STEPS = 2000.0, 3


def record(name, tx_shape, rx_shape, synthetic=True, polarization="V", turn=0.0):
    """Shapes are (rows, columns). `turn` is the transmitter's, in radians about z."""
    scene = rt.load_scene(rt.scene.simple_street_canyon)
    scene.frequency = 3.5e9
    scene.tx_array, scene.rx_array = (
        rt.PlanarArray(num_rows=rows, num_cols=columns, pattern="iso", polarization=polarization)
        for rows, columns in (tx_shape, rx_shape)
    )
    scene.add(rt.Transmitter("tx", position=[-30, 3, 12], orientation=[turn, 0, 0]))
    scene.add(rt.Receiver("car", position=[20, -4, 1.5], velocity=[12, 3, 0]))
    scene.add(rt.Receiver("corner", position=[22, 12, 1.5]))
    scene.add(rt.Receiver("indoors", position=[0, 22, 1.5]))
    paths = rt.PathSolver()(scene, max_depth=2, refraction=False, synthetic_array=synthetic)

    times = {"sampling_frequency": STEP_RATE_HZ, "num_time_steps": STEPS}
    a, tau = paths.cir(**times, normalize_delays=False, out_type="numpy")
    names = "doppler", "phi_t", "theta_t", "phi_r", "theta_r"
    arrays = {each: getattr(paths, each).numpy() for each in names}
    np.savez_compressed(FOLDER / f"{name}.npz", a=a, tau=tau, **arrays)
    np.savez_compressed(
        FOLDER / f"{name}_cfr.npz",
        cfr=paths.cfr(OFFSETS_HZ, **times, normalize_delays=False, out_type="numpy"),
        offsets_hz=OFFSETS_HZ,
        times_s=np.arange(STEPS) / STEP_RATE_HZ,
        passband=np.array(paths.a),
    )


if __name__ == "__main__":
    record("rows", (1, 4), (1, 2))
    record("each_pair", (1, 4), (1, 2), synthetic=False)
    record("planar", (2, 3), (2, 1), turn=0.5)
    record("crossed", (1, 2), (1, 1), polarization="cross")
