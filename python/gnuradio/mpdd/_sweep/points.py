"""The points of a sweep, and the groups of them that share a scene."""

import pathlib
from dataclasses import dataclass
from typing import Any

from .._base.types import Keys
from .._scenario.frames import frame_of
from .._scenario.scenario import SIGNAL_KEYS
from . import schema
from .axes import Labels
from .options import PacketOptions, PerTrial
from .own_code import OwnFunction


def prefix_of(labels: Labels) -> str:
    """Names a point, before a message about it."""
    named = ", ".join(f"{name} = {label}" for name, label in labels.items())
    return f"at {named}: " if named else ""


@dataclass(frozen=True)
class Point:
    labels: Labels
    keys: Keys
    """Its scenario's SIGNAL_KEYS."""
    packets: PacketOptions
    own_detector: OwnFunction | None
    own_estimator: OwnFunction | None

    @property
    def prefix(self) -> str:
        return prefix_of(self.labels)


@dataclass(frozen=True)
class Group:
    """The points that share the scene that each trial draws and tunes, by their numbers."""

    keys: Keys
    folder: pathlib.Path
    measures: list[str]
    per_trial: PerTrial
    points: dict[int, Point]
    own_measures: list[OwnFunction]

    @property
    def detects(self) -> bool:
        return bool(self.own_measures or set(self.measures) & set(schema.LINK_MEASURES))


def _path_lists(keys: Keys) -> list[Any]:
    sides = [ris.get(side) for ris in keys.get("ris", []) for side in ("incoming", "outgoing")]
    return [keys.get("paths"), *sides]


def counts_in_bins(keys: Keys) -> bool:
    """Whether a scene's keys give a Doppler shift in bins."""
    lists = [[each] if isinstance(each, dict) else each for each in _path_lists(keys)]
    return any(
        key.endswith("doppler_bins") and value
        for each in lists
        if isinstance(each, list)
        for path in each
        for key, value in path.items()
    )


def scene_keys(keys: Keys) -> Keys:
    """All that decides a scene and its phases."""
    scene = {key: value for key, value in keys.items() if key not in SIGNAL_KEYS}
    symbols = frame_of(keys).symbols
    # A table of paths may have a column of bins.
    if counts_in_bins(keys) or any(isinstance(each, str) for each in _path_lists(keys)):
        scene["frame"] = {"symbols": symbols}
    if keys.get("optimize", {}).get("objective") == "capacity" and "snr_db" in keys:
        scene |= {key: keys[key] for key in ("snr_db", "signal_bandwidth_hz") if key in keys}
    return scene
