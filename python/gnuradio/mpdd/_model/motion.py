"""Bodies that move in straight lines, and the paths between them at any time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._base.types import LIGHT_MPS, Array
from .antennas import direction_of
from .legs import Legs, Routes


@dataclass(frozen=True, eq=False)
class Bodies:
    """Arrays are [bodies, 3]."""

    positions_m: Array
    velocities_mps: Array
    axes: Array | None = None
    """Of one body with antennas or atoms: its x, its broadside and its z, as rows."""

    def at(self, times_s: Array) -> Array:
        """The positions: [times, bodies, 3]."""
        return self.positions_m + times_s[:, None, None] * self.velocities_mps

    def after(self, old: "Bodies", time_s: float, put: Array) -> "Bodies":
        """With their own velocities, they are at that time where `old` are.

        put: a flag for each. Those are at their own positions then, instead.
        """
        gained = (old.velocities_mps - self.velocities_mps) * time_s
        own = self.positions_m - self.velocities_mps * time_s
        return replace(self, positions_m=np.where(put[:, None], own, old.positions_m + gained))

    def view(self, towards: Array) -> Array:
        """(azimuth, elevation) of unit vectors."""
        if self.axes is None:
            return towards[..., :2]
        return direction_of(*np.moveaxis(towards @ self.axes.T, -1, 0))


@dataclass(frozen=True, eq=False)
class Motion:
    carrier_hz: float
    sample_rate_hz: float
    tx: Bodies
    rx: Bodies
    reflectors: list[tuple[Bodies, float]]
    """Each RIS, with the root of the area that each of its atoms counts for, in wavelengths."""
    scatterers: Bodies
    cross_sections_m2: Array
    line_of_sight: bool

    @property
    def wavelength_m(self) -> float:
        return LIGHT_MPS / self.carrier_hz

    @property
    def fastest_mps(self) -> float:
        """No path's length can change faster."""
        between = [self.scatterers, *(body for body, _ in self.reflectors)]
        middles = np.vstack([self.tx.velocities_mps, *(body.velocities_mps for body in between)])
        legs = (np.linalg.norm(middles - end.velocities_mps, axis=1) for end in (self.tx, self.rx))
        return float(np.add(*legs).max())

    def after(self, old: "Motion", time_s: float, put: Sequence[int] = ()) -> "Motion":
        """As `Bodies.after`, for the same bodies. `put` counts tx, rx, each RIS, each scatterer."""
        first = 2 + len(self.reflectors)
        flags = np.isin(np.arange(first + len(self.cross_sections_m2)), put)
        pairs = zip(self.reflectors, old.reflectors, flags[2:first, None], strict=True)
        return replace(
            self,
            tx=self.tx.after(old.tx, time_s, flags[:1]),
            rx=self.rx.after(old.rx, time_s, flags[1:2]),
            reflectors=[(new.after(was, time_s, f), width) for (new, width), (was, _), f in pairs],
            scatterers=self.scatterers.after(old.scatterers, time_s, flags[first:]),
        )

    def _hop(self, start: Bodies, end: Bodies, times_s: Array, width_m: Array | float) -> Legs:
        """Its amplitude is `width_m` over root 4 pi times its length."""
        speed = end.velocities_mps - start.velocities_mps
        apart = end.positions_m - start.positions_m + times_s[:, None, None] * speed
        length = np.linalg.norm(apart, axis=-1)
        towards = apart / np.maximum(length, 1e-300)[..., None]
        # Bodies may pass through each other, where the far field's law would have no bound.
        size = width_m / (np.sqrt(4 * np.pi) * np.maximum(length, self.wavelength_m))
        turn = np.exp(-2j * np.pi * (length / self.wavelength_m % 1))
        return Legs(
            length * self.sample_rate_hz / LIGHT_MPS,
            -(towards * speed).sum(axis=-1) / self.wavelength_m,
            size * turn,
            start.view(towards),
            end.view(-towards),
        )

    def routes(self, times_s: Array) -> Routes:
        """With time as the first axis."""
        isotropic = self.wavelength_m / np.sqrt(4 * np.pi)
        out = self._hop(self.tx, self.scatterers, times_s, np.sqrt(self.cross_sections_m2))
        back = self._hop(self.scatterers, self.rx, times_s, isotropic)
        sight = [self._hop(self.tx, self.rx, times_s, isotropic)] * self.line_of_sight
        direct = Legs.joined([*sight, out.then(back)])
        by_ris = [
            (
                self._hop(self.tx, body, times_s, width_wl * self.wavelength_m),
                self._hop(body, self.rx, times_s, width_wl * self.wavelength_m),
            )
            for body, width_wl in self.reflectors
        ]
        # A scene divides its direct gains by the root of their number.
        return Routes(replace(direct, gains=direct.gains * np.sqrt(len(direct))), by_ris)
