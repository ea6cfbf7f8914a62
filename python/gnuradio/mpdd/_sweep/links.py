"""A point's plain frames and its detector."""

from dataclasses import dataclass, field

import numpy as np

from .. import _native
from .._base.errors import refuse
from .._base.types import Array, Keys
from .._link.chain import bits_of
from .._link.frames import MAX_SAMPLES, detect_with_ideal_csi, heard, numbers_sent
from .._link.radio import LlrDetector
from .._scenario.scenario import Scenario
from .own_detectors import DenseDetector
from .points import Point


@dataclass(frozen=True)
class Link:
    """What one scene sent and received, as a user's measure gets it. Bursts have no arrays."""

    symbols: Array | None = None
    """The sent symbols, with their pilots: [streams, frames, symbols]."""
    received_symbols: Array | None = None
    """The demodulated symbols, likewise."""
    bits: Array | None = None
    """The bits of the data symbols, as they were on the air: [streams, frames, bits]."""
    llrs: Array | None = None
    """The detector's last, for those bits."""
    sent: list[bytes] = field(default_factory=list)
    """The payloads. Plain frames have none."""
    received: list[bytes | None] = field(default_factory=list)
    """The same, with None for each that was lost."""


def check_size(scenario: Scenario, frames: int, key: str) -> None:
    samples = frames * scenario.frame.samples * max(scenario.tx_streams, scenario.rx_streams)
    if samples > MAX_SAMPLES:
        allowed = f"at most {MAX_SAMPLES:,}; lower per_scene.{key}, and take more scenes"
        refuse("the number of samples in one scene", samples, allowed)


def detector_of(scenario: Scenario, point: Point) -> LlrDetector:
    if point.own_detector:
        return DenseDetector(point.own_detector, scenario.frame)
    options: Keys = scenario.detector | {"output": "llr", "threads": 1}
    return _native.Detector(scenario.frame, **options)


def plain_frames(
    scenario: Scenario, point: Point, frames: int, counted: int | None
) -> tuple[int, int, Link]:
    """The errors, and the bits among which they were counted: all, or so many."""
    frame, numbers = scenario.frame, numbers_sent(scenario, frames)
    x, bits = frame.points[numbers], bits_of(numbers[:, :frames], frame)
    y, starts = heard(scenario, x, frames)
    llrs = detect_with_ideal_csi(scenario, detector_of(scenario, point), y, starts)
    wrong = ((llrs > 0) != bits).ravel()
    if counted and counted < wrong.size:
        # The first ones would favour some streams and subcarriers.
        wrong = np.random.default_rng(scenario.seed).choice(wrong, counted, replace=False)
    return np.count_nonzero(wrong), wrong.size, Link(x[:, :frames], y, bits, llrs)
