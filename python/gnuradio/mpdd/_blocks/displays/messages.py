"""Displays that draw the latest message: paths, phases and the radar's map."""

import time
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..._base.types import Array, Keys, to_db
from ..python_block import PythonBlock
from .panel import INK, Display, Panel, edges, pg

RANGE_DB = 40
STALE_S = 1.0
"""A radar's picture that is older may no longer show the scene."""
STALE_OPACITY = 0.3


class _Latest(Display, PythonBlock, gr.basic_block):
    """Keeps the last message of each kind, and reads it only when it is time to draw."""

    def __init__(self, name: str, port: str, title: str, across: str, upward: str) -> None:
        self.widget = Panel(title, across, upward, self._refresh)
        self._waiting: dict[bool, Any] = {}
        super().__init__(name, None, None)
        self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler(pmt.intern(port), self._take)

    def _take(self, message: Any) -> None:
        self._waiting[pmt.is_pair(message) and pmt.is_uniform_vector(pmt.cdr(message))] = message

    def _refresh(self) -> None:
        for is_pdu in list(self._waiting):
            message = self._waiting.pop(is_pdu)
            try:
                fields = pmt.to_python(pmt.car(message) if is_pdu else message)
                self._draw(
                    fields | {"values": pmt.to_python(pmt.cdr(message))} if is_pdu else fields
                )
            except (LookupError, TypeError, ValueError, AttributeError):
                # An exception in a Qt slot would abort the program.
                self.widget.say("a message of the wrong kind")

    def _draw(self, fields: Keys) -> None:
        raise NotImplementedError


class paths_display(_Latest):
    """Paths by delay and Doppler, from a channel's "csi" or a receiver's "stats" messages."""

    __module__ = "gnuradio.mpdd.qt"

    def __init__(self, title: str = "Paths") -> None:
        super().__init__("mpdd_paths_display", "csi", title, "delay (samples)", "Doppler (kHz)")
        self._dots = pg.ScatterPlotItem(pen=pg.mkPen(INK, width=0.5))
        self._bar = self.widget.add_colour_bar("viridis", "power (dB)")
        self._reach = np.zeros(2)
        self.widget.addItem(self._dots)
        self.widget.showGrid(True, True, 0.2)

    def _draw(self, fields: Keys) -> None:
        places = np.array([fields["delay_samples"], fields["doppler_hz"] / 1e3])
        if not places.size:
            self.widget.say("none")
            return
        powers = (np.abs(fields["gain"].reshape(places.shape[1], -1)) ** 2).sum(axis=1)
        powers = powers / np.size(fields.get("noise_power", 1))
        levels = to_db(powers + 1e-30)
        top, order = 10 * np.ceil(levels.max() / 10), np.argsort(levels)
        brushes = self._bar.colorMap().map(1 + (levels[order] - top) / RANGE_DB, "qcolor")
        self._dots.setData(*places[:, order], brush=brushes, size=14 if len(order) < 60 else 6)
        self._bar.setLevels((top - RANGE_DB, top))
        # The axes hold still while paths move, and shrink only when most of them is empty.
        needed = np.maximum(np.abs(places).max(axis=1), [1, 1e-3])
        stays = (needed <= self._reach) & (needed > self._reach / 20)
        self._reach = wide, high = np.where(stays, self._reach, 1.25 * needed)
        self.widget.setRange(xRange=(min(places[0].min(), 0), wide), yRange=(-high, high))
        self.widget.say(f"{len(order)}, with {to_db(powers.sum()):+.1f} dB in all")


