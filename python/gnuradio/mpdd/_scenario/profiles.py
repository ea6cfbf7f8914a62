"""The keys of a standard fading profile, as legs."""

import dataclasses
import re
from collections.abc import Mapping

import numpy as np

from .._base.errors import ScenarioError, one_of, refuse, suggestion
from .._base.types import Array, Keys
from .._model.antennas import AntennaArray, cosines
from .._model.fading import FadingProfile
from .._model.legs import Legs
from .._model.profile_tables import PROFILES
from .._native import MAX_DELAY_SAMPLES
from .arrays import read_matrix, written_matrix
from .context import Context, generator

SINUSOIDS = 32


def profile_of(keys: Keys, where: str) -> FadingProfile:
    for name in PROFILES:
        if re.sub(r"[-_\s]", "", keys["profile"].upper()) == name.replace("-", ""):
            return FadingProfile(name, keys.get("sinusoids", SINUSOIDS))
    hint = suggestion(keys["profile"], map(str.lower, PROFILES), 0.9)
    refuse(f"{where}.profile", keys["profile"], one_of(PROFILES) + hint)


def _delays_samples(profile: FadingProfile, keys: Keys, where: str, rate_hz: float) -> Array:
    name = profile.name
    if ("delay_spread_s" in keys) != name.startswith("TDL"):
        fault = "needs a" if name.startswith("TDL") else "has fixed delays, and takes no"
        raise ScenarioError(f"{where}: {name} {fault} delay_spread_s, such as 100e-9")
    delays = profile.delays * keys.get("delay_spread_s", 1e-9) * rate_hz
    if delays.max() > MAX_DELAY_SAMPLES:
        raise ScenarioError(
            f"{where}: the last tap of {name} lies at {delays.max():.6g} samples, over "
            f"{MAX_DELAY_SAMPLES}; delay_spread_s is in seconds, such as 100e-9"
        )
    return np.round(delays, 9)


def _check_correlation(matrix: Array, key: str, antennas: int) -> None:
    if matrix.shape != (antennas, antennas):
        refuse(f"the shape of {key}", matrix.shape, f"({antennas}, {antennas})")
    miss = max(np.abs(matrix - matrix.conj().T).max(), np.abs(matrix.diagonal() - 1).max())
    if max(miss, -np.linalg.eigvalsh(matrix)[0]) > 1e-3:
        raise ScenarioError(
            f"{key} is no correlation matrix: it must be Hermitian, with ones on its "
            "diagonal and no negative eigenvalue"
        )


def read_profile(
    keys: Keys, where: str, context: Context, arrays: Mapping[str, AntennaArray]
) -> tuple[Legs, Keys]:
    """The legs, and the keys written out. `arrays` has those of the ends that the legs touch."""
    profile, seed = profile_of(keys, where), keys.get("seed", context.seed)
    written = keys | {"sinusoids": profile.sinusoids, "seed": seed}
    legs = profile.draw(
        _delays_samples(profile, keys, where, context.sample_rate_hz),
        context.doppler_hz(keys, where),
        [keys.get("departure_deg"), keys.get("arrival_deg")],
        generator(seed, where),
    )
    antenna_gains = {}
    for end, array in arrays.items():
        key = f"{end}_correlation"
        if isinstance(given := keys.get(key, 0), list | str):
            correlation = read_matrix(given, f"{where}.{key}", context.folder)
            written[key] = written_matrix(correlation)
        else:
            counts = array.grid.x, array.grid.z
            along_x, along_z = (np.abs(np.subtract.outer(*[np.arange(n)] * 2)) for n in counts)
            correlation = np.kron(float(given) ** along_x, float(given) ** along_z)
        _check_correlation(correlation, f"{where}.{key}", len(array))
        directions = legs.departures_deg if end == "tx" else legs.arrivals_deg
        steering = dataclasses.replace(array, passive=False).steering(directions)
        rng = generator(seed, f"{where}.{end}")
        rows = profile.antenna_gains(
            steering.conj() if array.centred else steering, correlation, rng
        )
        antenna_gains[end] = rows * array.element_gain(*cosines(directions))[:, None]
    return dataclasses.replace(legs, antenna_gains=antenna_gains, of_profile=True), written
