"""A scene's tunable phases as one vector, with an objective's value and gradient there."""

import math
from collections.abc import Callable

import numpy as np

from .._base.types import Array
from .._model.scene import Phases, Scene
from .objectives import Objective


class Problem:
    """Each gradient is a step. It keeps the best, so that an interrupted run has a result."""

    def __init__(
        self,
        scene: Scene,
        phases: Phases,
        names: list[str],
        objective: Objective,
        on_step: Callable[[], None] = lambda: None,
    ) -> None:
        self.scene, self.names, self.objective = scene, names, objective
        self.surfaces = [scene.surfaces[name] for name in names]
        self._fixed, self._on_step = phases, on_step
        sizes = [math.prod(surface.shape) for surface in self.surfaces]
        self.slices = [
            slice(end - size, end) for size, end in zip(sizes, np.cumsum(sizes), strict=True)
        ]
        self.start = self._joined(phases)
        self.free = self._joined({each.name: each.tunable() for each in self.surfaces})
        self.layer = self._joined(
            {each.name: np.indices(each.shape)[0] // each.group_size for each in self.surfaces}
        )
        self.on_states = self.free & np.repeat(
            [each.states is not None for each in self.surfaces], sizes
        )
        self.connected = np.repeat([each.group_size > 1 for each in self.surfaces], sizes)
        self.history: list[float] = []
        self.best = (self.value(self.start), self.start)

    def _joined(self, by_surface: Phases) -> Array:
        return np.concatenate([by_surface[surface.name].ravel() for surface in self.surfaces])

    def phases(self, x: Array) -> Phases:
        parts = zip(self.surfaces, self.slices, strict=True)
        return self._fixed | {each.name: x[part].reshape(each.shape) for each, part in parts}

    def nearest(self, x: Array) -> Array:
        """The nearest phases that the hardware can take."""
        parts = zip(self.surfaces, self.slices, strict=True)
        return np.concatenate([surface.nearest(x[part]) for surface, part in parts])

    def unit_gains(self, x: Array) -> Array:
        return self.scene.unit_gains(self.phases(x))[0]

    def value(self, x: Array, softness_db: float = 0) -> float:
        return float(self.objective(self.unit_gains(x), softness_db)[0])

    def pull(
        self, x: Array, objective: Objective | None = None, softness_db: float = 0
    ) -> tuple[float, Array]:
        """The value, and p such that to first order it follows Re sum(p exp(j phase))."""
        gains, backward = self.scene.unit_gains(self.phases(x))
        value, gradient = (objective or self.objective)(gains, softness_db)
        true_value = self.objective(gains, 0)[0] if objective or softness_db else value
        self.history.append(float(true_value))
        if true_value > self.best[0]:
            self.best = (float(true_value), x.copy())
        self._on_step()
        return value, self._joined(backward(gradient.conj())) * self.free

    def gradient(
        self, x: Array, objective: Objective | None = None, softness_db: float = 0
    ) -> tuple[float, Array]:
        value, pull = self.pull(x, objective, softness_db)
        parts = zip(self.surfaces, self.slices, strict=True)
        return value, np.concatenate([each.gradient(x[at], pull[at]) for each, at in parts])

    def aligned(self, pull: Array) -> Array:
        """The phases that make the most of a value that is linear in every response."""
        parts = zip(self.surfaces, self.slices, strict=True)
        return np.concatenate([each.aligned(pull[at]) for each, at in parts])