class phases_display(_Latest):
    """Every layer's phases, with a row for each surface, from a channel's "scene" messages."""

    __module__ = "gnuradio.mpdd.qt"

    def __init__(self, title: str = "Phases") -> None:
        super().__init__(
            "mpdd_phases_display",
            "scene",
            title,
            "layer, with its atoms along x",
            "atoms along z",
        )
        self._image = pg.ImageItem(axisOrder="col-major")
        self.widget.addItem(self._image)
        self.widget.add_colour_bar("CET-C2", "lag (rad)", self._image).setLevels((-np.pi, np.pi))

    def _draw(self, fields: Keys) -> None:
        shapes = dict(sorted((fields["shapes"] or {}).items()))
        if not shapes:
            self._image.clear()
            self.widget.say("no surfaces")
            return
        layers, wide, high = np.max(list(shapes.values()), axis=0) + np.array([0, 1, 1])
        tiles = np.full((layers, wide, len(shapes), high), np.nan)
        for row, (name, shape) in enumerate(shapes.items()):
            phases, count = fields["phases"][name], np.prod(shape)
            # Of a beyond-diagonal RIS, the diagonal of each group's matrix of phases.
            atoms = np.arange(count)
            wrapped = np.angle(np.exp(1j * phases[atoms % (len(phases) // count) * count + atoms]))
            tiles[: shape[0], : shape[1], row, : shape[2]] = wrapped.reshape(shape)
        self._image.setImage(tiles.reshape(layers * wide, -1), autoLevels=False)
        for side, step, names in (("bottom", wide, range(1, layers + 1)), ("left", high, shapes)):
            ticks = [((i + 0.5) * step - 0.5, str(name)) for i, name in enumerate(names)]
            self.widget.getAxis(side).setTicks([ticks])
        flat = not np.nanmax(np.abs(tiles))
        self.widget.say("all zero" if flat else f"{np.isfinite(tiles).sum():,} atoms")


class radar_display(_Latest):
    """A radar's map with its targets. Connect "targets", and "map" or "angle_map", to the one port.

    While no estimate has come for a second, the picture is pale and the title gives its age.
    """

    __module__ = "gnuradio.mpdd.qt"

    def __init__(self, title: str = "Radar") -> None:
        super().__init__(
            "mpdd_radar_display", "radar", title, "range (m)", "closing velocity (m/s)"
        )
        self._image = pg.ImageItem(axisOrder="col-major")
        self._marks = pg.ScatterPlotItem(size=16, pen=pg.mkPen("r", width=2), brush=None)
        self._bar = self.widget.add_colour_bar("viridis", "SNR (dB)", self._image)
        self.widget.addItem(self._image)
        self.widget.addItem(self._marks, ignoreBounds=True)
        self._drawn_at: float | None = None
        self._found = "the map alone"
        self._by_angle = False
        self._targets: list[Keys] | None = None

    def _refresh(self) -> None:
        super()._refresh()
        age_s = 0 if self._drawn_at is None else time.monotonic() - self._drawn_at
        for item in (self._image, self._marks):
            item.setOpacity(STALE_OPACITY if age_s > STALE_S else 1)
        if age_s > STALE_S:
            self.widget.say(f"stale, {age_s:.0f} s old: {self._found}")

    def _draw_map(self, values: Array, ranges: Array, upward: Array) -> None:
        values = values.reshape(len(ranges), -1)
        # An image has even cells, and a grid of one's own may not.
        for axis, given in enumerate((ranges, upward)):
            if len(given) > 2 and np.ptp(np.diff(given)) > 1e-3 * np.diff(given).mean():
                even = np.linspace(given[0], given[-1], 512)
                nearest = np.rint(np.interp(even, given, range(len(given)))).astype(int)
                values = values.take(nearest, axis)
        top = max(10 * np.ceil(values.max() / 10), RANGE_DB / 2)
        self._image.setImage(values, autoLevels=False)
        self._bar.setLevels((max(top - RANGE_DB, 0), top))
        ends = zip((ranges, upward), values.shape, strict=True)
        self._image.setRect(edges(*(np.linspace(each[0], each[-1], size) for each, size in ends)))

    def _draw(self, fields: Keys) -> None:
        if "values" not in fields:
            self._targets = list(fields["targets"])
        elif "azimuths_deg" in fields:
            self._draw_map(fields["values"], fields["ranges_m"], fields["azimuths_deg"])
            if not self._by_angle:
                self.widget.setLabel("left", "azimuth (degrees)")
            self._by_angle = True
        elif not self._by_angle:
            self._draw_map(fields["values"], fields["ranges_m"], fields["velocities_mps"])
        if self._targets is not None:
            self._draw_targets(self._targets)
        self._drawn_at = time.monotonic()
        self.widget.say(self._found)

    def _draw_targets(self, targets: list[Keys]) -> None:
        key, unit = ("azimuth_deg", "°") if self._by_angle else ("velocity_mps", " m/s")
        found = [(each["range_m"], each[key]) for each in targets if each.get(key) is not None]
        self._marks.setData(pos=np.reshape(found, (-1, 2)))
        words = [f"{range_m:.1f} m at {value:+.0f}{unit}" for range_m, value in sorted(found[:2])]
        more = [f"{len(found) - 2} more"] * (len(found) > 2)
        unplaced = len(targets) - len(found)
        more += [f"{unplaced} without an angle"] * (unplaced > 0)
        self._found = ", ".join(words + more) or "no targets"
