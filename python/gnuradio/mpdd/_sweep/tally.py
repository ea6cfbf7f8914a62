"""Running sums over trials, and 95% confidence intervals that take each trial as one sample."""

import math
from dataclasses import dataclass, field

from .._base.types import Keys
from .options import StopRule
from .quantities import Quantity, Sums

TAIL = 0.025


def _students_t(trials: int) -> float:
    from scipy import special  # It would add a sixth to the time of importing the module.

    return -float(special.stdtrit(trials - 1, TAIL))


def _rate_interval(rate: float, events: float, trials: int, variance: float) -> tuple[float, float]:
    """Clopper and Pearson's, for as many independent events as would scatter like the trials."""
    from scipy import special

    if rate in (0, 1):
        # Nothing shows how errors clump, so any unseen trial may fail whole.
        events = trials
    elif variance > 0:
        widening = (_students_t(trials) / special.ndtri(TAIL)) ** 2
        events = min(events, rate * (1 - rate) / variance / widening)
    wrong, right = rate * events, (1 - rate) * events
    return (
        float(special.betaincinv(wrong, right + 1, TAIL)) if wrong else 0.0,
        float(special.betaincinv(wrong + 1, right, 1 - TAIL)) if right else 1.0,
    )


@dataclass(frozen=True)
class Tally:
    """For each quantity, with a trial's total a and count b: the sums of a, b, aa, ab and bb."""

    trials: int = 0
    sums: dict[str, list[float]] = field(default_factory=dict)

    def added(self, trial: Sums) -> "Tally":
        sums = {}
        for name, (a, b) in trial.items():
            before, terms = self.sums.get(name, [0.0] * 5), (a, b, a * a, a * b, b * b)
            sums[name] = [old + new for old, new in zip(before, terms, strict=True)]
        return Tally(self.trials + 1, sums)

    def errors(self, stop: StopRule) -> float:
        return self.sums.get(stop.counted, [0])[0]

    def done(self, stop: StopRule) -> bool:
        enough = self.trials >= stop.trials and self.errors(stop) >= stop.errors
        return enough or self.trials >= stop.max_trials

    def _estimate(self, name: str, kind: str) -> tuple[float, float, float]:
        if kind == "delivered":
            peak = self._estimate("peak_bps_hz", "mean")[0]
            lost, least, most = self._estimate("per", "rate")
            return peak * (1 - lost), peak * (1 - most), peak * (1 - least)
        a, b, aa, ab, bb = self.sums.get(name, [0.0] * 5)
        mean, low, high = a / b if b else math.nan, math.nan, math.nan
        if b and (n := self.trials) > 1:
            scatter = aa - 2 * mean * ab + mean**2 * bb
            variance = n / (n - 1) * scatter / b**2 if scatter > 1e-12 * aa else 0
            if kind == "rate":
                low, high = _rate_interval(mean, b, n, variance)
            else:
                half = _students_t(n) * math.sqrt(variance)
                low, high = mean - half, mean + half
        if kind == "root":
            return math.sqrt(mean), math.sqrt(max(low, 0)), math.sqrt(high)
        return mean, max(low, 0) if kind == "ratio" else low, high

    def columns(self, quantities: dict[str, Quantity]) -> Keys:
        row: Keys = {"scenes": self.trials}
        for name, quantity in quantities.items():
            row |= dict(zip(quantity.counts, map(round, self.sums.get(name, [0, 0])), strict=False))
            names = name, f"{name}_low", f"{name}_high"
            row |= dict(zip(names, self._estimate(name, quantity.kind), strict=True))
        return row
