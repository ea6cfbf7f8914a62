"""The keys of a RIS with a `group_size`, whose scattering matrices can be tuned."""

import math
import pathlib

import numpy as np

from .._base.errors import ScenarioError, refuse
from .._base.types import Array, Keys
from .._model.connected import phases_of, scattering_blocks, side_by_side
from . import schema
from .arrays import read_matrix, written_matrix

TOLERANCE = 2e-3
"""It lets a typed 0.707 pass."""


def group_size_of(keys: Keys, where: str) -> int:
    given, atoms = keys.get("group_size", 1), math.prod(keys["atoms"])
    size, key = atoms if isinstance(given, str) else given, f"{where}.group_size"
    if atoms % size:
        refuse(key, given, f"all, or a divisor of the {atoms} atoms")
    if size > 1 and atoms * size > schema.MAX_MATRIX_ATOMS**2:
        refuse(key, given, f"at most {schema.MAX_MATRIX_ATOMS**2 // atoms}, for {atoms} atoms")
    for rival in keys.keys() & {"phase_bits", "phase_states"} if size > 1 else ():
        raise ScenarioError(
            f"{where} has both group_size and {rival}; connected atoms have no states"
        )
    return size


def read_scattering(keys: Keys, where: str, size: int, folder: pathlib.Path) -> Array:
    """The phases of the `matrix`: the whole one, or the groups' blocks side by side."""
    key, atoms = f"{where}.matrix", math.prod(keys["atoms"])
    matrix = read_matrix(keys["matrix"], key, folder)
    groups, stray = np.arange(atoms // size), 0.0
    if matrix.shape == (size, atoms):
        blocks = matrix.reshape(size, -1, size).swapaxes(0, 1)
    elif matrix.shape == (atoms, atoms):
        tiles = matrix.reshape(len(groups), size, -1, size).swapaxes(1, 2)
        blocks, stray = tiles[groups, groups], np.abs(tiles[groups[:, None] != groups]).max()
    else:
        sideways = f", or ({size}, {atoms}) with the groups' blocks side by side" * (size < atoms)
        allowed = f"({atoms}, {atoms}){sideways}; a tuned matrix holds for its own group_size alone"
        refuse(f"the shape of {key}", matrix.shape, allowed)
    phases = phases_of(blocks)
    if (miss := max(np.abs(scattering_blocks(phases) - blocks).max(), stray)) > TOLERANCE:
        raise ScenarioError(
            f"{key} is {miss:.3g} away from symmetric, unitary blocks of {size} atoms, without "
            f"losses; leave out {where}.group_size to take any matrix as it is, untuned"
        )
    return phases


def written_scattering(phases: Array) -> list[object]:
    return written_matrix(side_by_side(scattering_blocks(phases)))
