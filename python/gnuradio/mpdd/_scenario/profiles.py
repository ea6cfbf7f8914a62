"""A standard profile as paths: each tap fades as a sum of sinusoids with Jakes's spectrum."""

import pathlib
import re

import numpy as np

from .._base.errors import ScenarioError, one_of, refuse, suggestion
from .._base.types import Array, Keys
from .._model.profile_tables import LINE_OF_SIGHT_DB, LINE_OF_SIGHT_DOPPLER, PROFILES
from .._model.scene import Legs
from .._native import MAX_DELAY_SAMPLES
from .arrays import read_matrix, written_matrix
from .units import Units, generator

SINUSOIDS = 32


def _name(keys: Keys, where: str) -> str:
    for name in PROFILES:
        if re.sub(r"[-_\s]", "", keys["profile"].upper()) == name.replace("-", ""):
            return name
    hint = suggestion(keys["profile"], map(str.lower, PROFILES), 0.9)
    refuse(f"{where}.profile", keys["profile"], one_of(PROFILES) + hint)


def count_of(keys: Keys, where: str) -> int:
    name = _name(keys, where)
    return len(PROFILES[name][0]) * keys.get("sinusoids", SINUSOIDS) + (name in LINE_OF_SIGHT_DB)


def _delays_samples(name: str, keys: Keys, where: str, units: Units) -> Array:
    if ("delay_spread_s" in keys) != name.startswith("TDL"):
        fault = "needs a" if name.startswith("TDL") else "has fixed delays, and takes no"
        raise ScenarioError(f"{where}: {name} {fault} delay_spread_s, such as 100e-9")
    delays = np.array(PROFILES[name][0]) * keys.get("delay_spread_s", 1e-9) * units.sample_rate_hz
    if delays.max() > MAX_DELAY_SAMPLES:
        raise ScenarioError(
            f"{where}: the last tap of {name} lies at {delays.max():.6g} samples, over "
            f"{MAX_DELAY_SAMPLES}; delay_spread_s is in seconds, such as 100e-9"
        )
    return np.round(delays, 9)


def _correlation_root(
    keys: Keys, key: str, where: str, antennas: int, folder: pathlib.Path
) -> Array:
    given = keys.get(key, 0)
    if isinstance(given, list | str):
        matrix = read_matrix(given, f"{where}.{key}", folder)
        keys[key] = written_matrix(matrix)
    else:
        matrix = float(given) ** np.abs(np.subtract.outer(*[np.arange(antennas)] * 2))
    if matrix.shape != (antennas, antennas):
        refuse(f"the shape of {where}.{key}", matrix.shape, f"({antennas}, {antennas})")
    values, vectors = np.linalg.eigh(matrix)
    miss = max(np.abs(matrix - matrix.conj().T).max(), np.abs(matrix.diagonal() - 1).max())
    if max(miss, -values[0]) > 1e-3:
        raise ScenarioError(
            f"{where}.{key} is no correlation matrix: it must be Hermitian, with ones on its "
            "diagonal and no negative eigenvalue"
        )
    return (vectors * np.sqrt(values.clip(0))) @ vectors.conj().T


def legs_of(keys: Keys, where: str, units: Units, seed: int, folder: pathlib.Path) -> Legs:
    """Writes the seed into `keys`. Only plain uniform draws are used, which NumPy keeps stable."""
    name, count = _name(keys, where), keys.setdefault("sinusoids", SINUSOIDS)
    delays, fastest = _delays_samples(name, keys, where, units), units.doppler_hz(keys, where)
    seed = keys.setdefault("seed", seed)
    rng, taps = generator(seed, where), len(delays)
    directions = [-90, 0] + 180 * rng.random((2, taps, 2))
    for end, key in enumerate(("departure_deg", "arrival_deg")):
        directions[end, 0] = keys.get(key, directions[end, 0])
    # Even angles give J0 in every draw. This range of offsets keeps all the Dopplers apart.
    angles = 2 * np.pi * (np.arange(count) + 0.1 + 0.3 * rng.random((taps, 1))) / count
    tap, shares = np.repeat(np.arange(taps), count), np.cos(angles).ravel()
    powers = 10 ** (np.array(PROFILES[name][1])[tap] / 10) / count
    steady = int(name in LINE_OF_SIGHT_DB)
    if steady:
        tap, shares = np.append(0, tap), np.append(LINE_OF_SIGHT_DOPPLER, shares)
        powers = np.append(10 ** (LINE_OF_SIGHT_DB[name] / 10), powers)
    gains = np.sqrt(powers / powers.mean()) * np.exp(2j * np.pi * rng.random(len(tap)))

    def scatter(end: str, steering: Array) -> Array:
        root = _correlation_root(keys, f"{end}_correlation", where, steering.shape[1], folder)
        turns = generator(seed, f"{where}.{end}").random(steering.shape[::-1]).T
        rows = np.exp(2j * np.pi * (turns - turns[:, :1])) @ root.T
        return np.vstack([steering[:steady], rows[steady:]])

    return Legs(
        delays[tap], fastest * shares, gains, directions[0, tap], directions[1, tap], scatter
    )
