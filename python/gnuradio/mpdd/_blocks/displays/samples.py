"""Displays of a stream of samples: the constellation and the spectrum.

Before GNU Radio 3.10.10, the stock sinks for these read their widgets after Qt has freed them.
"""

import math
from typing import Any

import numpy as np
from gnuradio import blocks, fft, gr

from ..._base.errors import refuse
from ..._base.types import Array, to_db
from .panel import BLUE, REFRESH_S, Display, Panel, pg

POINTS = 1024
"""The symbols of a constellation, and the bins of a spectrum."""
MAX_AVERAGED = 256
"""The FFTs in one spectrum. More would need a larger buffer, and look no smoother."""
RANGE_DB = 100


class _Probed(Display, gr.hier_block2):
    """Stock blocks cut the stream into vectors, and the last of them keeps the latest to draw."""

    def __init__(self, name: str, title: str, across: str, upward: str, *chain: Any) -> None:
        self.widget = Panel(title, across, upward, self._refresh)
        super().__init__(
            name, gr.io_signature(1, 1, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0)
        )
        self.connect(self, blocks.stream_to_vector(gr.sizeof_gr_complex, POINTS), *chain)
        self._probe = chain[-1]
        self._drawn = np.array(self._probe.level())
        self.widget.showGrid(True, True, 0.2)
        # Companion stretches all rows alike, so only a minimum keeps a plot larger than a slider.
        self.widget.setMinimumSize(400, 400)

    def _refresh(self) -> None:
        values = np.array(self._probe.level())
        if np.array_equal(values, self._drawn):
            return
        self._drawn = values
        if np.isfinite(values).all():
            self._draw(values)
        else:
            self.widget.say("NaN or infinite samples")

    def _draw(self, values: Array) -> None:
        raise NotImplementedError


class constellation_display(_Probed):
    """The latest 1,024 symbols of a complex stream, and their mean power."""

    __module__ = "gnuradio.mpdd.qt"

    def __init__(self, title: str = "Constellation") -> None:
        probe = blocks.probe_signal_vc(POINTS)
        super().__init__("mpdd_constellation_display", title, "in-phase", "quadrature", probe)
        self._dots = pg.ScatterPlotItem(size=4, pen=None, brush=BLUE)
        self.widget.addItem(self._dots)
        self.widget.setAspectLocked()
        self._zoom_to(2)

    def _zoom_to(self, reach: float) -> None:
        self._reach = reach
        self.widget.setRange(xRange=(-reach, reach), yRange=(-reach, reach), padding=0)

    def _draw(self, values: Array) -> None:
        self._dots.setData(values.real, values.imag)
        rms = np.sqrt(np.mean(np.abs(values) ** 2))
        # The axes hold still until the symbols outgrow them, or shrink to a spot.
        if rms > 0 and not self._reach / 8 < rms < self._reach * 0.75:
            self._zoom_to(2 * rms)
        self.widget.say(f"power {to_db(rms**2):+.1f} dB" if rms else "all zero")


class spectrum_display(_Probed):
    """The power spectrum of a complex stream. It averages many FFTs, so that bursts show.

    sample_rate_hz, center_hz: those of the stream, for the frequency axis.
    """

    __module__ = "gnuradio.mpdd.qt"

    def __init__(
        self, sample_rate_hz: float, center_hz: float = 0.0, title: str = "Spectrum"
    ) -> None:
        self.set_frequency_range(sample_rate_hz, center_hz)
        averaged = min(math.ceil(sample_rate_hz * REFRESH_S / POINTS), MAX_AVERAGED)
        # With this scale, a tone of magnitude 1 reads 0 dBFS.
        window = np.array(fft.window.blackman_harris(POINTS))
        window /= window.sum() * math.sqrt(averaged)
        super().__init__(
            "mpdd_spectrum_display",
            title,
            "frequency (MHz)",
            "power in a bin (dBFS)",
            fft.fft_vcc(POINTS, True, window.tolist(), True),
            blocks.complex_to_mag_squared(POINTS),
            blocks.integrate_ff(averaged, POINTS),
            blocks.probe_signal_vf(POINTS),
        )
        self._curve = self.widget.plot(pen=BLUE)
        self.widget.setYRange(-RANGE_DB, 0)

    def set_frequency_range(self, sample_rate_hz: float, center_hz: float) -> None:
        if not 0 < sample_rate_hz < math.inf:
            refuse("sample_rate_hz", sample_rate_hz, "a positive number")
        if not math.isfinite(center_hz):
            refuse("center_hz", center_hz, "a finite number")
        self._bins_hz = center_hz + sample_rate_hz * (np.arange(POINTS) / POINTS - 0.5)

    def _draw(self, values: Array) -> None:
        levels, peak = to_db(values + 1e-30), values.argmax()
        self._curve.setData(self._bins_hz / 1e6, levels)
        where = f"{levels[peak]:.1f} dBFS at {self._bins_hz[peak] / 1e6:.3f} MHz"
        self.widget.say(f"peak {where}" if values.any() else "all zero")
