"""What a sweep's picture shows of the radar's measures."""

import math
from collections.abc import Callable, Collection

from .._base.types import Keys
from .._plots.ambiguity import Compared, ambiguity_figure
from .._plots.figures import Figure
from . import trials
from .axes import Labels
from .experiment import Experiment, Outline

FALSE_ALARM = "radar.false_alarm"
_BOUNDS = {
    "range_rmse_m": "range_crlb_m",
    "velocity_rmse_mps": "velocity_crlb_mps",
    "azimuth_rmse_deg": "azimuth_crlb_deg",
    "elevation_rmse_deg": "elevation_crlb_deg",
}
_STATED = {"false_alarm_rate": "false_alarm_stated"}


def references(quantities: Collection[str]) -> dict[str, str]:
    """For a measured quantity, the one from theory that is drawn beside it."""
    pairs = (_BOUNDS | _STATED).items()
    return {name: other for name, other in pairs if name in quantities and other in quantities}


def reference_label(name: str) -> str:
    return "Cramér-Rao bound" if name in _BOUNDS else "stated false_alarm"


def with_bounds(usual: list[str], quantities: Collection[str], rows: list[Keys]) -> list[str]:
    """The bounds get panels of their own if no error is measured, but for angles that have none."""
    others = [name for name in usual if name not in _BOUNDS.values()]
    if others == usual or _BOUNDS.keys() & quantities:
        return others
    known = [name for name in _BOUNDS.values() if not all(math.isnan(row[name]) for row in rows)]
    return others + known or usual


def is_roc(outline: Outline) -> bool:
    """Whether the curves run along the false-alarm probability."""
    swept = any(FALSE_ALARM in axis.names and len(axis.steps) > 1 for axis in outline.axes)
    return swept and bool({"radar_detection", "radar_false_alarms"} & set(outline.measures))


def ambiguities(experiment: Experiment, rows: list[Keys], words: Callable[[Labels], str]) -> Figure:
    entries = {
        number: Compared(words(point.labels), scenario.frame, rows[number]["peak_sidelobe_db"])
        for group in experiment.groups
        for number, point, scenario in trials.scenarios(group, 0)
    }
    return ambiguity_figure([entries[number] for number in sorted(entries)])
