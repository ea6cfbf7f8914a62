"""A surface's grid of atoms, and propagation between a SIM's layers. Lengths are in wavelengths."""

import functools
import threading
from dataclasses import dataclass

import numpy as np
from threadpoolctl import ThreadpoolController

from .._base.types import Array, product
from .antennas import AntennaArray

# Past this many atoms, a product by FFT is faster than one with the dense matrix.
DENSE_ATOMS = 256


@dataclass(frozen=True)
class Grid:
    """The atoms of one surface. Atom m is ix * z + iz."""

    x: int
    z: int
    pitch_wl: float

    @property
    def atoms(self) -> int:
        return self.x * self.z

    def indices(self) -> tuple[Array, Array]:
        return np.divmod(np.arange(self.atoms), self.z)

    def steering(self, directions_deg: Array) -> Array:
        """sqrt(M) b for each (azimuth, elevation): [directions, atoms]."""
        azimuth, elevation = np.radians(directions_deg).T.copy()  # Not strided: see `angle_of`.
        along_x, along_z = (
            np.exp(-2j * np.pi * self.pitch_wl * np.outer(cosine, np.arange(count)))
            for cosine, count in (
                (np.sin(azimuth) * np.sin(elevation), self.x),
                (np.cos(elevation), self.z),
            )
        )
        return product(along_x[:, :, None], along_z[:, None, :]).reshape(-1, self.atoms)

    def offsets(self) -> Array:
        """The distance for each difference of indices: [2x - 1, 2z - 1], zero in the middle."""
        dx, dz = np.ogrid[1 - self.x : self.x, 1 - self.z : self.z]
        return self.pitch_wl * np.hypot(dx, dz)

    def between_atoms(self, by_offset: Array) -> Array:
        """Spread a function of `offsets` into the atoms by atoms matrix."""
        dx, dz = (np.subtract.outer(np.arange(n), np.arange(n)) + n - 1 for n in (self.x, self.z))
        return by_offset[dx[:, None, :, None], dz[None, :, None, :]].reshape(self.atoms, -1)


def diffraction(across_wl: Array, gap_wl: float, pitch_wl: float, obliquity: bool) -> Array:
    """The Rayleigh-Sommerfeld coefficient between points `across_wl` off each other's axis."""
    distance = np.hypot(across_wl, gap_wl)
    cosine = gap_wl / distance if obliquity else 1.0
    spherical = product(1 / (2 * np.pi * distance) - 1j, np.exp(2j * np.pi * distance)) / distance
    return pitch_wl**2 * cosine * spherical


def feed_matrix(grid: Grid, antennas: AntennaArray, gap_wl: float, obliquity: bool) -> Array:
    """Gamma_1, from antennas that are centred on the layers' axis: [atoms, antennas]."""
    ix, iz = grid.indices()
    x, z = (ix - (grid.x - 1) / 2) * grid.pitch_wl, (iz - (grid.z - 1) / 2) * grid.pitch_wl
    line = antennas.positions_wl - antennas.centre_wl
    return diffraction(np.hypot(x[:, None] - line, z[:, None]), gap_wl, grid.pitch_wl, obliquity)


class Gap:
    """Gamma, from one layer to the next. It is symmetric, and a convolution over the grid."""

    def __init__(self, grid: Grid, gap_wl: float, obliquity: bool) -> None:
        self._grid = grid
        kernel = diffraction(grid.offsets(), gap_wl, grid.pitch_wl, obliquity)
        self._matrix = grid.between_atoms(kernel) if grid.atoms <= DENSE_ATOMS else None
        self._spectrum = np.fft.fft2(kernel, (2 * grid.x, 2 * grid.z))

    def __call__(self, fields: Array) -> Array:
        """Carry [..., atoms] across the gap."""
        if self._matrix is not None:
            return fields @ self._matrix
        x, z = self._grid.x, self._grid.z
        spectra = np.fft.fft2(fields.reshape(-1, x, z), self._spectrum.shape) * self._spectrum
        return np.fft.ifft2(spectra)[:, x - 1 : -1, z - 1 : -1].reshape(fields.shape)

    @functools.cached_property
    def largest_gain(self) -> float:
        """The largest singular value."""
        if self._matrix is not None:
            return float(np.linalg.norm(self._matrix, 2))
        from scipy.sparse.linalg import LinearOperator, eigsh

        def squared(field: Array) -> Array:
            return self(self(field.ravel()).conj()).conj()

        size = self._grid.atoms
        start = np.random.default_rng(0).normal(size=size) + 0j
        operator = LinearOperator((size, size), squared, dtype=complex)
        return float(np.sqrt(eigsh(operator, 1, v0=start, tol=1e-3, return_eigenvectors=False)[0]))


gap_of = functools.lru_cache(maxsize=8)(Gap)


def _mirror_bases(size: int) -> list[Array]:
    """Orthonormal columns for the vectors that a reversal keeps, and for those that it negates."""
    unit = np.eye(size)
    halves = (unit + unit[::-1])[:, : (size + 1) // 2], (unit - unit[::-1])[:, : size // 2]
    return [half / np.linalg.norm(half, axis=0) for half in halves if half.size]


@functools.lru_cache(maxsize=4)
def _correlation_roots(grid: Grid) -> list[tuple[Array, Array, Array]]:
    """R keeps both mirror symmetries, so it splits in four, and its root costs a sixteenth."""
    full = grid.between_atoms(np.sinc(2 * grid.offsets())).reshape(grid.x, grid.z, grid.x, grid.z)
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
