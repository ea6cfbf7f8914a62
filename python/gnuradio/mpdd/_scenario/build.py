"""From a scenario's checked keys to its channel model.

No builder changes the keys that it gets. Each returns them written out, with every file and random
draw in place, so that they stand alone.
"""

import pathlib
import warnings
from dataclasses import dataclass

import numpy as np

from .._base.errors import ScenarioError, refuse
from .._base.types import Array, Keys
from .._model.beamformers import steered
from .._model.channel_model import ChannelModel
from .._model.legs import Legs, Routes
from .._model.motion import Motion
from .._model.near_field import NearScene, elements_wl
from .._model.scene import Phases, Scene
from .._model.surfaces import Reflector
from .._native import MAX_DELAY_SAMPLES, MAX_PATHS
from . import cdl, path_lists, places, ray_antennas, schema
from .arrays import read_matrix, written_matrix
from .context import Context
from .ends import antennas_of, is_svd, read_end
from .hardware import aperture_of, is_passive, read_surface, with_phases
from .profile_names import is_clustered
from .train import is_train, read_train

_ENDS = ("tx", "rx")
_SIDES = {"incoming": "tx", "outgoing": "rx"}


@dataclass(frozen=True)
class Built:
    model: ChannelModel
    """Unscaled."""
    bare: Scene
    """The same scene without its SIMs."""
    keys: Keys


def surface_keys(keys: Keys) -> dict[str, Keys]:
    """The section of each surface, by its name."""
    sims = {end: keys[end]["sim"] for end in _ENDS if "sim" in keys.get(end, {})}
    return sims | {f"ris{index}": ris for index, ris in enumerate(keys.get("ris", []))}


def with_all_phases(keys: Keys, phases: Phases) -> Keys:
    surfaces = {name: with_phases(each, phases[name]) for name, each in surface_keys(keys).items()}
    changed = {end: keys[end] | {"sim": surfaces.pop(end)} for end in _ENDS if end in surfaces}
    return keys | changed | ({"ris": list(surfaces.values())} if surfaces else {})


def _listed_routes(keys: Keys, context: Context) -> tuple[Routes, Keys]:
    bodies = places.sections(keys)
    written = {**keys, "paths": keys.get("paths", [])}
    if "ris" in keys:
        written["ris"] = [dict(ris) for ris in keys["ris"]]
    lists = [(written, "paths", "paths", _ENDS)] + [
        (ris, side, f"ris[{index}].{side}", (end,))
        for index, ris in enumerate(written.get("ris", []))
        for side, end in _SIDES.items()
    ]
    for section, key, where, _ in lists:
        if key not in section:
            raise ScenarioError(f"{where} is missing; give its paths, or give positions")
        if is_train(section[key]):
            raise ScenarioError(f"{where}.profile is HST, which is for the direct paths alone")
        section[key] = path_lists.opened(section[key], where, context)
    _check_sizes(keys, [path_lists.count_of(each[key], where) for each, key, where, _ in lists])
    traced = any(path_lists.is_physical(section[key], where) for section, key, where, _ in lists)
    if real := keys.get("geometry", "real" if traced else "chapter") == "real":
        written["geometry"] = "real"
    for end in _ENDS:
        touching = [section[key] for section, key, _, ends in lists if end in ends]
        if count := ray_antennas.common_count(touching, end):
            written[end] = {"antennas": count} | keys.get(end, {})
    legs = []
    for section, key, where, ends in lists:
        arrays = {end: antennas_of(written.get(end, {}), end, real) for end in ends}
        if isinstance(section[key], list):
            for end, angles in zip(_ENDS, ("departure_deg", "arrival_deg"), strict=True):
                body = end if end in ends else where.partition(".")[0]
                if isinstance(section[key], path_lists.Traced):
                    _check_angles(section[key], where, end, angles, body, bodies[body])
                section[key] = places.turned(section[key], angles, bodies[body], body)
        elif is_clustered(section[key], where):
            touched = (*ends, where.partition(".")[0])
            cdl.check_scene(where, real, {name: bodies.get(name, {}) for name in touched})
        found, section[key] = path_lists.read(section[key], where, context, arrays)
        legs.append(found)
    _check_sizes(keys, list(map(len, legs)))  # A regularised correlation adds paths.
    routes = Routes(legs[0], list(zip(legs[1::2], legs[2::2], strict=True)))
    for index, paths in enumerate(routes.by_each_ris()):
        _check_sums(paths, f"ris[{index}]", len(routes.by_ris[index][1]), context.sample_rate_hz)
    return routes, places.without_facings(written)


