"""What the phases are tuned for.

An objective maps the gains with every h set to 1, [paths, rx, tx], to a value in dB and its
gradient, d value / d Re + j d value / d Im. `softness_db` asks for a smooth stand-in for a
minimum; 0 asks for the value itself.
"""

from collections.abc import Callable

import numpy as np

from .._base.errors import ScenarioError
from .._base.types import Array, product
from .._model.scene import Scene

Objective = Callable[[Array, float], tuple[float, Array]]
UserObjective = Callable[[Array], tuple[float, Array]]

DB = 10 / np.log(10)
TINY = 1e-300
"""Keeps the logarithm of a dead path finite."""

CAPACITY_POINTS = 1024


def _power_db(gains: Array) -> tuple[Array, Array]:
    power = (gains.real**2 + gains.imag**2).sum(axis=(1, 2), keepdims=True) + TINY
    return DB * np.log(power.ravel() / gains.shape[1]), 2 * DB * gains / power


def path_powers_db(gains: Array) -> Array:
    return _power_db(gains)[0]


def with_path_gains(scene: Scene, objective: UserObjective) -> Objective:
    """An objective from a function of the gains as they are, with h."""
    h = scene.path_gains[:, None, None]

    def evaluate(unit_gains: Array, _: float) -> tuple[float, Array]:
        value, gradient = objective(product(h, unit_gains))
        return value, product(h.conj(), gradient)

    return evaluate


def power(scene: Scene) -> Objective:
    def evaluate(gains: Array) -> tuple[float, Array]:
        total, slope = scene.power.with_slope(gains)
        return DB * np.log((total + TINY) / gains.shape[1]), 2 * DB * slope / (total + TINY)

    return with_path_gains(scene, evaluate)


def one_path(index: int) -> Objective:
    def evaluate(gains: Array, _: float) -> tuple[float, Array]:
        values, gradient = _power_db(gains)
        return values[index], gradient * (np.arange(len(gains)) == index)[:, None, None]

    return evaluate


def weakest(gains: Array, softness_db: float) -> tuple[float, Array]:
    values, gradient = _power_db(gains)
    least = values.min()
    if softness_db == 0:
        return one_path(int(values.argmin()))(gains, 0)
    weights = np.exp((least - values) / softness_db)
    value = least - softness_db * np.log(weights.sum())
    return value, gradient * (weights / weights.sum())[:, None, None]


def isac(scene: Scene, weight: float) -> Objective:
    total = power(scene)

    def evaluate(gains: Array, softness_db: float) -> tuple[float, Array]:
        (a, of_a), (b, of_b) = total(gains, 0), weakest(gains, softness_db)
        return weight * a + (1 - weight) * b, weight * of_a + (1 - weight) * of_b

    return evaluate


def _phasors(scene: Scene) -> Array:
    """Each path's phase at points spread over the band and over many fades: [points, paths]."""
    if not np.ptp(np.round([scene.delays_samples, scene.dopplers_hz], 6), axis=1).any():
        return np.ones((1, len(scene.shares)))
    rng = np.random.default_rng(0)
    # One point in each cell of either axis, at a random place so that no delay or Doppler aliases.
    frequency, time = (
        (rng.permutation(CAPACITY_POINTS) + rng.random(CAPACITY_POINTS)) / CAPACITY_POINTS
        for _ in range(2)
    )
    beats_hz = np.diff(np.unique(np.round(scene.dopplers_hz, 6)))
    span_s = 16 / beats_hz.min() if beats_hz.size else 0
    turns = np.outer(time * span_s, scene.dopplers_hz) - np.outer(
        frequency - 0.5, scene.delays_samples
    )
    return np.exp(2j * np.pi * turns)


def capacity(scene: Scene, noise_power: float) -> Objective:
    """10 log10 of the mean of log2 det(I + H H^H / noise), so that -70 dB is no plateau."""
    if noise_power == 0:
        raise ScenarioError("the capacity objective needs noise; give the scenario an snr_db")
    phasors = _phasors(scene) / np.sqrt(noise_power)

    def evaluate(gains: Array) -> tuple[float, Array]:
        h = np.tensordot(phasors, gains, 1)
        tall = h.shape[1] > h.shape[2]
        h = h.swapaxes(1, 2) if tall else h
        gram = h @ h.conj().swapaxes(1, 2)
        trace = float(np.einsum("sii->", gram).real)
        if trace < 1e-6 * len(h):  # Here I + gram would round the channel away.
            nats, slope = trace + TINY, h
        else:
            # A floor far under the strongest stream keeps a rank-one matrix invertible.
            total = gram + max(1, 1e-14 * trace / len(h)) * np.eye(h.shape[1])
            nats, slope = float(np.linalg.slogdet(total)[1].sum()), np.linalg.solve(total, h)
        slope = slope.swapaxes(1, 2) if tall else slope
        gradient = 2 * DB / nats * np.tensordot(phasors.conj().T, slope, 1)
        return DB * np.log(nats / len(h) / np.log(2)), gradient

    return with_path_gains(scene, evaluate)


def users_own(scene: Scene, function: UserObjective) -> Objective:
    def evaluate(gains: Array) -> tuple[float, Array]:
        result = function(gains)
        if not isinstance(result, tuple | list) or len(result) != 2:
            raise ValueError("an objective must return (value, gradient)")
        value, gradient = result[0], np.asarray(result[1])
        if np.shape(value) != () or np.iscomplexobj(value) or gradient.shape != gains.shape:
            raise ValueError(
                f"an objective must return one real value and a gradient of shape {gains.shape}, "
                f"like the gains; it gave {value!r} and shape {gradient.shape}"
            )
        if not np.isfinite(value) or not np.isfinite(gradient).all():
            raise ValueError(f"the objective or its gradient is not finite; its value is {value}")
        return float(value), gradient

    return with_path_gains(scene, evaluate)
