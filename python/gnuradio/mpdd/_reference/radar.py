"""The chapter's PDA with dense matrices, and the Cramér-Rao bound."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .._base.types import Array
from . import waveforms

LIGHT_MPS = 299_792_458
Pulse = Callable[[Array], Array]


def echo(
    frame: Any,
    x: Array,
    delay: float,
    doppler: float,
    starts: Array | None = None,
    pulse: Pulse | None = None,
) -> Array:
    """The demodulated echo [K, N] of frames x [K, N], for a Doppler in turns a sample.

    `pulse` maps times to values, and is the emulator's if left out. Each frame stands alone.
    """
    x = np.atleast_2d(x)
    starts = frame.samples * np.arange(len(x)) if starts is None else np.asarray(starts)
    n = np.arange(frame.samples) - frame.prefix
    lags = np.subtract.outer(n, n)
    response: Any
    if pulse is None:
        response = sum(weight * (lags == tap) for tap, weight in waveforms.taps(delay).items())
    else:
        response = pulse(lags - delay)
    ramp = np.exp(2j * np.pi * doppler * np.add.outer(starts, n))
    return waveforms.demodulate(frame, ramp * (waveforms.modulate(frame, x) @ response.T))


def dictionary(frame: Any, x: Array, delays: Array, dopplers: Array) -> Array:
    """A column for each cell, delay slowest."""
    return np.transpose([echo(frame, x, a, b).ravel() for a in delays for b in dopplers])


def pda(
    e: Array,
    y: Array,
    noise_power: float,
    targets: int = 1,
    iterations: int = 40,
    damping: float = 0.5,
) -> Array:
    """Algorithm 2, with zero prior mean. The chapter's unit channel power is measured instead."""
    size, cells = e.shape
    power = np.mean(np.abs(y) ** 2)
    rate, spread = targets / cells, power / targets
    mean, variance = np.zeros(cells, complex), np.full(cells, power / cells)
    for _ in range(iterations):
        covariance = (e * variance) @ e.conj().T + noise_power * np.eye(size)
        whitened = np.linalg.solve(covariance, e).conj()
        eta = (whitened * e).sum(axis=0).real
        seen, extrinsic = mean + (y - e @ mean) @ whitened / eta, 1 / eta - variance
        exponent = np.abs(seen) ** 2 * (1 / (extrinsic + spread) - 1 / extrinsic)
        chance = 1 / ((1 - rate) / rate * (extrinsic + spread) / extrinsic * np.exp(exponent) + 1)
        active, left = (
            spread * seen / (extrinsic + spread),
            spread * extrinsic / (extrinsic + spread),
        )
        mean += damping * (chance * active - mean)
        variance += damping * (chance * ((1 - chance) * np.abs(active) ** 2 + left) - variance)
        rate = chance.mean()
        spread = (chance * (np.abs(active) ** 2 + left)).sum() / chance.sum()
    return mean


def cramer_rao(
    frame: Any,
    x: Array,
    targets: Iterable[tuple[float, float, complex]],
    noise_power: float,
    pulse: Pulse | None = None,
) -> Array:
    """Deviations [targets, 2] of delay and Doppler, for targets of (delay, Doppler, gain)."""
    slopes = []
    for delay, doppler, gain in targets:
        here, *near = (
            echo(frame, x, delay + a, doppler + b, pulse=pulse).ravel()
            for a, b in [(0, 0), (1e-4, 0), (-1e-4, 0), (0, 1e-9), (0, -1e-9)]
        )
        slopes += [gain * (near[0] - near[1]) / 2e-4, gain * (near[2] - near[3]) / 2e-9]
        slopes += [here, 1j * here]
    information = 2 / noise_power * (np.conj(slopes) @ np.transpose(slopes)).real
    return np.sqrt(np.diag(np.linalg.inv(information))).reshape(-1, 4)[:, :2]
