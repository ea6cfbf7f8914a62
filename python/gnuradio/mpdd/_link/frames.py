"""Frames through a scenario's channel, on arrays, by the kernels of the blocks."""

import bisect
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import _native
from .._base.types import Array
from .._native import Path
from .._scenario.scenario import Scenario, model_of
from .chain import SPARE_FRAMES, check_frames, data_table
from .guide import Guide
from .impaired import ImpairedChannel, spare_samples
from .radio import LlrDetector

MAX_SAMPLES = 1 << 24
"""Over all streams of one end, in one piece."""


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


def received_samples(scenario: Scenario, samples: Array, frames: int) -> tuple[Array, Array]:
    """The first frames of `samples` after the channel, without its latency, and their starts."""
    check_frames(scenario)
    size, channel = scenario.frame.samples, _emulator(scenario)
    late = channel.latency_samples()
    end = late + frames * size
    count = end + spare_samples(scenario, end)
    sent = samples.reshape(len(samples), -1)[:, :count]
    sent = np.pad(sent, ((0, 0), (0, count - sent.shape[1])))
    windows = (
        ImpairedChannel(scenario, channel).process(sent)[:, late:end].reshape(-1, frames, size)
    )
    return windows, frame_starts(scenario, frames, late)


def heard(scenario: Scenario, x: Array, frames: int) -> tuple[Array, Array]:
    """The first frames of the symbols `x`, demodulated, and the sample at which each starts."""
    windows, starts = received_samples(scenario, _native.modulate(scenario.frame, x), frames)
    return _native.demodulate(scenario.frame, windows), starts


def states(scenario: Scenario, starts: Array) -> Iterator[tuple[slice, list[Path], int]]:
    """Runs of frames, each with the paths that hold at its start and their reference sample."""
    model = model_of(scenario)
    if not model.moves:
        yield slice(None), scenario.paths(), 0
        return
    lead = Guide(model).lead
    windows, done = (starts - scenario.frame.advance - lead).tolist(), 0
    while done < len(windows):
        updates, end = model.updates(windows[done])
        ends = [*(update.sample for update in updates[1:]), end]
        for update, until in zip(updates, ends, strict=True):
            if (reached := bisect.bisect_left(windows, until)) > done:
                yield slice(done, reached), update.paths, update.sample + lead
                done = reached


def detect_with_ideal_csi(
    scenario: Scenario, detector: LlrDetector, y: Array, starts: Array, priors: Array | None = None
) -> Array:
    """The detector's output: [streams, frames, items]."""
    parts = []
    for run, paths, reference in states(scenario, starts):
        detector.set_channel(paths, scenario.sample_rate_hz, scenario.noise_power, reference)
        parts.append(
            detector.detect(y[:, run], starts[run], None if priors is None else priors[:, run])
        )
    return np.hstack(parts)
