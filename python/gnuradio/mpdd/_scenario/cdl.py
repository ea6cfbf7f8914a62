"""The keys of a clustered delay line (CDL), as legs."""

from collections.abc import Mapping

import numpy as np

from .._base.errors import ScenarioError, refuse
from .._base.types import Keys
from .._model.clusters import Aim, ClusteredDelayLine
from .._model.delay_profile import DelayProfile
from .._model.legs import Legs
from .context import generator

TRAVEL_DEG = (0, 90)
UE_BEARING_DEG = 180
"""The tables put the UE on the base station's x axis, so with this the two face each other."""


def check_scene(where: str, real: bool, bodies: Mapping[str, Keys]) -> None:
    """`bodies` has the sections of those that the legs touch."""
    if not real:
        refuse("geometry", "chapter", f"real or left out, since {where} is a CDL profile")
    for name, body in bodies.items():
        for key in sorted(body.keys() & {"facing", "up"}):
            raise ScenarioError(
                f"{name}.{key} does not go with a CDL profile; turn it with "
                f"{where}.tx_orientation_deg or rx_orientation_deg"
            )


def _aim(keys: Keys, where: str, end: str, is_ue: bool) -> Aim:
    turn, shift = f"{end}_orientation_deg", "departure_deg" if end == "tx" else "arrival_deg"
    if shift not in keys:
        return Aim(*keys.get(turn, [UE_BEARING_DEG * is_ue]))
    if turn in keys:
        raise ScenarioError(f"{where} has both {turn} and {shift}; give only one of them")
    return Aim(centre_deg=tuple(keys[shift]))


def read_legs(name: str, profile: DelayProfile, doppler_hz: float, keys: Keys, where: str) -> Legs:
    """`keys` has a seed."""
    uplink, travel_deg = keys.get("uplink", False), keys.get("travel_deg", TRAVEL_DEG)
    if isinstance(travel_deg, str):
        travel_deg = 360 * generator(keys["seed"], f"{where}.travel_deg").random(), 90
    return ClusteredDelayLine(name, profile, uplink).draw(
        doppler_hz,
        np.array(travel_deg, float),
        _aim(keys, where, "tx", uplink),
        _aim(keys, where, "rx", not uplink),
        generator(keys["seed"], where),
    )
