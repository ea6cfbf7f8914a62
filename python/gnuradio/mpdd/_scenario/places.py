"""A scenario's positions and velocities, as a Motion."""

import copy

import numpy as np

from .._base.errors import ScenarioError, refuse
from .._base.types import LIGHT_MPS, Array, Keys
from .._model.antennas import cosines, direction_of
from .._model.motion import Bodies, Motion
from . import schema
from .hardware import PITCH_WL, is_passive


def sections(keys: Keys) -> dict[str, Keys]:
    """Whatever can have a position, by its name in messages."""
    ends = {name: keys.get(name, {}) for name in ("tx", "rx")}
    lists = ("ris", "scatterers")
    return ends | {f"{key}[{i}]": each for key in lists for i, each in enumerate(keys.get(key, []))}


def _with_sections(keys: Keys, parts: dict[str, Keys]) -> Keys:
    """The reverse of `sections`."""
    ends = {name: parts[name] for name in ("tx", "rx") if name in keys}
    lists = {
        key: [parts[f"{key}[{i}]"] for i in range(len(keys[key]))]
        for key in ("ris", "scatterers")
        if key in keys
    }
    return keys | ends | lists


def _unit(vector: Array) -> Array:
    return vector / (np.linalg.norm(vector) or 1)


def _oriented(section: Keys, where: str, towards: list[Array]) -> tuple[Array, Keys]:
    """Its axes; and its keys with `facing` and `up` written out, so that they stay as it moves."""
    usual = next(each for each in (*towards, np.eye(3)[0]) if np.linalg.norm(each) > 1e-6)
    facing = section.get("facing", _unit(usual).tolist())
    ahead = _unit(np.array(facing, float))
    if not ahead.any():
        refuse(f"{where}.facing", facing, "a direction, not zero")
    up = section.get("up", [0, 0, 1] if np.hypot(*ahead[:2]) > 1e-6 else [0, 1, 0])
    across = np.cross(ahead, _unit(np.array(up, float)))
    if np.linalg.norm(across) < 1e-6:
        refuse(f"{where}.up", up, "a direction that is not along facing")
    axes = np.array([_unit(across), ahead, np.cross(_unit(across), ahead)])
    return axes, section | {"facing": facing, "up": up}


def _atom_width_wl(ris: Keys) -> float:
    """A passive atom has its area in its own gain, and so counts as an isotropic antenna here."""
    return (4 * np.pi) ** -0.5 if is_passive(ris) else ris.get("pitch_wl", PITCH_WL)


def turned(paths: list[Keys], key: str, body: Keys, where: str) -> list[Keys]:
    """With the scene's own angles under `key` turned into those of a body that has a `facing`."""
    if "facing" not in body:
        if "up" in body:
            raise ScenarioError(f"{where}.up needs {where}.facing")
        return paths
    axes, result = _oriented(body, where, [])[0], copy.copy(paths)
    for index, path in enumerate(paths):
        if not isinstance(given := path.get(key, [0, 90]), str):
            y, x, z = cosines(np.array(given, float))
            result[index] = path | {key: direction_of(*(axes @ [x, y, z])).tolist()}
    return result


def without_facings(keys: Keys) -> Keys:
    """For a scene without positions, whose angles have been `turned`."""
    parts = sections(keys)
    for name, part in parts.items():
        if "facing" in part and keys.get("geometry") != "real":
            raise ScenarioError(
                f"{name}.position_m is missing; {name}.facing needs positions, a ray tracer's "
                "paths or geometry: real"
            )
        parts[name] = {key: value for key, value in part.items() if key not in ("facing", "up")}
    return _with_sections(keys, parts)


def check_clearance(elements_wl: list[Array], keys: Keys) -> None:
    """No element may touch one that it sees. Each of the `sections` has [elements, 3]."""
    from scipy.spatial import KDTree

    names = list(sections(keys))
    for end in (0, 1):
        tree = KDTree(elements_wl[end])
        for other in [*range(2, len(names)), *[1] * (keys["line_of_sight"] and not end)]:
            if tree.query(elements_wl[other], distance_upper_bound=1 - 1e-9)[0].min() < 1:
                raise ScenarioError(
                    f"{names[other]}.position_m puts a part of it within a wavelength of "
                    f"{names[end]}; move them apart"
                )


