"""A channel estimator and a measure of one's own, for own_estimator.yaml."""

from typing import Any

import numpy as np
from gnuradio import mpdd


def sparse_comb(
    y: np.ndarray, pilots: np.ndarray, frame: mpdd.Frame, sample_rate_hz: float
) -> tuple[list[list[mpdd.Path]], float]:
    """Least squares on each OFDM symbol's comb, less the taps that are lost in the noise."""
    places = np.flatnonzero(np.isfinite(pilots[0, 0]))
    taps = np.arange(frame.prefix + 1)
    responses = np.exp(-2j * np.pi * np.outer(places, taps) / frame.symbols)
    ratios = y[0][:, places] / pilots[0][:, places]
    gains, residuals = np.linalg.lstsq(responses, ratios.T, rcond=None)[:2]
    noise_power = residuals.mean() / (len(places) - len(taps))
    kept = taps[np.mean(np.abs(gains) ** 2, axis=1) > 2 * noise_power / len(places)]
    # The receive window opens `advance` samples early, which delays every tap by as much.
    paths = [[mpdd.Path(tap - frame.advance, 0, each[tap]) for tap in kept] for each in gains.T]
    return paths, noise_power * (1 + len(kept) / len(places))


def information(scenario: mpdd.Scenario, link: Any) -> float:
    """The generalised mutual information of a bit and its LLR: the code rate that they allow."""
    return 1 - np.mean(np.logaddexp(0, np.where(link.bits, -link.llrs, link.llrs))) / np.log(2)
