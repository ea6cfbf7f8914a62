"""Drives an emulator from a channel model, at the frame's sample rate or at a radio's.

An emulator asks its guide for a course: the changes that are to come, and when to ask again.
"""

import bisect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from .._base.types import product
from .._model.channel_model import MOST_UPDATES, ChannelModel
from .._native import Change, Course, Path


@dataclass(frozen=True)
class RadioBand:
    """Where the model's band lies in a stream of samples."""

    oversampling: float = 1
    offsets: Sequence[tuple[int, float]] = ((0, 0.0),)
    """(input sample, hertz): from each sample on, the signal is that far from the centre."""


FRAME_RATE = RadioBand()


class Guide:
    def __init__(self, model: ChannelModel, band: RadioBand = FRAME_RATE) -> None:
        self._model, self._band, self._ratio = model, band, Fraction(band.oversampling)
        self.lead = math.ceil(model.lead_samples * band.oversampling)
        """The latency that lets delays go below 0. The scene's time starts after it."""

    def emulator(
        self,
        kind: Callable[..., Any],
        noise_power: float,
        seed: int,
        fractional: bool | None = None,
    ) -> Any:
        """`kind` is the channel block or its kernel. It follows whatever moves or is retuned."""
        model, band = self._model, self._band
        first = self._in_band(model.paths(), band.offsets[0][1])
        rate = band.oversampling * model.sample_rate_hz
        emulator = kind(first, rate, noise_power, seed, model.moves or fractional, 0, self.lead)
        latency = emulator.latency_samples()
        if model.moves or len(band.offsets) > 1:
            emulator._set_guide(
                lambda sample, _: Course(*self.plan(sample, self.lead, latency=latency))
            )
        return emulator

    def plan(
        self, sample: int, origin: int = 0, most: int = MOST_UPDATES, latency: int = 0
    ) -> tuple[list[Change], int | None]:
        """The changes from output `sample` on, and where they end. Time 0 was at `origin`."""
        model, ratio = self._model, self._ratio
        retunings = [start + latency for start, _ in self._band.offsets[1:]]
        index = bisect.bisect(retunings, sample)
        offset_hz, ends = self._band.offsets[index][1], retunings[index : index + 1]
        if not model.moves:
            return [Change(self._in_band(model.paths(), offset_hz))], min(ends, default=None)
        updates, end = model.updates(max(sample - origin, 0) // ratio, most)
        changes = []
        for update in updates:
            # An update that falls between two samples starts at the second, with the phase of then.
            due = math.ceil(update.sample * ratio)
            late_s = float(due / ratio - update.sample) / model.sample_rate_hz
            paths = self._in_band(update.paths, offset_hz, late_s, update.drifts)
            changes.append(Change(paths, origin + due, None, origin + due, update.drifts))
        return changes, min([origin + math.ceil(end * ratio), *ends])

    def _in_band(
        self, paths: list[Path], offset_hz: float, late_s: float = 0, drifts: Sequence[float] = ()
    ) -> list[Path]:
        """A model's gains are those at the signal's centre, and a delay turns what lies off DC."""
        if self._band == FRAME_RATE:
            return paths
        rate, factor = self._model.sample_rate_hz, self._band.oversampling
        return [
            Path(
                path.delay_samples * factor,
                path.doppler_hz + offset_hz * drift,
                product(
                    path.gain,
                    np.exp(
                        2j * np.pi * offset_hz / rate * path.delay_samples
                        + 2j * np.pi * path.doppler_hz * late_s
                    ),
                ),
                path.interpolator,
            )
            for path, drift in zip(paths, drifts or [0] * len(paths), strict=True)
        ]
