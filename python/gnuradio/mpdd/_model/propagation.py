"""Propagation inside a SIM: from the antennas to layer 1, and on. Lengths are in wavelengths."""

import functools
import itertools
import math
from typing import Literal

import numpy as np

from .._base.types import Array, product
from .geometry import Grid

Law = Literal["oblique", "flat", "passive"]
"""The chapter's diffraction formula with and without its obliquity factor, or plane waves."""

# Past this many atoms, a product by FFT is faster than one with the dense matrix.
DENSE_ATOMS = 256
_PANEL_NODES, _PANEL_CYCLES = 24, 7
"""Gauss-Legendre quadrature with so many nodes is exact to 1e-10 over so many cycles."""


def _rayleigh_sommerfeld(
    dx: Array, dz: Array, gap_wl: float, pitch_wl: float, obliquity: bool
) -> Array:
    distance = np.hypot(np.hypot(dx[:, None], dz), gap_wl)
    cosine = gap_wl / distance if obliquity else 1.0
    spherical = product(1 / (2 * np.pi * distance) - 1j, np.exp(2j * np.pi * distance)) / distance
    return pitch_wl**2 * cosine * spherical


def _nodes(cycles: float) -> tuple[Array, Array]:
    """Points and weights on (0, 1), for an integrand with so many cycles there."""
    panels = math.ceil(cycles / _PANEL_CYCLES + 0.5)
    points, weights = np.polynomial.legendre.leggauss(_PANEL_NODES)
    places = np.arange(panels)[:, None] + (points + 1) / 2
    return places.ravel() / panels, np.tile(weights, panels) / (2 * panels)


def _angular_spectrum(dx: Array, dz: Array, gap_wl: float, band: float) -> Array:
    """The integral of exp(j 2 pi (g sqrt(1 - k^2) + k . d)) over |k| < 1 and |kx|, |kz| < band.

    With kx = sin u and kz = cos u sin t the integrand is smooth, and it is even in both.
    """
    if dz.max() > dx.max():  # The inner integral is the costly one.
        return _angular_spectrum(dz, dx, gap_wl, band).T
    widest = math.asin(band)
    # Beyond this u, the unit circle cuts off the square's corner.
    edges = sorted({0.0, min(math.acos(band), widest), widest})
    shares, share_weights = _nodes((dz.max() + gap_wl) * widest)
    total = np.zeros((len(dx), len(dz)), complex)
    for low, high in itertools.pairwise(edges):
        points, weights = _nodes((dx.max() + dz.max() + gap_wl) * (high - low))
        u = low + (high - low) * points
        inner = np.empty((len(u), len(dz)), complex)
        for row, radius in enumerate(np.cos(u)):
            span = math.asin(min(band / radius, 1))
            ahead, across = radius * np.cos(span * shares), radius * np.sin(span * shares)
            waves = np.exp(2j * np.pi * gap_wl * ahead) * ahead * radius * span * share_weights
            inner[row] = waves @ np.cos(2 * np.pi * np.outer(across, dz))
        total += (np.cos(2 * np.pi * np.outer(dx, np.sin(u))) * weights * (high - low)) @ inner
    return 4 * total


def _coupling(dx: Array, dz: Array, gap_wl: float, pitches: tuple[float, float], law: Law) -> Array:
    """Between points of two grids, for each offset along x and each along z: [dx, dz]."""
    if law != "passive":
        return _rayleigh_sommerfeld(dx, dz, gap_wl, pitches[0], law == "oblique")
    (x, at_x), (z, at_z) = (np.unique(np.abs(d).round(11), return_inverse=True) for d in (dx, dz))
    band = min(1, 1 / (2 * max(pitches)))
    return math.prod(pitches) * _angular_spectrum(x, z, gap_wl, band)[np.ix_(at_x, at_z)]


@functools.lru_cache(maxsize=4)
def feed_matrix(grid: Grid, antennas: Grid, gap_wl: float, law: Law) -> Array:
    """Gamma_1, from antennas that are centred on the layers' axis: [atoms, antennas]."""
    dx, dz = map(np.subtract.outer, grid.places_wl(), antennas.places_wl())
    pairs = _coupling(dx.ravel(), dz.ravel(), gap_wl, (grid.pitch_wl, antennas.pitch_wl), law)
    return pairs.reshape(*dx.shape, *dz.shape).swapaxes(1, 2).reshape(grid.atoms, -1)


class Gap:
    """Gamma, from one layer to the next. It is symmetric, and a convolution over the grid."""

    def __init__(self, grid: Grid, gap_wl: float, law: Law) -> None:
        self._grid, self._law = grid, law
        kernel = _coupling(*grid.offsets_wl(), gap_wl, (grid.pitch_wl, grid.pitch_wl), law)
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
        if self._law == "passive":  # A bound, under which the largest values crowd.
            return 1.0
        from scipy.sparse.linalg import LinearOperator, eigsh

        def squared(field: Array) -> Array:
            return self(self(field.ravel()).conj()).conj()

        size = self._grid.atoms
        start = np.random.default_rng(0).normal(size=size) + 0j
        operator = LinearOperator((size, size), squared, dtype=complex)
        return float(np.sqrt(eigsh(operator, 1, v0=start, tol=1e-3, return_eigenvectors=False)[0]))


gap_of = functools.lru_cache(maxsize=8)(Gap)