def _check_angles(rays: list[Keys], where: str, end: str, key: str, name: str, body: Keys) -> None:
    steers = "sim" in body or np.max(body.get("atoms") or body.get("antennas", 1)) > 1
    if steers and not rays[0].keys() & {key, f"{end}_gains"}:
        warnings.warn(
            f"{where}: the file has no angles of {key.removesuffix('_deg')}, so {name} sees every "
            "ray from one direction",
            stacklevel=2,
        )


def _with_baseband_beamformers(keys: Keys, folder: pathlib.Path) -> Keys:
    """Release 0.1.0 gave real geometry the optical sign, so its beamformers are the conjugates."""
    changed = {}
    for end in _ENDS:
        if "beamformer" in keys.get(end, {}) and not is_svd(keys[end]):
            matrix = read_matrix(keys[end]["beamformer"], f"{end}.beamformer", folder)
            if matrix.imag.any():
                changed[end] = keys[end] | {"beamformer": written_matrix(matrix.conj())}
                warnings.warn(
                    f"{end}.beamformer is conjugated, so that it points where it did in release "
                    "0.1.0; add geometry: real if its weights are baseband already",
                    stacklevel=2,
                )
    return keys | changed


def _near_scenes(scenes: list[Scene], motion: Motion, keys: Keys) -> list[Scene]:
    """The same scenes with each element's own distance, where the keys ask for it."""
    if not keys.get("near_field", any(map(is_passive, surface_keys(keys).values()))):
        return scenes
    scene, bodies = scenes[0], [motion.tx, motion.rx, *(body for body, _ in motion.reflectors)]
    sent, heard = (max(len(each.ends[end].aperture) for each in scenes) for end in _ENDS)
    between = len(motion.cross_sections_m2) + sum(len(ris.aperture) for ris in scene.reflectors)
    pairs = (sent + heard) * between + sent * heard * motion.line_of_sight
    if pairs > schema.MAX_STEERING_ENTRIES:
        allowed = f"at most {schema.MAX_STEERING_ENTRIES}, unless near_field is false"
        refuse("the number of pairs of elements that see each other", pairs, allowed)
    apertures = [scene.tx.aperture, scene.rx.aperture, *(ris.aperture for ris in scene.reflectors)]
    elements = [
        body.positions_m / motion.wavelength_m + elements_wl((body, aperture))
        for body, aperture in zip(bodies, apertures, strict=True)
    ]
    points = motion.scatterers.positions_m[:, None] / motion.wavelength_m
    places.check_clearance([*elements, *points], keys)
    near = NearScene.of(scene, motion)
    return [near, NearScene.of(scenes[1], motion) if scene.tx.sim or scene.rx.sim else near]


