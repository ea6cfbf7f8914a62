"""Paths that have a gain for each antenna, in place of a steering vector."""

from collections.abc import Mapping

import numpy as np

from .._base.errors import ScenarioError, refuse
from .._base.types import Array, Keys
from .._model.antennas import AntennaArray
from .arrays import read_row
from .ray_table import check_path_count
from .schema import MAX_ANTENNAS

MAX_ANTENNA_GAINS = 1 << 17
"""Paths x the antennas of both ends. A saved scenario spells each one out."""

_RANK_FLOOR = 1e-5
"""Singular values below this share of a path's largest are single precision's rounding."""
_PLANE_TOLERANCE = 1e-2
"""How far gains, relative to their size, and phase steps, in radians, may miss a plane wave."""
_END_FIRE = np.pi - 1e-4
"""From here, single precision cannot tell a step of pi from one of -pi."""
_ENDS = {"tx": "departure", "rx": "arrival"}


def check_size(paths: int, rx: int, tx: int) -> None:
    if max(rx, tx) > MAX_ANTENNAS:
        refuse("the number of antennas at one end", max(rx, tx), f"at most {MAX_ANTENNAS}")
    if paths * (rx + tx) > MAX_ANTENNA_GAINS:
        allowed = f"at most {MAX_ANTENNA_GAINS}; give fewer paths, or use by_angles"
        refuse("paths x the antennas of both ends", paths * (rx + tx), allowed)


def rank_one_terms(matrices: Array) -> tuple[Array, Array, dict[str, Array]]:
    """The singular value decomposition (SVD) of [paths, rx, tx], as paths of rank one.

    Returns the path that each term comes from, its gain, and its antenna gains, whose rms is 1.
    """
    paths, rx, tx = matrices.shape
    if rx == tx == 1:
        return np.arange(paths), matrices.ravel(), {}
    check_size(paths, rx, tx)
    left, sizes, right = np.linalg.svd(matrices, full_matrices=False)
    taken, term = np.nonzero(sizes > _RANK_FLOOR * sizes[:, :1])
    check_path_count(len(taken), ", where a path counts as often as its matrix's rank")
    check_size(len(taken), rx, tx)
    gains, antenna_gains = sizes[taken, term] + 0j, {}
    for end, rows in (("tx", right[taken, term]), ("rx", left[taken, :, term])):
        # The first antenna gets the phase 0, so that a lone antenna's gain is exactly 1.
        scales = np.exp(1j * np.angle(rows[:, 0])) / np.sqrt(rows.shape[1])
        gains, antenna_gains[end] = gains * scales, rows / scales[:, None]
    return taken, gains, antenna_gains


def at_centre(matrices: Array, end: str, values: Mapping[str, Array]) -> Array:
    """[paths, rx, tx] with one antenna at the centre of that end's array, in place of the array.

    The array is a uniform grid, numbered column by column. Its shape and orientation are unknown,
    so the phase steps between neighbours are estimated from the gains themselves.
    """
    gains = matrices if end == "tx" else matrices.swapaxes(1, 2)
    paths, others, antennas = gains.shape
    if antennas == 1:
        return matrices
    check_size(0, others, antennas)
    names = [f"{_ENDS[end]}_{angle}" for angle in ("azimuth", "elevation")]
    if not all(name in values and np.isfinite(values[name]).all() for name in names):
        raise ScenarioError(f"by_angles needs phi_{end[0]} and theta_{end[0]} for every path")
    azimuth, zenith = (np.radians(values[name]) for name in names)
    across = np.sin(zenith)
    directions = np.c_[across * np.cos(azimuth), across * np.sin(azimuth), np.cos(zenith)]
    for rows in (count for count in range(1, antennas) if antennas % count == 0):
        grid = gains.reshape(paths, others, -1, rows)
        along, down = _steps(grid), _steps(grid.swapaxes(2, 3))
        level = grid * _unwinding(along, grid.shape[2])[:, None, :, None]
        level *= _unwinding(down, rows)[:, None, None, :]
        centre = level.mean(axis=(2, 3), keepdims=True)
        misses = np.abs(level - centre).max(axis=(1, 2, 3)) / np.abs(gains).max(axis=(1, 2))
        if misses.max() > _PLANE_TOLERANCE:
            continue
        # A step that is wrong by a turn changes the sign at the centre of an even count.
        if all(
            count % 2 or _unwrapped(steps, directions)
            for steps, count in ((along, grid.shape[2]), (down, rows))
        ):
            return centre[..., 0] if end == "tx" else centre[..., 0].swapaxes(1, 2)
        break
    raise ScenarioError(
        f"by_angles cannot find the gain at the centre of the {end} array. That needs a uniform "
        "grid of one polarisation, at most half a wavelength apart, and no path along its rows "
        "or columns; trace with one antenna at that end"
    )


