"""The normalised mean square error (NMSE) of a channel estimate.

Both channels are compared as time-varying taps at whole delays. Every waveform is unitary, so that
is the error of the effective channel too, but for the taps that the cyclic prefix does not hold.
"""

import bisect
import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .. import _native
from .._base.types import Array
from .._link.estimator import Estimate
from .._link.radio import LEVEL_DBFS, OVERSAMPLING
from .._native import Path
from .._scenario.scenario import Scenario, model_of

INSTANTS = 16
"""In each frame, at which the taps are compared."""
PULSE_REACH = 8
"""The samples to each side past which a burst's pulse has under -60 dB of its energy."""


@dataclass(frozen=True)
class _Taps:
    first: int
    gains: Array
    """[instant, delay, antenna pair]"""

    @property
    def power(self) -> float:
        return float(np.sum(np.abs(self.gains) ** 2)) / len(self.gains)

    def error(self, other: "_Taps") -> float:
        first = min(self.first, other.first)
        end = max(each.first + each.gains.shape[1] for each in (self, other))
        ours, theirs = (
            np.pad(gains, ((0, 0), (start - first, end - start - gains.shape[1]), (0, 0)))
            for start, gains in ((self.first, self.gains), (other.first, other.gains))
        )
        return _Taps(first, ours - theirs).power


class _Channel:
    """A path list as arrays. Time counts in the frame's samples."""

    def __init__(self, paths: Sequence[Path], reference: int, rate_hz: float) -> None:
        self.delays = np.array([path.delay_samples for path in paths])
        self.dopplers = np.array([path.doppler_hz for path in paths]) / rate_hz
        self._gains = np.array([path.gain.ravel() for path in paths])
        self._reference = reference

    def gains(self, times: Array) -> Array:
        """[instant, path, antenna pair]"""
        turns = np.outer(times - self._reference, self.dopplers)
        return np.exp(2j * np.pi * turns)[..., None] * self._gains

    @functools.cached_property
    def _filters(self) -> tuple[int, Array]:
        found = [_native.taps(delay) for delay in self.delays]
        first = min(start for start, _ in found)
        filters = np.zeros((max(start + len(each) for start, each in found) - first, len(found)))
        for path, (start, weights) in enumerate(found):
            filters[start - first : start - first + len(weights), path] = weights
        return first, filters

    def taps(self, times: Array) -> _Taps:
        """Through the emulator's interpolator, as a detector models them."""
        first, filters = self._filters
        return _Taps(first, filters @ self.gains(times))


def states(scenario: Scenario, starts: Array) -> Iterator[tuple[slice, list[Path], int]]:
    """Runs of frames, each with the paths that hold at its start and their reference sample."""
    model = model_of(scenario)
    if not model.moves:
        yield slice(None), scenario.paths(), 0
        return
    windows, done = (starts - scenario.frame.advance).tolist(), 0
    while done < len(windows):
        updates, end = model.updates(windows[done])
        ends = [*(update.sample for update in updates[1:]), end]
        for update, until in zip(updates, ends, strict=True):
            if (reached := bisect.bisect_left(windows, until)) > done:
                yield slice(done, reached), update.paths, update.sample
                done = reached


def _true_channels(scenario: Scenario, starts: Array) -> Iterator[_Channel]:
    """One for each frame."""
    for run, paths, reference in states(scenario, starts):
        yield from [_Channel(paths, reference, scenario.sample_rate_hz)] * len(starts[run])


def _instants(frame: _native.Frame) -> Array:
    """Samples of the receive window. The golden ratio keeps them off any grid of pilots."""
    offsets = np.arange(INSTANTS) * 0.6180339887 % 1
    return ((np.arange(INSTANTS) + offsets) * frame.symbols / INSTANTS).astype(int)


def of_frames(scenario: Scenario, starts: Array, estimates: list[Estimate]) -> tuple[float, float]:
    """The mean powers of the error and of the channel."""
    found: list[_Channel | None] = []
    for each in estimates:
        arguments = each.paths, each.reference_sample, scenario.sample_rate_hz
        found += [_Channel(*arguments) if each.paths else None] * len(each.frame_starts)
    window = _instants(scenario.frame) - scenario.frame.advance
    error = power = 0.0
    for start, true, estimate in zip(starts, _true_channels(scenario, starts), found, strict=True):
        taps = true.taps(start + window)
        power += taps.power
        error += taps.error(estimate.taps(start + window)) if estimate else taps.power
    return error / len(starts), power / len(starts)


