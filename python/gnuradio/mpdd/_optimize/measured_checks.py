"""Whether the readings of a measured search bear its result out."""

import math
from dataclasses import dataclass

import numpy as np

from .._base.types import Array

SIGNIFICANCE = 4
"""The standard errors by which the result must pass random states."""
MASKED_DB = 3.0
"""A gain under this may be the best beside a direct path, or far from it under a noise floor."""
RISING_DB, LAST_ROUNDS = 3.5, 3
"""A search that gains this much in its last rounds has not converged."""


@dataclass(frozen=True)
class Evidence:
    random_db: Array
    history_db: list[float]
    """The best level so far, in each round."""
    tuned_db: Array
    noise_db: float
    """The standard deviation of repeated readings."""

    def doubt(self, atoms: int, states: int) -> str:
        """Empty if there is none."""
        if not self.tuned_db.size:
            return "the last readings all failed, so the states are unchecked"
        level_db, spread_db = np.median(self.tuned_db), self.random_db.std(ddof=1)
        gain_db = level_db - np.median(self.random_db)
        finding = f"the best states read {gain_db:+.1f} dB against random ones"
        # The noise is known from a few repeats only, so it counts twice.
        noise_db = min(2 * self.noise_db, spread_db)
        variance = noise_db**2 / len(self.tuned_db) + spread_db**2 / len(self.random_db)
        if gain_db <= SIGNIFICANCE * math.sqrt(variance):
            return (
                f"{finding}, which is within chance: the surface may not reach the receiver, a "
                "direct path or noise may mask it, the readings may lag the states, or it needs "
                "more probes"
            )
        if gain_db < MASKED_DB and noise_db == spread_db:
            return (
                f"{finding}: a direct path or noise masks the surface, so better states may "
                "exist; average each reading for longer, or send more power"
            )
        # Random states tell what aligned atoms would give at least: the variance of their
        # amplitude, less the readings' own, is at most the sum of the atoms' powers.
        amplitudes = 10 ** (np.minimum(self.random_db - level_db, 100) / 20)
        low, middle, high = np.quantile(amplitudes, [0.16, 0.5, 0.84])
        scattered = ((high - low) / 2) ** 2 - (middle * noise_db * math.log(10) / 20) ** 2
        if scattered * atoms * np.sinc(1 / states) ** 2 > 1:
            return (
                f"{finding}, far less than {atoms:,} atoms should give: it needs more probes, "
                "unless the scene changed, the readings lag the states, or few atoms are lit"
            )
        history_db = self.history_db
        if len(history_db) > LAST_ROUNDS and level_db > history_db[-LAST_ROUNDS] + RISING_DB:
            return f"{finding}, and were still improving fast: it needs more probes"
        return ""
