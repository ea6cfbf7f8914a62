"""The keys that all fading profiles share: their delays, K-factor and Doppler."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from .._base.errors import ScenarioError, refuse
from .._base.types import Keys
from .._model import clusters
from .._model.antennas import AntennaArray
from .._model.cluster_tables import CLUSTERS
from .._model.delay_profile import DelayProfile
from .._model.legs import Legs
from .._model.profile_tables import LINE_OF_SIGHT_DB, PROFILES
from .._native import MAX_DELAY_SAMPLES
from . import cdl, tdl
from .context import Context
from .profile_names import CUSTOM, ProfileName, is_scalable, name_of
from .profile_schema import CDL_KEYS, CUSTOM_KEYS, SPEED, TDL_KEYS


def _check_keys(name: str, keys: Keys, where: str) -> None:
    if name in CLUSTERS:
        foreign = dict.fromkeys(TDL_KEYS, "its rays and their angles are given by its table")
    else:
        foreign = dict.fromkeys(CDL_KEYS, "it is for CDL-A to CDL-E")
    if name != CUSTOM:
        foreign |= dict.fromkeys(CUSTOM_KEYS, f"it is for profile: {CUSTOM}")
    for key in keys:
        if key in foreign:
            raise ScenarioError(f"{where}.{key} does not go with {name}: {foreign[key]}")
    if ("delay_spread_s" in keys) != is_scalable(name):
        fault = "needs a" if is_scalable(name) else "has fixed delays, and takes no"
        raise ScenarioError(f"{where}: {name} {fault} delay_spread_s, such as 100e-9")


def _custom(keys: Keys, where: str) -> DelayProfile:
    for key, rules in CUSTOM_KEYS.items():
        if key not in keys:
            raise ScenarioError(f"{where}.{key} is missing; it must be {rules['description']}")
    delays, powers = (np.array(keys[key], float) for key in ("delays_s", "powers_db"))
    if len(powers) != len(delays):
        refuse(f"the length of {where}.powers_db", len(powers), f"{len(delays)}, as for delays_s")
    return DelayProfile(delays, powers)


def _delay_profile(name: str, keys: Keys, where: str) -> DelayProfile:
    """With the delays in its table's unit."""
    _check_keys(name, keys, where)
    if name in CLUSTERS:
        profile = clusters.table_profile(name)
    elif name == CUSTOM:
        profile = _custom(keys, where)
    else:
        delays, powers_db = PROFILES[name]
        profile = DelayProfile(np.array(delays), np.array(powers_db), LINE_OF_SIGHT_DB.get(name))
    if "k_factor_db" not in keys:
        return profile
    if name in CLUSTERS and not profile.line_of_sight:
        raise ScenarioError(
            f"{where}.k_factor_db does not go with {name}, which has no direction for a line of "
            "sight; take CDL-D or CDL-E"
        )
    profile = profile.with_k_factor(keys["k_factor_db"])
    return profile.normalised() if is_scalable(name) else profile


def _in_samples(name: str, keys: Keys, where: str, rate_hz: float) -> DelayProfile:
    profile, key = _delay_profile(name, keys, where), "delay_spread_s"
    unit_s = 1 if name == CUSTOM else keys.get(key, 1e-9)
    if not (last := float(profile.delays.max()) * unit_s * rate_hz) <= MAX_DELAY_SAMPLES:
        stretched = ", and a high k_factor_db stretches it" * (keys.keys() >= {key, "k_factor_db"})
        raise ScenarioError(
            f"{where}: the last tap of {name} lies at {last:.6g} samples, over "
            f"{MAX_DELAY_SAMPLES}; {'delays_s' if name == CUSTOM else key} is in seconds, "
            f"such as 100e-9{stretched}"
        )
    return dataclasses.replace(profile, delays=np.round(profile.delays * unit_s * rate_hz, 9))


def _max_doppler_hz(named: ProfileName, keys: Keys, where: str, context: Context) -> float:
    if named.max_doppler_hz is None:
        return context.doppler_hz(keys, where)
    for key in sorted(keys.keys() & SPEED):
        raise ScenarioError(
            f"{where}.{key} does not go with {keys['profile']}, whose name sets the Doppler; "
            f"leave it out, or say profile: {named.name}"
        )
    if not named.max_doppler_hz < (most := context.sample_rate_hz / 2):
        allowed = f"under {most:.6g} Hz (half the sample rate)"
        refuse(f"the Doppler in {where}.profile", named.max_doppler_hz, allowed)
    return named.max_doppler_hz


def count_of(keys: Keys, where: str) -> int:
    """How many legs it has, without those that a regularised correlation adds."""
    name = name_of(keys, where).name
    profile = _delay_profile(name, keys, where)
    each = clusters.RAYS if name in CLUSTERS else keys.get("sinusoids", tdl.SINUSOIDS)
    return len(profile.delays) * each + profile.line_of_sight


def read_profile(
    keys: Keys, where: str, context: Context, arrays: Mapping[str, AntennaArray]
) -> tuple[Legs, Keys]:
    """The legs, and the keys written out. `arrays` has those of the ends that the legs touch."""
    named, keys = name_of(keys, where), keys | {"seed": keys.get("seed", context.seed)}
    profile = _in_samples(named.name, keys, where, context.sample_rate_hz)
    doppler_hz = _max_doppler_hz(named, keys, where, context)
    if named.name in CLUSTERS:
        return cdl.read_legs(named.name, profile, doppler_hz, keys, where), keys
    return tdl.read_legs(profile, doppler_hz, keys, where, context, arrays)
