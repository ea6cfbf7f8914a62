"""Codebooks for a SIM: phases that point its beam in each of many directions."""

import numpy as np

from .._base.types import Array, phase_of
from .antennas import direction_in_front
from .surfaces import End

BEAMS_PER_BEAMWIDTH = 1.5
"""Neighbours then cross 1.6 dB under their peaks."""


def sector(end: End, azimuths_deg: Array, elevations_deg: Array) -> Array:
    """Directions that cover those two spans, evenly in their cosines: [beams, 2]."""
    grid = end.aperture.grid

    def spaced(cosines: Array, atoms: int) -> Array:
        middle, step = cosines.mean(), 1 / (atoms * grid.pitch_wl * BEAMS_PER_BEAMWIDTH)
        if atoms == 1:
            return np.array([middle])
        # One beam alone could not tell an angle along that axis.
        half = max(np.ptp(cosines), min(step, 1)) / 2
        beams = int(np.ceil(2 * half / step - 1e-9)) + 1
        return np.clip(np.linspace(middle - half, middle + half, beams), -1, 1)

    rows = []
    for z in spaced(np.cos(np.radians(elevations_deg)), grid.z):
        x = spaced(np.sin(np.radians(azimuths_deg)) * np.sqrt(1 - z * z), grid.x)
        rows.append(direction_in_front(x, z + 0 * x))
    return np.vstack(rows)


def pointed(end: End, phases: Array, direction_deg: Array) -> Array:
    """The outer layer brings the first stream's atoms into phase there, and the others stay."""
    assert end.sim is not None
    towards = end.aperture.smoothed(end.aperture.steering(direction_deg[None]))[0]
    result = phases.copy()
    result[-1] -= phase_of(towards * end.radiate(phases)[0][0])
    return end.sim.nearest(result)
