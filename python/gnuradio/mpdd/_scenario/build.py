"""From checked keys to a Scene. Everything left to a file or to chance is written into the keys."""

import pathlib

import numpy as np

from .._base.errors import ScenarioError, refuse
from .._base.types import Array, Keys
from .._model.geometry import correlated, feed_matrix, gap_of, line_steering
from .._model.motion import Motion
from .._model.scene import Legs, Phases, Scene
from .._model.surfaces import End, Reflector
from .._native import MAX_DELAY_SAMPLES, MAX_PATHS, MAX_STREAMS
from . import legs, schema
from .arrays import read_matrix, written_matrix
from .hardware import read_surface, warn_if_amplifying
from .units import Units

_SIDES = ("incoming", "outgoing")


def surface_keys(keys: Keys) -> dict[str, Keys]:
    """The section of each surface, by its name."""
    sims = {end: keys[end]["sim"] for end in ("tx", "rx") if "sim" in keys.get(end, {})}
    return sims | {f"ris{index}": ris for index, ris in enumerate(keys.get("ris", []))}


def _read_legs(keys: Keys, units: Units, folder: pathlib.Path) -> list[Legs]:
    """The direct legs, and then each RIS's incoming and outgoing ones."""
    keys.setdefault("paths", [])
    places = [(keys, "paths", "paths")]
    for index, ris in enumerate(keys.get("ris", [])):
        places += [(ris, side, f"ris[{index}].{side}") for side in _SIDES]
    for section, key, where in places:
        if key not in section:
            raise ScenarioError(f"{where} is missing; give its paths, or give positions")
        section[key] = legs.opened(section[key], where, keys.get("seed", 0), folder)
    _check_sizes(keys, [legs.count_of(section[key], where) for section, key, where in places])
    return [legs.read(*place, units, keys.get("seed", 0), folder) for place in places]


def _placed_legs(keys: Keys, motion: Motion) -> list[Legs]:
    direct, bounced = motion.legs(np.zeros(1))
    every = [direct[0], *(side[0] for sides in bounced for side in sides)]
    _check_sizes(keys, [len(each.gains) for each in every])
    return every


def build(
    keys: Keys, motion: Motion | None, symbols: int, folder: pathlib.Path
) -> tuple[Scene, Scene, Phases]:
    """The scene at time 0, the same without its SIMs, and the phases."""
    units = Units(keys["carrier_hz"], keys["sample_rate_hz"], symbols)
    direct, *sides = _placed_legs(keys, motion) if motion else _read_legs(keys, units, folder)
    leaving, arriving = [direct, *sides[::2]], [direct, *sides[1::2]]
    routes, phases, reflectors = [direct], {}, []
    departures, arrivals = [np.arange(len(direct.gains))], [np.arange(len(direct.gains))]
    sent = heard = len(direct.gains)
    for index, ris in enumerate(keys.get("ris", [])):
        name, where, (incoming, outgoing) = f"ris{index}", f"ris[{index}]", sides[2 * index :][:2]
        first, second = np.indices((len(incoming.gains), len(outgoing.gains))).reshape(2, -1)
        routes.append(incoming[first].then(outgoing[second]))
        if not motion:
            _check_sums(routes[-1], where, len(outgoing.gains), units)
        departures.append(sent + first)
        arrivals.append(heard + second)
        sent, heard = sent + len(incoming.gains), heard + len(outgoing.gains)
        surface, phases[name] = read_surface(ris, name, where, keys.get("seed", 0), folder)
        rows = map(surface.grid.steering, (incoming.arrivals_deg, outgoing.departures_deg))
        reflectors.append(Reflector(surface, next(rows), next(rows), outgoing.departures_deg))

    counts = [len(route.gains) for route in routes]
    delays, dopplers, gains, *_ = map(np.concatenate, zip(*map(Legs.arrays, routes), strict=True))
    if keys.get("delay_reference") == "first":
        delays = np.round(delays - delays.min(), 9)
    if delays.max() > MAX_DELAY_SAMPLES:
        allowed = f"at most {MAX_DELAY_SAMPLES} samples; try delay_reference: first"
        refuse("the longest path's delay", float(delays.max()), allowed)
    tx, bare_tx, tx_rows = _end(keys, "tx", leaving, phases, folder)
    rx, bare_rx, rx_rows = _end(keys, "rx", arriving, phases, folder)
    leaves, arrives = np.concatenate(departures), np.concatenate(arrivals)
    chance = _chance(leaving, arriving, leaves, arrives)
    by_path = delays, dopplers, gains, np.repeat(counts, counts) ** -0.5, *chance
    return (
        Scene(tx, rx, reflectors, *by_path, tx_rows[leaves], rx_rows[arrives]),
        Scene(bare_tx, bare_rx, reflectors, *by_path, leaves, arrives),
        phases,
    )


