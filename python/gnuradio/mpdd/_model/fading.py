"""Tapped-delay-line (TDL) fading: each tap is a sum of sinusoids, with the Jakes spectrum.

Only plain uniform draws are used, which NumPy keeps the same from version to version.
"""

from dataclasses import dataclass

import numpy as np

from .._base.types import Array
from .delay_profile import DelayProfile, random_gains
from .legs import Legs
from .profile_tables import LINE_OF_SIGHT_DOPPLER

WHITE_SINUSOIDS = 8
"""For each tap's uncorrelated part. Each has rank one, and so many fill a 4x4 matrix well."""


def _doppler_shares(taps: int, count: int, rng: np.random.Generator) -> Array:
    # Even angles give J0 in every draw. This range of offsets keeps all the Dopplers apart.
    return np.cos(
        2 * np.pi * (np.arange(count) + 0.1 + 0.3 * rng.random((taps, 1))) / count
    ).ravel()


@dataclass(frozen=True)
class TappedDelayLine:
    profile: DelayProfile
    """With its delays in samples."""
    sinusoids: int
    """For each tap."""
    loading: float = 0
    """The a of (R + aI) / (1 + a). That is no Kronecker product, so aI has paths of its own."""

    @property
    def _white_paths(self) -> int:
        return len(self.profile.delays) * WHITE_SINUSOIDS if self.loading else 0

    def draw(
        self,
        max_doppler_hz: float,
        first_tap_deg: list[list[float] | None],
        rng: np.random.Generator,
    ) -> Legs:
        """`first_tap_deg` has that tap's departure and arrival, or None for a random one."""
        profile, taps = self.profile, len(self.profile.delays)
        directions = [-90, 0] + 180 * rng.random((2, taps, 2))
        for end, given in enumerate(first_tap_deg):
            if given is not None:
                directions[end, profile.earliest] = given
        tap, powers = profile.paths(self.sinusoids)
        shares, steady = _doppler_shares(taps, self.sinusoids, rng), int(profile.line_of_sight)
        if steady:
            shares = np.append(LINE_OF_SIGHT_DOPPLER, shares)
        if self.loading:
            white_tap, white = (each[steady:] for each in profile.paths(WHITE_SINUSOIDS))
            tap, powers = np.append(tap, white_tap), np.append(powers, self.loading * white)
            powers[steady:] /= 1 + self.loading
            shares = np.append(shares, _doppler_shares(taps, WHITE_SINUSOIDS, rng))
        return Legs(
            profile.delays[tap],
            max_doppler_hz * shares,
            random_gains(powers, rng),
            directions[0, tap],
            directions[1, tap],
            of_profile=True,
        )

    def antenna_gains(self, steering: Array, correlation: Array, rng: np.random.Generator) -> Array:
        """One end of the Kronecker model: [paths, antennas]. A line of sight keeps its steering."""
        values, vectors = np.linalg.eigh(correlation)
        root = (vectors * np.sqrt(values.clip(0))) @ vectors.conj().T
        turns = rng.random(steering.shape[::-1]).T
        white = np.exp(2j * np.pi * (turns - turns[:, :1]))
        steady, last = int(self.profile.line_of_sight), len(white) - self._white_paths
        return np.vstack([steering[:steady], (white @ root.T)[steady:last], white[last:]])
