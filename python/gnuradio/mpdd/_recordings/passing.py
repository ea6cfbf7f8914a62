"""A recording through a scenario's channel."""

import dataclasses
import itertools
import math
import warnings
from collections.abc import Iterator

import numpy as np

from .._input.errors import ScenarioError, prefixed
from .._native import Change, Channel, Course, Path
from .._radio import LEVEL_DBFS
from .._scenario import Scenario
from .._types import Array, Progress, product, to_db
from .names import Facts
from .reading import Recording

_TAIL = 16
"""Samples after the longest delay, for the interpolator."""


def _finite(recording: Recording) -> Iterator[Array]:
    for stretch in recording.stretches():
        if not (finite := np.isfinite(stretch)).all():
            warnings.warn(f"{recording.name} holds NaN or infinity; those become 0", stacklevel=2)
            stretch = np.where(finite, stretch, 0)
        yield stretch


def measured_power_dbfs(recording: Recording) -> float:
    """Over the samples that are not zero, which leaves the gaps between bursts out."""
    energy, count = 0.0, 0
    for stretch in _finite(recording):
        energy += float(np.sum(np.abs(stretch).astype(float) ** 2))
        count += np.count_nonzero(stretch)
    if count == 0:
        raise ScenarioError(f"{recording.name} is all zeros; give --signal-power-dbfs")
    return float(to_db(energy / count))


def oversampled(
    scenario: Scenario, factor: int, offset_hz: float, noise_power: float, seed: int
) -> Channel:
    """The scenario's channel at a radio's rate, for a signal that lies off its centre."""
    rate, track = scenario.sample_rate_hz, scenario._track

    def faster(paths: list[Path]) -> list[Path]:
        # A scenario's gains are those at the signal's centre, and a delay turns what lies off DC.
        return [
            Path(
                path.delay_samples * factor,
                path.doppler_hz,
                product(path.gain, np.exp(2j * np.pi * offset_hz / rate * path.delay_samples)),
            )
            for path in paths
        ]

    def guide(sample: int, _: bool) -> Course:
        updates, end = track.updates(sample // factor)
        changes = [
            Change(faster(paths), at * factor, at_sample=at * factor) for at, paths in updates
        ]
        return Course(changes, end * factor)

    channel = Channel(
        faster(scenario.paths()), factor * rate, noise_power, seed, track.moves or None
    )
    if track.moves:
        channel._set_guide(guide)
    return channel


def through(
    scenario: Scenario, recording: Recording, facts: Facts, to_fit: bool, progress: Progress
) -> tuple[Iterator[Array], Facts]:
    """The output, without any latency, and its facts. `to_fit` scales it for integers."""
    assert facts.oversampling and facts.sample_rate_hz
    level = facts.signal_power_dbfs
    if level is None:
        level = measured_power_dbfs(recording)
    # Noise fills the radio's whole band, of which the signal takes one part.
    noise = 10 ** (level / 10) * facts.oversampling * scenario.noise_power
    signal = 10 ** (level / 10) * scenario._scaled_power
    scale = 10 ** (LEVEL_DBFS / 20) / math.sqrt(signal + noise or 1) if to_fit else 1.0
    with prefixed("at the recording's sample rate, ", ValueError):
        channel = oversampled(
            scenario, facts.oversampling, facts.offset_hz or 0, noise, scenario.seed
        )
    late = channel.latency_samples()
    ending = scenario.paths(recording.samples / facts.sample_rate_hz)
    longest = math.ceil(facts.oversampling * max(path.delay_samples for path in ending))
    tail = np.zeros((recording.channels, longest + (late and late + _TAIL)), np.complex64)

    def output() -> Iterator[Array]:
        done = 0
        for stretch in itertools.chain(_finite(recording), [tail]):
            yield scale * channel.process(stretch)[:, max(late - done, 0) :]
            done += stretch.shape[1]
            progress(done, recording.samples)

    heard = float(to_db(signal * scale**2)) if signal > 0 else None
    return output(), dataclasses.replace(facts, signal_power_dbfs=heard)
