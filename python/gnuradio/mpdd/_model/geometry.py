"""A surface's grid of atoms, and their spatial correlation. Lengths are in wavelengths."""

import functools
import math
import threading
from dataclasses import dataclass

import numpy as np
from threadpoolctl import ThreadpoolController

from .._base.types import Array, product


@dataclass(frozen=True)
class Grid:
    """The atoms of one surface. Atom m is ix * z + iz."""

    x: int
    z: int
    pitch_wl: float

    @property
    def atoms(self) -> int:
        return self.x * self.z

    @property
    def diagonal_wl(self) -> float:
        """Between the middles of opposite corners' atoms."""
        return self.pitch_wl * math.hypot(self.x - 1, self.z - 1)

    def places_wl(self) -> list[Array]:
        """Of the columns along x, and of the rows along z, from the middle."""
        return [self.pitch_wl * (np.arange(n) - (n - 1) / 2) for n in (self.x, self.z)]

    def steering(self, x: Array, z: Array, centred: bool) -> Array:
        """sqrt(M) b for each pair of direction cosines: [directions, atoms]."""
        along_x, along_z = (
            np.exp(
                -2j * np.pi * self.pitch_wl * np.outer(cosine, np.arange(n) - centred * (n - 1) / 2)
            )
            for cosine, n in ((x, self.x), (z, self.z))
        )
        return product(along_x[:, :, None], along_z[:, None, :]).reshape(-1, self.atoms)

    def offsets_wl(self) -> tuple[Array, Array]:
        """For each difference of indices: [2x - 1] and [2z - 1], with zero in the middle."""
        dx, dz = (self.pitch_wl * np.arange(1 - n, n) for n in (self.x, self.z))
        return dx, dz

    def between_atoms(self, by_offset: Array) -> Array:
        """Spread a function of `offsets_wl` into the atoms by atoms matrix."""
        dx, dz = (np.subtract.outer(np.arange(n), np.arange(n)) + n - 1 for n in (self.x, self.z))
        return by_offset[dx[:, None, :, None], dz[None, :, None, :]].reshape(self.atoms, -1)


def _mirror_bases(size: int) -> list[Array]:
    """Orthonormal columns for the vectors that a reversal keeps, and for those that it negates."""
    unit = np.eye(size)
    halves = (unit + unit[::-1])[:, : (size + 1) // 2], (unit - unit[::-1])[:, : size // 2]
    return [half / np.linalg.norm(half, axis=0) for half in halves if half.size]


@functools.lru_cache(maxsize=4)
def _correlation_roots(grid: Grid) -> list[tuple[Array, Array, Array]]:
    """R keeps both mirror symmetries, so it splits in four, and its root costs a sixteenth."""
    sincs = np.sinc(2 * np.hypot.outer(*grid.offsets_wl()))
    full = grid.between_atoms(sincs).reshape(grid.x, grid.z, grid.x, grid.z)
    parts = []
    for along_x in _mirror_bases(grid.x):
        for along_z in _mirror_bases(grid.z):
            block = full
            for basis in (along_x, along_z, along_x, along_z):
                block = np.tensordot(block, basis, (0, 0))
            values, vectors = np.linalg.eigh(block.reshape(block.shape[0] * block.shape[1], -1))
            parts.append((along_x, along_z, (vectors * np.sqrt(values.clip(0))) @ vectors.T))
    return parts


_blas = functools.cache(ThreadpoolController)
_blas_lock = threading.Lock()


def correlated(grid: Grid, rows: Array) -> Array:
    """[..., atoms] times R^(1/2), which is symmetric."""
    fields = rows.reshape(-1, grid.x, grid.z)
    total = np.zeros_like(fields)
    # The number of threads changes the rounding, which tuning then magnifies.
    with _blas_lock, _blas().limit(limits=1):
        for along_x, along_z, root in _correlation_roots(grid):
            part = along_x.T @ fields @ along_z
            total += along_x @ (part.reshape(len(part), -1) @ root).reshape(part.shape) @ along_z.T
    return total.reshape(len(total), -1)
