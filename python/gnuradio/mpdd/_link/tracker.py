"""Multi-target tracking: global nearest neighbour (GNN) association, births and deaths."""

import itertools
import math
import numbers
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.errors import ScenarioError, refuse
from .._base.types import Array
from .track_filter import CartesianModel, Filter, Gaussian, Model, RangeModel

GATES = {2: 23.0, 3: 25.9, 4: 28.5}
"""By the number of measured values: the chi-squared that a true pair exceeds once in 1e5."""
TENTATIVE_MISSES = 2
"""In a row. They end a track that is not yet confirmed."""
LEAST_STDS = {"range_m": 0.05, "velocity_mps": 0.05, "azimuth_deg": 0.1, "elevation_deg": 0.1}
"""They add to a target's own, which count the noise alone and so vanish at a high SNR."""
BLEND_SHARE = 0.7
"""The middle of the way between two tracks, in which a lone target counts as a blend of both."""
MOST_ANGLE_STD_DEG = 30.0
"""An angle's bound is infinite along the array's own axis."""

Vector = tuple[float | None, float | None, float | None]


@dataclass(frozen=True)
class Track:
    """A target as the filter has it at the latest estimate. None is what the antennas cannot tell.

    Vectors are along the array's x, its broadside and its z.
    """

    __module__ = "gnuradio.mpdd.dsp"

    id: int
    range_m: float
    velocity_mps: float
    """Positive when closing."""
    azimuth_deg: float | None
    elevation_deg: float | None
    position_m: Vector | None
    position_std_m: Vector | None
    velocity_vector_mps: Vector | None
    snr_db: float | None
    """Of its latest target."""
    hits: int
    misses: int
    """The estimates since its latest target. Above 0, the values are predictions."""


@dataclass(frozen=True)
class _Measurement:
    model: Model
    values: Gaussian
    snr_db: float | None

    def fits(self, track: Filter) -> bool:
        return self.model in (track.model, RangeModel())

    def expected_by(self, track: Filter) -> Gaussian:
        return track.expected(len(self.values.mean))


@dataclass
class _Life:
    id: int
    filter: Filter
    snr_db: float | None
    seen_s: float
    hits: int = 1
    misses: int = 0


