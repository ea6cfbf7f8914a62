"""A recording through a scenario's channel."""

import dataclasses
import itertools
import math
import warnings
from collections.abc import Iterator

import numpy as np

from .._base.errors import ScenarioError, prefixed
from .._base.types import Array, Progress, to_db
from .._link.guide import Guide, RadioBand
from .._link.impaired import ImpairedChannel
from .._link.radio import LEVEL_DBFS
from .._native import Channel
from .._scenario.scenario import Scenario, model_of, signal_of
from .names import Facts, Offsets
from .reading import Recording

_TAIL = {"standard": 16, "wide": 28}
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
    model = model_of(scenario)
    # A whole ratio must stay whole, whatever the division's rounding.
    ratio = float(f"{facts.sample_rate_hz / scenario.sample_rate_hz:.14g}")
    level = facts.signal_power_dbfs
    if level is None:
        level = measured_power_dbfs(recording)
    in_band = dataclasses.replace(signal_of(scenario), power_dbfs=level)
    noise = in_band.noise_power(scenario.snr_db, ratio * scenario.sample_rate_hz)
    signal = 10 ** (level / 10) * model.nominal_power
    scale = 10 ** (LEVEL_DBFS / 20) / math.sqrt(signal + noise or 1) if to_fit else 1.0
    with prefixed("at the recording's sample rate, ", ValueError):
        band = RadioBand(ratio, offsets)
        channel = Guide(model, band).emulator(Channel, noise, scenario.seed)
        channel = ImpairedChannel(scenario, channel, band)
    late = channel.latency_samples()
    ending = scenario.paths(recording.samples / facts.sample_rate_hz)
    longest = max(math.ceil(ratio * max(path.delay_samples for path in ending)), 0)
    tail = np.zeros(
        (recording.channels, longest + (late and late + _TAIL[model.interpolator])), np.complex64
    )

    def output() -> Iterator[Array]:
        done = made = 0
        for stretch in itertools.chain(_finite(recording), [tail]):
            passed = channel.process(stretch, last=stretch is tail)
            yield scale * passed[:, max(late - made, 0) :]
            done, made = done + stretch.shape[1], made + passed.shape[1]
            progress(done, recording.samples)

    heard = float(to_db(signal * scale**2)) if signal > 0 else None
    return output(), dataclasses.replace(facts, signal_power_dbfs=heard)
