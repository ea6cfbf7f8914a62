"""The options of one tuning run."""

from collections.abc import Sequence
from dataclasses import dataclass

from .._base.errors import ScenarioError, refuse
from .objectives import UserObjective


@dataclass(frozen=True)
class TuningOptions:
    """Those of `mpdd.optimize`. None takes the default of the method or the objective."""

    objective: str | UserObjective | None = None
    method: str = "lbfgs"
    weight: float | None = None
    freeze: str | Sequence[str] = ()
    steps: int | None = None
    decay: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        goal = self.goal
        if self.method == "greedy" and goal != "weakest":
            refuse("optimize.objective", goal, "weakest for the greedy method")
        if self.weight is not None and goal != "isac":
            raise ScenarioError(f"optimize.weight is for the isac objective, not for {goal}")
        if self.decay is not None and self.method == "lbfgs":
            raise ScenarioError(
                "optimize.decay is for the ascent and greedy methods, not for lbfgs"
            )

    @property
    def goal(self) -> str:
        """The objective's name."""
        if callable(self.objective):
            return "custom"
        return self.objective or ("weakest" if self.method == "greedy" else "power")