def _is_real(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _measurement(target: Any, where: str) -> _Measurement:
    def field(key: str) -> Any:
        return target.get(key) if isinstance(target, Mapping) else getattr(target, key, None)

    seen = [field(key) is not None for key in ("azimuth_deg", "elevation_deg")]
    values, variances = [], []
    for key in itertools.compress(LEAST_STDS, [True, True, *seen]):
        std_key = key.replace("_", "_std_")
        value, std = field(key), field(std_key)
        if not (_is_real(value) and math.isfinite(value)):
            refuse(f"{where}.{key}", value, "a finite number")
        if not (_is_real(std) and std >= 0):
            refuse(f"{where}.{std_key}", std, "a standard deviation, 0 or more")
        values.append(float(value))
        most = MOST_ANGLE_STD_DEG if key.endswith("deg") else 1e6
        variances.append(min(std, most) ** 2 + LEAST_STDS[key] ** 2)
    # A target that may be at the radar itself, as leakage is, has no position to filter.
    placed = any(seen) and values[0] > 3 * math.sqrt(variances[0])
    count = len(values) if placed else 2
    return _Measurement(
        CartesianModel(*seen) if placed else RangeModel(),
        Gaussian(np.array(values[:count]), np.diag(variances[:count])),
        field("snr_db"),
    )


def _pairs(lives: list[_Life], found: list[_Measurement]) -> list[tuple[int, int]]:
    """As many as the gates allow, and of those the likeliest."""
    from scipy.optimize import linear_sum_assignment

    barred = 1e9
    costs = np.full((len(lives), len(found)), barred)
    for (i, life), (j, each) in itertools.product(enumerate(lives), enumerate(found)):
        if each.fits(life.filter):
            expected = each.expected_by(life.filter).plus(each.values.covariance)
            miss = each.values.mean - expected.mean
            distance = miss @ np.linalg.solve(expected.covariance, miss)
            if distance <= GATES[len(miss)]:
                costs[i, j] = distance + np.linalg.slogdet(expected.covariance)[1]
    return [
        (i, j) for i, j in zip(*linear_sum_assignment(costs), strict=True) if costs[i, j] < barred
    ]


def _is_blend(found: _Measurement, first: Filter, second: Filter) -> bool:
    """Whether it lies between two tracks, as the one estimate of two unresolved targets does."""
    if not (found.fits(first) and found.fits(second)):
        return False
    a, b = found.expected_by(first), found.expected_by(second)
    weights = np.linalg.inv(found.values.covariance + a.covariance + b.covariance)
    along, offset = b.mean - a.mean, found.values.mean - a.mean
    share = along @ weights @ offset / max(along @ weights @ along, 1e-12)
    miss = offset - share * along
    return bool(abs(share - 0.5) < BLEND_SHARE / 2 and miss @ weights @ miss <= GATES[len(miss)])


def _without_blends(lives: list[_Life], found: list[_Measurement]) -> list[_Measurement]:
    """A blend would pull one of its two tracks off course, or start a third. So both coast."""
    owners = {j: i for i, j in _pairs(lives, found)}
    starved = set(range(len(lives))) - set(owners.values())

    def is_blend(j: int) -> bool:
        pairs = itertools.product([owners[j]] if j in owners else starved, starved)
        return any(
            _is_blend(found[j], lives[a].filter, lives[b].filter) for a, b in pairs if a != b
        )

    return [each for j, each in enumerate(found) if not is_blend(j)]


def _track(life: _Life) -> Track:
    model, state = life.filter.model, life.filter.state
    range_m, closing_mps, *angles = model.measure(state.mean[None])[0].tolist()
    counts = life.snr_db, life.hits, life.misses
    if isinstance(model, RangeModel):
        return Track(life.id, range_m, closing_mps, None, None, None, None, None, *counts)

    def vector(values: Array) -> Vector:
        known = dict(zip(model.axes, values.tolist(), strict=True))
        return known.get(0), known.get(1), known.get(2)

    position, velocity = np.split(state.mean, 2)
    stds = np.sqrt(np.diag(state.covariance))[: len(position)]
    return Track(
        life.id,
        range_m,
        closing_mps,
        angles[0] if model.azimuth else None,
        angles[-1] if model.elevation else None,
        vector(position),
        vector(stds),
        vector(velocity),
        *counts,
    )


class Tracker:
    """Joins a monostatic radar's targets into tracks, from one estimate to the next.

    acceleration_mps2: the process noise. A target's velocity drifts by about this much in a second.
    max_speed_mps: how fast a new target may move across the line of sight.
    confirm_hits: the targets that a new track needs before it is reported.
    max_misses: a track outlasts so many estimates in a row without a target,
    max_coast_s: and so long without one.
    """

    __module__ = "gnuradio.mpdd.dsp"

    def __init__(
        self,
        acceleration_mps2: float = 3.0,
        max_speed_mps: float = 60.0,
        confirm_hits: int = 3,
        max_misses: int = 8,
        max_coast_s: float = 1.0,
    ) -> None:
        for key, value in (
            ("acceleration_mps2", acceleration_mps2),
            ("max_speed_mps", max_speed_mps),
            ("max_coast_s", max_coast_s),
        ):
            if not (_is_real(value) and 0 < value < math.inf):
                refuse(key, value, "a finite number above 0")
        for key, value, least in (("confirm_hits", confirm_hits, 1), ("max_misses", max_misses, 0)):
            if not (isinstance(value, numbers.Integral) and value >= least):
                refuse(key, value, f"a whole number, {least} or more")
        self._acceleration_mps2, self._max_speed_mps = acceleration_mps2, max_speed_mps
        self._confirm_hits, self._max_misses = confirm_hits, max_misses
        self._max_coast_s = max_coast_s
        self._lives: list[_Life] = []
        self._ids = itertools.count()
        self._time_s: float | None = None
        self._long_waits = 0

    @property
    def tentative(self) -> list[Track]:
        """The tracks that are not yet confirmed. A false alarm gives one."""
        return [_track(life) for life in self._lives if not self._is_confirmed(life)]

    def update(self, targets: Iterable[Any], time_s: float) -> list[Track]:
        """Takes one estimate, and returns the confirmed tracks, the oldest first.

        targets: as `Radar.estimate` gives them, or dictionaries with those fields.
        time_s: the estimate's. One that is earlier than the last ends all tracks.
        """
        if not (_is_real(time_s) and math.isfinite(time_s)):
            refuse("time_s", time_s, "a finite number of seconds")
        if isinstance(targets, Mapping | str) or not isinstance(targets, Iterable):
            raise ScenarioError(f"targets is a {type(targets).__name__}; it must be a list")
        found = [_measurement(each, f"targets[{i}]") for i, each in enumerate(targets)]
        self._predict(time_s)

        # Confirmed tracks choose first, so that a new one with a wide gate cannot starve them.
        confirmed = [life for life in self._lives if self._is_confirmed(life)]
        found = self._assign(confirmed, _without_blends(confirmed, found), time_s)
        tentative = [life for life in self._lives if not self._is_confirmed(life)]
        found = self._assign(tentative, found, time_s)

        self._lives = [life for life in self._lives if self._survives(life)]
        for each in found:
            state = each.model.first(each.values, self._max_speed_mps)
            self._lives.append(
                _Life(next(self._ids), Filter(each.model, state), each.snr_db, time_s)
            )
        return [_track(life) for life in self._lives if self._is_confirmed(life)]

    def _is_confirmed(self, life: _Life) -> bool:
        return life.hits >= self._confirm_hits

    def _survives(self, life: _Life) -> bool:
        if self._is_confirmed(life):
            return life.misses <= self._max_misses
        return life.misses < TENTATIVE_MISSES

    def _predict(self, time_s: float) -> None:
        elapsed_s = 0 if self._time_s is None else time_s - self._time_s
        self._time_s = time_s
        self._long_waits = self._long_waits + 1 if elapsed_s > self._max_coast_s else 0
        if self._long_waits == 2:
            warnings.warn(
                f"estimates come {elapsed_s:.3g} s apart, so no track lasts; raise max_coast_s",
                stacklevel=3,
            )
        self._lives = [
            life
            for life in self._lives
            if elapsed_s >= 0 and time_s - life.seen_s <= self._max_coast_s
        ]
        for life in self._lives:
            life.filter = life.filter.predicted(elapsed_s, self._acceleration_mps2)
            life.misses += 1

    @staticmethod
    def _assign(lives: list[_Life], found: list[_Measurement], time_s: float) -> list[_Measurement]:
        """Corrects the tracks that get a target, and returns the targets that are left."""
        taken = set()
        for i, j in _pairs(lives, found):
            life = lives[i]
            life.filter = life.filter.corrected(found[j].values)
            life.snr_db, life.seen_s = found[j].snr_db, time_s
            life.hits, life.misses = life.hits + 1, 0
            taken.add(j)
        return [each for j, each in enumerate(found) if j not in taken]
