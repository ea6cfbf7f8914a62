"""The chapter's two optimisers, kept as they are so that they can be cited."""

import numpy as np

from .._base.types import Array
from .objectives import Objective, one_path, path_powers_db
from .problem import Problem

ASCENT_STEPS, ASCENT_DECAY = 100, 0.95
GREEDY_STEPS, GREEDY_DECAY = 10, 0.35


def ascent(
    problem: Problem, x: Array, steps: int, decay: float, objective: Objective | None = None
) -> Array:
    """Algorithm 1: step i turns each surface's steepest atom by decay^i pi."""
    x = x.copy()
    for step in range(1, steps + 1):
        gradient = problem.gradient(x, objective)[1]
        for part in problem.slices:
            # Values are in dB, so under this a slope is rounding, and has no direction.
            if (steepest := np.abs(gradient[part]).max()) > 1e-13:
                x[part] += decay**step * np.pi * gradient[part] / steepest
    return x


def greedy(problem: Problem, x: Array, steps: int, decay: float) -> Array:
    """Algorithm 2: P + 1 rounds of that ascent, each on the path that is weakest at its start."""
    for _ in range(len(problem.scene.shares) + 1):
        weakest = int(path_powers_db(problem.unit_gains(x)).argmin())
        x = ascent(problem, x, steps, decay, one_path(weakest))
    return x
