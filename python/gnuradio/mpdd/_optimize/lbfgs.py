"""The default method: L-BFGS from several starts, of which ever fewer go on.

From zero phases alone it stops in poor optima, often below the chapter's ascent. So it starts from
that ascent's result, and from phases aligned to each path in turn.
"""

from collections.abc import Sequence

import numpy as np

from .._base.types import Array
from . import chapter
from .objectives import one_path
from .problem import Problem

STEPS = 1200
ALIGNED_STARTS = 8
SWEEPS = 3
SOFTNESS_DB = (3.0, 0.5, 0.05)
"""For each round of the race. A soft minimum has no corners, and a hard one is what counts."""


def climb(
    problem: Problem, x: Array, steps: int, softness_db: float, free: Array | None = None
) -> Array:
    """At most about `steps` evaluations of L-BFGS, on the atoms in `free`."""
    from scipy.optimize import minimize

    x, free = x.copy(), problem.free if free is None else free
    if not free.any():
        return x
    # SciPy's tolerances are absolute, and a user's objective may be watts as well as dB.
    scale = float(np.abs(problem.gradient(x, None, softness_db)[1][free]).max()) or 1.0

    def cost(values: Array) -> tuple[float, Array]:
        x[free] = values
        value, gradient = problem.gradient(x, None, softness_db)
        return -value / scale, -gradient[free] / scale

    options = {"maxfun": steps, "maxiter": steps, "ftol": 1e-12, "gtol": 1e-9}
    x[free] = minimize(cost, x[free], jac=True, method="L-BFGS-B", options=options).x
    return x


def aligned(problem: Problem, x: Array, path: int) -> Array:
    """Give each layer in turn the phases that add this path up best, the others staying."""
    x = x.copy()
    for _ in range(SWEEPS):
        for layer in range(problem.layer.max() + 1):
            pull = problem.pull(x, one_path(path))[1]
            turned = (problem.layer == layer) & ((pull != 0) | problem.connected)
            x[turned] = problem.aligned(pull)[turned]
    return x


def _starts(problem: Problem, rng: np.random.Generator, sensing: bool) -> list[Array]:
    scene, start = problem.scene, problem.start
    starts = [chapter.ascent(problem, start, chapter.ASCENT_STEPS, chapter.ASCENT_DECAY)]
    # Too poor a start to run on, but a floor under the result. Its rounds grow with the paths.
    if sensing and len(scene.shares) <= 64:
        problem.pull(chapter.greedy(problem, start, chapter.GREEDY_STEPS, chapter.GREEDY_DECAY))
    # Symmetric phases can sit on a saddle or in a null, so these start a little off them.
    shaken = start + rng.normal(0, 0.05, start.shape) * problem.free
    promise = (
        np.abs(scene.path_gains)
        * scene.shares
        * scene.bounce_limits(problem.phases(start), problem.names)
    )
    starts += [
        aligned(problem, shaken, path)
        for path in np.argsort(-promise, kind="stable")[:ALIGNED_STARTS]
    ]
    return starts


def race(
    problem: Problem, steps: int, rng: np.random.Generator, softness_db: Sequence[float]
) -> Array:
    """Spend about `steps` evaluations: some on every start, more on the best two, most on one."""
    runners = _starts(problem, rng, sensing=any(softness_db))
    for kept, share, softness in zip((2, 1, 1), (0.35, 0.3, 0.35), softness_db, strict=True):
        each = max(1, round(steps * share / len(runners)))
        runners = [climb(problem, x, each, softness) for x in runners]
        runners = sorted(runners, key=lambda x: -problem.value(x, softness))[:kept]
    return problem.best[1]