def _raised_cosine(time: Array) -> Array:
    half = _native.ROLL_OFF * time
    return np.sinc(time) * np.pi / 4 * (np.sinc(half + 0.5) + np.sinc(half - 0.5))


@dataclass(frozen=True)
class _Window:
    """A frame as the packet receiver read it from the radio's samples, and what it found."""

    position: float
    step: float
    frequency: float
    estimate: _Taps | None


class Bursts:
    """Holds the packet receiver's estimates against the channel, in its own timing and carrier."""

    def __init__(self, scenario: Scenario, air: _native.BurstFormat, latency: int) -> None:
        self._scenario, self._latency = scenario, latency
        self._offset = air.offset_hz / scenario.sample_rate_hz / OVERSAMPLING
        self._lead = _native.samples_before_frames(air)
        self._instants = _instants(scenario.frame)
        self._windows: list[_Window] = []

    def add(self, segment: _native.Segment) -> None:
        frame = self._scenario.frame
        csi, starts, timings, corrections = _native.estimate_of(segment)
        paths, rate = csi.paths, self._scenario.sample_rate_hz
        channel = _Channel(paths, csi.reference_sample, rate) if paths else None
        applied = corrections.reshape(-1, frame.symbols)[:, self._instants, None, None]
        for start, timing, correction in zip(starts, timings, applied, strict=True):
            taps = None
            if channel:
                # The CSI is that of the corrected frames, and holds the sender's level.
                found = channel.taps(start - frame.advance + self._instants)
                taps = _Taps(found.first, found.gains / correction / 10 ** (LEVEL_DBFS / 20))
            self._windows.append(_Window(timing[0], timing[1], timing[2], taps))

    def powers(self, edges: Sequence[int]) -> tuple[float, float]:
        """The error's and the channel's, over the bursts that were sent between those samples."""
        positions = [window.position for window in self._windows]
        error = power = 0.0
        for first, end in itertools.pairwise(edges):
            places = (bisect.bisect(positions, edge + self._latency) for edge in (first, end))
            windows = self._windows[slice(*places)] or self._missed(first, end)
            starts = np.array([window.position // OVERSAMPLING for window in windows], int)
            channels = _true_channels(self._scenario, starts + self._scenario.frame.advance)
            share = 1 / (len(windows) * (len(edges) - 1))
            for window, channel in zip(windows, channels, strict=True):
                taps = self._as_seen(channel, window, first + self._latency)
                power += share * taps.power
                error += share * (taps.error(window.estimate) if window.estimate else taps.power)
        return error, power

    def _missed(self, first: int, end: int) -> list[_Window]:
        """Frames over a burst that was never found, with an estimate of zero."""
        frame = self._scenario.frame
        start = first + self._latency + OVERSAMPLING * (self._lead + frame.prefix - frame.advance)
        positions = range(start, max(end, start + 1), OVERSAMPLING * frame.samples)
        return [_Window(position, OVERSAMPLING, self._offset, None) for position in positions]

    def _as_seen(self, channel: _Channel, window: _Window, origin: int) -> _Taps:
        """Through both ends' pulses and mixers. The burst began at the radio's sample `origin`."""
        frame = self._scenario.frame
        samples = window.position + window.step * self._instants
        # By how much each sample was taken later than one that has no delay.
        late = (samples - origin) / OVERSAMPLING - self._lead - self._instants
        late += frame.advance - frame.prefix
        late -= frame.samples * np.round(late[0] / frame.samples)
        first = int(np.floor(channel.delays.min() - late.max())) - PULSE_REACH
        delays = np.arange(first, np.ceil(channel.delays.max() - late.min()) + PULSE_REACH + 1)
        distinct, which = np.unique(channel.delays, return_inverse=True)
        pulses = _raised_cosine(delays[:, None] + late[:, None, None] - distinct)[..., which]
        # A carrier that lies off the receiver's filter turns the pulse at half its rate.
        carrier = self._offset - window.frequency
        lag = delays[:, None] + late.mean() - channel.delays
        pulses = pulses * np.exp(-1j * np.pi * (OVERSAMPLING * carrier + channel.dopplers) * lag)
        mixers = np.exp(2j * np.pi * (carrier * samples - self._offset * origin))
        return _Taps(
            first, mixers[:, None, None] * (pulses @ channel.gains(samples / OVERSAMPLING))
        )
