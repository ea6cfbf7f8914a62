"""A scene's paths over time, for given phases, and the updates that a channel takes from them."""

from collections.abc import Callable

import numpy as np

from .._base.types import LIGHT_MPS, Array, Keys, product
from .._native import MAX_DELAY_SAMPLES, Change, Path
from .motion import Motion
from .scene import Phases, Scene

MOST_DRIFT_SAMPLES = 0.005
MOST_UPDATE_S = 1e-3
MOST_UPDATES = 64
"""In one plan. Computing many at once spreads NumPy's overhead."""


class Track:
    def __init__(
        self, keys: Keys, scene: Scene, motion: Motion | None, phases: Phases, scale: float
    ) -> None:
        self._scene, self._phases, self._scale = scene, phases, scale
        self._rate = keys["sample_rate_hz"]
        self._from_first = keys.get("delay_reference") == "first"
        self._motion = motion if motion and motion.fastest_mps > 0 else None
        self._patterns: list[Callable[[Array], Array]] = []
        if self._motion:
            usual = MOST_DRIFT_SAMPLES * LIGHT_MPS / (self._rate * self._motion.fastest_mps)
            update_s = keys.get("update_s", max(min(usual, MOST_UPDATE_S), 64 / self._rate))
            self._interval = max(round(update_s * self._rate), 1)

    @property
    def moves(self) -> bool:
        return self._motion is not None

    def _moved(self, times_s: Array) -> tuple[Array, Array, Array]:
        """Whole delays, Dopplers and gains, each [times, paths, ...]."""
        assert self._motion
        scene, phases = self._scene, self._phases
        direct, bounced = self._motion.legs(times_s)
        routes, middles = (
            [direct],
            [np.full(direct.gains.shape, direct.gains.shape[1] or 1) ** -0.5],
        )
        for ris, (incoming, outgoing) in zip(scene.reflectors, bounced, strict=True):
            surface = ris.surface
            lit = surface.grid.steering(incoming.arrivals_deg[:, 0])
            fields = surface.through(0, surface.responses(phases[surface.name]), lit)
            seen = surface.grid.steering(outgoing.departures_deg[:, 0])
            routes.append(incoming.then(outgoing))
            middles.append(product(fields, seen).sum(axis=1, keepdims=True))
        parts = zip(*(route.arrays() for route in routes), strict=True)
        delays, dopplers, gains, *directions = (np.concatenate(each, 1) for each in parts)
        self._patterns = self._patterns or [
            end.pattern(phases.get(name)) for name, end in (("tx", scene.tx), ("rx", scene.rx))
        ]
        sent, heard = (
            pattern(each.reshape(-1, 2)).reshape(*gains.shape, -1)
            for pattern, each in zip(self._patterns, directions, strict=True)
        )
        heard = product(product(self._scale * gains, np.hstack(middles))[..., None], heard)
        return delays, dopplers, product(heard[..., None], sent[..., None, :])

    def _paths(self, time_s: float, delays: Array, dopplers: Array, gains: Array) -> list[Path]:
        delays = delays - self._from_first * delays.min()
        if delays.max() > MAX_DELAY_SAMPLES:
            raise ValueError(
                f"after {time_s:.6g} s a path is longer than the limit of {MAX_DELAY_SAMPLES} "
                "samples; try delay_reference: first"
            )
        return list(map(Path, delays, dopplers, gains))

    def paths(self, time_s: float) -> list[Path]:
        """As they are at that time, with the gains that they have then."""
        if self._motion and time_s:
            return self._paths(time_s, *(each[0] for each in self._moved(np.array([time_s]))))
        scene = self._scene
        gains = self._scale * scene.gains(self._phases)
        if time_s:
            turns = np.exp(2j * np.pi * (scene.dopplers_hz * time_s % 1))
            gains = product(gains, turns[:, None, None])
        return list(map(Path, scene.delays_samples, scene.dopplers_hz, gains))

    def updates(
        self, elapsed: int, most: int = MOST_UPDATES
    ) -> tuple[list[tuple[int, list[Path]]], int]:
        """Some updates from the one that holds after so many samples, and where they end.

        Each has the mean Doppler up to the next, so that the carrier's phase meets it there.
        """
        assert self._motion
        atoms = sum(surface.grid.atoms for surface in self._scene.surfaces.values())
        count = int(np.clip(2**20 / (len(self._scene.shares) * (atoms + 256)), 1, most))
        samples = (elapsed // self._interval + np.arange(count + 1)) * self._interval
        delays, _, gains = self._moved(samples / self._rate)
        dopplers = -np.diff(delays, axis=0) * self._motion.carrier_hz / self._interval
        return [
            (sample, self._paths(sample / self._rate, delays[i], dopplers[i], gains[i]))
            for i, sample in enumerate(samples[:-1].tolist())
        ], int(samples[-1])

    def changes(
        self, sample: int, origin: int, most: int = MOST_UPDATES
    ) -> tuple[list[Change], int | None]:
        """For a channel at `sample`, where the scene's time 0 was at `origin`."""
        if not self._motion:
            return [Change(self.paths(0))], None
        updates, end = self.updates(sample - origin, most)
        return [
            Change(paths, origin + at, at_sample=origin + at) for at, paths in updates
        ], origin + end
