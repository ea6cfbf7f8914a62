"""An antenna array, by the positions of its elements."""

from dataclasses import dataclass

import numpy as np

from .._base.types import Array


@dataclass(frozen=True, eq=False)
class AntennaArray:
    """A linear array of isotropic elements along x."""

    positions_wl: Array
    """Phases refer to position 0."""

    @classmethod
    def uniform(cls, antennas: int) -> "AntennaArray":
        """The uniform linear array (ULA) at half a wavelength."""
        return cls(np.arange(antennas) / 2)

    def __len__(self) -> int:
        return len(self.positions_wl)

    @property
    def centre_wl(self) -> float:
        return float(self.positions_wl.min() + self.positions_wl.max()) / 2

    def steering(self, directions_deg: Array) -> Array:
        """sqrt(A) a for each (azimuth, elevation): [directions, antennas]."""
        sine = np.sin(np.radians(directions_deg[:, 0]))
        return np.exp(-2j * np.pi * np.outer(sine, self.positions_wl))
