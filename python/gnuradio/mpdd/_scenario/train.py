"""The keys of `profile: HST`, as a path and a Train."""

from typing import Any

import numpy as np

from .._base.errors import ScenarioError
from .._base.schema_rules import number
from .._base.types import LIGHT_MPS, Keys
from .._model.train import Train
from .context import Context

DISTANCES_M = {"site_distance_m": 300, "track_distance_m": 2}
"""Those of the terminal's tests, by default."""
TRAIN_KEYS = {key: number("metres", 0.1, 1e6) for key in DISTANCES_M}
_DOPPLERS, _DIRECTIONS = ("max_doppler_hz", "max_doppler_bins"), ("departure_deg", "arrival_deg")


def is_train(paths: Any) -> bool:
    return isinstance(paths, dict) and str(paths.get("profile")).strip().upper() == "HST"


def read_train(keys: Keys, context: Context) -> tuple[Train | None, Keys]:
    """The train, unless it stands; and its path at time 0, as a typed one."""
    for key in keys.keys() - {"profile", "speed_mps", *_DOPPLERS, *_DIRECTIONS, *DISTANCES_M}:
        raise ScenarioError(f"paths.{key} does not go with the profile HST")
    # The standards give a speed and a shift that do not follow from each other.
    shifts = {key: keys[key] for key in _DOPPLERS if key in keys}
    doppler_hz = context.doppler_hz(shifts or keys, "paths")
    speed_mps = keys.get("speed_mps", doppler_hz * LIGHT_MPS / context.carrier_hz)
    if doppler_hz and not speed_mps:
        raise ScenarioError("paths.speed_mps is 0, but a train that stands has no Doppler shift")
    path = {key: keys[key] for key in _DIRECTIONS if key in keys}
    if not doppler_hz:
        return None, path
    train = Train(doppler_hz, speed_mps, *(keys.get(*each) for each in DISTANCES_M.items()))
    return train, path | {"doppler_hz": float(train.at(np.zeros(1))[0][0])}
