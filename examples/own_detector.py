"""A detector of one's own, for own_detector.yaml."""

import numpy as np


def matched_filter(
    y: np.ndarray, h: np.ndarray, noise_power: float, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For y = h x + noise. Returns unbiased estimates of x, and their variances."""
    gram = h.conj().T @ h
    power = gram.diagonal().real
    interference = (np.abs(gram) ** 2).sum(axis=1) - power**2
    return h.conj().T @ y / power, (interference + noise_power * power) / power**2
