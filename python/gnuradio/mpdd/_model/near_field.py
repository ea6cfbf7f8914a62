"""A placed scene in which each antenna and each passive atom has its own distance to every other.

The wavefronts are spherical, so a surface can focus, and a path's gain need not have rank one.
"""

from collections.abc import Collection
from dataclasses import dataclass, fields, replace

import numpy as np

from .._base.types import Array
from .antennas import AntennaArray, Aperture, direction_of
from .geometry import Grid
from .legs import Legs, Routes
from .motion import Bodies, Motion
from .scene import Follower, Phases, Scene, SceneBackward, rank_one

_POINT = AntennaArray(Grid(1, 1, 1))
Site = tuple[Bodies, Aperture]


def _axes(bodies: Bodies) -> Array:
    return np.eye(3) if bodies.axes is None else bodies.axes


def elements_wl(site: Site) -> Array:
    """From the body's middle: [elements, 3]. The middle alone, if it has no near field."""
    bodies, aperture = site
    if not aperture.has_near_field:
        return np.zeros((1, 3))
    (x, z), axes = aperture.grid.places_wl(), _axes(bodies)
    return (x[:, None, None] * axes[0] + z[:, None] * axes[2]).reshape(-1, 3)


def _hop(start: Site, end: Site, times_s: Array, wavelength_m: float) -> Array:
    """Over the hop between the two middles: [times, bodies, start's elements, end's elements]."""
    apart = (end[0].at(times_s) - start[0].at(times_s)) / wavelength_m
    first, second = elements_wl(start), elements_wl(end)

    def along(axis: Array) -> Array:
        return (apart @ axis)[..., None, None] + (second @ axis - (first @ axis)[:, None])

    middle = np.linalg.norm(apart, axis=-1)
    length = np.sqrt(sum(along(axis) ** 2 for axis in np.eye(3)))
    # As for the middles, bodies may pass through each other.
    size = np.maximum(middle, 1)[..., None, None] / np.maximum(length, 1)
    result = np.exp(2j * np.pi * (length - middle[..., None, None]))
    for (bodies, aperture), sign, other in ((start, 1, -1), (end, -1, -2)):
        axes = sign * _axes(bodies)
        if aperture.passive:
            size *= aperture.element_gain(*(along(axis) / (length + 1e-300) for axis in axes))
        elif not aperture.has_near_field:
            seen = direction_of(*np.moveaxis(apart @ axes.T, -1, 0)).reshape(-1, 2)
            rows = aperture.smoothed(aperture.steering(seen)) if len(seen) else np.ones(0)
            result = result * np.expand_dims(rows.reshape(*middle.shape, len(aperture)), other)
    return result * size


@dataclass(frozen=True, eq=False)
class Hops:
    """Optical gains between ports, with time as the first axis unless they are `at_start`."""

    sight: Array | None
    """[rx, tx]"""
    scattered: tuple[Array, Array]
    """[scatterers, tx] and [scatterers, rx]"""
    by_ris: list[tuple[Array, Array]]
    """[tx, atoms] and [rx, atoms]"""

    def at_start(self) -> "Hops":
        sight = None if self.sight is None else self.sight[0]
        (out, back), *by_ris = [(a[0], b[0]) for a, b in (self.scattered, *self.by_ris)]
        return Hops(sight, (out, back), by_ris)


def _hops_at(scene: Scene, motion: Motion, times_s: Array) -> Hops:
    apertures = [scene.tx.aperture, scene.rx.aperture, *(ris.aperture for ris in scene.reflectors)]
    bodies = [motion.tx, motion.rx, *(body for body, _ in motion.reflectors)]
    tx, rx, *surfaces = zip(bodies, apertures, strict=True)

    def hop(start: Site, end: Site) -> Array:
        still = (start[0].velocities_mps == end[0].velocities_mps).all()
        found = _hop(start, end, times_s[:1] if still else times_s, motion.wavelength_m)
        return np.broadcast_to(found, (len(times_s), *found.shape[1:]))

    points = motion.scatterers, _POINT
    return Hops(
        hop(rx, tx)[:, 0] if motion.line_of_sight else None,
        (hop(tx, points)[..., 0], hop(rx, points)[..., 0]),
        [(hop(tx, ris)[:, 0], hop(rx, ris)[:, 0]) for ris in surfaces],
    )


