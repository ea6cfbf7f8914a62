"""Detectors that users write in Python, behind the interface of the kernel."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._base.errors import ScenarioError
from .._base.types import Array, product
from .._link.chain import bits_of
from .._native import Frame, Path, effective_channel
from .own_code import OwnFunction

Detect = Callable[[Array, Array, float, Array], Any]
"""From (y, h, noise_power, points) to the estimates, or to (estimates, variances)."""


class DenseDetector:
    """Hands each frame and its matrix to a user's function, and gives max-log LLRs."""

    def __init__(self, own: OwnFunction, frame: Frame) -> None:
        self._own, self._frame = own, frame
        self._ones = bits_of(np.arange(len(frame.points))[:, None], frame).T == 1

    def set_channel(
        self, paths: Sequence[Path], rate_hz: float, noise_power: Any, reference: int
    ) -> None:
        self._paths, self._rate, self._reference = paths, rate_hz, reference
        self._noise_power = float(np.mean(noise_power))

    def detect(self, y: Array, starts: Sequence[int], priors: Array | None = None) -> Array:
        """A user's function takes no priors, and meets the pilots as data."""
        llrs = [self._llrs(y[:, k].ravel(), int(start)) for k, start in enumerate(starts)]
        return np.reshape(llrs, (len(llrs), self._paths[0].gain.shape[1], -1)).swapaxes(0, 1)

    def _llrs(self, y: Array, start: int) -> Array:
        turn = 2j * np.pi * (start - self._reference) / self._rate
        paths = [
            Path(
                path.delay_samples,
                path.doppler_hz,
                product(path.gain, np.exp(turn * path.doppler_hz)),
                path.interpolator,
            )
            for path in self._paths
        ]
        h = effective_channel(self._frame, paths, self._rate).astype(complex)
        points, name = self._frame.points.astype(complex), self._own
        result = self._own(y.astype(complex), h, self._noise_power, points.copy())
        given: Any = result if isinstance(result, tuple) and len(result) == 2 else (result, None)
        estimates, variances = np.asarray(given[0]), given[1]
        if estimates.shape != h.shape[1:] or np.shape(variances) not in ((), estimates.shape):
            raise ScenarioError(
                f"{name} must return {h.shape[1]} estimates, or those and their variances; "
                f"it gave the shape {estimates.shape}"
            )
        if estimates.dtype.kind not in "fc" or not np.isfinite(estimates).all():
            raise ScenarioError(f"{name} must return finite complex symbols, not bits or numbers")
        distances = np.abs(estimates[:, None] - points) ** 2
        if variances is None:
            variances = distances.min(axis=1).mean()
        if not np.all(np.real(variances) >= 0):
            raise ScenarioError(f"{name} returned a variance that is negative or NaN")
        llrs = [
            distances[:, ~one].min(axis=1) - distances[:, one].min(axis=1) for one in self._ones
        ]
        return np.transpose(llrs / np.clip(np.real(variances), 1e-6, 1e30))