def build(keys: Keys, symbols: int, folder: pathlib.Path) -> Built:
    rate = keys["sample_rate_hz"]
    context = Context(keys["carrier_hz"], rate, symbols, keys.get("seed", 0), folder)
    train = None
    older = "format" in keys and "geometry" not in keys
    motion, keys = places.read_motion(keys)
    if motion:
        routes = motion.routes(np.zeros(1)).at_start()
        _check_sizes(keys, [len(routes.direct), *(len(s) for each in routes.by_ris for s in each)])
    elif is_train(given := keys.get("paths")):
        train, path = read_train(keys["paths"], context)
        routes, keys = _listed_routes(keys | {"paths": [path]}, context)
        keys["paths"] = given
    else:
        routes, keys = _listed_routes(keys, context)
    if (real := keys.get("geometry") == "real") and older:
        keys = _with_baseband_beamformers(keys, folder)

    written, phases, reflectors = dict(keys), {}, []
    for index, (incoming, outgoing) in enumerate(routes.by_ris):
        name, where = f"ris{index}", f"ris[{index}]"
        surface, phases[name], section = read_surface(keys["ris"][index], name, where, context)
        written["ris"] = [*written["ris"][:index], section, *keys["ris"][index + 1 :]]
        aperture = aperture_of(section, surface.grid, real)
        sides = incoming.arrivals_deg, outgoing.departures_deg
        lit, seen = map(aperture.steering, sides)
        reflectors.append(Reflector(surface, aperture, lit, seen, *sides))

    paths, reference = routes.paths(), keys.get("delay_reference", "sent")
    delays, counts = paths.delays_samples, routes.counts()
    first_delay, longest = float(delays.min()), float(delays.max())
    if reference != "sent":
        delays = np.round(delays - first_delay, 9)
    if (longest := longest - first_delay * (reference == "first")) > MAX_DELAY_SAMPLES:
        allowed = f"at most {MAX_DELAY_SAMPLES} samples; try delay_reference: first"
        refuse("the longest path's delay", longest, allowed)

    tx, rx = (read_end(keys.get(end, {}), end, routes.at_end(end), context, real) for end in _ENDS)
    for name, end in zip(_ENDS, (tx, rx), strict=True):
        written |= {name: end.keys} if name in keys else {}
        phases |= {} if end.phases is None else {name: end.phases}
    shares = np.repeat(counts, counts) ** -0.5
    sinusoids, draws, rms_gains = _chance(routes)
    if (
        tx.end.follows or rx.end.follows
    ):  # Their weights belong to this draw, and so does the power.
        sinusoids = np.zeros_like(sinusoids)
    by_path = delays, paths.dopplers_hz, paths.gains, shares, sinusoids, draws, rms_gains
    leaves, arrives = routes.taken("tx"), routes.taken("rx")
    scenes = [
        Scene(tx.end, rx.end, reflectors, *by_path, tx.rows[leaves], rx.rows[arrives], real),
        Scene(tx.bare, rx.bare, reflectors, *by_path, leaves, arrives, real),
    ]
    scene, bare = _near_scenes(scenes, motion, keys) if motion else scenes
    scene = steered(scene, phases)
    timing = keys.get("update_s"), reference, first_delay, train
    model = ChannelModel(scene, phases, rate, motion, *timing, keys.get("interpolator", "standard"))
    return Built(model, bare, written)


def _chance(routes: Routes) -> tuple[Array, Array, Array]:
    """A Scene's `sinusoids`, `draws` and `rms_gains`, from each path's first and last leg."""
    sinusoids, draws, rms_gains = 0, 0, 1
    for end in _ENDS:
        sides, taken = routes.at_end(end), routes.taken(end)
        of_profile = np.concatenate([np.full(len(s), s.of_profile) for s in sides])
        rms = np.concatenate(
            [np.zeros(len(s)) if s.drawn_rms is None else s.drawn_rms for s in sides]
        )
        gains = np.where(rms > 0, rms, np.concatenate([side.gains for side in sides]))
        if end == "rx":  # A direct path's one leg is both its first and its last.
            gains[: len(routes.direct)] = 1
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


def _check_sums(paths: Legs, where: str, outgoing: int, rate_hz: float) -> None:
    def pair(values: Array) -> tuple[str, float]:
        worst = int(np.abs(values).argmax())
        name = f"{where}.incoming[{worst // outgoing}] and outgoing[{worst % outgoing}] together"
        return name, float(values[worst])

    name, delay = pair(paths.delays_samples)
    if delay > MAX_DELAY_SAMPLES:
        refuse(f"the delay of {name}", delay, f"at most {MAX_DELAY_SAMPLES} samples")
    name, doppler = pair(paths.dopplers_hz)
    if abs(doppler) >= rate_hz / 2:
        most = f"less than half the sample rate ({rate_hz / 2:g} Hz) from zero"
        refuse(f"the Doppler of {name}", doppler, most)
