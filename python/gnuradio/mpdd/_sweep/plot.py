"""A sweep's picture: curves with their intervals, or the effective channels."""

import itertools
import operator
import textwrap
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from .._base.errors import one_of, refuse, suggestion
from .._base.types import FileName, Keys, to_db
from .._plots.ambiguity import MOST_FRAMES
from .._plots.figures import RANGE_DB, Figure, pooled
from . import measures, radar_plot, trials
from .axes import CASE, Labels, combinations
from .experiment import Experiment, Outline
from .folder import Stored
from .quantities import COLUMNS, quantities_by_measure, quantities_of

MOST_PANELS = 36
MOST_ENTRIES = 24
_STYLES = [("o", "-"), ("s", "--"), ("^", ":"), ("D", "-."), ("v", "-"), ("x", "--")]
_GRID_LIMITS = {"range_rmse_m": "range_limit_m", "velocity_rmse_mps": "velocity_limit_mps"}
_TITLES = {"snr_db": "SNR (dB)", "ebn0_db": "Eb/N0 (dB)", "papr_db": "PAPR (dB)"}
_PLAIN: Keys = {"parse_math": False, "usetex": False}


@dataclass(frozen=True)
class _Look:
    """A curve's properties, by Matplotlib's names."""

    color: str
    marker: str = ""
    linestyle: str = "-"
    linewidth: float | None = None
    fillstyle: str = "none"
    alpha: float | None = None


_LIMIT = _Look("black", linewidth=1)
_REFERENCE = _Look("0.3", linewidth=5, alpha=0.3)


def _listed(value: str | list[str]) -> list[str]:
    return [value] if isinstance(value, str) else value


def _words(labels: Labels) -> str:
    """Words stand alone; numbers, truth values, null and none need their key."""
    parts = [
        str(label)
        if name == CASE
        or (isinstance(label, str) and label not in ("true", "false", "null", "none"))
        else f"{name} = {label:.4g}"
        if name == "code_rate" and isinstance(label, float)
        else f"{name} = {label}"
        for name, label in labels.items()
    ]
    return textwrap.shorten(", ".join(parts), 90, placeholder="...") if parts else ""


