"""A power delay profile (PDP), and its Rician K-factor."""

from dataclasses import dataclass, replace

import numpy as np

from .._base.types import Array


@dataclass(frozen=True, eq=False)
class DelayProfile:
    """The taps or clusters that fade, with delays in any unit."""

    delays: Array
    powers_db: Array
    line_of_sight_db: float | None = None
    """The power of a steady path at the earliest delay, if there is one."""

    @property
    def line_of_sight(self) -> bool:
        return self.line_of_sight_db is not None

    @property
    def earliest(self) -> int:
        return int(self.delays.argmin())

    def paths(self, each: int) -> tuple[Array, Array]:
        """The tap and the power of every path, with so many to a tap. A line of sight is first."""
        tap = np.repeat(np.arange(len(self.delays)), each)
        powers = 10 ** (self.powers_db[tap] / 10) / each
        if self.line_of_sight_db is None:
            return tap, powers
        return np.append(self.earliest, tap), np.append(10 ** (self.line_of_sight_db / 10), powers)

    def with_k_factor(self, k_factor_db: float) -> "DelayProfile":
        """K is the line of sight's power over that of all taps, as in TR 38.901 section 7.7.6."""
        scattered_db = 10 * np.log10(np.sum(10 ** (self.powers_db / 10)))
        return replace(self, line_of_sight_db=float(scattered_db + k_factor_db))

    def normalised(self) -> "DelayProfile":
        """With an rms delay spread of 1."""
        tap, powers = self.paths(1)
        spread = np.sqrt(np.cov(self.delays[tap], aweights=powers, bias=True))
        return replace(self, delays=self.delays / spread)


def random_gains(powers: Array, rng: np.random.Generator) -> Array:
    """With uniform phases, and scaled to a mean power of 1."""
    return np.sqrt(powers / powers.mean()) * np.exp(2j * np.pi * rng.random(len(powers)))
