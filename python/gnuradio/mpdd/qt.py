"""Displays for Qt flowgraphs. Each is a block with a `widget`, and needs a QApplication."""

from ._blocks.displays.link import link_display
from ._blocks.displays.messages import paths_display, phases_display, radar_display
from ._blocks.displays.samples import constellation_display, spectrum_display

__all__ = [
    "constellation_display",
    "link_display",
    "paths_display",
    "phases_display",
    "radar_display",
    "spectrum_display",
]
