"""Antenna correlation matrices: the exponential model, and 3GPP's levels.

The levels are those of TS 36.101 and 38.101-4 annex B.2.3 for the downlink, and of TS 36.104 annex
B.5 and 38.104 annex G.2.3 for the uplink. They were read from TS 36.141's copy, and from an open
implementation in Python of the two NR annexes.
"""

import numpy as np

from .._base.types import Array
from .geometry import Grid

LEVELS = {"low": (0.0, 0.0), "medium": (0.3, 0.9), "medium-a": (0.3, 0.3874), "high": (0.9, 0.9)}
"""Between the outermost antennas of the transmitter, and of the receiver.

In the uplink alpha and beta trade values as well as ends, so these hold for both directions.
"""
_LOADINGS = {("high", 4, 4): 1.2e-4, ("medium", 4, 4): 1.2e-4}
_DOWNLINK_LOADINGS = _LOADINGS | {("high", 4, 2): 1e-4, ("medium", 2, 4): 1e-4}
_UPLINK_LOADINGS = _LOADINGS | {("high", 2, 4): 1e-4}


def _separations(grid: Grid) -> list[Array]:
    return [np.abs(np.subtract.outer(*[np.arange(n)] * 2)) for n in (grid.x, grid.z)]


def exponential(grid: Grid, neighbours: float) -> Array:
    """rho^|i - j| along each axis."""
    along_x, along_z = _separations(grid)
    return np.kron(neighbours**along_x, neighbours**along_z)


def of_level(grid: Grid, level: str, end: str) -> Array:
    """rho^(((i - j) / (n - 1))^2) along each axis, which is 3GPP's for n = 1, 2, 4 and 8."""
    outermost = LEVELS[level][end == "rx"]
    along_x, along_z = ((each / max(len(each) - 1, 1)) ** 2 for each in _separations(grid))
    return np.kron(outermost**along_x, outermost**along_z)


def diagonal_loading(level: str, tx: Grid, rx: Grid, uplink: bool) -> float:
    """The a of (R + aI) / (1 + a), by which the standards regularise some line arrays' R."""
    if min(tx.x, tx.z) > 1 or min(rx.x, rx.z) > 1:
        return 0.0
    return (_UPLINK_LOADINGS if uplink else _DOWNLINK_LOADINGS).get((level, tx.atoms, rx.atoms), 0)
