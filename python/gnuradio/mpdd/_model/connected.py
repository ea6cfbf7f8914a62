"""A beyond-diagonal RIS, whose atoms are connected in groups by lossless, reciprocal networks.

Each group's scattering matrix is symmetric and unitary, and so is exp(jA) for a real symmetric A.
Those matrices A stand side by side as the surface's phases: [group size, atoms]. With groups of
one atom they are the usual phases.
"""

from dataclasses import dataclass

import numpy as np

from .._base.types import Array, phase_of
from .surfaces import Surface


def blocks_of(table: Array, size: int) -> Array:
    """The symmetric part of each group's matrix: [groups, size, size]."""
    blocks = table.reshape(size, -1, size).swapaxes(0, 1)
    return (blocks + blocks.swapaxes(1, 2)) / 2


def side_by_side(blocks: Array) -> Array:
    return blocks.swapaxes(0, 1).reshape(blocks.shape[1], -1)


def scattering_blocks(phases: Array) -> Array:
    """exp(jA) of each group."""
    angles, vectors = np.linalg.eigh(blocks_of(phases, len(phases)))
    return (vectors * np.exp(1j * angles)[:, None]) @ vectors.swapaxes(1, 2)


def phases_of(blocks: Array) -> Array:
    """The reverse. The real and imaginary parts share their eigenvectors with any mix of them."""
    mix = (blocks * np.exp(1j)).real
    vectors = np.linalg.eigh(mix + mix.swapaxes(1, 2))[1]
    angles = phase_of((vectors * (blocks @ vectors)).sum(axis=1))
    return side_by_side((vectors * angles[:, None]) @ vectors.swapaxes(1, 2))


@dataclass(frozen=True, eq=False)
class ConnectedSurface(Surface):
    """Its sensitivities are those to the entries of the scattering matrices."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.group_size, self.grid.atoms

    def tunable(self) -> Array:
        return np.full(self.shape, self.amplitudes.any() and not self.frozen)

    def responses(self, phases: Array) -> Array:
        return scattering_blocks(phases)

    def _by_group(self, fields: Array) -> Array:
        """From [..., atoms] to [groups, rows, size]."""
        return fields.reshape(-1, self.grid.atoms // self.group_size, self.group_size).swapaxes(
            0, 1
        )

    def through(self, layer: int, responses: Array, fields: Array, back: bool = False) -> Array:
        """A dead atom neither takes nor gives; the loss is paid once."""
        leaving = self._by_group(fields * (self.amplitudes[0] > 0)) @ responses
        return leaving.swapaxes(0, 1).reshape(fields.shape) * self.amplitudes[0]

    def sensitivity(self, layer: int, arriving: Array, leaving: Array) -> Array:
        taken = self._by_group(arriving * (self.amplitudes > 0))
        return side_by_side(self._by_group(leaving * self.amplitudes).swapaxes(1, 2) @ taken)

    def gradient(self, phases: Array, sensitivity: Array) -> Array:
        """By the Daleckii-Krein formula for the derivative of a matrix function."""
        angles, vectors = np.linalg.eigh(blocks_of(phases, self.group_size))
        a, b, back = angles[:, :, None], angles[:, None], vectors.swapaxes(1, 2)
        slopes = 1j * np.exp(0.5j * (a + b)) * np.sinc((a - b) / (2 * np.pi))
        inner = (slopes * (back @ blocks_of(sensitivity, self.group_size) @ vectors)).real
        return side_by_side(vectors @ inner @ back).reshape(phases.shape)

    def aligned(self, sensitivity: Array) -> Array:
        """The conjugate polar factor, which is symmetric once the matrix has full rank."""
        blocks = blocks_of(sensitivity, self.group_size)
        floor = 1e-6 * np.abs(blocks).max(axis=(1, 2), keepdims=True)
        left, _, right = np.linalg.svd(blocks + floor * np.eye(self.group_size))
        return phases_of((left @ right).conj()).reshape(sensitivity.shape)
