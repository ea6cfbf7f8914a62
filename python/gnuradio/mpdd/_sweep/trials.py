"""Monte Carlo trials: each draws and tunes a scene, and measures it at a group's points."""

import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

from threadpoolctl import threadpool_limits

from .. import _native
from .._base.errors import prefixed
from .._link.impaired import warn_of_ideal_csi, warn_of_nmse
from .._link.run import warn_of_floor
from .._scenario.scenario import Scenario, from_document, model_of, restated, tuning_of
from . import links, measures
from .packets import Advice
from .points import Group, Point
from .quantities import Sums

SEED_STEP = 0x9E3779B97F4A7C15
"""2^64 over the golden ratio, so that sweeps with nearby seeds share no trial."""


def seed_of(group: Group, trial: int) -> int:
    return (group.keys.get("seed", 0) + trial * SEED_STEP) % 2**64


def scenarios(group: Group, trial: int) -> Iterator[tuple[int, Point, Scenario]]:
    scenario = from_document(group.keys | {"seed": seed_of(group, trial)}, group.folder)
    for number, point in group.points.items():
        scenario = restated(scenario, point.keys)
        yield number, point, scenario


def check(group: Group) -> float:
    """Build the first trial's scene, untuned, and all that is to measure it.

    Returns its largest Doppler shift, in hertz.
    """
    keys = dict(group.keys)
    options = keys.pop("optimize", None)
    with prefixed(next(iter(group.points.values())).prefix):
        drawn = from_document(keys, group.folder)
        if options is not None:
            tuning_of(drawn, options)
    scenario = drawn
    for point in group.points.values():
        with prefixed(point.prefix, ValueError):
            scenario = restated(scenario, point.keys)
            measures.prepared(scenario, point, group)
            if group.detects:
                links.detector_of(scenario, point).set_channel(
                    scenario.paths(), scenario.sample_rate_hz, 0, 0
                )
                if point.packets.knowledge == "ideal":
                    warn_of_ideal_csi(scenario, stacklevel=1)
                elif "nmse" in group.measures:
                    warn_of_nmse(scenario)
                if not point.own_detector:
                    warn_of_floor(scenario, stacklevel=1)
        if not {"papr", "ambiguity"}.issuperset(group.measures):
            for warning in _native.frame_warnings(scenario.frame, scenario.paths()):
                warnings.warn(warning, stacklevel=1)
        unscaled = {"gain", "effective_channel", "papr", "ambiguity"}.issuperset(group.measures)
        if (
            model_of(drawn).scene.has_drawn_gains
            and "snr_reference" not in point.keys
            and not unscaled
        ):
            warnings.warn(
                "the default snr_reference scales each draw of the random paths to the same power, "
                "which removes their fading; set snr_reference: ensemble to keep it, or "
                "snr_reference: received if that is what you mean",
                stacklevel=1,
            )
    return float(abs(model_of(drawn).scene.dopplers_hz).max())


@dataclass(frozen=True)
class Batch:
    trials: list[dict[int, Sums]]
    """For each trial, by the point's number."""
    seconds: float
    warnings: list[str]
    advice: dict[int, str]
    """The receiver's first, by the point's number."""


def run(group: Group, first: int, count: int) -> Batch:
    began, trials = time.perf_counter(), []
    advice: dict[int, str] = {}
    with threadpool_limits(1), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        warnings.simplefilter("always", Advice)
        for trial in range(first, first + count):
            results: dict[int, Sums] = {}
            with prefixed(f"scene {trial}, of seed {seed_of(group, trial)}: ", ValueError):
                for number, point, scenario in scenarios(group, trial):
                    with prefixed(point.prefix, ValueError):
                        results[number] = {
                            name: (float(total), float(over))
                            for work in measures.prepared(scenario, point, group)
                            for name, (total, over) in work().items()
                        }
                    while caught and caught[-1].category is Advice:
                        advice.setdefault(number, f"{point.prefix}{caught.pop().message}")
            trials.append(results)
    said = [
        str(each.message) for each in caught if not issubclass(each.category, DeprecationWarning)
    ]
    return Batch(trials, time.perf_counter() - began, said[:20], advice)
