"""Sweeps: two workers beside one, the kernels beside dense NumPy, and memory."""

import time
from typing import Any

from .._base.types import Array, Keys, Progress
from .._reference import detectors
from .._sweep.run import sweep
from .common import SAMPLE_RATE_HZ, Row, cpu_seconds, peak_mb

SCENARIO = {
    "carrier_hz": 28e9,
    "sample_rate_hz": SAMPLE_RATE_HZ,
    "snr_db": 10,
    "snr_reference": "received",
    "paths": {"random": 5, "max_delay_samples": 14, "max_doppler_bins": 2},
}


def _experiment(scenes: int, **keys: Any) -> Keys:
    return {"scenario": SCENARIO, "stop": {"scenes": scenes}, **keys}


def _workers(scenes: int) -> Row:
    """By the clock, with the start of the cluster."""
    seconds = []
    for workers in (1, 2):
        began = time.perf_counter()
        sweep(_experiment(scenes, vary={"snr_db": "0:2:14"}), workers=workers)
        seconds.append(time.perf_counter() - began)
    one, two = seconds
    return Row(f"{scenes} scenes: two workers, against one", two, one, "s", one / two, at_least=1.7)


def _dense_gabp(y: Array, h: Array, noise_power: float, points: Array) -> Array:
    return detectors.gabp(h, y, noise_power, points)[0]


def _against_dense(scenes: int) -> Row:
    """The same scenes, data and noise; only the detector differs."""
    own = _experiment(scenes, set={"detector.algorithm": "dense"})
    sweep(_experiment(1), workers=0)  # It imports what sweeps need.
    ours = cpu_seconds(lambda: sweep(_experiment(scenes), workers=0))
    dense = cpu_seconds(lambda: sweep(own, workers=0, detectors={"dense": _dense_gabp}))
    return Row("a GaBP point, against dense NumPy", ours, dense, "CPU s", dense / ours, at_least=30)


def _memory(scenes: int) -> list[Row]:
    rows = []
    for where, workers in (("sweep and scheduler", 2), ("the trials", 0)):
        few, many = (
            peak_mb(f"from gnuradio import mpdd; mpdd.sweep({_experiment(n)}, workers={workers})")
            for n in (scenes, 10 * scenes)
        )
        rows.append(Row(f"10 times the scenes: {where}", many, few, "MB", many / few, at_most=1.05))
    return rows


def measure(quick: bool, progress: Progress) -> list[Row]:
    progress(0, 3)
    rows = [_workers(10 if quick else 2000)]
    progress(1, 3)
    rows.append(_against_dense(1 if quick else 10))
    progress(2, 3)
    return rows + _memory(5 if quick else 500)
