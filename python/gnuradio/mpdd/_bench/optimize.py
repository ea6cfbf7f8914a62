"""The default optimiser beside the chapter's two, and passive surfaces beside the chapter's."""

import time
import warnings
from collections.abc import Callable

import numpy as np

from .._base.types import Progress
from .._scenario.scenario import Scenario, optimize
from .common import SAMPLE_RATE_HZ, Row, cpu_seconds, peak_mb

RUNS = [("power", "ascent"), ("power", "lbfgs"), ("weakest", "greedy"), ("weakest", "lbfgs")]


def random_scenario(paths: int, layers: int, seed: int, **sim: object) -> Scenario:
    end = {"sim": {"layers": layers, "atoms": [10, 10]} | sim}
    drawn = {"random": paths, "max_delay_samples": 14, "max_doppler_bins": 2}
    return Scenario(
        carrier_hz=28e9, sample_rate_hz=SAMPLE_RATE_HZ, seed=seed, tx=end, rx=end, paths=drawn
    )


def _placed_scenario(model: str, seed: int) -> Scenario:
    """Two SIMs that face each other among five scatterers, all in their near field."""
    sim = {"model": model, "layers": 5, "atoms": [10, 10]}
    places = np.random.default_rng(seed).uniform([0.1, -0.2, -0.2], [0.3, 0.2, 0.2], (5, 3))
    return Scenario(
        carrier_hz=28e9,
        sample_rate_hz=SAMPLE_RATE_HZ,
        seed=seed,
        line_of_sight=False,
        tx={"sim": sim, "position_m": [0, 0, 0], "facing": [1, 0, 0]},
        rx={"sim": sim, "position_m": [0.4, 0, 0], "facing": [-1, 0, 0]},
        scatterers=[{"position_m": place, "rcs_m2": 1e-3} for place in places.tolist()],
    )


def _passive_time(name: str, build: Callable[[str, int], Scenario], seeds: range) -> Row:
    def seconds(model: str, seed: int) -> float:
        return cpu_seconds(lambda: optimize(build(model, seed), "power"))

    pairs = [[seconds(model, seed) for model in ("passive", "chapter")] for seed in seeds]
    ours, theirs = np.median(pairs, axis=0)
    return Row(name, ours, theirs, "CPU s", ours / theirs, at_most=2)


def _passive_rows(quick: bool) -> list[Row]:
    seeds = range(1 if quick else 7)
    # The effort changes the time, and hardly the memory.
    code = (
        f"from {__name__} import optimize, random_scenario\n"
        "large = random_scenario(5, 7, 0, model='passive', atoms=[32, 32])\n"
        f"optimize(large, 'power', steps={5 if quick else None})"
    )
    return [
        _passive_time(
            "time for passive SIMs, against the chapter's",
            lambda model, seed: random_scenario(5, 5, seed, model=model),
            seeds,
        ),
        _passive_time("the same, placed in the near field", _placed_scenario, seeds),
        Row("peak memory, 7 passive layers of 32x32", peak_mb(code), None, "MB", at_most=2000),
    ]


def _run(scenario: Scenario, objective: str, method: str) -> tuple[float, float]:
    began = time.process_time()
    report = optimize(scenario, objective, method).tuning
    assert report is not None
    return report.after_db, time.process_time() - began


def _method_rows(quick: bool, progress: Progress) -> list[Row]:
    seeds = range(1 if quick else 20)
    scenarios = [random_scenario(*size, seed) for size in ((5, 5), (2, 3)) for seed in seeds]
    optimize(scenarios[0], steps=1)  # Imports SciPy, outside the timing.
    results: list[list[tuple[float, float]]] = []
    for scenario in scenarios:
        progress(len(results), len(scenarios) + 1)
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


def measure(quick: bool, progress: Progress) -> list[Row]:
    with warnings.catch_warnings():
        # The chapter's surfaces are the baseline, also where their model does not hold.
        warnings.filterwarnings("ignore", ".*(passes the passive limit|in its near field)")
        return _method_rows(quick, progress) + _passive_rows(quick)
