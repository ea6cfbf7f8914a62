"""A moving scene's tracks: the radar estimates at intervals, and skips what lies between."""

import math
import warnings
from dataclasses import dataclass

import numpy as np

from .. import _native
from .._base.errors import ScenarioError, refuse
from .._base.types import Progress
from .._scenario.scenario import Scenario, model_of
from .chain import check_frames
from .impaired import ImpairedChannel, spare_samples
from .scan import scanned_ends
from .sensing import TrueTarget, cells_apart, resolution, true_targets
from .tracker import Track, Tracker

MOST_ESTIMATES = 100_000
MOST_BASELINE_CELLS = 0.1
"""Ends that stand further apart than this share of a range cell are bistatic."""


@dataclass(frozen=True)
class Snapshot:
    """The tracks after one estimate, and the scene's paths then, which keep their order."""

    time_s: float
    tracks: list[Track]
    truth: list[TrueTarget]
    truth_indices: list[int | None]
    """Each track's path, if one is within a resolution cell."""


def _check(scenario: Scenario, seconds: float, interval_s: float) -> None:
    model, frames = model_of(scenario), scenario.radar.get("frames", 1)
    if model.motion is None:
        raise ScenarioError(
            "tracks need a scene with positions, since a listed path keeps its range; "
            "see the example crossing.yaml"
        )
    if model.delay_reference != "sent":
        refuse("delay_reference", model.delay_reference, "sent, for a delay to give a range")
    if scanned_ends(scenario):
        raise ScenarioError("radar.scan gives one estimate, and no tracks; remove it")
    dwell_s = frames * scenario.frame.samples / scenario.sample_rate_hz
    if not dwell_s <= interval_s < math.inf:
        refuse("the interval", interval_s, f"at least the {dwell_s:.6g} s of one estimate")
    if not interval_s <= seconds <= MOST_ESTIMATES * interval_s:
        allowed = f"from 1 to {MOST_ESTIMATES} times the interval of {interval_s:g} s"
        refuse("the number of seconds", seconds, allowed)
    times = np.array([0, seconds])
    apart_m = np.linalg.norm(model.motion.tx.at(times) - model.motion.rx.at(times), axis=-1).max()
    if apart_m > MOST_BASELINE_CELLS * resolution(scenario, frames)[0]:
        raise ScenarioError(
            f"tx and rx stand up to {apart_m:.3g} m apart, and the tracker needs them together"
        )


def _targets(
    scenario: Scenario, radar: _native.Radar, time_s: float, random: np.random.Generator
) -> list[_native.Target]:
    """From frames of their own, through the paths of that time."""
    frame, frames = scenario.frame, scenario.radar.get("frames", 1)
    seed = int(random.integers(2**63))
    channel = _native.Channel(
        scenario.paths(time_s), scenario.sample_rate_hz, scenario.noise_power, seed, True
    )
    x = random.choice(frame.points, (scenario.tx_streams, frames, frame.symbols))
    sent = _native.modulate(frame, x).reshape(len(x), -1)
    first, end = channel.latency_samples(), channel.latency_samples() + sent.shape[1]
    padded = np.pad(sent, [(0, 0), (0, first + spare_samples(scenario, end))])
    heard = ImpairedChannel(scenario, channel).process(padded, last=True)[:, first:end]
    return radar.estimate(x, _native.demodulate(frame, heard.reshape(len(heard), frames, -1)))


def _matches(scenario: Scenario, tracks: list[Track], paths: list[TrueTarget]) -> list[int | None]:
    from scipy.optimize import linear_sum_assignment

    apart = cells_apart(scenario, scenario.radar.get("frames", 1), tracks, paths)
    pairs = zip(*linear_sum_assignment(np.minimum(apart, 2)), strict=True)
    near = {i: int(j) for i, j in pairs if apart[i, j] <= 1}
    return [near.get(i) for i in range(len(tracks))]


def follow(
    scenario: Scenario, seconds: float, interval_s: float, progress: Progress | None = None
) -> list[Snapshot]:
    _check(scenario, seconds, interval_s)
    check_frames(scenario)
    radar = _native.Radar(scenario.frame, **scenario.radar)
    for warning in _native.frame_warnings(scenario.frame, scenario.paths()):
        warnings.warn(warning, stacklevel=2)
    # The misses alone end a track, whatever the interval.
    tracker = Tracker(max_coast_s=2 * seconds)
    random, snapshots = np.random.default_rng(scenario.seed), []
    count = math.floor(seconds / interval_s + 1e-9) + 1
    for index in range(count):
        time_s = index * interval_s
        tracks = tracker.update(_targets(scenario, radar, time_s, random), time_s)
        paths = true_targets(scenario, scenario.paths(time_s), time_s)
        snapshots.append(Snapshot(time_s, tracks, paths, _matches(scenario, tracks, paths)))
        if progress:
            progress(index + 1, count)
    return snapshots
