"""The default optimiser beside the chapter's two, on seeded random scenes."""

import time

import numpy as np

from .._base.types import Progress
from .._scenario.scenario import Scenario, optimize
from .common import SAMPLE_RATE_HZ, Row

RUNS = [("power", "ascent"), ("power", "lbfgs"), ("weakest", "greedy"), ("weakest", "lbfgs")]


def random_scenario(paths: int, layers: int, seed: int) -> Scenario:
    end = {"sim": {"layers": layers, "atoms": [10, 10]}}
    drawn = {"random": paths, "max_delay_samples": 14, "max_doppler_bins": 2}
    return Scenario(
        carrier_hz=28e9, sample_rate_hz=SAMPLE_RATE_HZ, seed=seed, tx=end, rx=end, paths=drawn
    )


def _run(scenario: Scenario, objective: str, method: str) -> tuple[float, float]:
    began = time.process_time()
    report = optimize(scenario, objective, method).tuning
    assert report is not None
    return report.after_db, time.process_time() - began


def measure(quick: bool, progress: Progress) -> list[Row]:
    seeds = range(1 if quick else 20)
    scenarios = [random_scenario(*size, seed) for size in ((5, 5), (2, 3)) for seed in seeds]
    optimize(scenarios[0], steps=1)  # Imports SciPy, outside the timing.
    results: list[list[tuple[float, float]]] = []
    for scenario in scenarios:
        progress(len(results), len(scenarios))
        results.append([_run(scenario, *run) for run in RUNS])
    (ascent, power, greedy, weakest), seconds = np.transpose(results)
    ascent_s, power_s, _, weakest_s = np.median(seconds[:, : len(seeds)], axis=1)

    def gain(name: str, ours: float, theirs: float, score: float, least: float) -> Row:
        return Row(name, ours, theirs, "dB", score, "dB", at_least=least)

    a, b = np.argmin(power - ascent), np.argmin(weakest - greedy)
    return [
        gain(
            "power against ascent, mean", power.mean(), ascent.mean(), (power - ascent).mean(), 1.5
        ),
        gain("power against ascent, worst scene", power[a], ascent[a], power[a] - ascent[a], -0.1),
        gain(
            "weakest against greedy, median",
            np.median(weakest),
            np.median(greedy),
            np.median(weakest - greedy),
            20,
        ),
        gain(
            "weakest against greedy, worst scene", weakest[b], greedy[b], weakest[b] - greedy[b], 0
        ),
        Row(
            "time for power, against ascent",
            power_s,
            ascent_s,
            "CPU s",
            power_s / ascent_s,
            at_most=30,
        ),
        Row(
            "time for weakest, against ascent",
            weakest_s,
            ascent_s,
            "CPU s",
            weakest_s / ascent_s,
            at_most=30,
        ),
    ]
