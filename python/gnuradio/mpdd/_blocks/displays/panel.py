"""The widget and the base class that the displays share."""

import atexit
import html
import weakref
from collections.abc import Callable
from typing import Any

from PyQt5 import QtCore, QtGui, QtWidgets, sip  # isort: skip
import pyqtgraph as pg  # It takes the Qt that is already loaded.

from ..._base.types import Array

INK, BLUE = "k", "#1f77b4"
REFRESH_S = 0.2

_panels: "weakref.WeakSet[Panel]" = weakref.WeakSet()


@atexit.register
def _delete_panels() -> None:
    """Runs ahead of PyQt's own clean-up, which comes at exit and when the QApplication is freed.

    PyQt deletes what is left while it walks sip's hash table of wrappers. A dying plot calls Python
    (a label's `sizeHint`), and that adds wrappers. If the table grows then, the walk crashes.
    """
    for panel in list(_panels):
        if not sip.isdeleted(panel):
            sip.delete(panel)


class Display:
    """What a block with a `widget` adds to GNU Radio's class."""

    widget: "Panel"

    def failure(self) -> str:
        """Empty, since a display never ends a stream. Its title tells of input it cannot draw."""
        return ""


class Panel(pg.PlotWidget):
    """A titled plot that calls `refresh` a few times a second, on Qt's own thread."""

    def __init__(self, title: str, across: str, upward: str, refresh: Callable[[], None]) -> None:
        application = QtWidgets.QApplication.instance()
        if application is None:
            raise RuntimeError("a display needs a QApplication; set Generate Options to QT GUI")
        super().__init__(background="w")
        _panels.add(self)
        if sip.ispyowned(application):  # Else a stock sink made it, and it is never freed.
            weakref.finalize(application, _delete_panels)
        self._title, self.summary = title, ""
        self.setMinimumSize(280, 200)
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
        for side, label in (("bottom", across), ("left", upward)):
            axis = self.getAxis(side)
            axis.setPen(INK)
            axis.setTextPen(INK)
            axis.enableAutoSIPrefix(False)
            self.setLabel(side, label, color="#000")
        self.say("waiting")
        # A connection alone would let a display be collected while its widget still shows.
        self._refresh = refresh
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(refresh)
        self._timer.start(round(1000 * REFRESH_S))

    def showEvent(self, event: QtGui.QShowEvent) -> None:
        self._timer.start()
        super().showEvent(event)

    def hideEvent(self, event: QtGui.QHideEvent) -> None:
        # Behind another tab or in a minimised window, a display keeps up its history.
        if not self.window().isVisible():
            self._timer.stop()
        super().hideEvent(event)

    def sizeHint(self) -> QtCore.QSize:
        return QtCore.QSize(400, 300)

    def say(self, summary: str) -> None:
        self.summary = summary
        self.setTitle(
            f"<b>{html.escape(self._title)}</b>: {html.escape(summary)}", color=INK, size="10pt"
        )
        # A long title must not widen the plot past its widget.
        self.getPlotItem().titleLabel.setMinimumWidth(0)

    def add_colour_bar(self, name: str, label: str, image: Any = None) -> Any:
        colours = pg.colormap.get(name)
        bar = pg.ColorBarItem(colorMap=colours, interactive=False, width=12)
        bar.axis.setTextPen(INK)
        bar.axis.setWidth(45)
        bar.getAxis("left").setLabel(label, color="#000")
        bar.setImageItem(image or [], insert_in=self.getPlotItem())
        return bar


def edges(across: Array, upward: Array) -> QtCore.QRectF:
    """The outline of an image whose cells are centred on these values."""
    wide, high = (
        (each[-1] - each[0]) / (len(each) - 1) if len(each) > 1 else 1 for each in (across, upward)
    )
    return QtCore.QRectF(
        across[0] - wide / 2, upward[0] - high / 2, wide * len(across), high * len(upward)
    )
