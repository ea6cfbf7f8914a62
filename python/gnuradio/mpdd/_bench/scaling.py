"""How the time and memory of a whole link grow with its size."""

import warnings
from statistics import median

from .._base.types import Progress
from .._link.run import run_link
from .._scenario.scenario import Scenario, example_path, load_scenario
from .common import Row, cpu_seconds, peak_mb


def _peak_mb(frames: int) -> float:
    scenario = "mpdd.load_scenario(mpdd.example_path('siso.yaml'))"
    return peak_mb(f"from gnuradio import mpdd; mpdd.run_link({scenario}, {frames})")


def _seconds(scenario: Scenario, frames: int, rounds: int) -> float:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return median(cpu_seconds(lambda: run_link(scenario, frames)) for _ in range(rounds))


def measure(quick: bool, progress: Progress) -> list[Row]:
    frames, rounds = (160, 1) if quick else (1600, 3)
    bare = load_scenario(example_path("siso.yaml"), dict.fromkeys(["tx.sim", "rx.sim", "optimize"]))
    cases = [
        (bare, frames),
        (bare, 10 * frames),
        (bare.updated({"paths.random": 50}), frames),
        (bare.updated({"paths.random": 500}), frames),
        (bare.updated({"frame.symbols": 4096}), frames // 16),
    ]
    times: list[float] = []
    for scenario, count in cases:
        progress(len(times), len(cases) + 1)
        times.append(_seconds(scenario, count, rounds))
    base, longer, fifty, many, large = times
    progress(len(cases), len(cases) + 1)
    short_mb, long_mb = _peak_mb(5 * frames), _peak_mb(50 * frames)
    return [
        Row("10 times the frames", longer, base, "CPU s", longer / base, at_most=11),
        Row("50 paths, against 5", fifty, base, "CPU s", fifty / base, at_most=11),
        Row("500 paths, against 50", many, fifty, "CPU s", many / fifty, at_most=11),
        Row("N = 4096, against 256 for as many symbols", large, base, "CPU s", large / base),
        Row("peak memory of the demo's link", long_mb, None, "MB", at_most=300),
        Row(
            "the same, against a tenth of the frames",
            long_mb,
            short_mb,
            "MB",
            long_mb / short_mb,
            at_most=1.05,
        ),
    ]
