"""The keys of a transmitter or a receiver, as an End."""

import pathlib
from dataclasses import dataclass

import numpy as np

from .._base.errors import ScenarioError, refuse
from .._base.types import Array, Keys
from .._model.antennas import AntennaArray
from .._model.geometry import correlated, feed_matrix, gap_of
from .._model.legs import Legs
from .._model.surfaces import End
from .._native import MAX_STREAMS
from .arrays import read_matrix, written_matrix
from .context import Context
from .hardware import read_surface, warn_if_amplifying


@dataclass(frozen=True)
class BuiltEnd:
    end: End
    bare: End
    """Without the SIM. It has a direction for each leg."""
    rows: Array
    """Which direction of `end` each leg takes."""
    phases: Array | None
    keys: Keys


def antennas_of(keys: Keys) -> AntennaArray:
    return AntennaArray.uniform(keys.get("antennas", 1))


def _beamformer(keys: Keys, name: str, folder: pathlib.Path) -> Array:
    """[antennas, streams]: V at the transmitter, or U at the receiver."""
    antennas, key = keys.get("antennas", 1), f"{name}.beamformer"
    if "beamformer" not in keys:
        if antennas > MAX_STREAMS:
            refuse(
                f"{name}.antennas",
                antennas,
                f"at most {MAX_STREAMS}, unless a beamformer makes fewer streams",
            )
        return np.eye(antennas)
    matrix = read_matrix(keys["beamformer"], key, folder)
    streams = matrix.shape[1]
    if len(matrix) != antennas or not 1 <= streams <= MAX_STREAMS:
        allowed = f"({antennas}, 1 to {MAX_STREAMS}): {name}.antennas by streams"
        refuse(f"the shape of {key}", matrix.shape, allowed)
    if name == "tx":
        return matrix
    # The tolerance lets a typed 0.707 pass, and moves the noise by under 0.01 dB.
    if (miss := np.abs(matrix.conj().T @ matrix - np.eye(streams)).max()) > 2e-3:
        raise ScenarioError(
            f"{key} has U^H U off the identity by {miss:.3g}; its columns must be orthonormal, "
            "so that the noise stays white"
        )
    return matrix


def read_end(keys: Keys, name: str, sides: list[Legs], context: Context) -> BuiltEnd:
    antennas, matrix = antennas_of(keys), _beamformer(keys, name, context.folder)
    written = keys | ({"beamformer": written_matrix(matrix)} if "beamformer" in keys else {})
    weights = matrix if name == "tx" else matrix.conj()
    angles = [side.departures_deg if name == "tx" else side.arrivals_deg for side in sides]
    rows = [
        side.antenna_gains[name] if name in side.antenna_gains else antennas.steering(each)
        for side, each in zip(sides, angles, strict=True)
    ]
    bare = End(antennas, weights.T, np.vstack(rows), np.vstack(angles))
    if "sim" not in keys:
        return BuiltEnd(bare, bare, np.arange(len(bare.apertures)), None, written)

    where = f"{name}.sim"
    surface, phases, sim = read_surface(keys["sim"], name, where, context)
    gap_wl, obliquity = sim.get("layer_gap_wl", 5), sim.get("obliquity", True)
    written["sim"] = sim | {"layer_gap_wl": gap_wl, "obliquity": obliquity}
    feed_gap_wl: float = sim.get("feed_gap_wl") or gap_wl
    feed = feed_matrix(surface.grid, antennas, feed_gap_wl, obliquity)
    gap = gap_of(surface.grid, gap_wl, obliquity)
    largest = max(float(np.linalg.norm(feed, 2)), gap.largest_gain if surface.layers > 1 else 0)
    cure = "wider gaps or a finer pitch" if obliquity else "obliquity: true"
    warn_if_amplifying(f"a layer of {where}", largest, f"the model is passive with {cure}")
    directions, taken = np.unique(bare.directions_deg, axis=0, return_inverse=True)
    apertures = correlated(surface.grid, surface.grid.steering(directions))
    end = End(antennas, (feed @ weights).T, apertures, directions, surface, gap)
    return BuiltEnd(end, bare, taken.ravel(), phases, written)
