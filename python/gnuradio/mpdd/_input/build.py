"""From checked keys to a Scene. Everything left to a file or to chance is written into the keys."""

import itertools
import pathlib

import numpy as np

from .._geometry import aperture, feed_matrix, gap_of, line_steering
from .._native import MAX_DELAY_SAMPLES, MAX_PATHS, MAX_STREAMS
from .._scene import Phases, Scene
from .._surfaces import End, Reflector
from .._types import Array, Keys
from . import legs, schema
from .arrays import read_matrix, written_matrix
from .errors import ScenarioError, refuse
from .hardware import read_surface, warn_if_amplifying


def surface_keys(keys: Keys) -> dict[str, Keys]:
    """The section of each surface, by its name."""
    sims = {end: keys[end]["sim"] for end in ("tx", "rx") if "sim" in keys.get(end, {})}
    return sims | {f"ris{index}": ris for index, ris in enumerate(keys.get("ris", []))}


def build(keys: Keys, symbols: int, folder: pathlib.Path) -> tuple[Scene, Scene, Phases]:
    """The scene, the same without its SIMs, and the phases."""
    _check_sizes(keys)
    units = legs.Units(keys["carrier_hz"], keys["sample_rate_hz"], symbols)
    seed = keys.get("seed", 0)
    direct = keys["paths"] = legs.written_out(keys.get("paths", []), "paths", units, seed)
    leaving, arriving = list(direct), list(direct)
    routes = [([leg], len(direct), index, index) for index, leg in enumerate(direct)]
    phases: Phases = {}
    reflectors = []

    for index, ris in enumerate(keys.get("ris", [])):
        where = f"ris[{index}]"
        for side in ("incoming", "outgoing"):
            ris[side] = legs.written_out(ris[side], f"{where}.{side}", units, seed)
        incoming, outgoing = ris["incoming"], ris["outgoing"]
        for (i, first), (o, second) in itertools.product(enumerate(incoming), enumerate(outgoing)):
            _check_sums(first, second, f"{where}.incoming[{i}] and outgoing[{o}]", units)
            count = len(incoming) * len(outgoing)
            routes.append(([first, second], count, len(leaving) + i, len(arriving) + o))
        leaving += incoming
        arriving += outgoing
        surface, phases[f"ris{index}"] = read_surface(ris, f"ris{index}", where, seed, folder)
        sides = _angles(incoming, "arrival_deg"), _angles(outgoing, "departure_deg")
        reflectors.append(Reflector(surface, *map(surface.grid.steering, sides)))

    tx, bare_tx = _end(keys, "tx", _angles(leaving, "departure_deg"), phases, folder)
    rx, bare_rx = _end(keys, "rx", _angles(arriving, "arrival_deg"), phases, folder)
    hops, counts, departures, arrivals = zip(*routes, strict=True)
    by_path = (
        np.array([sum(leg["delay_samples"] for leg in hop) for hop in hops]),
        np.array([sum(leg["doppler_hz"] for leg in hop) for hop in hops]),
        np.array([np.prod([complex(*leg["gain"]) for leg in hop]) for hop in hops]),
        1 / np.sqrt(counts),
        np.array(departures),
        np.array(arrivals),
    )
    return (
        Scene(tx, rx, reflectors, *by_path),
        Scene(bare_tx, bare_rx, reflectors, *by_path),
        phases,
    )


def _angles(paths: list[Keys], key: str) -> Array:
    return np.array([path[key] for path in paths])


def _check_sizes(keys: Keys) -> None:
    """Refuse what is too large before any of it is built."""
    direct = legs.count_of(keys.get("paths", []))
    sides = [
        [legs.count_of(ris[side]) for side in ("incoming", "outgoing")]
        for ris in keys.get("ris", [])
    ]
    paths = direct + sum(incoming * outgoing for incoming, outgoing in sides)
    if paths == 0:
        raise ScenarioError("there are no paths; give at least one under paths, or by a ris")
    if paths > MAX_PATHS:
        refuse(
            "the number of paths",
            paths,
            f"at most {MAX_PATHS}, where a ris gives incoming x outgoing",
        )

    entries = 0
    for name, surface in surface_keys(keys).items():
        atoms = surface["atoms"][0] * surface["atoms"][1]
        if name in ("tx", "rx"):
            where, most = f"{name}.sim", schema.MAX_SIM_ATOMS
            entries += atoms * (direct + sum(side[name == "rx"] for side in sides))
        else:
            where, most = f"ris[{name[3:]}]", schema.MAX_RIS_ATOMS
            entries += atoms * sum(sides[int(name[3:])])
        if atoms > most:
            refuse(f"{where}.atoms", surface["atoms"], f"at most {most} atoms in all")
    if entries > schema.MAX_STEERING_ENTRIES:
        refuse(
            "atoms x paths, summed over the surfaces,",
            entries,
            f"at most {schema.MAX_STEERING_ENTRIES}",
        )


def _check_sums(first: Keys, second: Keys, where: str, units: legs.Units) -> None:
    delay, doppler = (first[key] + second[key] for key in ("delay_samples", "doppler_hz"))
    if delay > MAX_DELAY_SAMPLES:
        refuse(f"the delay of {where} together", delay, f"at most {MAX_DELAY_SAMPLES} samples")
    if abs(doppler) >= units.sample_rate_hz / 2:
        most = f"less than half the sample rate ({units.sample_rate_hz / 2:g} Hz) from zero"
        refuse(f"the Doppler of {where} together", doppler, most)


def _beamformer(keys: Keys, name: str, folder: pathlib.Path) -> Array:
    """[antennas, streams]: V, or the conjugate of U."""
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
    keys["beamformer"] = written_matrix(matrix)
    if name == "tx":
        return matrix
    # The tolerance lets a typed 0.707 pass, and moves the noise by under 0.01 dB.
    if (miss := np.abs(matrix.conj().T @ matrix - np.eye(streams)).max()) > 2e-3:
        raise ScenarioError(
            f"{key} has U^H U off the identity by {miss:.3g}; its columns must be orthonormal, "
            "so that the noise stays white"
        )
    return matrix.conj()


def _end(
    keys: Keys, name: str, directions: Array, phases: Phases, folder: pathlib.Path
) -> tuple[End, End]:
    """An end with its SIM, if it has one, and without. Adds the SIM's phases to `phases`."""
    section = keys.get(name, {})
    weights = _beamformer(section, name, folder)
    bare = End(weights.T, line_steering(len(weights), directions))
    if "sim" not in section:
        return bare, bare

    sim, where = section["sim"], f"{name}.sim"
    surface, phases[name] = read_surface(sim, name, where, keys.get("seed", 0), folder)
    gap_wl, obliquity = sim.setdefault("layer_gap_wl", 5), sim.setdefault("obliquity", True)
    feed = feed_matrix(surface.grid, len(weights), sim.get("feed_gap_wl", gap_wl), obliquity)
    gap = gap_of(surface.grid, gap_wl, obliquity)
    largest = max(float(np.linalg.norm(feed, 2)), gap.largest_gain if surface.layers > 1 else 0)
    cure = "wider gaps or a finer pitch" if obliquity else "obliquity: true"
    warn_if_amplifying(f"a layer of {where}", largest, f"the model is passive with {cure}")
    return End((feed @ weights).T, aperture(surface.grid, directions), surface, gap), bare