def _steps(grid: Array) -> Array:
    """Each path's phase step along axis 2, in radians."""
    return np.angle((grid[:, :, 1:] * grid[:, :, :-1].conj()).sum(axis=(1, 2, 3)))


def _unwinding(steps: Array, count: int) -> Array:
    return np.exp(-1j * np.outer(steps, np.arange(count) - (count - 1) / 2))


def _unwrapped(steps: Array, directions: Array) -> bool:
    """Whether one spacing, of at most half a wavelength, gives all these steps."""
    spacing = np.linalg.lstsq(directions, steps, rcond=1e-3)[0]
    return bool(
        np.abs(steps).max() < _END_FIRE
        and np.abs(directions @ spacing - steps).max() < _PLANE_TOLERANCE
        and np.linalg.norm(spacing) < np.pi + _PLANE_TOLERANCE
    )


def common_count(lists: list[Keys | list[Keys]], end: str) -> int:
    """How many antennas all these lists have gains for, or 0 if one needs the array's shape."""
    counts = {
        len(paths[0].get(f"{end}_gains", [])) if isinstance(paths, list) else 0
        for paths in lists
        if paths
    }
    return counts.pop() if len(counts) == 1 else 0


def read_gains(
    paths: list[Keys], where: str, arrays: Mapping[str, AntennaArray]
) -> dict[str, Array]:
    """The keys tx_gains and rx_gains, as [paths, antennas]. `arrays` lacks a RIS's side."""
    gains = {}
    for end in _ENDS:
        key = f"{end}_gains"
        counts = [len(path.get(key, [])) for path in paths]
        if not any(counts):
            continue
        if min(counts) != max(counts):
            raise ScenarioError(
                f"{where}[{counts.index(min(counts))}].{key} has {min(counts)} gains, and another "
                f"path's has {max(counts)}; give every path one for each antenna, or give none"
            )
        has = f"{where} has gains for {counts[0]} antennas at its {end} side ({key})"
        cure = f"use the angles there, with {{file: NAME, by_angles: {end}}} or without {key}"
        if end not in arrays:
            raise ScenarioError(f"{has}, but that side is the RIS; {cure}")
        if arrays[end].behind_sim:
            raise ScenarioError(f"{has}, but {end} has a SIM in front of its antennas; {cure}")
        if counts[0] != len(arrays[end]):
            raise ScenarioError(
                f"{has}, but {end}.antennas gives {len(arrays[end])}; make them agree, or {cure}"
            )
        if len(paths) * counts[0] > MAX_ANTENNA_GAINS:
            allowed = f"at most {MAX_ANTENNA_GAINS}"
            refuse(f"the number of {key} in {where}", len(paths) * counts[0], allowed)
        gains[end] = np.array(
            [read_row(path[key], f"{where}[{index}].{key}") for index, path in enumerate(paths)]
        )
    return gains


def with_gains(paths: list[Keys], gains: Mapping[str, Array]) -> list[Keys]:
    """The paths with the keys that `read_gains` reads."""
    rows = {f"{end}_gains": np.dstack([each.real, each.imag]) for end, each in gains.items()}
    return [
        path | {key: each[index].tolist() for key, each in rows.items()}
        for index, path in enumerate(paths)
    ]
