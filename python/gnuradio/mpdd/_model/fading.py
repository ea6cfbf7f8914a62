"""Tapped-delay-line (TDL) fading: each tap is a sum of sinusoids, with the Jakes spectrum.

Only plain uniform draws are used, which NumPy keeps the same from version to version.
"""

from dataclasses import dataclass

import numpy as np

from .._base.types import Array
from .legs import Legs
from .profile_tables import LINE_OF_SIGHT_DB, LINE_OF_SIGHT_DOPPLER, PROFILES


@dataclass(frozen=True)
class FadingProfile:
    """A power delay profile of PROFILES, with so many sinusoids for each tap."""

    name: str
    sinusoids: int

    @property
    def line_of_sight(self) -> bool:
        """Whether a steady path comes first, which makes the first tap Rician."""
        return self.name in LINE_OF_SIGHT_DB

    @property
    def delays(self) -> Array:
        """Of the taps: in delay spreads for the TDL profiles, else in nanoseconds."""
        return np.array(PROFILES[self.name][0])

    @property
    def paths(self) -> int:
        return len(self.delays) * self.sinusoids + self.line_of_sight

    def draw(
        self,
        delays_samples: Array,
        max_doppler_hz: float,
        first_tap_deg: list[list[float] | None],
        rng: np.random.Generator,
    ) -> Legs:
        """`first_tap_deg` has that tap's departure and arrival, or None for a random one."""
        taps, count = len(delays_samples), self.sinusoids
        directions = [-90, 0] + 180 * rng.random((2, taps, 2))
        for end, given in enumerate(first_tap_deg):
            if given is not None:
                directions[end, 0] = given
        # Even angles give J0 in every draw. This range of offsets keeps all the Dopplers apart.
        angles = 2 * np.pi * (np.arange(count) + 0.1 + 0.3 * rng.random((taps, 1))) / count
        tap, shares = np.repeat(np.arange(taps), count), np.cos(angles).ravel()
        powers = 10 ** (np.array(PROFILES[self.name][1])[tap] / 10) / count
        if self.line_of_sight:
            tap, shares = np.append(0, tap), np.append(LINE_OF_SIGHT_DOPPLER, shares)
            powers = np.append(10 ** (LINE_OF_SIGHT_DB[self.name] / 10), powers)
        gains = np.sqrt(powers / powers.mean()) * np.exp(2j * np.pi * rng.random(len(tap)))
        return Legs(
            delays_samples[tap],
            max_doppler_hz * shares,
            gains,
            directions[0, tap],
            directions[1, tap],
        )

    def antenna_gains(self, steering: Array, correlation: Array, rng: np.random.Generator) -> Array:
        """One end of the Kronecker model: [paths, antennas]. A line of sight keeps its steering."""
        values, vectors = np.linalg.eigh(correlation)
        root = (vectors * np.sqrt(values.clip(0))) @ vectors.conj().T
        turns = rng.random(steering.shape[::-1]).T
        rows = np.exp(2j * np.pi * (turns - turns[:, :1])) @ root.T
        steady = int(self.line_of_sight)
        return np.vstack([steering[:steady], rows[steady:]])
