"""The power that a white signal delivers through a set of paths."""

import collections

import numpy as np

from .._base.types import Array


class PowerSum:
    """The sum of G_p conj(G_q) sinc(delay_p - delay_q) over all pairs that interfere.

    Two paths interfere if they have one Doppler, since any beat averages out, and one number in
    `draws`. Paths with independent random phases have different numbers, which makes the sum the
    mean over draws. Gains are [paths, rx, tx].
    """

    def __init__(self, delays_samples: Array, dopplers_hz: Array, draws: Array) -> None:
        # Sums such as 0.1 + 0.2 miss their mark by a rounding.
        places = np.round([delays_samples, dopplers_hz, draws], 6) + 0.0
        _, first, taps = np.unique(places, axis=1, return_index=True, return_inverse=True)
        self._tap_of, self._taps = taps.ravel(), len(first)
        tones = np.unique(places[1:, first], axis=1, return_inverse=True)[1].ravel()
        by_size = collections.defaultdict(list)
        for tone in np.flatnonzero(np.bincount(tones) > 1):
            members = np.flatnonzero(tones == tone)
            # Taps a whole number of samples apart are orthogonal.
            if np.any((places[0, first[members]] - places[0, first[members[0]]]) % 1):
                by_size[len(members)].append(members)
        self._overlaps = [
            (members, _sincs(delays_samples[first[members]]))
            for members in map(np.array, by_size.values())
        ]

    def _merged(self, by_path: Array) -> Array:
        sums = np.zeros((self._taps, *by_path.shape[1:]), by_path.dtype)
        np.add.at(sums, self._tap_of, by_path)
        return sums

    def _weighted(self, taps: Array, magnitudes: bool = False) -> Array:
        """Each tap plus the others, weighted by their sincs or by the magnitudes of those."""
        result = taps.copy()
        for members, sincs in self._overlaps:
            parts = taps[members].reshape(*members.shape, -1).view(float)
            sums = (np.abs(sincs) if magnitudes else sincs) @ parts
            result[members] = sums.view(taps.dtype).reshape(*members.shape, *taps.shape[1:])
        return result

    def with_slope(self, gains: Array) -> tuple[float, Array]:
        """The sum, and its derivative by the conjugate of each gain."""
        taps = self._merged(gains)
        slope = self._weighted(taps)
        total = (taps.real * slope.real + taps.imag * slope.imag).sum()
        return max(float(total), 0.0), slope[self._tap_of]

    def __call__(self, gains: Array) -> float:
        """The mean power at one receive stream."""
        return self.with_slope(gains)[0] / gains.shape[1]

    def most(self, norms: Array) -> float:
        """The most that the sum can be for gains of these norms."""
        taps = self._merged(norms)
        return float((taps * self._weighted(taps, magnitudes=True)).sum())

    def crowding(self) -> Array:
        """For each path, c such that the sum is at most that of c |G|^2 (Gershgorin's theorem)."""
        counts = self._merged(np.ones(len(self._tap_of)))
        return self._weighted(counts, magnitudes=True)[self._tap_of]


def _sincs(delays: Array) -> Array:
    """From [sets, taps] to [sets, taps, taps], a row at a time to spare memory."""
    result = np.empty((*delays.shape, delays.shape[1]))
    for row in range(delays.shape[1]):
        result[:, row] = np.sinc(delays - delays[:, row, None])
    return result