@dataclass(frozen=True, eq=False)
class NearScene(Scene):
    """Its reflectors hold their hops at time 0."""

    sight: Array | None
    scattered: tuple[Array, Array]

    @classmethod
    def of(cls, far: Scene, motion: Motion) -> "NearScene":
        hops = _hops_at(far, motion, np.zeros(1)).at_start()
        reflectors = [
            replace(ris, incoming=lit, outgoing=seen)
            for ris, (lit, seen) in zip(far.reflectors, hops.by_ris, strict=True)
        ]
        same = {each.name: getattr(far, each.name) for each in fields(Scene)}
        same["reflectors"] = reflectors
        return cls(**same, sight=hops.sight, scattered=hops.scattered)

    @property
    def _hops(self) -> Hops:
        by_ris = [(ris.incoming, ris.outgoing) for ris in self.reflectors]
        return Hops(self.sight, self.scattered, by_ris)

    @property
    def entries(self) -> int:
        pairs = sum(a.size + b.size for a, b in (self.scattered, *self._hops.by_ris))
        return 256 * len(self.shares) + 4 * (pairs + (0 if self.sight is None else self.sight.size))

    def _responses(self, phases: Phases) -> list[Array]:
        return [ris.surface.responses(phases[ris.surface.name]) for ris in self.reflectors]

    def _through(self, hops: Hops, sent: Array, heard: Array, responses: list[Array]) -> Array:
        """From each end's fields, [streams, ports], to [..., paths, rx, tx]."""
        out, back = hops.scattered
        parts = [rank_one(np.ones(out.shape[:-1]), back @ heard.T, out @ sent.T)]
        if hops.sight is not None:
            parts.insert(0, (heard @ hops.sight @ sent.T)[..., None, :, :])
        for ris, own, (lit, seen) in zip(self.reflectors, responses, hops.by_ris, strict=True):
            leaving = ris.surface.through(0, own, sent @ lit)
            parts.append((heard @ seen @ leaving.swapaxes(-1, -2))[..., None, :, :])
        return np.concatenate(parts, -3) * self.shares[:, None, None]

    def follower(self, phases: Phases) -> Follower:
        sent, heard = (end.radiate(phases.get(name))[0] for name, end in self.ends.items())
        responses = self._responses(phases)

        def follow(motion: Motion, times_s: Array, routes: Routes, paths: Legs) -> Array:
            hops = _hops_at(self, motion, times_s)
            return self._through(hops, sent, heard, responses).conj()

        return follow

    def _optical_gains(self, phases: Phases) -> tuple[Array, SceneBackward]:
        sent, tx_backward = self.tx.radiate(phases.get("tx"))
        heard, rx_backward = self.rx.radiate(phases.get("rx"))
        responses, (out, back) = self._responses(phases), self.scattered

        def backward(sensitivity: Array) -> Phases:
            by_path, first = sensitivity * self.shares[:, None, None], int(self.sight is not None)
            of_echoes = by_path[first : self.direct_paths]
            of_sent = np.einsum("prt,pr->tp", of_echoes, back @ heard.T) @ out
            of_heard = np.einsum("prt,pt->rp", of_echoes, out @ sent.T) @ back
            if self.sight is not None:
                of_sent += by_path[0].T @ heard @ self.sight
                of_heard += by_path[0] @ sent @ self.sight.T
            result = {}
            for ris, own, of_path in zip(
                self.reflectors, responses, by_path[self.direct_paths :], strict=True
            ):
                surface, lit = ris.surface, sent @ ris.incoming
                of_leaving = of_path.T @ heard @ ris.outgoing
                result[surface.name] = surface.sensitivity(0, lit, of_leaving)
                of_sent += surface.through(0, own, of_leaving, back=True) @ ris.incoming.T
                of_heard += of_path @ surface.through(0, own, lit) @ ris.outgoing.T
            ends = ("tx", tx_backward, of_sent), ("rx", rx_backward, of_heard)
            return result | {name: passed(of_end) for name, passed, of_end in ends if passed}

        return self._through(self._hops, sent, heard, responses), backward

    def bounce_limits(self, phases: Phases, tuned: Collection[str]) -> Array:
        """Here with the ends: the most that each path's norm can be, over its share."""

        def reach(name: str, hop: Array) -> Array:
            """Rows R such that |R v| is the most that the end can make of the hop's v."""
            end = self.ends[name]
            if name in tuned:
                return end.stack_gain() * np.linalg.norm(end.feed) * hop
            return end.radiate(phases.get(name))[0] @ hop

        def most(name: str, hop: Array) -> Array:
            return np.linalg.norm(reach(name, hop), axis=0)

        def total(both: Array) -> float:
            # A tuned SIM has one field's power to give, so only the strongest mode counts.
            strongest = {"tx", "rx"} & set(tuned) and min(both.shape) <= 1024
            return float(np.linalg.norm(both, 2 if strongest else None))

        limits = [] if self.sight is None else [total(reach("tx", reach("rx", self.sight).T))]
        limits += list(most("tx", self.scattered[0].T) * most("rx", self.scattered[1].T))
        for ris, own in zip(self.reflectors, self._responses(phases), strict=True):
            lit, seen = reach("tx", ris.incoming), reach("rx", ris.outgoing)
            if ris.surface.name in tuned:
                norms = (np.linalg.norm(rows, axis=0, keepdims=True) for rows in (lit, seen))
                limits.append(ris.surface.most_through(*norms).item())
            else:
                limits.append(total(seen @ ris.surface.through(0, own, lit).T))
        return np.array(limits)
