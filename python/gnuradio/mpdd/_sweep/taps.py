"""A channel as time-varying taps at whole delays, and a scenario's own for each frame."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .. import _native
from .._base.types import Array
from .._link.frames import states
from .._native import Path
from .._scenario.scenario import Scenario


@dataclass(frozen=True)
class Taps:
    first: int
    gains: Array
    """[instant, delay, antenna pair]"""

    @property
    def power(self) -> float:
        return float(np.sum(np.abs(self.gains) ** 2)) / len(self.gains)

    def error(self, other: "Taps") -> float:
        first = min(self.first, other.first)
        end = max(each.first + each.gains.shape[1] for each in (self, other))
        ours, theirs = (
            np.pad(gains, ((0, 0), (start - first, end - start - gains.shape[1]), (0, 0)))
            for start, gains in ((self.first, self.gains), (other.first, other.gains))
        )
        return Taps(first, ours - theirs).power


class PathArrays:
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

    def taps(self, times: Array) -> Taps:
        """Through the emulator's interpolator, as a detector models them."""
        first, filters = self._filters
        return Taps(first, filters @ self.gains(times))


def true_channels(scenario: Scenario, starts: Array) -> Iterator[PathArrays]:
    """One for each frame."""
    for run, paths, reference in states(scenario, starts):
        yield from [PathArrays(paths, reference, scenario.sample_rate_hz)] * len(starts[run])
