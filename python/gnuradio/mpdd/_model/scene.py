"""From a scene's geometry and phases to the gains of its paths, and back for gradients."""

import functools
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from .._base.types import Array, product
from .legs import Legs, Routes
from .motion import Motion
from .power import PowerSum
from .surfaces import End, Reflector, Surface

Phases = dict[str, Array]
"""[layers, atoms] of radians, or a sensitivity of that shape, by the surface's name."""
Follower = Callable[[Motion, Array, Routes, Legs], Array]
"""From times, and the routes and their paths then, to unit gains: [times, paths, rx, tx]."""
SceneBackward = Callable[[Array], Phases]


def rank_one(weights: Array, heard: Array, sent: Array) -> Array:
    """G = weight x receive column x transmit row, for each path: [..., rx, tx]."""
    return product(product(weights[..., None], heard)[..., None], sent[..., None, :])


def end_weights(beamformer: Array, end: str, baseband: bool) -> Array:
    """`End.weights`. A beamformer acts on samples, so real geometry must not conjugate it."""
    return beamformer.conj() if (end == "rx") != baseband else beamformer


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
    baseband: bool
    """Real geometry: h is a baseband gain, so the optical factors round it are conjugated."""

    @property
    def ends(self) -> dict[str, End]:
        return {"tx": self.tx, "rx": self.rx}

    @property
    def following(self) -> list[str]:
        """The ends whose beamformers follow the channel."""
        return [name for name, end in self.ends.items() if end.follows]

    @property
    def surfaces(self) -> dict[str, Surface]:
        every = [self.tx.sim, self.rx.sim, *(ris.surface for ris in self.reflectors)]
        return {surface.name: surface for surface in every if surface}

    @property
    def has_drawn_gains(self) -> bool:
        return bool(np.any(self.draws != self.sinusoids))

    @property
    def direct_paths(self) -> int:
        return len(self.shares) - sum(ris.paths for ris in self.reflectors)

    @property
    def entries(self) -> int:
        """About how many numbers it takes to follow the scene to one other time."""
        return len(self.shares) * (sum(each.grid.atoms for each in self.surfaces.values()) + 256)

    def with_beamformers(self, matrices: Mapping[str, Array]) -> "Scene":
        """With V at "tx" or U at "rx", which turn G into U^H G V."""
        tx, rx = (
            replace(end, weights=end_weights(matrices[name], name, self.baseband))
            if name in matrices
            else end
            for name, end in self.ends.items()
        )
        return replace(self, tx=tx, rx=rx)

    @functools.cached_property
    def power(self) -> PowerSum:
        """From the gains to the long-run mean power; for a profile, over its draws too."""
        return PowerSum(self.delays_samples, self.dopplers_hz, self.sinusoids)

    def bounce_limits(self, phases: Phases, tuned: Collection[str]) -> Array:
        """The most that each path can gain at its RIS, where only those in `tuned` may change."""
        limits = [np.ones(self.direct_paths)]
        for ris in self.reflectors:
            if ris.surface.name in tuned:
                limits.append(ris.surface.most_through(ris.incoming, ris.outgoing).ravel())
            else:
                limits.append(np.abs(ris.reflect(phases[ris.surface.name])[0]))
        return np.concatenate(limits)

    def _middle(self, bounces: list[Array], times: tuple[int, ...] = ()) -> Array:
        """Each path's share, times what its RIS gives."""
        return self.shares * np.concatenate([np.ones((*times, self.direct_paths)), *bounces], -1)

    def follower(self, phases: Phases) -> Follower:
        """For a placed scene that moves.

        Tuning holds the directions and varies the phases, and motion does the reverse. So here the
        ends' patterns are computed once, where `unit_gains` has their apertures computed once.
        """
        patterns = [end.pattern(phases.get(name)) for name, end in self.ends.items()]
        responses = [ris.surface.responses(phases[ris.surface.name]) for ris in self.reflectors]

        def follow(motion: Motion, times_s: Array, routes: Routes, paths: Legs) -> Array:
            bounces = [
                ris.reflect_along(own, incoming.arrivals_deg[:, 0], outgoing.departures_deg[:, 0])
                for ris, own, (incoming, outgoing) in zip(
                    self.reflectors, responses, routes.by_ris, strict=True
                )
            ]
            sent, heard = (
                pattern(each.reshape(-1, 2)).reshape(*paths.gains.shape, -1)
                for pattern, each in zip(
                    patterns, (paths.departures_deg, paths.arrivals_deg), strict=True
                )
            )
            middle = self._middle([each[:, None] for each in bounces], times_s.shape)
            return rank_one(middle, heard, sent).conj()

        return follow

    def gains(self, phases: Phases) -> Array:
        """G, unscaled: [paths, received streams, sent streams]."""
        return product(self.path_gains[:, None, None], self.unit_gains(phases)[0])

    def unit_gains(self, phases: Phases) -> tuple[Array, SceneBackward]:
        """G with every h set to 1, and the backward pass from its sensitivity to the atoms'."""
        gains, backward = self._optical_gains(phases)
        if self.baseband:
            return gains.conj(), lambda sensitivity: backward(sensitivity.conj())
        return gains, backward

    def _optical_gains(self, phases: Phases) -> tuple[Array, SceneBackward]:
        tx_field, tx_backward = self.tx.radiate(phases.get("tx"))
        rx_field, rx_backward = self.rx.radiate(phases.get("rx"))
        sent = (self.tx.apertures @ tx_field.T)[self.departures]
        heard = (self.rx.apertures @ rx_field.T)[self.arrivals]
        bounces = [ris.reflect(phases[ris.surface.name]) for ris in self.reflectors]
        middle = self._middle([bounce for bounce, _ in bounces])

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

        return rank_one(middle, heard, sent), backward
