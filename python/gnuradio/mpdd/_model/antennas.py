"""What a body shows to the scene: its antennas, a SIM's outer layer, or a RIS.

Responses have the optical sign, in which a positive phase is a lag.
"""

from dataclasses import dataclass

import numpy as np

from .._base.types import Array, angle_of
from .geometry import Grid, correlated

ANTENNA_PITCH_WL = 0.5
_MOST_SHARING_PITCH_WL = 2
"""Past this, the grating lobes that cannot radiate have too little power to be worth sharing."""


def cosines(directions_deg: Array) -> tuple[Array, Array, Array]:
    """The parts of each (azimuth, elevation) along x, along broadside and along z."""
    azimuth, elevation = np.radians(np.moveaxis(directions_deg, -1, 0), order="C")
    return (
        np.sin(azimuth) * np.sin(elevation),
        np.cos(azimuth) * np.sin(elevation),
        np.cos(elevation),
    )


def direction_of(x: Array, ahead: Array, z: Array) -> Array:
    """The reverse of `cosines`."""
    # Straight up has no azimuth, and rounding must not choose one.
    azimuth = np.where(np.hypot(x, ahead) > 1e-9, angle_of(x, ahead), 0)
    return np.degrees(np.stack([azimuth, angle_of(np.hypot(x, ahead), z)], -1))


def direction_in_front(x: Array, z: Array) -> Array:
    """From the two cosines that an array can measure."""
    return direction_of(x, np.sqrt(np.maximum(1 - x * x - z * z, 0)), z)


def _lobe_share(pitch_wl: float, x: Array, z: Array) -> Array:
    """A sparse grid has grating lobes. They share the power by a square atom's pattern."""

    def pattern(x: Array, z: Array) -> Array:
        return (np.sinc(pitch_wl * x) * np.sinc(pitch_wl * z)) ** 2

    def radiated(x: Array, z: Array) -> Array:
        return pattern(x, z) * np.sqrt(np.maximum(1 - x**2 - z**2, 0))

    if pitch_wl > _MOST_SHARING_PITCH_WL:
        return pattern(x, z)
    orders = np.arange(-int(2 * pitch_wl), int(2 * pitch_wl) + 1) / pitch_wl
    total = sum(radiated(x + i, z + k) for i in orders for k in orders if i * i + k * k < 4)
    return radiated(x, z) / np.maximum(total, 1e-300)


@dataclass(frozen=True)
class Aperture:
    grid: Grid
    passive: bool = False
    """Each element has the gain of its area, 4 pi p^2 cos(psi). Otherwise it is isotropic."""
    centred: bool = False
    """Phases refer to the middle, as in real geometry, and not to element 0."""
    correlates: bool = False
    """With the R^(1/2) of the chapter's SIM."""

    def __len__(self) -> int:
        return self.grid.atoms

    @property
    def has_near_field(self) -> bool:
        """Whether each element may have its own distance. The chapter's surfaces may not."""
        return self.passive

    def element_gain(self, x: Array, ahead: Array, z: Array) -> Array:
        """One element's amplitude gain, towards directions with these `cosines`."""
        if not self.passive:
            return np.ones_like(ahead)
        pitch = self.grid.pitch_wl
        share = _lobe_share(pitch, x, z) if pitch > 0.5 else 1
        return pitch * np.sqrt(4 * np.pi * share * np.maximum(ahead, 0))

    def steering(self, directions_deg: Array) -> Array:
        """The far-field response at each (azimuth, elevation): [directions, elements]."""
        x, ahead, z = cosines(directions_deg)
        rows = self.grid.steering(x, z, self.centred)
        return rows * self.element_gain(x, ahead, z)[:, None] if self.passive else rows

    def smoothed(self, rows: Array) -> Array:
        return correlated(self.grid, rows) if self.correlates else rows


@dataclass(frozen=True)
class AntennaArray(Aperture):
    """A uniform linear or planar array, usually at half a wavelength."""

    ignores_elevation: bool = False
    """As the chapter's line array does."""
    behind_sim: bool = False

    @property
    def has_near_field(self) -> bool:
        return True

    def steering(self, directions_deg: Array) -> Array:
        if not self.ignores_elevation:
            return super().steering(directions_deg)
        sine = np.sin(np.radians(directions_deg[:, 0]))
        gains = self.element_gain(*cosines(directions_deg))
        return self.grid.steering(sine, 0 * sine, self.centred) * gains[:, None]
