"""Lists of paths as users give them: typed, in a file, drawn at random or as a profile."""

import pathlib
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base.errors import ScenarioError, one_of, prefixed, refuse
from .._base.types import Array, Keys
from .._model.antennas import AntennaArray
from .._model.legs import Legs
from . import profiles, ray_antennas, ray_files, schema
from .arrays import to_complex
from .context import Context, generator
from .document import checked
from .profile_names import CUSTOM, is_clustered
from .profile_schema import CUSTOM_KEYS
from .ray_schema import FILE_KEYS, FileOptions

BROADSIDE_DEG = (0.0, 90.0)


class Traced(list[Keys]):
    """A ray tracer's paths, whose gains are baseband."""


class _RandomPhases(Traced):
    """A file's paths, whose gains have their own sizes and phases that were drawn."""


def _leg(delay: float, doppler: float, gain: complex, departure: Any, arrival: Any) -> Keys:
    return {
        "delay_samples": float(delay),
        "doppler_hz": float(doppler),
        "gain": [float(gain.real), float(gain.imag)],
        "departure_deg": [float(angle) for angle in departure],
        "arrival_deg": [float(angle) for angle in arrival],
    }


def _traced(options: FileOptions, where: str, context: Context) -> Traced:
    file = context.folder / pathlib.Path(options.file).expanduser()
    if file.suffix.lower() not in ray_files.SUFFIXES:
        files = f"a ray tracer's file ends in {one_of(ray_files.SUFFIXES)}"
        refuse(where, options.file, f"{schema.PATHS['description']}; {files}")
    with prefixed(f"{where}: {file}: "):
        rays = ray_files.read_rays(file, options, context, where)
        paths: Any = checked(rays.paths, schema.PATHS, "path")
    for warning in rays.warnings:
        warnings.warn(f"{where}: {file}: {warning}", stacklevel=3)
    return _RandomPhases(paths) if rays.random_phases else Traced(paths)


def opened(given: Any, where: str, context: Context) -> Keys | list[Keys]:
    """With a file's paths in place of its name, and a mapping known to be of one kind."""
    if isinstance(given, str):
        return _traced(FileOptions(given), where, context)
    if isinstance(given, dict) and "file" in given:
        for key in given.keys() - FILE_KEYS:
            raise ScenarioError(f"{where}.{key} does not go with file")
        return _traced(FileOptions(**given), where, context)
    if isinstance(given, dict):
        if "random" not in given and given.keys() & CUSTOM_KEYS:
            given = {"profile": CUSTOM} | given
        if ("random" in given) == ("profile" in given):
            raise ScenarioError(
                f"{where} must have either random, a count, or profile, a name, or delays_s and "
                "powers_db, or file"
            )
        kind = "random" if "random" in given else "profile"
        for key in given.keys() - schema.DRAWN[kind]:
            raise ScenarioError(f"{where}.{key} does not go with {kind}")
    return given


def count_of(given: Keys | list[Keys], where: str) -> int:
    if isinstance(given, list):
        return len(given)
    return given.get("random") or profiles.count_of(given, where)


def is_physical(given: Keys | list[Keys], where: str) -> bool:
    """Whether its angles and signs are those of real geometry."""
    return isinstance(given, Traced) or is_clustered(given, where)


def read(
    given: Keys | list[Keys], where: str, context: Context, arrays: Mapping[str, AntennaArray]
) -> tuple[Legs, Keys | list[Keys]]:
    """From what `opened` gives: the legs, and their keys written out."""
    if isinstance(given, dict) and "profile" in given:
        return profiles.read_profile(given, where, context, arrays)
    legs = _written_out(given, where, context)
    antenna_gains = ray_antennas.read_gains(given, where, arrays) if isinstance(given, list) else {}
    legs = ray_antennas.with_gains(legs, antenna_gains)

    def column(name: str) -> Array:
        return np.array([leg[name] for leg in legs], float)

    return Legs(
        column("delay_samples"),
        column("doppler_hz"),
        column("gain").view(complex).ravel(),
        column("departure_deg").reshape(-1, 2),
        column("arrival_deg").reshape(-1, 2),
        antenna_gains,
        drawn_rms=_drawn_rms(given),
    ), legs


def _drawn_rms(given: Keys | list[Keys]) -> Array:
    if isinstance(given, dict):
        return np.ones(given["random"])
    if isinstance(given, _RandomPhases):
        return np.array([np.hypot(*keys["gain"]) for keys in given])
    return np.array([str(keys.get("gain")).lower() == "random" for keys in given], float)


def _written_out(given: Keys | list[Keys], where: str, context: Context) -> list[Keys]:
    """Every path with every key, in samples and hertz."""
    if isinstance(given, dict):
        return _drawn(given, where, context, generator(context.seed, where))
    legs = []
    for index, keys in enumerate(given):
        place = f"{where}[{index}]"
        drawn = {key for key, value in keys.items() if str(value).lower() == "random"}
        if drawn:
            keys = keys | {
                key: value
                for key, value in _draws(generator(context.seed, place)).items()
                if key in drawn
            }
        gain = to_complex(keys.get("gain", 1))
        if gain is None:
            refuse(f"{place}.gain", keys["gain"], f"{schema.GAIN_FORMS}, or random")
        angles = (keys.get(key, BROADSIDE_DEG) for key in ("departure_deg", "arrival_deg"))
        legs.append(
            _leg(context.delay_samples(keys, place), context.doppler_hz(keys, place), gain, *angles)
        )
    return legs


def _gain(rng: np.random.Generator) -> complex:
    return complex(*rng.normal(size=2)) / np.sqrt(2)


def _directions(rng: np.random.Generator) -> Array:
    return rng.uniform([-90, 0], [90, 180], (2, 2))


def _draws(rng: np.random.Generator) -> Keys:
    """All that a typed path can leave to chance, so that one choice moves no other draw."""
    gain, (departure, arrival) = _gain(rng), _directions(rng)
    return {"gain": str(gain), "departure_deg": departure, "arrival_deg": arrival}


def _drawn(keys: Keys, where: str, context: Context, rng: np.random.Generator) -> list[Keys]:
    longest, fastest = int(context.delay_samples(keys, where)), context.doppler_hz(keys, where)
    legs = []
    for _ in range(keys["random"]):
        gain = _gain(rng)
        delay = int(rng.random() * (longest + 1))
        doppler = fastest * np.cos(rng.uniform(-np.pi, np.pi))
        legs.append(_leg(delay, doppler, gain, *_directions(rng)))
    return legs
