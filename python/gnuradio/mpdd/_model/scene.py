"""From a scene's geometry and phases to the gains of its paths, and back for gradients."""

import functools
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from .._base.types import Array, product
from .power import PowerSum
from .surfaces import End, Reflector, Surface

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
    drawn_rms: Array | None = None
    """The rms value of each gain that is drawn at random, and 0 for the others."""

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
    sinusoids: Array
    """A number that paths share if they take the same sinusoids of profiles; 0 for none."""
    draws: Array
    """The same for all that is random in a gain: sinusoids, and legs whose gains are drawn."""
    rms_gains: Array
    """`path_gains`, with the rms value in place of each leg's gain that is drawn."""
    departures: Array
    """Which of the transmitter's directions each path takes."""
    arrivals: Array

    @property
    def surfaces(self) -> dict[str, Surface]:
        every = [self.tx.sim, self.rx.sim, *(ris.surface for ris in self.reflectors)]
        return {surface.name: surface for surface in every if surface}

    @property
    def has_drawn_gains(self) -> bool:
        return bool(np.any(self.draws != self.sinusoids))

    @property
    def direct_paths(self) -> int:
        reflected = sum(len(ris.incoming) * len(ris.outgoing) for ris in self.reflectors)
        return len(self.shares) - reflected

    @functools.cached_property
    def power(self) -> PowerSum:
        """From the gains to the long-run mean power; for a profile, over its draws too."""
        return PowerSum(self.delays_samples, self.dopplers_hz, self.sinusoids)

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
