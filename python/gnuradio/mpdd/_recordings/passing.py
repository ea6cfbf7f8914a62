"""A recording through a scenario's channel."""

import bisect
import dataclasses
import itertools
import math
import warnings
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from .._base.errors import ScenarioError, prefixed
from .._base.types import Array, Progress, product, to_db
from .._link.radio import LEVEL_DBFS
from .._native import Change, Channel, Course, Path
from .._scenario.scenario import Scenario
from .names import Facts, Offsets
from .reading import Recording

_TAIL = 16
"""Samples after the longest delay, for the interpolator."""
_BINS, _SURVEYED_STRETCHES = 1024, 4
_BLOCK, _UNEVEN_DB = 256, 2
"""The blocks' power, weighted by itself, passes the mean by that much at a duty cycle of 63%."""
_LEAST_SHARE = 0.7
"""Of the strongest band's power, for a band to hold the signal. A burst that lies 0.8 of its width
away gives 0.2, and 0.6 at an SNR of 0 dB."""


def _finite(recording: Recording) -> Iterator[Array]:
    for stretch in recording.stretches():
        if not (finite := np.isfinite(stretch)).all():
            warnings.warn(f"{recording.name} holds NaN or infinity; those become 0", stacklevel=2)
            stretch = np.where(finite, stretch, 0)
        yield stretch


def measured_power_dbfs(recording: Recording) -> float:
    """Over the samples that are not zero, which leaves the gaps between bursts out."""
    energy, count, weighted = 0.0, 0, 0.0
    for stretch in _finite(recording):
        powers = np.abs(stretch).astype(float) ** 2
        energy += float(np.sum(powers))
        count += np.count_nonzero(stretch)
        blocks = np.pad(powers, [(0, 0), (0, -powers.shape[1] % _BLOCK)]).reshape(-1, _BLOCK)
        weighted += float(np.sum(blocks.sum(1) ** 2 / np.count_nonzero(blocks, 1).clip(1)))
    if count == 0:
        raise ScenarioError(f"{recording.name} is all zeros; give --signal-power-dbfs")
    mean_dbfs, loud_dbfs = float(to_db(energy / count)), to_db(weighted / energy)
    if loud_dbfs > mean_dbfs + _UNEVEN_DB:
        warnings.warn(
            f"the SNR refers to the mean power of {recording.name}, {mean_dbfs:.1f} dBFS, but its "
            f"strong parts have {loud_dbfs:.1f}; for bursts, give theirs as --signal-power-dbfs",
            stacklevel=2,
        )
    return mean_dbfs


def signal_elsewhere_hz(
    recording: Recording, rate_hz: float, band_hz: float, offset_hz: float
) -> float | None:
    """Where the start of the recording has its power, if not in the band round that offset."""
    power = np.zeros(_BINS)
    for stretch in itertools.islice(filter(np.any, _finite(recording)), _SURVEYED_STRETCHES):
        rows = np.pad(stretch, [(0, 0), (0, -stretch.shape[1] % _BINS)]).reshape(-1, _BINS)
        power += np.sum(np.abs(np.fft.fft(rows.astype(complex))) ** 2, axis=0)
    cycles = np.fft.fftfreq(_BINS, 1.0)
    apart = np.abs((cycles - np.append(cycles, offset_hz / rate_hz)[:, None] + 0.5) % 1 - 0.5)
    bands = power * (apart <= max(band_hz / rate_hz, 2 / _BINS) / 2)
    sums = bands.sum(axis=1)
    if sums[-1] >= _LEAST_SHARE * sums.max():
        return None
    mean = np.sum(bands[sums.argmax()] * np.exp(2j * np.pi * cycles))
    return float(np.angle(mean) / (2 * np.pi) * rate_hz)


def oversampled(
    scenario: Scenario,
    factor: float,
    offset_hz: float,
    noise_power: float,
    seed: int,
    later_offsets: Sequence[tuple[int, float]] = (),
) -> Channel:
    """The scenario's channel at `factor` times its rate, for a signal that lies off the centre."""
    rate, track, exact = scenario.sample_rate_hz, scenario._track, Fraction(factor)

    def at_radio_rate(paths: list[Path], offset_hz: float, after_s: float = 0) -> list[Path]:
        # A scenario's gains are those at the signal's centre, and a delay turns what lies off DC.
        return [
            Path(
                path.delay_samples * factor,
                path.doppler_hz,
                product(
                    path.gain,
                    np.exp(
                        2j * np.pi * offset_hz / rate * path.delay_samples
                        + 2j * np.pi * path.doppler_hz * after_s
                    ),
                ),
            )
            for path in paths
        ]

    first = at_radio_rate(scenario.paths(), offset_hz)
    channel = Channel(first, factor * rate, noise_power, seed, track.moves or None)
    starts = [start + channel.latency_samples() for start, _ in later_offsets]
    offsets_hz = [offset_hz, *(each for _, each in later_offsets)]

    def guide(sample: int, _: bool) -> Course:
        index = bisect.bisect(starts, sample)
        offset_hz, ends = offsets_hz[index], starts[index : index + 1]
        if not track.moves:
            paths = at_radio_rate(scenario.paths(), offset_hz)
            return Course([Change(paths)], min(ends, default=None))
        updates, end = track.updates(sample // exact)
        changes = []
        for at, paths in updates:
            # An update that falls between two samples starts at the second, with the phase of then.
            due = math.ceil(at * exact)
            paths = at_radio_rate(paths, offset_hz, float(due / exact - at) / rate)
            changes.append(Change(paths, due, at_sample=due))
        return Course(changes, min([math.ceil(end * exact), *ends]))

    if track.moves or starts:
        channel._set_guide(guide)
    return channel


def through(
    scenario: Scenario,
    recording: Recording,
    facts: Facts,
    offsets: Offsets,
    to_fit: bool,
    progress: Progress,
) -> tuple[Iterator[Array], Facts]:
    """The output, without any latency, and its facts. `to_fit` scales it for integers."""
    assert facts.sample_rate_hz
    # A whole ratio must stay whole, whatever the division's rounding.
    ratio = float(f"{facts.sample_rate_hz / scenario.sample_rate_hz:.14g}")
    level = facts.signal_power_dbfs
    if level is None:
        level = measured_power_dbfs(recording)
    # Noise fills the radio's whole band, of which the signal takes one part, or all.
    noise = 10 ** (level / 10) * max(ratio, 1) * scenario.noise_power
    signal = 10 ** (level / 10) * scenario._scaled_power
    scale = 10 ** (LEVEL_DBFS / 20) / math.sqrt(signal + noise or 1) if to_fit else 1.0
    with prefixed("at the recording's sample rate, ", ValueError):
        channel = oversampled(scenario, ratio, offsets[0][1], noise, scenario.seed, offsets[1:])
    late = channel.latency_samples()
    ending = scenario.paths(recording.samples / facts.sample_rate_hz)
    longest = math.ceil(ratio * max(path.delay_samples for path in ending))
    tail = np.zeros((recording.channels, longest + (late and late + _TAIL)), np.complex64)

    def output() -> Iterator[Array]:
        done = 0
        for stretch in itertools.chain(_finite(recording), [tail]):
            yield scale * channel.process(stretch)[:, max(late - done, 0) :]
            done += stretch.shape[1]
            progress(done, recording.samples)

    heard = float(to_db(signal * scale**2)) if signal > 0 else None
    return output(), dataclasses.replace(facts, signal_power_dbfs=heard)
