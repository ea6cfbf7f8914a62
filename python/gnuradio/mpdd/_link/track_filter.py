"""One track's unscented Kalman filter (UKF), for a target that moves at a steady velocity.

A measurement is the range, the closing velocity, and whichever of azimuth and elevation the radar
gives, in degrees. The radar's two ends stand at the origin.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._base.types import Array
from .._model.antennas import cosines, direction_of

NEAREST_M = 1.0
"""A target's angle and its acceleration in range have no bound as its range goes to 0."""


@dataclass(frozen=True)
class Gaussian:
    mean: Array
    covariance: Array

    def through(self, function: Callable[[Array], Array]) -> tuple["Gaussian", Array]:
        """The unscented transform, with the cubature rule's points; and the cross-covariance."""
        values, vectors = np.linalg.eigh(self.covariance)
        spread = (vectors * np.sqrt(len(values) * np.maximum(values, 0))).T
        before = np.vstack([spread, -spread])
        points = function(self.mean + before)
        after = points - points.mean(axis=0)
        count = len(points)
        return Gaussian(points.mean(axis=0), after.T @ after / count), before.T @ after / count

    def plus(self, covariance: Array) -> "Gaussian":
        return Gaussian(self.mean, self.covariance + covariance)


def _white_acceleration(elapsed_s: float, acceleration_mps2: float) -> Array:
    """Of a position and its velocity, which drifts by `acceleration_mps2` x 1 s in a second."""
    t = elapsed_s
    return acceleration_mps2**2 * np.array([[t**3 / 3, t**2 / 2], [t**2 / 2, t]])


@dataclass(frozen=True)
class RangeModel:
    """Without angles. The state is the range, its rate, and its acceleration.

    A target that passes at a steady velocity accelerates in range, by its cross speed^2 / range.
    """

    def first(self, measured: Gaussian, max_speed_mps: float) -> Gaussian:
        range_m, closing_mps = measured.mean
        bend = max_speed_mps**2 / (4 * max(range_m, NEAREST_M))
        variances = [*np.diag(measured.covariance), bend**2]
        return Gaussian(np.array([range_m, -closing_mps, 0]), np.diag(variances))

    def predicted(self, state: Gaussian, elapsed_s: float, acceleration_mps2: float) -> Gaussian:
        t, (range_m, rate, bend) = elapsed_s, state.mean
        # The angular momentum holds, so that acceleration goes as 1 / range^3.
        then_m = range_m + rate * t + max(bend, 0) * t * t / 2
        growth = min(max(range_m, NEAREST_M) / max(then_m, NEAREST_M), 2) ** 3
        step = np.array(
            [[1, t, t * t * (2 + growth) / 6], [0, 1, t * (1 + growth) / 2], [0, 0, growth]]
        )
        noise = np.diag([0, 0, acceleration_mps2**2 * t])
        noise[:2, :2] = _white_acceleration(t, acceleration_mps2)
        return Gaussian(step @ state.mean, step @ state.covariance @ step.T + noise)

    def measure(self, states: Array) -> Array:
        return states[:, :2] * [1, -1]


@dataclass(frozen=True)
class CartesianModel:
    """The state is a position and a velocity along `axes`, of the array's x, broadside and z."""

    azimuth: bool
    elevation: bool

    @property
    def axes(self) -> list[int]:
        return [0] * self.azimuth + [1] + [2] * self.elevation

    @property
    def _angles(self) -> list[int]:
        return [0] * self.azimuth + [1] * self.elevation

    def first(self, measured: Gaussian, max_speed_mps: float) -> Gaussian:
        def towards(rows: Array) -> Array:
            angles = np.tile([0.0, 90.0], (len(rows), 1))
            angles[:, self._angles] = rows[:, 2:]
            return np.column_stack(cosines(angles))[:, self.axes]

        state = measured.through(
            lambda rows: np.hstack([towards(rows) * rows[:, :1], -towards(rows) * rows[:, 1:2]])
        )[0]
        # Nothing is known of the velocity across the line of sight.
        sight = towards(measured.mean[None])
        across = np.eye(len(self.axes)) - sight.T @ sight
        return state.plus(np.kron(np.diag([0, (max_speed_mps / 2) ** 2]), across))

    def predicted(self, state: Gaussian, elapsed_s: float, acceleration_mps2: float) -> Gaussian:
        each = np.eye(len(self.axes))
        step = np.kron([[1, elapsed_s], [0, 1]], each)
        noise = np.kron(_white_acceleration(elapsed_s, acceleration_mps2), each)
        return Gaussian(step @ state.mean, step @ state.covariance @ step.T + noise)

    def measure(self, states: Array) -> Array:
        positions, velocities = np.hsplit(states, 2)
        ranges = np.linalg.norm(positions, axis=1)
        closing = -(positions * velocities).sum(axis=1) / np.maximum(ranges, 1e-9)
        whole = np.zeros((3, len(states)))
        whole[self.axes] = positions.T
        # No array tells front from back.
        angles = direction_of(whole[0], np.abs(whole[1]), whole[2])
        return np.column_stack([ranges, closing, angles[:, self._angles]])


Model = RangeModel | CartesianModel


@dataclass(frozen=True)
class Filter:
    model: Model
    state: Gaussian

    @functools.cached_property
    def _transform(self) -> tuple[Gaussian, Array]:
        return self.state.through(self.model.measure)

    def expected(self, count: int) -> Gaussian:
        """The first values of the measurement, without its noise. A target may lack its angles."""
        whole = self._transform[0]
        return Gaussian(whole.mean[:count], whole.covariance[:count, :count])

    def predicted(self, elapsed_s: float, acceleration_mps2: float) -> "Filter":
        return Filter(self.model, self.model.predicted(self.state, elapsed_s, acceleration_mps2))

    def corrected(self, measured: Gaussian) -> "Filter":
        count = len(measured.mean)
        expected, cross = self.expected(count), self._transform[1][:, :count]
        gain = np.linalg.solve(expected.covariance + measured.covariance, cross.T).T
        covariance = self.state.covariance - gain @ cross.T
        mean = self.state.mean + gain @ (measured.mean - expected.mean)
        return Filter(self.model, Gaussian(mean, (covariance + covariance.T) / 2))
