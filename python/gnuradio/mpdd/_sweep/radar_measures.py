"""The radar's measures. Those that need its targets share one run of its estimates."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._base.errors import refuse
from .._base.types import Array
from .._link.sensing import beamwidths, cells_apart, truth
from .._scenario.scenario import Scenario
from .points import Group, Point
from .quantities import Sums, quantities_of
from .radar_bound import RadarBound
from .radar_looks import Look, Looks

MAX_TARGETS = 64
USUAL_FALSE_ALARM = 1e-4
"""The radar's default."""
_ANGLES = {"azimuth": "x", "elevation": "z"}
"""With the axis along which antennas measure each."""
_OF_TARGETS = ["radar_error", "azimuth_error", "elevation_error", "radar_detection"]
_NOISE_STREAM = 1
"""Keeps the draw of the noise apart from that of the data, which has the same seed."""


def _places(targets: Sequence[Any]) -> Array:
    return np.array([[each.range_m, each.velocity_mps] for each in targets]).reshape(-1, 2)


def _target_sums(looks: Looks, look: Look) -> Sums:
    from scipy.optimize import linear_sum_assignment

    assert look.y is not None
    radar = looks.radar
    targets = radar.estimate(look.x, look.y, None, look.starts)
    paths = truth(looks.scenario, look.time_s)
    found, true = _places(targets), _places(paths)
    errors = found[:, None] - true
    cells = cells_apart(looks.scenario, looks.frames, targets, paths)
    pairs = linear_sum_assignment(cells)
    hits, squares = np.count_nonzero(cells[pairs] <= 1), (errors[pairs] ** 2).sum(axis=0)
    limits = [
        (np.abs(grid[:, None] - wanted).min(axis=0) ** 2).sum()
        for grid, wanted in zip((radar.ranges_m, radar.velocities_mps), true.T, strict=True)
    ]
    # The least total distance may give up a close pair, to bring a false target nearer to a miss.
    detected = np.count_nonzero(cells[linear_sum_assignment(cells > 1)] <= 1)
    sums: Sums = {
        "range_rmse_m": (squares[0], len(pairs[0])),
        "velocity_rmse_mps": (squares[1], len(pairs[0])),
        "miss_rate": (len(true) - hits, len(true)),
        "false_targets": (len(found) - hits, 1),
        "range_limit_m": (limits[0], len(true)),
        "velocity_limit_mps": (limits[1], len(true)),
        "detection_rate": (detected, len(true)),
    }
    for angle in _ANGLES:
        both = [
            (getattr(targets[f], f"{angle}_deg"), getattr(paths[t], f"{angle}_deg"))
            for f, t in zip(*pairs, strict=True)
        ]
        squared = [(a - b) ** 2 for a, b in both if a is not None and b is not None]
        sums[f"{angle}_rmse_deg"] = sum(squared), len(squared)
    return sums


def _noise_sums(looks: Looks, look: Look, rng: np.random.Generator) -> Sums:
    """The radar learns the noise power, so any power gives the same result."""
    noise = rng.standard_normal((looks.streams, *look.x.shape[1:], 2)) @ [1, 1j]
    return {
        "false_alarm_rate": (bool(looks.radar.estimate(look.x, noise, None, look.starts)), 1),
        "false_alarm_stated": (looks.scenario.radar.get("false_alarm", USUAL_FALSE_ALARM), 1),
    }


def _warn_of_angle(point: Point, angle: str) -> None:
    warnings.warn(
        f"{point.prefix}the radar measures no {angle}, so {angle}_rmse_deg is empty; it needs "
        f"several antennas along {_ANGLES[angle]} and radar.angles, or a radar.scan that covers it",
        stacklevel=1,
    )


def _check(scenario: Scenario, point: Point, measures: list[str]) -> None:
    paired = [each for each in measures if each in (*_OF_TARGETS, "radar_bound")]
    if paired and (paths := len(scenario.paths())) > MAX_TARGETS:
        refuse("the number of paths", paths, f"at most {MAX_TARGETS} for the measure {paired[0]}")
    if "radar_false_alarms" in measures and (targets := scenario.radar.get("targets")):
        allowed = "left out for the measure radar_false_alarms, since it turns the threshold off"
        refuse("radar.targets", targets, allowed)
    for axis, angle in enumerate(_ANGLES):
        if f"{angle}_error" in measures and np.isinf(beamwidths(scenario)[axis]):
            _warn_of_angle(point, angle)


def prepared(scenario: Scenario, point: Point, group: Group) -> Callable[[], Sums]:
    measures, looks = group.measures, Looks(scenario, group.per_trial.estimates)
    _check(scenario, point, measures)
    bound = RadarBound(looks, point.prefix) if "radar_bound" in measures else None
    echoes, wanted = not set(measures).isdisjoint(_OF_TARGETS), quantities_of(measures)

    def work() -> Sums:
        rng = np.random.default_rng([scenario.seed, _NOISE_STREAM])
        scores = [
            (_target_sums(looks, look) if echoes else {})
            | (_noise_sums(looks, look, rng) if "radar_false_alarms" in measures else {})
            | (bound.sums(look) if bound else {})
            for look in looks.each(echoes)
        ]
        sums = {name: tuple(np.sum([each[name] for each in scores], axis=0)) for name in scores[0]}
        for angle in _ANGLES:
            # A scan's beams can be too few for an angle, which only its targets show.
            name = f"{angle}_rmse_deg"
            if name in wanted and sums["range_rmse_m"][1] and not sums[name][1]:
                _warn_of_angle(point, angle)
        return {name: each for name, each in sums.items() if name in wanted}

    return work
