"""The keys of a tapped delay line (TDL) and of its antenna correlation, as legs."""

import dataclasses
import warnings
from collections.abc import Mapping

import numpy as np

from .._base.errors import ScenarioError, refuse
from .._base.types import Array, Keys
from .._model import antenna_correlation
from .._model.antennas import AntennaArray, cosines
from .._model.delay_profile import DelayProfile
from .._model.fading import TappedDelayLine
from .._model.legs import Legs
from .arrays import read_matrix, written_matrix
from .context import Context, generator

SINUSOIDS = 32


def _check_correlation(matrix: Array, key: str, antennas: int) -> None:
    if matrix.shape != (antennas, antennas):
        refuse(f"the shape of {key}", matrix.shape, f"({antennas}, {antennas})")
    miss = max(np.abs(matrix - matrix.conj().T).max(), np.abs(matrix.diagonal() - 1).max())
    if max(miss, -np.linalg.eigvalsh(matrix)[0]) > 1e-3:
        raise ScenarioError(
            f"{key} is no correlation matrix: it must be Hermitian, with ones on its "
            "diagonal and no negative eigenvalue"
        )


def _correlation(
    keys: Keys, where: str, end: str, array: AntennaArray, context: Context
) -> tuple[Array, Keys]:
    """One end's matrix, and its key written out if that holds one."""
    key = f"{end}_correlation"
    if level := keys.get("correlation"):
        if key in keys:
            raise ScenarioError(f"{where} has both correlation and {key}; give only one of them")
        if level != "low" and array.behind_sim and len(array) > 1:
            warnings.warn(
                f"{where}.correlation does not apply to the antennas behind {end}.sim", stacklevel=2
            )
        return antenna_correlation.of_level(array.grid, level, end), {}
    if not isinstance(given := keys.get(key, 0), list | str):
        return antenna_correlation.exponential(array.grid, float(given)), {}
    matrix = read_matrix(given, f"{where}.{key}", context.folder)
    _check_correlation(matrix, f"{where}.{key}", len(array))
    return matrix, {key: written_matrix(matrix)}


def _loading(keys: Keys, arrays: Mapping[str, AntennaArray]) -> float:
    grids = [array.grid for array in arrays.values() if not array.behind_sim]
    if "correlation" not in keys or len(grids) < 2:
        return 0
    uplink = keys.get("uplink", False)
    return antenna_correlation.diagonal_loading(keys["correlation"], grids[0], grids[1], uplink)


def read_legs(
    profile: DelayProfile,
    doppler_hz: float,
    keys: Keys,
    where: str,
    context: Context,
    arrays: Mapping[str, AntennaArray],
) -> tuple[Legs, Keys]:
    """The legs, and the keys written out. `keys` has a seed."""
    line = TappedDelayLine(profile, keys.get("sinusoids", SINUSOIDS), _loading(keys, arrays))
    first_tap_deg = [keys.get("departure_deg"), keys.get("arrival_deg")]
    legs = line.draw(doppler_hz, first_tap_deg, generator(keys["seed"], where))
    written, antenna_gains = keys | {"sinusoids": line.sinusoids}, {}
    for end, array in arrays.items():
        correlation, matrix_keys = _correlation(keys, where, end, array, context)
        written |= matrix_keys
        directions = legs.departures_deg if end == "tx" else legs.arrivals_deg
        steering = dataclasses.replace(array, passive=False).steering(directions)
        rng = generator(keys["seed"], f"{where}.{end}")
        rows = line.antenna_gains(steering.conj() if array.centred else steering, correlation, rng)
        antenna_gains[end] = rows * array.element_gain(*cosines(directions))[:, None]
    return dataclasses.replace(legs, antenna_gains=antenna_gains), written
