"""One seed gives one result to the last bit, wherever arrays lie and however many threads work."""

import os
import sys

import numpy as np
import pytest

from support import ROOT, drawn, run, scene, sim


def scatter_small_arrays(rng, stride):
    """NumPy reuses the last seven freed buffers of each size. Free every `stride`th by address."""
    held = []
    for count in (1, 2):
        arrays = sorted(
            (np.empty(count, complex) for _ in range(1000)), key=lambda a: a.ctypes.data
        )
        places = np.array([each.ctypes.data for each in arrays])
        first = (places[7:] - places[:-7]).argmin() if stride == 1 else 0
        for index in first + stride * rng.permutation(7):
            arrays[index] = None
        held.append(arrays)
    return held


def results_of(work):
    rng, results = np.random.default_rng(0), set()
    for stride in (100, 1, 1, 1, 1, 1):
        held = scatter_small_arrays(rng, stride)
        results.add(b"".join(path.gain.tobytes() for path in work()))
        del held
    return results


RIS = {"atoms": [2, 2], "incoming": drawn(1), "outgoing": drawn(2)}
SCENES = {
    "one path": {"paths": drawn(1), "tx": sim(), "rx": sim()},
    "two paths": {"paths": drawn(2), "tx": sim(), "rx": sim()},
    "two antennas": {"paths": drawn(1), "tx": sim(), "rx": sim() | {"antennas": 2}},
    "two atoms": {"paths": drawn(2), "tx": sim(2, [1, 2]), "rx": sim(2, [1, 1])},
    "a RIS": {"paths": [], "tx": sim(), "ris": [RIS]},
    "a tiny RIS": {"paths": drawn(1), "ris": [RIS | {"atoms": [1, 2], "outgoing": drawn(1)}]},
}


@pytest.mark.parametrize("objective", ["isac", "capacity"])
@pytest.mark.parametrize("name", SCENES)
def test_tuning_does_not_depend_on_where_arrays_lie(name, objective):
    keys = SCENES[name] | {"snr_db": 10, "optimize": {"objective": objective, "steps": 10}}
    assert len(results_of(lambda: scene(**keys).paths())) == 1


@pytest.mark.parametrize("scatterers", [None, [{"position_m": [40, -20, 2]}]])
def test_motion_does_not_depend_on_where_arrays_lie(scatterers):
    tx = {"position_m": [0, 0, 8], "facing": [1, 0.2, 0]} | sim()
    rx = {"position_m": [60, 9, 1], "velocity_mps": [-90, 30, 1], "facing": [-1, 0, 0]} | sim()
    assert len(results_of(lambda: scene(tx=tx, rx=rx, scatterers=scatterers).paths(0.37))) == 1


THREADS = """
from gnuradio import mpdd
from support import drawn, scene, sim
for side in (6, 10, 16, 24):
    surface = sim(2, [side, side])
    tuned = scene(paths=drawn(3), tx=surface, rx=surface, optimize={"method": "ascent", "steps": 9})
    print(hash(tuple(tuned.phases()["tx"].ravel().tolist())))
"""


def test_tuning_does_not_depend_on_the_threads_of_blas():
    one, two = (
        run(sys.executable, "-c", THREADS, cwd=ROOT / "tests", env=os.environ | threads).stdout
        for threads in ({"OPENBLAS_NUM_THREADS": "1"}, {"OPENBLAS_NUM_THREADS": "2"})
    )
    assert one == two and len(set(one.split())) == 4