def _bodies(parts: list[Keys], axes: Array | None = None) -> Bodies:
    columns = (
        [part.get(key, [0, 0, 0]) for part in parts] for key in ("position_m", "velocity_mps")
    )
    positions, velocities = (np.array(each, float).reshape(-1, 3) for each in columns)
    return Bodies(positions, velocities, axes)


def read_motion(keys: Keys) -> tuple[Motion | None, Keys]:
    """The motion, or None for a scene that lists its paths instead; and the keys written out."""
    parts = sections(keys)
    signs = [
        f"{name}.{key}" for name, part in parts.items() for key in part if key in schema.MOVING
    ]
    if not (
        signs := signs + [key for key in ("line_of_sight", "update_s", "near_field") if key in keys]
    ):
        return None, keys
    for name, part in parts.items():
        if "position_m" not in part:
            raise ScenarioError(
                f"{name}.position_m is missing; with {signs[0]}, everything needs a position"
            )
    if keys.get("geometry") == "chapter":
        refuse("geometry", "chapter", "real or left out, in a scene with positions")
    listed = [
        f"{name}.{key}"
        for name, part in parts.items()
        for key in ("incoming", "outgoing")
        if key in part
    ]
    for key in ["paths"] * bool(keys.get("paths")) + listed:
        raise ScenarioError(f"there are both {key} and positions; a scene has one or the other")

    places = {name: np.array(part["position_m"], float) for name, part in parts.items()}

    def is_near(a: str, b: str) -> bool:
        return bool(np.linalg.norm(places[a] - places[b]) < LIGHT_MPS / keys["carrier_hz"])

    sight = keys.get("line_of_sight", not is_near("tx", "rx"))
    pairs = [(name, end) for name in list(parts)[2:] for end in ("tx", "rx")]
    for name, end in pairs + [("rx", "tx")] * sight:
        if is_near(name, end):
            raise ScenarioError(f"{name} is within a wavelength of {end}; change its position_m")
    if not sight and not pairs:
        raise ScenarioError("there are no paths; give a line of sight, a ris or scatterers")

    def oriented(name: str) -> Bodies:
        aims = [_unit(place - places[name]) for place in places.values()]
        if name in ("tx", "rx"):
            aims = aims[2 * is_near("tx", "rx") :]
        else:
            aims.insert(0, aims[0] + aims[1])
        axes, parts[name] = _oriented(parts[name], name, aims)
        return _bodies([parts[name]], axes)

    scatterers = keys.get("scatterers", [])
    motion = Motion(
        keys["carrier_hz"],
        keys["sample_rate_hz"],
        oriented("tx"),
        oriented("rx"),
        [(oriented(f"ris[{i}]"), _atom_width_wl(ris)) for i, ris in enumerate(keys.get("ris", []))],
        _bodies(scatterers),
        np.array([each.get("rcs_m2", 1.0) for each in scatterers]),
        sight,
    )
    if motion.fastest_mps >= (most := motion.sample_rate_hz / 2 * motion.wavelength_m):
        raise ScenarioError(
            f"a path's length can change by {motion.fastest_mps:.6g} m/s; that must stay under "
            f"{most:.6g}, where the Doppler is half the sample rate"
        )
    return motion, _with_sections(keys, parts) | {"line_of_sight": sight, "geometry": "real"}


def placed_as(keys: Keys, motion: Motion) -> Keys:
    """With the positions that `motion` has at time 0."""
    bodies = [motion.tx, motion.rx, *(body for body, _ in motion.reflectors), motion.scatterers]
    positions = np.vstack([body.positions_m for body in bodies]).tolist()
    pairs = zip(sections(keys).items(), positions, strict=True)
    return _with_sections(keys, {name: part | {"position_m": at} for (name, part), at in pairs})


def advanced(keys: Keys, time_s: float) -> Keys:
    """With everything moved on by so long."""
    parts = sections(keys)
    for name, part in parts.items():
        if "velocity_mps" in part:
            position = part["position_m"] + time_s * np.array(part["velocity_mps"])
            parts[name] = part | {"position_m": position.tolist()}
    return _with_sections(keys, parts)
