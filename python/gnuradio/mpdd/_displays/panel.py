"""The widget that the displays share."""

import html
from collections.abc import Callable
from typing import Any

from PyQt5 import QtCore, QtWidgets  # isort: skip
import pyqtgraph as pg  # It takes the Qt that is already loaded.

from .._types import Array

INK = "k"


class Panel(pg.PlotWidget):
    """A titled plot that calls `refresh` a few times a second, on Qt's own thread."""

    def __init__(self, title: str, across: str, upward: str, refresh: Callable[[], None]) -> None:
        if QtWidgets.QApplication.instance() is None:
            raise RuntimeError("a display needs a QApplication; set Generate Options to QT GUI")
        super().__init__(background="w")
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
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(refresh)
        self._timer.start(200)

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