def _chance(
    leaving: list[Legs], arriving: list[Legs], leaves: Array, arrives: Array
) -> tuple[Array, Array, Array]:
    """A Scene's `sinusoids`, `draws` and `rms_gains`, from each path's first and last leg."""
    sinusoids, draws, rms_gains = 0, 0, 1
    for sides, taken in ((leaving, leaves), (arriving, arrives)):
        of_profile = np.concatenate([np.full(len(s.gains), bool(s.scatter)) for s in sides])
        rms = np.concatenate(
            [np.zeros(len(s.gains)) if s.drawn_rms is None else s.drawn_rms for s in sides]
        )
        gains = np.where(rms > 0, rms, np.concatenate([side.gains for side in sides]))
        if sides is arriving:  # A direct path's one leg is both its first and its last.
            gains[: len(sides[0].gains)] = 1
        numbers = np.arange(1, len(gains) + 1)
        sinusoids = sinusoids * (MAX_PATHS + 1) + (numbers * of_profile)[taken]
        draws = draws * (MAX_PATHS + 1) + (numbers * (of_profile | (rms > 0)))[taken]
        rms_gains = rms_gains * gains[taken]
    return np.asarray(sinusoids), np.asarray(draws), np.asarray(rms_gains)


def _check_sizes(keys: Keys, counts: list[int]) -> None:
    """Refuse what is too large before any of it is built."""
    direct, sides = counts[0], list(zip(counts[1::2], counts[2::2], strict=True))
    paths = direct + sum(incoming * outgoing for incoming, outgoing in sides)
    if paths == 0:
        raise ScenarioError("there are no paths; give at least one under paths, or by a ris")
    if paths > MAX_PATHS:
        refuse(
            "the number of paths",
            paths,
            f"at most {MAX_PATHS}, where a ris gives incoming x outgoing, "
            "and a profile taps x sinusoids",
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


def _check_sums(route: Legs, where: str, outgoing: int, units: Units) -> None:
    def pair(values: Array) -> tuple[str, float]:
        worst = int(np.abs(values).argmax())
        name = f"{where}.incoming[{worst // outgoing}] and outgoing[{worst % outgoing}] together"
        return name, float(values[worst])

    name, delay = pair(route.delays_samples)
    if delay > MAX_DELAY_SAMPLES:
        refuse(f"the delay of {name}", delay, f"at most {MAX_DELAY_SAMPLES} samples")
    name, doppler = pair(route.dopplers_hz)
    if abs(doppler) >= units.sample_rate_hz / 2:
        most = f"less than half the sample rate ({units.sample_rate_hz / 2:g} Hz) from zero"
        refuse(f"the Doppler of {name}", doppler, most)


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
    keys: Keys, name: str, sides: list[Legs], phases: Phases, folder: pathlib.Path
) -> tuple[End, End, Array]:
    """An end with its SIM, if it has one, and without; and the first's direction for each leg.

    Adds the SIM's phases to `phases`.
    """
    section = keys.get(name, {})
    weights = _beamformer(section, name, folder)
    angles = [side.departures_deg if name == "tx" else side.arrivals_deg for side in sides]
    rows = []
    for side, each in zip(sides, angles, strict=True):
        steering = line_steering(len(weights), each)
        rows.append(side.scatter(name, steering) if side.scatter else steering)
    bare = End(weights.T, np.vstack(rows), np.vstack(angles))
    if "sim" not in section:
        return bare, bare, np.arange(len(bare.apertures))

    sim, where = section["sim"], f"{name}.sim"
    surface, phases[name] = read_surface(sim, name, where, keys.get("seed", 0), folder)
    gap_wl, obliquity = sim.setdefault("layer_gap_wl", 5), sim.setdefault("obliquity", True)
    feed = feed_matrix(surface.grid, len(weights), sim.get("feed_gap_wl", gap_wl), obliquity)
    gap = gap_of(surface.grid, gap_wl, obliquity)
    largest = max(float(np.linalg.norm(feed, 2)), gap.largest_gain if surface.layers > 1 else 0)
    cure = "wider gaps or a finer pitch" if obliquity else "obliquity: true"
    warn_if_amplifying(f"a layer of {where}", largest, f"the model is passive with {cure}")
    directions, taken = np.unique(bare.directions_deg, axis=0, return_inverse=True)
    apertures = correlated(surface.grid, surface.grid.steering(directions))
    return End((feed @ weights).T, apertures, directions, surface, gap), bare, taken.ravel()
