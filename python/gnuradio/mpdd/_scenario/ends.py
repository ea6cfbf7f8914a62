"""The keys of a transmitter or a receiver, as an End."""

import pathlib
from dataclasses import dataclass

import numpy as np

from .._base.errors import ScenarioError, refuse
from .._base.types import Array, Keys
from .._model.antennas import ANTENNA_PITCH_WL, AntennaArray
from .._model.geometry import Grid
from .._model.legs import Legs
from .._model.propagation import Law, feed_matrix, gap_of
from .._model.scene import end_weights
from .._model.surfaces import End
from .._native import MAX_STREAMS
from . import schema
from .arrays import read_matrix, written_matrix
from .context import Context
from .hardware import aperture_of, is_passive, read_surface, warn_if_amplifying

LAYER_GAP_WL = 5


@dataclass(frozen=True)
class BuiltEnd:
    end: End
    bare: End
    """Without the SIM. It has a direction for each leg."""
    rows: Array
    """Which direction of `end` each leg takes."""
    phases: Array | None
    keys: Keys


def antennas_of(keys: Keys, name: str, real: bool) -> AntennaArray:
    """`real` is whether the scene has real geometry."""
    given = keys.get("antennas", 1)
    planar = isinstance(given, list)
    x, z = given if planar else (given, 1)
    grid = Grid(x, z, float(keys.get("pitch_wl", ANTENNA_PITCH_WL)))
    if grid.atoms > schema.MAX_ANTENNAS:
        refuse(f"{name}.antennas", given, f"at most {schema.MAX_ANTENNAS} in all")
    for key in ("element", "pitch_wl"):
        if key in keys and "sim" in keys:
            raise ScenarioError(f"{name}.{key} is for plain antennas, and {name}.sim covers them")
    return AntennaArray(
        grid,
        passive=keys.get("element") == "cosine",
        centred=real,
        ignores_elevation=not (real or planar),
        behind_sim="sim" in keys,
    )


def is_svd(keys: Keys) -> bool:
    return isinstance(given := keys.get("beamformer"), str) and given.strip().lower() == "svd"


def _beamformer(keys: Keys, name: str, antennas: int, folder: pathlib.Path) -> Array:
    """[antennas, streams]: V at the transmitter, or U at the receiver."""
    key = f"{name}.beamformer"
    if is_svd(keys):  # The first antennas stand in until the channel is known.
        if (streams := keys.get("streams", 1)) > antennas:
            refuse(f"{name}.streams", streams, f"at most the {antennas} of {name}.antennas")
        return np.eye(antennas, streams)
    if "beamformer" not in keys:
        if antennas > MAX_STREAMS:
            allowed = (
                f"at most {MAX_STREAMS}, unless a beamformer, such as svd, makes fewer streams"
            )
            refuse(f"{name}.antennas", keys["antennas"], allowed)
        matrix = np.eye(antennas)
    elif isinstance(given := keys["beamformer"], str) and not given.lower().endswith(".npy"):
        refuse(key, given, "svd, a list of rows, or a .npy file")
    else:
        matrix = read_matrix(given, key, folder)
    streams = matrix.shape[1]
    if len(matrix) != antennas or not 1 <= streams <= MAX_STREAMS:
        allowed = f"({antennas}, 1 to {MAX_STREAMS}): {name}.antennas by streams"
        refuse(f"the shape of {key}", matrix.shape, allowed)
    if keys.get("streams", streams) != streams:
        refuse(f"{name}.streams", keys["streams"], f"{streams}, unless {key} is svd")
    # The tolerance lets a typed 0.707 pass, and moves the noise by under 0.01 dB.
    if name == "rx" and (miss := np.abs(matrix.conj().T @ matrix - np.eye(streams)).max()) > 2e-3:
        raise ScenarioError(
            f"{key} has U^H U off the identity by {miss:.3g}; its columns must be orthonormal, "
            "so that the noise stays white"
        )
    return matrix


