"""Clustered-delay-line (CDL) fading, by section 7.7.1 of 3GPP TR 38.901, with one polarisation.

Angles are that report's (azimuth, zenith) in degrees: from x towards y, and down from z.
"""

from dataclasses import dataclass

import numpy as np

from .._base.types import Array
from .antennas import cosines, direction_of
from .cluster_tables import CLUSTER_SPREADS_DEG, CLUSTERS, RAY_OFFSETS, WITH_LINE_OF_SIGHT
from .delay_profile import DelayProfile, random_gains
from .legs import Legs

RAYS = 2 * len(RAY_OFFSETS)
"""In each cluster."""


def table_profile(name: str) -> DelayProfile:
    """With its delays in delay spreads."""
    table, steady = np.array(CLUSTERS[name]), int(name in WITH_LINE_OF_SIGHT)
    return DelayProfile(table[steady:, 0], table[steady:, 1], table[0, 1] if steady else None)


def _unit_vectors(angles_deg: Array) -> Array:
    y, x, z = cosines(angles_deg)
    return np.stack([x, y, z], -1)


def _rotation(axis: int, angle_deg: float) -> Array:
    cosine, sine = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    return np.roll([[1, 0, 0], [0, cosine, -sine], [0, sine, cosine]], axis, (0, 1))


@dataclass(frozen=True)
class Aim:
    """How one end lies among its rays."""

    bearing_deg: float = 0
    downtilt_deg: float = 0
    slant_deg: float = 0
    centre_deg: tuple[float, float] | None = None
    """Where the line of sight, or else the mean angle, is moved to: section 7.7.5.1."""

    def shifted(self, angles_deg: Array, weights: Array) -> Array:
        if self.centre_deg is None:
            return angles_deg
        mean_deg = np.angle(weights @ np.exp(1j * np.radians(angles_deg)), deg=True)
        return np.clip(angles_deg - mean_deg + self.centre_deg, [-np.inf, 0], [np.inf, 180])

    def local(self, angles_deg: Array) -> Array:
        """In the array's own axes, with broadside along x and its rows along y: section 7.1.3."""
        axes = (
            _rotation(2, self.bearing_deg)
            @ _rotation(1, self.downtilt_deg)
            @ _rotation(0, self.slant_deg)
        )
        x, y, z = (_unit_vectors(angles_deg) @ axes).T
        return direction_of(y, x, z)


@dataclass(frozen=True)
class ClusteredDelayLine:
    name: str
    profile: DelayProfile
    """With its delays in samples."""
    uplink: bool
    """Whether the user equipment (UE), which is the end that moves, sends."""

    def _ray_angles_deg(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """[rays, 2] at the base station, and at the UE. Offsets are coupled at random."""
        table, steady = np.array(CLUSTERS[self.name])[:, 2:], int(self.profile.line_of_sight)
        clusters = table[steady:, None]
        order = rng.random((len(clusters), RAYS, 4)).argsort(axis=1)
        offsets = np.outer(RAY_OFFSETS, [1, -1]).ravel()[order]
        rays = clusters + offsets * CLUSTER_SPREADS_DEG[self.name]
        angles = np.vstack([table[:steady], rays.reshape(-1, 4)])
        return angles[:, 0::2], angles[:, 1::2]

    def draw(
        self, max_doppler_hz: float, travel_deg: Array, tx: Aim, rx: Aim, rng: np.random.Generator
    ) -> Legs:
        """`travel_deg` is the direction in which the UE moves."""
        cluster, powers = self.profile.paths(RAYS)
        weights = np.eye(1, len(powers))[0] if self.profile.line_of_sight else powers
        station, user = self._ray_angles_deg(rng)
        leaving = tx.shifted(user if self.uplink else station, weights)
        arriving = rx.shifted(station if self.uplink else user, weights)
        shares = _unit_vectors(leaving if self.uplink else arriving) @ _unit_vectors(travel_deg)
        return Legs(
            self.profile.delays[cluster],
            max_doppler_hz * shares,
            random_gains(powers, rng),
            tx.local(leaving),
            rx.local(arriving),
            of_profile=True,
        )
