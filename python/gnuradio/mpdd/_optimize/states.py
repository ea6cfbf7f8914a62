"""Moving continuous phases onto the states that hardware has, at as little cost as can be found."""

import numpy as np

from .._base.types import Array, product
from .lbfgs import climb
from .problem import Problem

TURNS = 8
ROUNDS = 12
PATIENCE = 24
"""How many of the most promising single changes are tried before the search ends."""


def _turned(problem: Problem, x: Array, softness_db: float) -> Array:
    """A layer's common phase often changes nothing, but it decides how well the layer rounds."""
    for surface, part in zip(problem.surfaces, problem.slices, strict=True):
        if surface.states is None:
            continue
        evenly = np.allclose(np.diff(surface.states), 2 * np.pi / len(surface.states))
        period = 2 * np.pi / (len(surface.states) if evenly else 1)
        for layer in range(surface.layers):
            atoms = np.zeros(len(x), bool)
            atoms[part] = (problem.layer[part] == layer) & problem.free[part]
            options = [x + atoms * period * (turn / TURNS - 0.5) for turn in range(TURNS)]
            x = max(
                options,
                key=lambda y: problem.value(np.where(atoms, problem.nearest(y), y), softness_db),
            )
    return x


def settle(problem: Problem, x: Array, steps: int, softness_db: float) -> Array:
    """Fix the atoms a few at a time, the nearest to a state first, and let the rest make up."""
    x, loose = _turned(problem, x, softness_db), problem.on_states.copy()
    for remaining in range(ROUNDS, 0, -1):
        nearest = problem.nearest(x)
        order = np.flatnonzero(loose)[np.argsort(-np.cos(x - nearest)[loose], kind="stable")]
        fixed = order[: -(-2 * len(order) // (remaining + 1))]
        x[fixed], loose[fixed] = nearest[fixed], False
        free = loose | (problem.free & ~problem.on_states)
        x = climb(problem, x, max(1, steps // ROUNDS), softness_db, free)
    return x


def _best_changes(problem: Problem, x: Array, pull: Array) -> tuple[Array, Array]:
    """For each atom its most promising other state, and the atoms in order of promise."""
    target, promise = x.copy(), np.full(len(x), -np.inf)
    for surface, part in zip(problem.surfaces, problem.slices, strict=True):
        for state in () if surface.states is None else surface.states:
            gain = product(pull[part], np.exp(1j * state) - np.exp(1j * x[part])).real
            better = (gain > promise[part]) & (x[part] != state) & problem.free[part]
            promise[part][better], target[part][better] = gain[better], state
    order = np.argsort(-promise, kind="stable")
    return target, order[: max(PATIENCE, np.count_nonzero(promise > 0))][
        : np.isfinite(promise).sum()
    ]


def search(problem: Problem, x: Array, steps: int, softness_db: float) -> Array:
    """Change states while that helps: many at once if it does, else one at a time."""
    x, batch = problem.nearest(x), PATIENCE
    for _ in range(steps):
        value, pull = problem.pull(x, None, softness_db)
        target, order = _best_changes(problem, x, pull)
        tries = [order[: 2 * batch >> halvings] for halvings in range(batch.bit_length())]
        for atoms in tries + [order[i : i + 1] for i in range(min(PATIENCE, len(order)))]:
            changed = x.copy()
            changed[atoms] = target[atoms]
            if problem.value(changed, softness_db) > value + 1e-12 * abs(value):
                x, batch = changed, len(atoms)
                break
        else:
            break
    return x
