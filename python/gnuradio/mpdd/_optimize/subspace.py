"""A beyond-diagonal RIS, cut down to the fields that the scene can put on it or take from it.

A group's matrix acts only on the span of those fields' real and imaginary parts. With one path on
each side that has four dimensions, however large the group, and so the search stays small.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from .._base.types import Array
from .._model.connected import blocks_of, side_by_side
from .._model.geometry import Grid
from .._model.scene import Phases, Scene
from .._model.surfaces import Reflector

NEGLIGIBLE = 1e-5
"""A singular value, against the group's largest."""


def _reduced(ris: Reflector) -> tuple[Reflector, Array]:
    """The smaller RIS, and each group's real orthonormal basis: [groups, size, rank]."""
    surface = ris.surface
    sides = [
        (rows * weights).reshape(len(rows), -1, surface.group_size).swapaxes(0, 1)
        for rows, weights in (
            (ris.incoming, surface.amplitudes > 0),
            (ris.outgoing, surface.amplitudes),
        )
    ]
    units = [side / (np.abs(side).max() or 1) for side in sides]
    parts = np.concatenate([part for side in units for part in (side.real, side.imag)], axis=1)
    _, values, vectors = np.linalg.svd(parts, full_matrices=False)
    rank = max(2, int((values > NEGLIGIBLE * values[:, :1]).sum(axis=1).max()))
    basis = vectors[:, :rank].swapaxes(1, 2)
    incoming, outgoing = (
        (side @ basis).swapaxes(0, 1).reshape(side.shape[1], -1) for side in sides
    )
    ports = len(basis) * rank
    small = replace(
        surface, grid=Grid(ports, 1, 1), amplitudes=np.ones((1, ports)), group_size=rank
    )
    return replace(ris, surface=small, incoming=incoming, outgoing=outgoing), basis


class Subspaces:
    def __init__(self, scene: Scene, tuned: Collection[str]) -> None:
        self._bases: dict[str, Array] = {}
        reflectors = list(scene.reflectors)
        for index, ris in enumerate(scene.reflectors):
            # A smaller group has nothing to spare.
            if ris.surface.group_size > 4 and ris.surface.name in tuned:
                reflectors[index], self._bases[ris.surface.name] = _reduced(ris)
        self.scene = replace(scene, reflectors=reflectors) if self._bases else scene

    def projected(self, phases: Phases) -> Phases:
        return phases | {
            name: side_by_side(q.swapaxes(1, 2) @ blocks_of(phases[name], q.shape[1]) @ q)
            for name, q in self._bases.items()
        }

    def expanded(self, phases: Phases) -> Phases:
        return phases | {
            name: side_by_side(q @ blocks_of(phases[name], q.shape[2]) @ q.swapaxes(1, 2))
            for name, q in self._bases.items()
        }
