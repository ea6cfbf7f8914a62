"""One tuning run, from its options to its report."""

import re
from collections.abc import Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from .._base.errors import ScenarioError, one_of, refuse
from .._base.types import Array, Progress, phase_of, to_db
from .._model.beamformers import opened, steered
from .._model.scene import Phases, Scene
from . import chapter, lbfgs, objectives, states
from .bounds import Bounds
from .options import TuningOptions
from .problem import Problem
from .report import TuningReport
from .subspace import Subspaces


def _tuned_names(scene: Scene, freeze: str | Sequence[str]) -> list[str]:
    surfaces = scene.surfaces
    if not surfaces:
        raise ScenarioError("there is nothing to tune: the scene has no tx.sim, rx.sim or ris")
    frozen: set[str] = set()
    for given in [freeze] if isinstance(freeze, str) else freeze:
        word = re.sub(r"\.sim$|[][.\s]", "", given.lower())
        meant = {name for name in surfaces if word in (name, name.rstrip("0123456789"))}
        if not meant:
            refuse(
                "optimize.freeze", given, f"a surface of this scene: {one_of(list(surfaces)[:20])}"
            )
        frozen |= meant
    names = [name for name, each in surfaces.items() if name not in frozen and each.tunable().any()]
    if not names:
        raise ScenarioError(
            "there is nothing to tune: every surface is frozen, dead or a matrix with no group_size"
        )
    return names


class Tuning:
    """Construction checks the options against the scene, so a fault shows before the work."""

    def __init__(
        self, scene: Scene, phases: Phases, noise_power: float, options: TuningOptions
    ) -> None:
        self._options, self._method, self._goal = options, options.method, options.goal
        self._weight = 0.5 if options.weight is None else options.weight
        if self._goal == "isac" and self._weight in (0, 1):
            self._form = "power" if self._weight else "weakest"
        else:
            self._form = self._goal

        self._scene, self._phases, self._noise_power = scene, phases, noise_power
        self.names = _tuned_names(scene, options.freeze)
        self._objective = {
            "power": lambda: objectives.power(scene),
            "weakest": lambda: objectives.weakest,
            "capacity": lambda: objectives.capacity(scene, noise_power),
            "isac": lambda: objectives.isac(scene, self._weight),
            "custom": lambda: objectives.users_own(scene, options.objective),  # type: ignore[arg-type]
        }[self._form]()
        usual_steps = {
            "lbfgs": lbfgs.STEPS,
            "ascent": chapter.ASCENT_STEPS,
            "greedy": chapter.GREEDY_STEPS,
        }
        self._steps = options.steps or usual_steps[self._method]
        self._softness = lbfgs.SOFTNESS_DB if self._form in ("weakest", "isac") else (0.0,) * 3

    def run(self, progress: Progress | None) -> tuple[Phases, TuningReport]:
        """Ctrl-C ends the search with the best so far, and the report says so."""
        scene, phases, interrupted = self._scene, self._phases, False
        history: list[float] = []
        if scene.following and self._form != "custom":
            # The present beams may have a null where a tuned surface would deliver the most.
            phases, interrupted = self._search(opened(scene), phases, [], progress)
        if not interrupted:
            phases, interrupted = self._search(steered(scene, phases), phases, history, progress)
        before, after = self._value(self._phases), self._value(phases)
        # Such a search does not start from the given matrices or beams, which may be better.
        elsewhere = scene.following or any(each.group_size > 1 for each in scene.surfaces.values())
        if elsewhere and self._method == "lbfgs" and after < before:
            after, phases = before, self._phases
        return phases, TuningReport(
            self._goal,
            self._method,
            before,
            after,
            self._bound_db(),
            self._paths_db(self._phases),
            self._paths_db(phases),
            (*history, after),
            interrupted,
        )

    def _search(
        self, scene: Scene, phases: Phases, history: list[float], progress: Progress | None
    ) -> tuple[Phases, bool]:
        """The phases, and whether Ctrl-C ended the search."""

        def on_step() -> None:
            if progress:
                done = len(problem.history)
                progress(done, max(done, self._expected_steps(problem)))

        small, interrupted = Subspaces(scene, self.names), False
        problem = Problem(
            small.scene, small.projected(phases), self.names, self._objective, on_step
        )
        try:
            # Threads only slow such small products, and their number would change the rounding.
            with threadpool_limits(1):
                x = self._solve(problem)
        except KeyboardInterrupt:
            x = max(problem.start, problem.nearest(problem.best[1]), key=problem.value)
            interrupted = True
        history += problem.history
        wrapped = problem.free & ~problem.on_states & ~problem.connected
        x = np.where(wrapped, phase_of(np.exp(1j * x)), x)
        return small.expanded(problem.phases(x)), interrupted

    def _value(self, phases: Phases) -> float:
        return float(self._objective(steered(self._scene, phases).unit_gains(phases)[0], 0)[0])

    def _expected_steps(self, problem: Problem) -> int:
        if self._method == "lbfgs":
            return self._steps * (2 if problem.on_states.any() else 1) + 2 * chapter.ASCENT_STEPS
        return self._steps * (len(self._scene.shares) + 1 if self._method == "greedy" else 1)

    def _solve(self, problem: Problem) -> Array:
        steps, softness = self._steps, self._softness[1]
        if self._method == "lbfgs":
            rng = np.random.default_rng(self._options.seed)
            x = lbfgs.race(problem, steps, rng, self._softness)
        elif self._method == "ascent":
            x = chapter.ascent(
                problem, problem.start, steps, self._options.decay or chapter.ASCENT_DECAY
            )
        else:
            x = chapter.greedy(
                problem, problem.start, steps, self._options.decay or chapter.GREEDY_DECAY
            )
        if not problem.on_states.any():
            return x

        starts = (
            [x, states.settle(problem, x, steps // 2, softness)] if self._method == "lbfgs" else [x]
        )
        found = [states.search(problem, start, lbfgs.STEPS // 4, softness) for start in starts]
        return max(*found, problem.nearest(x), problem.start, key=problem.value)

    def _paths_db(self, phases: Phases) -> tuple[float, ...]:
        gains = steered(self._scene, phases).gains(phases)
        return tuple(to_db((np.abs(gains) ** 2).sum(axis=(1, 2)) / gains.shape[1]).tolist())

    def _bound_db(self) -> float | None:
        if self._form == "custom":
            return None
        bounds = Bounds(self._scene, self._phases, self.names)
        if self._form == "capacity":
            return bounds.capacity_db(self._noise_power)
        if self._form == "isac":
            return self._weight * bounds.power_db() + (1 - self._weight) * bounds.weakest_db()
        return bounds.power_db() if self._form == "power" else bounds.weakest_db()
