"""From a scene's geometry and phases to the gains of its paths, and back for gradients."""

import functools
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from ._surfaces import End, Reflector, Surface
from ._types import Array, product

Phases = dict[str, Array]
"""[layers, atoms] of radians, or a sensitivity of that shape, by the surface's name."""


@dataclass(frozen=True, eq=False)
class Legs:
    """Direct paths, or those on one side of a RIS. Directions have (azimuth, elevation) last."""

    delays_samples: Array
    dopplers_hz: Array
    gains: Array
    departures_deg: Array
    arrivals_deg: Array
    scatter: Callable[[str, Array], Array] | None = None
    """For a fading profile: from "tx" or "rx" and its plain antennas' steering, to their rows."""

    def arrays(self) -> tuple[Array, Array, Array, Array, Array]:
        return (
            self.delays_samples,
            self.dopplers_hz,
            self.gains,
            self.departures_deg,
            self.arrivals_deg,
        )

    def __getitem__(self, index: int | Array) -> "Legs":
        delays, dopplers, gains, leaving, arriving = (each[index] for each in self.arrays())
        return Legs(delays, dopplers, gains, leaving, arriving)

    def then(self, other: "Legs") -> "Legs":
        """Each of these, followed by its like in `other`."""
        return Legs(
            self.delays_samples + other.delays_samples,
            self.dopplers_hz + other.dopplers_hz,
            product(self.gains, other.gains),
            self.departures_deg,
            other.arrivals_deg,
        )


@dataclass(frozen=True, eq=False)
class Scene:
    """Arrays are by path: the direct ones, then those of each RIS."""

    tx: End
    rx: End
    reflectors: list[Reflector]
    delays_samples: Array
    dopplers_hz: Array
    path_gains: Array
    """h, or h1 h2 by a RIS."""
    shares: Array
    """1 / sqrt(P), or 1 / sqrt(P1 P2)."""
    fading: Array
    """Whether a path is a sinusoid of a profile, whose power counts on its own even at rest."""
    departures: Array
    """Which of the transmitter's directions each path takes."""
    arrivals: Array

    @property
    def surfaces(self) -> dict[str, Surface]:
        every = [self.tx.sim, self.rx.sim, *(ris.surface for ris in self.reflectors)]
        return {surface.name: surface for surface in every if surface}

    @property
    def direct_paths(self) -> int:
        reflected = sum(len(ris.incoming) * len(ris.outgoing) for ris in self.reflectors)
        return len(self.shares) - reflected

    @functools.cached_property
    def groups(self) -> Array:
        """A number for each path, shared by those with the same delay and Doppler."""
        # Sums such as 0.1 + 0.2 miss their mark by a rounding.
        own = self.fading * np.arange(1, len(self.fading) + 1)
        places = np.round([self.delays_samples, self.dopplers_hz, own], 6) + 0.0
        return np.unique(places, axis=1, return_inverse=True)[1].ravel()

    def merged(self, by_path: Array) -> Array:
        """Sum within each group: such paths add in amplitude, not in power."""
        sums = np.zeros((self.groups.max() + 1, *by_path.shape[1:]), by_path.dtype)
        np.add.at(sums, self.groups, by_path)
        return sums

    def power(self, gains: Array) -> float:
        """The long-run mean power at one receive stream."""
        return float((np.abs(self.merged(gains)) ** 2).sum() / gains.shape[1])

    def bounce_limits(self, phases: Phases, tuned: Collection[str]) -> Array:
        """The most that each path can gain at its RIS, where only those in `tuned` may change."""
        limits = [np.ones(self.direct_paths)]
        for ris in self.reflectors:
            bounces = np.abs(ris.reflect(phases[ris.surface.name])[0])
            in_phase = np.full_like(bounces, ris.surface.amplitudes.sum())
            limits.append(in_phase if ris.surface.name in tuned else bounces)
        return np.concatenate(limits)

    def gains(self, phases: Phases) -> Array:
        """G, unscaled: [paths, received streams, sent streams]."""
        return product(self.path_gains[:, None, None], self.unit_gains(phases)[0])

    def unit_gains(self, phases: Phases) -> tuple[Array, Callable[[Array], Phases]]:
        """G with every h set to 1, and the backward pass from its sensitivity to the atoms'."""
        tx_field, tx_backward = self.tx.radiate(phases.get("tx"))
        rx_field, rx_backward = self.rx.radiate(phases.get("rx"))
        sent = (self.tx.apertures @ tx_field.T)[self.departures]
        heard = (self.rx.apertures @ rx_field.T)[self.arrivals]
        bounces = [ris.reflect(phases[ris.surface.name]) for ris in self.reflectors]
        middle = self.shares * np.concatenate(
            [np.ones(self.direct_paths), *(b for b, _ in bounces)]
        )

        def backward(sensitivity: Array) -> Phases:
            of_sent = product(sensitivity, heard[:, :, None]).sum(axis=1)
            of_heard = product(sensitivity, sent[:, None, :]).sum(axis=2)
            result = {}
            for name, end, passed, taken, of_end in (
                ("tx", self.tx, tx_backward, self.departures, of_sent),
                ("rx", self.rx, rx_backward, self.arrivals, of_heard),
            ):
                if passed:
                    by_direction = np.zeros((len(end.apertures), of_end.shape[1]), complex)
                    np.add.at(by_direction, taken, product(middle[:, None], of_end))
                    result[name] = passed(by_direction.T @ end.apertures)
            of_bounce = self.shares * product(of_sent, sent).sum(axis=1)
            first = self.direct_paths
            for ris, (bounce, passed) in zip(self.reflectors, bounces, strict=True):
                result[ris.surface.name] = passed(of_bounce[first : first + len(bounce)])
                first += len(bounce)
            return result

        return product(product(middle[:, None], heard)[:, :, None], sent[:, None, :]), backward
