"""The display of error rate and speed."""

import collections
import html
import operator
import time
from collections.abc import Sequence

import numpy as np
from gnuradio import gr

from ..._base.errors import refuse
from ..._native import error_counter
from .panel import BLUE, INK, REFRESH_S, Display, Panel, pg

HISTORY_S = 30
FLOOR = 1e-6
_COLOURS = [BLUE, "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b"]


class link_display(Display, gr.hier_block2):
    """Bit error rates over time, and the speed. Port 0 takes the sent bytes; the others detected.

    labels: one for each detected stream.
    bits_per_byte: 1 for a detector's bits, or the bits of a symbol's number, or 8 if packed.
    window_s: each rate counts so long.
    """

    __module__ = "gnuradio.mpdd.qt"

    def __init__(
        self,
        labels: Sequence[str] = ("link",),
        bits_per_byte: int = 1,
        window_s: float = 1.0,
        title: str = "Errors",
    ) -> None:
        if isinstance(labels, str) or not 1 <= len(labels) <= 16:
            refuse("labels", labels, "a list of 1 to 16 names")
        if not 1 <= operator.index(bits_per_byte) <= 8:
            refuse("bits_per_byte", bits_per_byte, "from 1 to 8")
        if not 0 < window_s <= 3600:
            refuse("window_s", window_s, "above 0 and at most 3600")
        self.widget = Panel(title, "time (s)", "bit error rate", self._refresh)
        ports = len(labels) + 1
        super().__init__(
            "mpdd_link_display", gr.io_signature(ports, ports, 1), gr.io_signature(0, 0, 0)
        )
        self._counters = [error_counter() for _ in labels]
        for port, counter in enumerate(self._counters, 1):
            self.connect((self, 0), (counter, 0))
            self.connect((self, port), (counter, 1))
        self._bits_per_byte, self._window_s = bits_per_byte, window_s
        self._counts: collections.deque[tuple[float, np.ndarray]] = collections.deque()
        self._history: collections.deque[list[float]] = collections.deque(
            maxlen=round(HISTORY_S / REFRESH_S)
        )
        self.widget.addLegend(offset=(5, 5), labelTextColor=INK, brush="#ffffffc0", verSpacing=-6)
        # Earlier curves are wider, so that equal rates hide none.
        self._curves = [
            self.widget.plot(
                pen=pg.mkPen(
                    _COLOURS[i % len(_COLOURS)], width=max(2, 2 * min(len(labels), 3) - 2 * i)
                ),
                name=html.escape(str(label)),
            )
            for i, label in enumerate(labels)
        ]
        decades = range(int(np.log10(FLOOR)), 1)
        ticks = [(decade, f"1e{decade}" if decade > decades[0] else "none") for decade in decades]
        self.widget.getAxis("left").setTicks([[*ticks[:-1], (0, "1")]])
        self.widget.setRange(xRange=(-HISTORY_S, 0), yRange=(decades[0], 0))
        self.widget.showGrid(True, True, 0.2)

    def error_rates(self) -> list[float]:
        """The latest for each label; NaN while no bits arrive."""
        return self._history[-1][1:] if self._history else [np.nan] * len(self._counters)

    def _refresh(self) -> None:
        now = time.monotonic()
        counts = np.array([(each.items(), each.errors()) for each in self._counters], float)
        self._counts.append((now, counts))
        while len(self._counts) > 2 and self._counts[1][0] <= now - self._window_s:
            self._counts.popleft()
        then, before = self._counts[0]
        bits, errors = ((counts - before) * [self._bits_per_byte, 1]).T
        self._history.append([now, *(errors / np.where(bits > 0, bits, np.nan)).tolist()])
        times, *rows = np.transpose(list(self._history))
        for curve, row in zip(self._curves, rows, strict=True):
            # pyqtgraph raises when a wide pen has no segment to draw.
            points = times - now, np.log10(np.maximum(row, FLOOR))
            curve.setData(*points if np.isfinite(np.diff(row)).any() else (), connect="finite")
        if now > then:
            rates = " / ".join(f"{rate:.1e}" if rate else "0" for rate in self.error_rates()[:3])
            self.widget.say(f"{rates} at {pg.siFormat(bits.min() / (now - then), suffix='bit/s')}")
