"""The normalised mean square error (NMSE) of a channel estimate.

Both channels are compared as time-varying taps at whole delays. Every waveform is unitary, so that
is the error of the effective channel too, but for the taps that the cyclic prefix does not hold.
"""

import bisect
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import _native
from .._base.types import Array
from .._link.estimator import Estimate
from .._link.radio import LEVEL_DBFS, OVERSAMPLING
from .._scenario.scenario import Scenario
from .taps import PathArrays, Taps, true_channels

INSTANTS = 16
"""In each frame, at which the taps are compared."""
PULSE_REACH = 8
"""The samples to each side past which a burst's pulse has under -60 dB of its energy."""


def _instants(frame: _native.Frame) -> Array:
    """Samples of the receive window. The golden ratio keeps them off any grid of pilots."""
    offsets = np.arange(INSTANTS) * 0.6180339887 % 1
    return ((np.arange(INSTANTS) + offsets) * frame.symbols / INSTANTS).astype(int)


def of_frames(scenario: Scenario, starts: Array, estimates: list[Estimate]) -> tuple[float, float]:
    """The mean powers of the error and of the channel."""
    found: list[PathArrays | None] = []
    for each in estimates:
        arguments = each.paths, each.reference_sample, scenario.sample_rate_hz
        found += [PathArrays(*arguments) if each.paths else None] * len(each.frame_starts)
    window = _instants(scenario.frame) - scenario.frame.advance
    error = power = 0.0
    for start, true, estimate in zip(starts, true_channels(scenario, starts), found, strict=True):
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
    estimate: Taps | None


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
        channel = PathArrays(paths, csi.reference_sample, rate) if paths else None
        applied = corrections.reshape(-1, frame.symbols)[:, self._instants, None, None]
        for start, timing, correction in zip(starts, timings, applied, strict=True):
            taps = None
            if channel:
                # The CSI is that of the corrected frames, and holds the sender's level.
                found = channel.taps(start - frame.advance + self._instants)
                taps = Taps(found.first, found.gains / correction / 10 ** (LEVEL_DBFS / 20))
            self._windows.append(_Window(timing[0], timing[1], timing[2], taps))

    def powers(self, edges: Sequence[int]) -> tuple[float, float]:
        """The error's and the channel's, over the bursts that were sent between those samples."""
        positions = [window.position for window in self._windows]
        error = power = 0.0
        for first, end in itertools.pairwise(edges):
            places = (bisect.bisect(positions, edge + self._latency) for edge in (first, end))
            windows = self._windows[slice(*places)] or self._missed(first, end)
            starts = np.array([window.position // OVERSAMPLING for window in windows], int)
            channels = true_channels(self._scenario, starts + self._scenario.frame.advance)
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

    def _as_seen(self, channel: PathArrays, window: _Window, origin: int) -> Taps:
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
        return Taps(first, mixers[:, None, None] * (pulses @ channel.gains(samples / OVERSAMPLING)))