class Plot:
    """Checks the experiment's `plot` on construction, so that a fault shows before the work."""

    def __init__(self, outline: Outline) -> None:
        self._outline, given = outline, outline.plot
        self._quantities = quantities = quantities_of(outline.measures)
        by_name = {name: axis for axis in outline.axes for name in axis.names}
        usual = [
            name
            for measure in outline.measures
            for name in list(quantities_by_measure(measure))[: 2 if measure == "radar_error" else 1]
        ]
        # The quantities that are drawn as a black line beside another.
        self._limits = dict(_GRID_LIMITS) if outline.on_grid else {}
        if {"ber", "mfb"} <= quantities.keys():
            self._limits["ber"] = "mfb"
            usual.remove("mfb")
        # And those that are drawn as a pale band, in the colour of each curve.
        self._references = radar_plot.references(quantities)
        self._ys, panels = _listed(given.get("y", usual)), _listed(given.get("panels", []))
        for key, names, known in (
            ("y", self._ys, list(quantities)),
            ("panels", panels, list(by_name)),
            ("x", _listed(given.get("x", [])), [*by_name, *quantities]),
        ):
            for name in set(names) - set(known):
                allowed = one_of(known or ["a varied key"]) + suggestion(name, known)
                refuse(f"plot.{key}", name, allowed)
        self._panels = [axis for axis in outline.axes if set(axis.names) & set(panels)]
        if (count := len(combinations(self._panels))) > MOST_PANELS:
            refuse("the number of plot.panels", count, f"at most {MOST_PANELS}")
        rest = [axis for axis in outline.axes if axis not in self._panels]
        ranked = sorted(
            rest,
            key=lambda axis: (len(axis.steps) < 2, axis.names[0] not in _TITLES, not axis.numeric),
        )
        roc = radar_plot.is_roc(outline) and by_name[radar_plot.FALSE_ALARM] in rest
        usual_x = radar_plot.FALSE_ALARM if roc else ""
        self._along = (
            by_name.get(given.get("x", "")) or by_name.get(usual_x) or next(iter(ranked), None)
        )
        self._x = given.get("x") or usual_x or (self._along.names[0] if self._along else "scenes")
        self._lines = [axis for axis in rest if axis is not self._along and len(axis.steps) > 1]
        self._matrices = (
            outline.measures == ["effective_channel"]
            and not {"x", "y"} & given.keys()
            and len(combinations(outline.axes)) <= MOST_PANELS
        )
        self._ambiguities = (
            outline.measures == ["ambiguity"]
            and not given
            and len(combinations(outline.axes)) <= MOST_FRAMES
        )

    def figure(self, rows: list[Keys], experiment: Callable[[], Experiment]) -> Figure:
        """`experiment` is called only for images, which the rows do not hold."""
        if "y" not in self._outline.plot:
            self._ys = radar_plot.with_bounds(self._ys, self._quantities, rows)
        if self._ambiguities:
            figure = radar_plot.ambiguities(experiment(), rows, _words)
        else:
            figure = self._channels(experiment()) if self._matrices else self._curves(rows)
        lines = textwrap.wrap(self._outline.title, int(11 * figure.get_figwidth()), max_lines=3)
        figure.suptitle("\n".join(lines), **_PLAIN)
        return figure

    def _channels(self, experiment: Experiment) -> Figure:
        """Those of the first trial, each against its own strongest entry."""
        count = len(experiment.points)
        wide = min(len(experiment.axes[-1].steps), 6) if experiment.axes else 1
        wide *= 6 // wide if count > 4 * wide else 1
        high = -(-count // wide)
        figure = Figure(figsize=(2.9 * wide + 1.2, 2.9 * high + 0.6), layout="constrained")
        grid: Any = figure.subplots(high, wide, squeeze=False)
        for group in experiment.groups:
            for number, point, scenario in trials.scenarios(group, 0):
                power, axes = measures.channel_power(scenario), grid.flat[number]
                image = axes.imshow(
                    to_db(pooled(power, 256) / (power.max() or 1) + 1e-30),
                    vmin=-RANGE_DB,
                    vmax=0,
                    extent=(0, power.shape[1], power.shape[0], 0),
                    interpolation="nearest",
                    aspect="auto",
                )
                axes.set_title(textwrap.fill(_words(point.labels), 30), fontsize="medium", **_PLAIN)
        for axes in grid.flat[count:]:
            axes.set_axis_off()
        figure.supxlabel("sent symbol")
        figure.supylabel("received symbol")
        figure.colorbar(image, ax=grid, label="power against the strongest entry (dB)", shrink=0.6)
        return figure

    def _curves(self, rows: list[Keys]) -> Figure:
        panels = combinations(self._panels)
        # With one quantity the panels wrap; with several, each has a row.
        cells = list(itertools.product(self._ys, panels))
        wide = len(panels) if len(self._ys) > 1 < len(panels) else min(len(cells), 3)
        wide = 2 if len(cells) == 4 and wide == 3 else wide
        high = -(-len(cells) // wide)
        figure = Figure(figsize=(4.2 * wide + 2.6, 3.7 * high + 0.5), layout="constrained")
        grid: Any = figure.subplots(high, wide, squeeze=False)
        colours, styles = combinations(self._lines[:1]), combinations(self._lines[1:])
        firsts: dict[str, Any] = {}
        for axes, (y, panel) in zip(grid.flat, cells, strict=False):
            if firsts.setdefault(y, axes) is not axes:
                axes.sharey(firsts[y])
            for (c, colour), (s, style) in itertools.product(enumerate(colours), enumerate(styles)):
                chosen = [row for row in rows if (panel | colour | style).items() <= row.items()]
                self._draw(axes, chosen, y, _look(c, s if len(styles) > 1 else c))
            axes.set_title(textwrap.fill(_words(panel), 45), **_PLAIN)
            axes.set_xlabel(self._title(self._x), **_PLAIN)
            axes.set_ylabel(self._title(y), **_PLAIN)
            axes.grid(alpha=0.3)
            if self._quantities[y].linear:
                axes.set_ylim(-0.02, 1.02)
            if y.endswith("_deg") and y in COLUMNS and all(np.isnan(row[y]) for row in rows):
                axes.text(0.5, 0.5, "not measured", ha="center", transform=axes.transAxes)
        for axes in grid.flat[len(cells) :]:
            axes.set_axis_off()
        self._add_legend(grid[0, -1], colours, styles)
        return figure

    def _title(self, name: str) -> str:
        if name == radar_plot.FALSE_ALARM:
            return "stated probability of false alarm"
        quantity = self._quantities.get(name)
        return quantity.label if quantity else _TITLES.get(name, name)

    def _shown(self, rows: list[Keys], name: str, suffix: str = "") -> Any:
        """A column. A logarithmic axis leaves zeros out."""
        values = np.array([row[name + suffix] for row in rows], float)
        if not self._quantities[name].logarithmic:
            return values
        return np.where(values > 0, values, np.nan)

    def _draw(self, axes: Any, rows: list[Keys], y: str, look: _Look) -> None:
        numeric = self._along is None or self._along.numeric
        if self._along and numeric:
            rows = sorted(rows, key=operator.itemgetter(self._along.names[0]))
        values, low, high = (self._shown(rows, y, suffix) for suffix in ("", "_low", "_high"))
        measured = self._x in self._quantities
        x = self._shown(rows, self._x) if measured else [row[self._x] for row in rows]
        if not measured and not all(isinstance(each, int | float) for each in x):
            axes.set_xticks(
                range(len(x)), [textwrap.fill(_words({CASE: each}), 14) for each in x], **_PLAIN
            )
            x, numeric = range(len(x)), False
        axes.plot(x, values, **asdict(look if numeric else replace(look, linestyle="")))
        for name, side in ((y, "y"), (self._x, "x")):
            positive = name in self._quantities and self._quantities[name].logarithmic
            if positive and np.isfinite(self._shown(rows, name)).any():
                axes.set(**{f"{side}scale": "log"})
        if self._x == radar_plot.FALSE_ALARM and numeric:
            axes.set_xscale("log")
        if y in self._references and not measured:
            band, pale = (
                self._shown(rows, self._references[y]),
                replace(_REFERENCE, color=look.color),
            )
            single = replace(pale, linestyle="", marker="_", alpha=None)
            axes.plot(x, band, **asdict(pale if numeric and len(rows) > 1 else single))
            if np.isfinite(band).any():
                axes.set_yscale("log")
        bottoms = np.where(np.isnan(low), 1e-300, low) + 0 * values
        ends = np.column_stack([bottoms, high, np.full(len(rows), np.nan)]).ravel()
        bars = Line2D(np.repeat(x, 3), ends, color=look.color, linewidth=0.8, alpha=0.4)
        bars.set_in_layout(False)
        axes.add_artist(bars)  # A bar may reach zero, so it must not set the limits.
        if y in self._limits and not measured:
            look = (
                _LIMIT if numeric and len(rows) > 1 else replace(_LIMIT, linestyle="", marker="_")
            )
            # The bound falls far below any rate that can be measured, so it sets no limits.
            scaled = y != "ber" or not np.isfinite(values).any()
            line = Line2D(x, self._shown(rows, self._limits[y]), **asdict(look))
            line.set_in_layout(False)
            (axes.add_line if scaled else axes.add_artist)(line)
        if measured and self._along and not axes.texts:
            for index in {0, len(rows) // 2, 3 * len(rows) // 4, len(rows) - 1}:
                label = str(rows[index][self._along.names[0]])
                axes.annotate(
                    label, (x[index], values[index]), (5, 5), textcoords="offset points", **_PLAIN
                )

    def _add_legend(self, axes: Any, colours: list[Labels], styles: list[Labels]) -> None:
        if len(styles) > 1:
            entries = [(each, replace(_look(c, 0), marker="")) for c, each in enumerate(colours)]
            entries += [(each, replace(_look(0, s), color="0.3")) for s, each in enumerate(styles)]
        else:
            entries = [(each, _look(c, c)) for c, each in enumerate(colours) if each]
        limited = self._limits.keys() & self._ys if self._x not in self._quantities else set()
        if limited - {"ber"}:
            entries.append(({CASE: "the grid's limit"}, _LIMIT))
        if "ber" in limited:
            entries.append(({CASE: self._title("mfb")}, _LIMIT))
        beside = [y for y in self._ys if y in self._references and self._x not in self._quantities]
        for label in dict.fromkeys(map(radar_plot.reference_label, beside)):
            entries.append(({CASE: label}, _REFERENCE))
        if not entries:
            return
        entries = entries[:MOST_ENTRIES]
        handles = [Line2D([], [], **asdict(look)) for _, look in entries]
        legend = axes.legend(handles, ["x"] * len(handles), loc="upper left", bbox_to_anchor=(1, 1))
        # Given to `legend` itself, a name that begins with an underscore would be dropped.
        for text, (labels, _) in zip(legend.get_texts(), entries, strict=True):
            text.set(text=textwrap.fill(_words(labels), 26), **_PLAIN)


def sweep_figure(folder: FileName) -> Figure:
    """The picture of the sweep that a folder holds, whether or not it has finished."""
    stored = Stored(folder)
    return Plot(stored.outline).figure(stored.rows, stored.experiment)


def _look(colour: int, style: int) -> _Look:
    marker, line = _STYLES[style % len(_STYLES)]
    return _Look(f"C{colour % 10}", marker, line)
