"""What a trial measures. Each result is a sum, and the count that it is over."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _native
from .._base.errors import refuse
from .._base.types import Array
from .._link.sensing import resolution, truth
from .._optimize import objectives
from .._scenario.scenario import Scenario, model_of
from . import links
from .experiment import Group, Point

Sums = dict[str, tuple[float, float]]
Work = Callable[[], Sums]
MAX_TARGETS = 64
DENSE_SIDE = 8192
HELD_SHARE = 0.99


@dataclass(frozen=True)
class Quantity:
    """`kind` is "rate", "mean", "ratio" (of two powers) or "root" (of a mean square).

    `counts` names the sums.
    """

    kind: str
    label: str
    counts: tuple[str, ...] = ()


QUANTITIES = {
    "bit_errors": {"ber": Quantity("rate", "bit error rate", ("bit_errors", "bits"))},
    "packet_errors": {"per": Quantity("rate", "packet error rate", ("packet_errors", "packets"))},
    "nmse": {"nmse": Quantity("ratio", "NMSE of the channel estimate")},
    "radar_error": {
        "range_rmse_m": Quantity("root", "range error (m, rms)"),
        "velocity_rmse_mps": Quantity("root", "velocity error (m/s, rms)"),
        "miss_rate": Quantity("rate", "share of targets missed", ("missed", "targets")),
        "false_targets": Quantity("mean", "false targets in an estimate"),
        "range_limit_m": Quantity("root", "the grid's limit (m, rms)"),
        "velocity_limit_mps": Quantity("root", "the grid's limit (m/s, rms)"),
    },
    "gain": {
        "gain_db": Quantity("mean", "channel gain (dB)"),
        "weakest_db": Quantity("mean", "gain of the weakest path (dB)"),
    },
    "capacity": {"capacity_bps_hz": Quantity("mean", "capacity (bit/s/Hz)")},
    "effective_channel": {"row_entries": Quantity("mean", "entries that hold 99% of a row")},
}


def quantities_of(measures: list[str]) -> dict[str, Quantity]:
    return {name: each for measure in measures for name, each in QUANTITIES[measure].items()}


def _errors(scenario: Scenario, point: Point, group: Group) -> Work:
    options, frames, count = point.packets, group.per_trial.frames, group.per_trial.packets
    plain = (options.knowledge, options.fec) == ("ideal", "none")
    exact: Sums = {"nmse": (0, 1)} if "nmse" in group.measures else {}
    if point.own_detector:
        _check_dense(scenario)
    if plain and "packet_errors" not in group.measures:
        links.check_size(scenario, frames, "frames")
        return lambda: {"ber": links.frame_errors(scenario, point, frames)} | exact
    packets = links.Packets(scenario, point, count, "nmse" in group.measures)

    def work() -> Sums:
        bits, lost = packets.errors()
        sums: Sums = {"ber": (bits, 8 * options.packet_bytes * count), "per": (lost, count)}
        return sums | ({"nmse": packets.nmse} if packets.nmse else exact)

    return work


def _places(targets: Sequence[Any]) -> Array:
    return np.array([[each.range_m, each.velocity_mps] for each in targets]).reshape(-1, 2)


def _radar(scenario: Scenario, _: Point, group: Group) -> Work:
    from scipy.optimize import linear_sum_assignment

    radar = _native.Radar(scenario.frame, **scenario.radar)
    frames, estimates = scenario.radar.get("frames", 1), group.per_trial.estimates
    links.check_size(scenario, frames * estimates, "estimates")
    if (paths := len(scenario.paths())) > MAX_TARGETS:
        refuse("the number of paths", paths, f"at most {MAX_TARGETS} for the measure radar_error")

    def score(x: Array, y: Array, starts: Array) -> Sums:
        found = _places(radar.estimate(x, y, None, starts))
        time_s = starts.mean() / scenario.sample_rate_hz if model_of(scenario).moves else 0
        true = _places(truth(scenario, time_s))
        errors = found[:, None] - true
        cells = np.linalg.norm(errors / resolution(scenario, frames), axis=2)
        pairs = linear_sum_assignment(cells)
        hits, squares = np.count_nonzero(cells[pairs] <= 1), (errors[pairs] ** 2).sum(axis=0)
        limits = [
            (np.abs(grid[:, None] - wanted).min(axis=0) ** 2).sum()
            for grid, wanted in zip((radar.ranges_m, radar.velocities_mps), true.T, strict=True)
        ]
        return {
            "range_rmse_m": (squares[0], len(pairs[0])),
            "velocity_rmse_mps": (squares[1], len(pairs[0])),
            "miss_rate": (len(true) - hits, len(true)),
            "false_targets": (len(found) - hits, 1),
            "range_limit_m": (limits[0], len(true)),
            "velocity_limit_mps": (limits[1], len(true)),
        }

    def work() -> Sums:
        numbers = links.numbers_sent(scenario, frames * estimates)
        x = scenario.frame.points[numbers]
        y, starts = links.heard(scenario, x, frames * estimates)
        runs = [slice(k * frames, (k + 1) * frames) for k in range(estimates)]
        scores = [score(x[:, run], y[:, run], starts[run]) for run in runs]
        return {name: tuple(np.sum([each[name] for each in scores], axis=0)) for name in scores[0]}

    return work


def _gain(scenario: Scenario, *_: Any) -> Work:
    def work() -> Sums:
        model = model_of(scenario)
        weakest = objectives.weakest(model.scene.unit_gains(model.phases)[0], 0)[0]
        return {"gain_db": (max(scenario.channel_gain_db, -3000), 1), "weakest_db": (weakest, 1)}

    return work


def _capacity(scenario: Scenario, *_: Any) -> Work:
    if scenario.snr_db is None:
        refuse("snr_db", None, "given for the measure capacity")

    def work() -> Sums:
        model = model_of(scenario)
        gains = model.scale * model.scene.unit_gains(model.phases)[0]
        value_db = objectives.capacity(model.scene, scenario.noise_power)(gains, 0)[0]
        return {"capacity_bps_hz": (10 ** (value_db / 10), 1)}

    return work


def _check_dense(scenario: Scenario) -> None:
    side = scenario.frame.symbols * max(scenario.tx_streams, scenario.rx_streams)
    if side > DENSE_SIDE:
        refuse("symbols x streams", side, f"at most {DENSE_SIDE} for a dense matrix")


def channel_power(scenario: Scenario) -> Array:
    matrix = _native.effective_channel(scenario.frame, scenario.paths(), scenario.sample_rate_hz)
    return np.abs(matrix) ** 2


def _effective_channel(scenario: Scenario, *_: Any) -> Work:
    _check_dense(scenario)

    def work() -> Sums:
        held = np.cumsum(np.sort(channel_power(scenario))[:, ::-1], axis=1, dtype=float)
        entries = np.count_nonzero(held < HELD_SHARE * held[:, -1:]) + len(held)
        return {"row_entries": (entries, len(held))}

    return work


_PREPARE = {
    "bit_errors": _errors,
    "packet_errors": _errors,
    "nmse": _errors,
    "radar_error": _radar,
    "gain": _gain,
    "capacity": _capacity,
    "effective_channel": _effective_channel,
}


def prepared(scenario: Scenario, point: Point, group: Group) -> list[Work]:
    """Raises for what cannot be measured, and leaves the work itself for later."""
    steps = dict.fromkeys(_PREPARE[measure] for measure in group.measures)
    return [prepare(scenario, point, group) for prepare in steps]
