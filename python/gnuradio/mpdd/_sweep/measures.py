"""What a trial measures. Each result is a sum, and the count that it is over."""

import copy
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from .. import _native
from .._base.errors import ScenarioError, refuse, shown
from .._base.types import Array
from .._link import ambiguity
from .._link.frames import frame_starts, numbers_sent
from .._optimize import objectives
from .._scenario.scenario import Scenario, model_of
from . import bound, links, radar_measures
from .own_code import OwnFunction
from .packets import Packets
from .packing import Packing
from .papr import papr_db
from .points import Group, Point
from .quantities import Sums
from .schema import RADAR_MEASURES

Work = Callable[[], Sums]
OwnMeasure = Callable[[Scenario, links.Link], Any]
"""To a number, or to (total, count)."""
DENSE_SIDE = 8192
HELD_SHARE = 0.99
MOST_OWN_VALUE = 1e100
"""So that the sums of squares stay finite."""


def _own_sums(own: OwnFunction, scenario: Scenario, link: links.Link) -> tuple[float, float]:
    result = own(scenario, copy.deepcopy(link))
    parts = result if isinstance(result, tuple) and len(result) == 2 else (result, 1)
    real = all(
        isinstance(each, Real | np.bool_) and abs(float(each)) < MOST_OWN_VALUE for each in parts
    )
    if not real or parts[1] < 0:
        raise ScenarioError(
            f"{own} returned {shown(result)}; it must return a finite real number, or a pair "
            "(total, count) whose count is not negative"
        )
    return float(parts[0]), float(parts[1])


def _plain_frames(scenario: Scenario, group: Group) -> int:
    frame, amount = scenario.frame, group.per_trial
    frames = amount.frames_of(scenario.tx_streams * frame.symbols * frame.bits_per_symbol)
    links.check_size(scenario, frames, amount.key("frames"))
    return frames


def _link(scenario: Scenario, point: Point, group: Group) -> Work:
    options = point.packets
    if point.own_detector or point.own_estimator:
        _check_dense(scenario)

    def own_sums(link: links.Link) -> Sums:
        return {own.name: _own_sums(own, scenario, link) for own in group.own_measures}

    exact: Sums = {"nmse": (0, 1)} if "nmse" in group.measures else {}
    if not options.sends_packets(group.measures):
        frames = _plain_frames(scenario, group)

        def send_frames() -> Sums:
            errors, bits, link = links.plain_frames(scenario, point, frames, group.per_trial.bits)
            return {"ber": (errors, bits)} | exact | own_sums(link)

        return send_frames
    packets = Packets(scenario, point, group.per_trial, "nmse" in group.measures)

    def send_packets() -> Sums:
        outcome, count, bits = packets.send(), packets.count, 8 * options.packet_bytes
        sums: Sums = {
            "ber": (outcome.bit_errors, bits * count),
            "per": (outcome.link.received.count(None), count),
            "bler": (outcome.block_errors, outcome.blocks),
        }
        if "throughput" in group.measures:
            sums["peak_bps_hz"] = bits, packets.packing.samples()
        return sums | ({"nmse": outcome.nmse} if outcome.nmse else exact) | own_sums(outcome.link)

    return send_packets


def _packing(scenario: Scenario, point: Point) -> Packing:
    streams = scenario.tx_streams, scenario.rx_streams
    return Packing(scenario.frame, scenario.sample_rate_hz, *streams, point.packets)


def _bound(scenario: Scenario, point: Point, group: Group) -> Work:
    if scenario.snr_db is None:
        refuse("snr_db", None, "given for the measure matched_filter_bound")
    if point.packets.sends_packets(group.measures):
        packets = group.per_trial.packets_of(point.packets.packet_bytes)
        frames = packets * _packing(scenario, point).frames
        links.check_size(scenario, frames, group.per_trial.key("packets"))
    else:
        frames = _plain_frames(scenario, group)
    return lambda: {"mfb": (bound.mean_ber(scenario, frame_starts(scenario, frames)), 1)}


def _papr(scenario: Scenario, point: Point, group: Group) -> Work:
    frames, packing = _plain_frames(scenario, group), _packing(scenario, point)

    def work() -> Sums:
        shape = scenario.tx_streams, frames, packing.data_symbols
        data = np.random.default_rng(scenario.seed).choice(scenario.frame.points, shape)
        ratios_db = papr_db(scenario.frame, packing.with_pilots(data))
        return {"papr_ccdf": (np.count_nonzero(ratios_db > point.packets.papr_db), ratios_db.size)}

    return work


def _ambiguity(scenario: Scenario, _: Point, group: Group) -> Work:
    frames = _plain_frames(scenario, group)
    ambiguity.check_symbols(scenario.frame)

    def work() -> Sums:
        x = scenario.frame.points[numbers_sent(scenario, frames)[:, :frames]]
        levels = ambiguity.sidelobes(scenario.frame, x)
        return {name: (level_db, 1) for name, level_db in levels._asdict().items()}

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
    "matched_filter_bound": _bound,
    "papr": _papr,
    **dict.fromkeys(RADAR_MEASURES, radar_measures.prepared),
    "ambiguity": _ambiguity,
    "gain": _gain,
    "capacity": _capacity,
    "effective_channel": _effective_channel,
}
"""All other measures, and the users' own, share one run of the link."""


def prepared(scenario: Scenario, point: Point, group: Group) -> list[Work]:
    """Raises for what cannot be measured, and leaves the work itself for later."""
    steps = dict.fromkeys(_PREPARE.get(measure, _link) for measure in group.measures)
    return [prepare(scenario, point, group) for prepare in steps]
