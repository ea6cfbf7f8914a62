"""Frames through a scenario's channel, by the kernels of the blocks."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import _native
from .._base.errors import refuse
from .._base.types import Array, Keys
from .._link.chain import SPARE_FRAMES, bits_of, data_table
from .._link.guide import Guide
from .._link.radio import LlrDetector
from .._scenario.scenario import Scenario, model_of
from .own_detectors import DenseDetector
from .points import Point
from .taps import states

MAX_SAMPLES = 1 << 24


@dataclass(frozen=True)
class Link:
    """What one scene sent and received, as a user's measure gets it. Bursts have no arrays."""

    x: Array | None = None
    """The sent symbols, with their pilots: [streams, frames, symbols]."""
    y: Array | None = None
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


def numbers_sent(scenario: Scenario, frames: int) -> Array:
    """Those that `mpdd link` sends, with frames to spare: [streams, frames, symbols]."""
    table, symbols = data_table(scenario, frames), scenario.frame.symbols
    places = np.arange((frames + SPARE_FRAMES) * symbols).reshape(-1, symbols)
    return table.take(places, axis=1, mode="wrap")


def _emulator(scenario: Scenario) -> Any:
    return Guide(model_of(scenario)).emulator(_native.Channel, scenario.noise_power, scenario.seed)


def frame_starts(scenario: Scenario, frames: int, latency: int | None = None) -> Array:
    """The first sample after each frame's prefix, at the channel's output."""
    late = _emulator(scenario).latency_samples() if latency is None else latency
    return late + scenario.frame.prefix + scenario.frame.samples * np.arange(frames)


def heard(scenario: Scenario, x: Array, frames: int) -> tuple[Array, Array]:
    """The first frames of the symbols `x`, demodulated, and the sample at which each starts."""
    frame, channel = scenario.frame, _emulator(scenario)
    late, length = channel.latency_samples(), frames * frame.samples
    sent = _native.modulate(frame, x).reshape(len(x), -1)
    sent = np.pad(sent, ((0, 0), (0, late)))[:, : late + length]
    windows = channel.process(sent)[:, late:].reshape(-1, frames, frame.samples)
    return _native.demodulate(frame, windows), frame_starts(scenario, frames, late)


def detector_of(scenario: Scenario, point: Point) -> LlrDetector:
    if point.own_detector:
        return DenseDetector(point.own_detector, scenario.frame)
    options: Keys = scenario.detector | {"output": "llr", "threads": 1}
    return _native.Detector(scenario.frame, **options)


def ideal_llrs(
    scenario: Scenario, detector: LlrDetector, y: Array, starts: Array, priors: Array | None = None
) -> Array:
    """With perfect CSI: [streams, frames, bits]."""
    parts = []
    for run, paths, reference in states(scenario, starts):
        detector.set_channel(paths, scenario.sample_rate_hz, scenario.noise_power, reference)
        parts.append(
            detector.detect(y[:, run], starts[run], None if priors is None else priors[:, run])
        )
    return np.hstack(parts)


def plain_frames(
    scenario: Scenario, point: Point, frames: int, counted: int | None
) -> tuple[int, int, Link]:
    """The errors, and the bits among which they were counted: all, or so many."""
    frame, numbers = scenario.frame, numbers_sent(scenario, frames)
    x, bits = frame.points[numbers], bits_of(numbers[:, :frames], frame)
    y, starts = heard(scenario, x, frames)
    llrs = ideal_llrs(scenario, detector_of(scenario, point), y, starts)
    wrong = ((llrs > 0) != bits).ravel()
    if counted and counted < wrong.size:
        # The first ones would favour some streams and subcarriers.
        wrong = np.random.default_rng(scenario.seed).choice(wrong, counted, replace=False)
    return np.count_nonzero(wrong), wrong.size, Link(x[:, :frames], y, bits, llrs)
