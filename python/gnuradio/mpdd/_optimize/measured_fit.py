"""Phase retrieval: each atom's cascaded channel, from readings of the received amplitude alone.

A reading is taken to be sqrt(|direct + sum(atoms * responses)|^2 + floor^2). The floor stands for
noise, and for paths whose delay keeps them from interfering. Responses are [readings, atoms], and
amplitudes are scaled so that those of random states have a standard deviation of about 1.
"""

from dataclasses import dataclass

import numpy as np

from .._base.types import Array

RELATIVE_ERROR, ABSOLUTE_ERROR = 0.08, 0.2
"""What a reading's amplitude is trusted to: 0.7 dB, and no better than this near a null."""
UNHEARD_ERROR = 2.0
"""Of a reading of no power, which may be a null, a level under the sensitivity, or a dropout."""
SCATTERED_POWER = 4.0
"""The prior's sum of |atoms|^2. A Rayleigh amplitude's variance is about a quarter of its power."""
DIFFUSE_SHARE = 0.05
"""The part of a sparse prior's power that is spread over all directions, so that new ones grow."""
FIT_STEPS = 40
"""For each round. The next round goes on from the result, so the fit need not converge."""
ROTATIONS = 64
SCAN_VALUES = 1 << 20


@dataclass(frozen=True)
class Cascade:
    atoms: Array
    """[x, z]"""
    direct: complex
    floor: float

    def best_states(self, phasors: Array) -> Array:
        """Aligns the atoms to each of many common phases, and keeps the strongest result."""
        atoms, count = self.atoms.ravel(), len(phasors)
        turns = np.angle(self.direct * atoms.conj()) / (2 * np.pi)
        tries = (
            np.round((turns + step / ROTATIONS) * count).astype(int) % count
            for step in range(ROTATIONS)
        )
        return max(tries, key=lambda states: abs(self.direct + atoms @ phasors[states]))


def _directions(shape: tuple[int, ...]) -> tuple[int, ...]:
    """The angular spectrum is oversampled twice, so that a plane wave is near one of its bins."""
    return tuple(2 * side if side > 1 else 1 for side in shape)


def strongest_plane_wave(responses: Array, amplitudes: Array, shape: tuple[int, int]) -> Cascade:
    """A matched filter for each direction. The responses must be of random states.

    A wave with the array factor a shows in the power as |a|^2, and as a if it beats with a direct
    path. The two are uncorrelated, so the variances that they explain add.
    """
    from scipy import fft  # It is slow to import.

    grid, atoms, powers = _directions(shape), responses.shape[1], amplitudes**2
    centred = (powers - powers.mean()) / len(powers)
    beat, own, mean, square = (np.zeros(grid, kind) for kind in (complex, float, float, float))
    rows = max(SCAN_VALUES // beat.size, 1)
    for first in range(0, len(powers), rows):
        factors = fft.fft2(responses[first : first + rows].reshape(-1, *shape), grid)
        gains, weights = np.abs(factors) ** 2 / atoms, centred[first : first + rows]
        beat += np.tensordot(weights, factors.conj(), 1)
        own += np.tensordot(weights, gains, 1)
        mean += gains.sum(axis=0) / len(powers)
        square += (gains**2).sum(axis=0) / len(powers)
    slope = np.maximum(own, 0) / (square - mean**2 + 1e-3)
    peak = np.argmax(slope * own + 2 * np.abs(beat) ** 2 / (atoms * (mean + 1e-3)))
    power = np.clip(slope.flat[peak], 1, SCATTERED_POWER)
    spectrum = np.zeros(grid, complex)
    spectrum.flat[peak] = np.sqrt(power / atoms) * np.exp(1j * np.angle(beat.flat[peak]))
    direct = np.sqrt(max(powers.mean() - power, 0.1))
    return Cascade(fft.fft2(spectrum)[: shape[0], : shape[1]], direct, 0.3)


def fitted(start: Cascade, responses: Array, amplitudes: Array, sparse: bool) -> Cascade:
    """The maximum a posteriori (MAP) estimate near `start`, by L-BFGS, under a Gaussian prior.

    The prior is white, or else follows the angular spectrum of `start`. From round to round that
    is iterative reweighting, which favours a few plane waves and needs far fewer readings.
    """
    from scipy import fft, optimize

    shape, size = start.atoms.shape, start.atoms.size
    grid = _directions(shape) if sparse else shape
    spectrum = fft.ifft2(start.atoms, grid)
    shares = np.full(grid, 1 / spectrum.size)
    if sparse:
        peaks = np.abs(spectrum) ** 3 + 1e-60
        shares = DIFFUSE_SHARE * shares + (1 - DIFFUSE_SHARE) * peaks / peaks.sum()
    deviations = np.sqrt(shares * SCATTERED_POWER / size)
    errors = np.where(
        amplitudes > 0, np.hypot(RELATIVE_ERROR * amplitudes, ABSOLUTE_ERROR), UNHEARD_ERROR
    )
    # The variables are scaled so that the cost has about the same curvature in each.
    information = (errors**-2).sum()
    steps, common = (information * size + deviations**-2) ** -0.5, information**-0.5

    def cascade(point: Array) -> tuple[Cascade, Array]:
        values = point.view(complex)
        bins = steps * values[2:].reshape(grid)
        atoms = fft.fft2(bins)[: shape[0], : shape[1]]
        return Cascade(atoms, common * values[0], common * values[1].real), bins

    def cost(point: Array) -> tuple[float, Array]:
        model, bins = cascade(point)
        fields = model.direct + (responses @ model.atoms.ravel().astype(np.complex64)).astype(
            complex
        )
        levels = np.sqrt(np.abs(fields) ** 2 + model.floor**2 + 1e-12)
        misses = (levels - amplitudes) / errors
        # The pseudo-Huber loss: a wild reading pulls no harder than one that is 2 errors off.
        soft = np.sqrt(1 + misses**2 / 4)
        pulls = misses / (soft * errors * levels)
        by_atom = ((pulls * fields).conj().astype(np.complex64) @ responses).conj().reshape(shape)
        by_bin = fft.ifft2(by_atom, grid, norm="forward") + 2 * bins / deviations**2
        rest = common * np.array([pulls @ fields, pulls.sum() * model.floor])
        gradient = np.concatenate([rest, (steps * by_bin).ravel()])
        return 4 * soft.sum() + (np.abs(bins / deviations) ** 2).sum(), gradient.view(float)

    # A floor of 0 has no gradient, and would stay there.
    rest = np.array([start.direct, max(abs(start.floor), ABSOLUTE_ERROR)]) / common
    first = np.concatenate([rest, (spectrum / steps).ravel()]).view(float)
    options = {"maxiter": FIT_STEPS, "maxcor": 5}
    return cascade(optimize.minimize(cost, first, jac=True, method="L-BFGS-B", options=options).x)[
        0
    ]
