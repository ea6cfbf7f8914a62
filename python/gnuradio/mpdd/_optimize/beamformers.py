"""Eigenbeamforming: the orthonormal U and V that give a drawn channel the most power.

For a flat channel they are its leading singular vectors. Over several delays or Doppler shifts,
each end takes the leading eigenvectors of its covariance, given the other end's, in turn.
"""

from collections.abc import Mapping

import numpy as np
from threadpoolctl import threadpool_limits

from .._base.types import Array
from .._model.power import PowerSum
from .._model.scene import Phases, Scene

MOST_STEPS, SETTLED = 24, 1e-4
"""The turns end once one adds less than this share of the power."""
MOST_ENTRIES = 1 << 23
"""Of the gains between all antennas. Past it, the first step sees a random projection of them."""


def _leading(
    scene: Scene, phases: Phases, power: PowerSum, end: str, streams: int
) -> tuple[float, Array]:
    """The power that the best beamformer at one end gives, and that beamformer."""
    from scipy.linalg import eigh

    count = len(scene.ends[end].weights)
    gains = scene.with_beamformers({end: np.eye(count)}).gains(phases)
    rows, weighted = (
        (each if end == "tx" else each.swapaxes(1, 2).conj()).reshape(-1, count)
        for each in (gains, power.with_slope(gains)[1])
    )
    values, vectors = eigh(rows.conj().T @ weighted, subset_by_index=(count - streams, count - 1))
    return float(values.sum()), vectors[:, ::-1]


def eigenbeams(scene: Scene, phases: Phases, streams: Mapping[str, int]) -> dict[str, Array]:
    """[antennas, streams] for each end that `streams` names."""
    # That of this draw, also for a profile at rest.
    power = PowerSum(scene.delays_samples, scene.dopplers_hz, np.zeros(len(scene.shares)))
    found = {}
    if len(streams) == 2:
        sent, heard = len(scene.tx.weights), len(scene.rx.weights)
        room = max(MOST_ENTRIES // (len(scene.shares) * sent), streams["rx"])
        rng = np.random.default_rng(0)
        found["rx"] = np.eye(heard) if room >= heard else rng.normal(size=(heard, room))
    with threadpool_limits(1):
        totals = []
        for end in ["tx", "rx"] * (MOST_STEPS // 2) if len(streams) == 2 else streams:
            formed = scene.with_beamformers(found)
            total, found[end] = _leading(formed, phases, power, end, streams[end])
            totals.append(total)
            if len(totals) > 2 and total <= totals[-2] * (1 + SETTLED):
                break
    return {end: np.ascontiguousarray(matrix, complex) for end, matrix in found.items()}
