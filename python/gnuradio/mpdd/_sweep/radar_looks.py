"""What a scene's radar is given for each of its estimates, with or without a scan."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .. import _native
from .._base.errors import refuse
from .._base.types import Array
from .._link import scan
from .._link.frames import MAX_SAMPLES, frame_starts, heard, numbers_sent
from .._scenario.scenario import Scenario, model_of
from . import links


@dataclass(frozen=True)
class Look:
    """The frames of one estimate."""

    x: Array
    """[sent streams, frames, N]"""
    y: Array | None
    """[the radar's received streams, frames, N], if the echo was asked for."""
    starts: Array
    time_s: float
    """At which the scene is the truth."""


class Looks:
    def __init__(self, scenario: Scenario, estimates: int) -> None:
        self.scenario, self._estimates = scenario, estimates
        self.frames: int = scenario.radar.get("frames", 1)
        self.scan = scan.planned(scenario) if scan.scanned_ends(scenario) else None
        self._dwells = len(self.scan.beams) if self.scan else 1
        self.streams = self._dwells * scenario.rx_streams
        self.radar = (
            self.scan.radar if self.scan else _native.Radar(scenario.frame, **scenario.radar)
        )
        samples = self.streams * self.frames * scenario.frame.samples
        if self.scan and samples > MAX_SAMPLES:
            allowed = f"at most {MAX_SAMPLES:,}; lower radar.frames, or narrow radar.scan"
            refuse("the number of samples in one scan", samples, allowed)
        links.check_size(scenario, self._dwells * self.frames * estimates, "estimates")

    def each(self, echoes: bool) -> Iterator[Look]:
        scenario, frames, size = self.scenario, self.frames, self.scenario.frame.samples
        x = scenario.frame.points[numbers_sent(scenario, frames * self._estimates)]
        y = None
        if self.scan:
            starts = scenario.frame.prefix + size * np.arange(frames)
            if echoes:
                y = scan.echoes(scenario, self.scan.beams * self._estimates, x[0, :frames])
        elif echoes:
            y, starts = heard(scenario, x, frames * self._estimates)
        else:
            starts = frame_starts(scenario, frames * self._estimates)
        for k in range(self._estimates):
            if self.scan:
                sent, own = x[:, :frames], starts + k * self._dwells * frames * size
                echo = None if y is None else y[k * self.streams : (k + 1) * self.streams]
            else:
                run = slice(k * frames, (k + 1) * frames)
                sent, own, echo = x[:, run], starts[run], None if y is None else y[:, run]
            middle = own.mean() + (self._dwells - 1) * frames * size / 2
            time_s = middle / scenario.sample_rate_hz if model_of(scenario).moves else 0
            yield Look(sent, echo, own, time_s)