def _gaps_wl(sim: Keys, where: str) -> tuple[float, float]:
    """That from the antennas to layer 1, and that between layers."""
    if "thickness_wl" not in sim:
        gap: float = sim.get("layer_gap_wl", LAYER_GAP_WL)
        return sim.get("feed_gap_wl", gap), gap
    if "layer_gap_wl" in sim:
        raise ScenarioError(
            f"{where} has both thickness_wl and layer_gap_wl; give only one of them"
        )
    thickness, layers = sim["thickness_wl"], sim["layers"]
    feed = sim.get("feed_gap_wl", thickness / layers)
    if layers == 1 and feed != thickness:
        refuse(f"{where}.feed_gap_wl", feed, "left out, since thickness_wl sets it for one layer")
    if layers > 1 and feed >= thickness:
        refuse(
            f"{where}.feed_gap_wl", feed, f"under thickness_wl, {thickness:g}, which includes it"
        )
    return feed, (thickness - feed) / (layers - 1) if layers > 1 else feed


def _law(sim: Keys, where: str, widest_gap_wl: float) -> Law:
    if not is_passive(sim):
        return "oblique" if sim.get("obliquity", True) else "flat"
    if not sim.get("obliquity", True):
        refuse(f"{where}.obliquity", False, "true or left out, with model: passive")
    if widest_gap_wl > schema.MAX_PASSIVE_GAP_WL:
        key = max(("feed_gap_wl", "layer_gap_wl", "thickness_wl"), key=lambda k: sim.get(k, 0))
        allowed = f"such that no gap passes {schema.MAX_PASSIVE_GAP_WL}, with model: passive"
        refuse(f"{where}.{key}", sim[key], allowed)
    return "passive"


def _antenna_rows(side: Legs, name: str, antennas: AntennaArray, directions_deg: Array) -> Array:
    if name not in side.antenna_gains:
        return antennas.steering(directions_deg)
    if antennas.passive and not side.of_profile:
        raise ScenarioError(f"{name}.element does not go with {name}_gains, which hold the pattern")
    # Given gains are baseband, and real geometry conjugates whatever an end holds.
    return side.antenna_gains[name].conj() if antennas.centred else side.antenna_gains[name]


def read_end(keys: Keys, name: str, sides: list[Legs], context: Context, real: bool) -> BuiltEnd:
    antennas = antennas_of(keys, name, real)
    matrix = _beamformer(keys, name, len(antennas), context.folder)
    follows = is_svd(keys)
    fixed = "beamformer" in keys and not follows
    written = keys | ({"beamformer": written_matrix(matrix)} if fixed else {})
    weights = end_weights(matrix, name, real)
    angles = [side.departures_deg if name == "tx" else side.arrivals_deg for side in sides]
    rows = [_antenna_rows(side, name, antennas, at) for side, at in zip(sides, angles, strict=True)]
    bare = End(antennas, weights, np.vstack(rows), np.vstack(angles), follows=follows)
    if "sim" not in keys:
        return BuiltEnd(bare, bare, np.arange(len(bare.apertures)), None, written)

    where = f"{name}.sim"
    feed_gap_wl, gap_wl = _gaps_wl(keys["sim"], where)
    law = _law(keys["sim"], where, max(feed_gap_wl, gap_wl))
    for key, counts in (
        (f"{where}.atoms", keys["sim"]["atoms"]),
        (f"{name}.antennas", keys.get("antennas", 1)),
    ):
        if law == "passive" and np.max(counts) > schema.MAX_PASSIVE_SIDE:
            refuse(key, counts, f"at most {schema.MAX_PASSIVE_SIDE} along a side, in a passive SIM")
    surface, phases, sim = read_surface(keys["sim"], name, where, context)
    spacing = {} if "thickness_wl" in sim else {"layer_gap_wl": gap_wl}
    written["sim"] = sim | spacing | {"obliquity": law != "flat"}
    feed = feed_matrix(surface.grid, antennas.grid, feed_gap_wl, law)
    gap = gap_of(surface.grid, gap_wl, law)
    if law != "passive":
        largest = max(float(np.linalg.norm(feed, 2)), gap.largest_gain if surface.layers > 1 else 0)
        warn_if_amplifying(f"a layer of {where}", largest, "model: passive conserves energy")
    directions, taken = np.unique(bare.directions_deg, axis=0, return_inverse=True)
    aperture = aperture_of(sim, surface.grid, real)
    apertures = aperture.smoothed(aperture.steering(directions))
    end = End(aperture, weights, apertures, directions, surface, gap, feed, follows)
    return BuiltEnd(end, bare, taken.ravel(), phases, written)
