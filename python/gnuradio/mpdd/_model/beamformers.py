"""Eigenbeamforming: the orthonormal U and V that give a drawn channel the most power.

For a flat channel they are its leading singular vectors. Over several delays or Doppler shifts,
each end takes the leading eigenvectors of its covariance, given the other end's, in turn.
"""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from .._base.types import Array
from .power import PowerSum
from .scene import Phases, Scene
from .surfaces import End

MOST_STEPS, SETTLED = 24, 1e-4
"""The turns end once one adds less than this share of the power."""
MOST_OPEN_BEAMS = 16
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


def steered(scene: Scene, phases: Phases) -> Scene:
    """With the best beamformer for these phases at each end that `follows` the channel."""
    streams = {name: end.weights.shape[1] for name, end in scene.ends.items() if end.follows}
    if not streams:
        return scene
    power = scene.power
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
    return scene.with_beamformers({end: _turned(matrix) for end, matrix in found.items()})


def _turned(vectors: Array) -> Array:
    """An eigenvector's phase is arbitrary. This one is the same on every machine."""
    mark = np.exp(1j * np.arange(len(vectors)) ** 2) @ vectors
    return np.ascontiguousarray(vectors * np.exp(-1j * np.angle(mark)))


def opened(scene: Scene, whole: bool = False) -> Scene:
    """With a stream for each beam that a following end could want, or for each of its antennas."""

    def wide(end: End) -> End:
        if not end.follows:
            return end
        if whole or len(end.weights) <= MOST_OPEN_BEAMS:
            return replace(end, weights=np.eye(len(end.weights)))
        rows = end.apertures if end.first_layer is None else end.first_layer
        beams = np.linalg.svd(rows, full_matrices=False)[2][:MOST_OPEN_BEAMS]
        return replace(end, weights=beams.conj().T)

    return replace(scene, tx=wide(scene.tx), rx=wide(scene.rx))
