"""Detectors for y = H x + w, with a message on every entry of the dense matrix."""

import numpy as np

from .._base.types import Array


def denoise(evidence: Array, precision: Array, points: Array) -> tuple[Array, Array]:
    """The posterior mean and variance of a symbol seen as evidence / precision."""
    if len(points) == 4:
        c = np.sqrt(0.5)
        re, im = c * np.tanh(2 * c * evidence.real), c * np.tanh(2 * c * evidence.imag)
        return re + 1j * im, 1 - re**2 - im**2
    weights = posterior(evidence, precision, points)
    mean = weights @ points
    return mean, np.maximum(weights @ np.abs(points) ** 2 - np.abs(mean) ** 2, 0)


def posterior(evidence: Array, precision: Array, points: Array) -> Array:
    fit = 2 * (evidence[..., None] * points.conj()).real - precision[..., None] * abs(points) ** 2
    weights = np.exp(fit - fit.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)


def gabp(
    h: Array,
    y: Array,
    noise_power: float,
    points: Array,
    iterations: int = 20,
    damping: float = 0.5,
) -> tuple[Array, Array]:
    """The chapter's Algorithm 1. Returns each symbol's consensus estimate and its precision."""
    power, conjugate = h.real**2 + h.imag**2, h.conj()
    mean, variance = np.zeros(h.shape, complex), np.ones(h.shape)
    for iteration in range(1, iterations + 1):
        part, spread = h * mean, power * variance
        cancelled = (y - part.sum(axis=1))[:, None] + part
        weight = 1 / ((spread.sum(axis=1) + noise_power)[:, None] - spread)
        says, sureness = conjugate * cancelled * weight, power * weight
        evidence, precision = says.sum(axis=0), sureness.sum(axis=0)
        if iteration < iterations:
            new_mean, new_variance = denoise(evidence - says, precision - sureness, points)
            mean += damping * (new_mean - mean)
            variance += damping * (new_variance - variance)
    return evidence / precision, precision


def lmmse(h: Array, y: Array, noise_power: float) -> Array:
    return np.linalg.solve(h.conj().T @ h + noise_power * np.eye(h.shape[1]), h.conj().T @ y)


def nearest(estimates: Array, points: Array) -> Array:
    """The index of the point that is nearest to each estimate."""
    return np.abs(estimates[..., None] - points).argmin(axis=-1)
