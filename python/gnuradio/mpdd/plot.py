"""The command line's figures, as functions that return them. They need no display.

A notebook shows a figure that ends a cell, and `figure.savefig("name.png")` writes it. Matplotlib
is slow to import, so each function does that itself.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ._base.errors import ScenarioError
from ._base.types import FileName
from ._link.sensing import sense, truth
from ._link.simulation import Simulation
from ._native import Frame
from ._scenario.scenario import Scenario, as_scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["ambiguity", "link", "radar", "scenario", "sweep", "tuning"]


def scenario(scenario: Scenario | FileName, title: str = "Scenario") -> "Figure":
    """The paths, the effective channel, and each surface's phases and beam, as in `mpdd show`."""
    from ._plots.figures import scenario_figure

    return scenario_figure(as_scenario(scenario), title)


def tuning(scenario: Scenario | FileName, title: str = "Tuning") -> "Figure":
    """The convergence and each path's gain, as `mpdd optimize --plot` draws."""
    from ._plots.figures import tuning_figure

    tuned = as_scenario(scenario)
    if tuned.tuning is None:
        raise ScenarioError("the scenario was not tuned; give the result of mpdd.optimize")
    return tuning_figure(tuned, tuned.tuning, title)


def radar(scenario: Scenario | FileName, title: str = "Radar") -> "Figure":
    """Runs the scenario's radar, and draws its map with the targets, as `mpdd radar -o` does."""
    from ._plots.figures import radar_figure

    scene = as_scenario(scenario)
    return radar_figure(sense(scene), truth(scene), title)


def ambiguity(frames: Frame | Sequence[Frame], title: str = "Ambiguity function") -> "Figure":
    """Each frame's ambiguity function with random data, its cuts and its peak sidelobe level."""
    from ._plots.ambiguity import ambiguity_figure, compared

    figure = ambiguity_figure(compared(frames))
    figure.suptitle(title, parse_math=False, usetex=False)
    return figure


def link(result: Simulation, title: str = "Link") -> "Figure":
    """The estimated symbols, the LLRs and each frame's errors, from `mpdd.simulate`."""
    from ._plots.link import link_figure

    if not isinstance(result, Simulation):
        raise TypeError(f"result is a {type(result).__name__}; it must come from mpdd.simulate")
    return link_figure(result, title)


def sweep(folder: FileName) -> "Figure":
    """The curves of the sweep that a folder holds, as `mpdd sweep` draws them."""
    from ._sweep.plot import sweep_figure

    if isinstance(folder, list):
        raise TypeError("rows cannot be drawn alone; give mpdd.sweep a folder, and then give that")
    return sweep_figure(folder)
