"""From an experiment's file to its points, each with the checked keys of its scenario."""

import hashlib
import itertools
import json
import math
import os
import pathlib
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from .._base import schema_rules as rules
from .._base.errors import ScenarioError, one_of, prefixed, refuse, suggestion
from .._base.text import read_bytes
from .._base.types import FileName, Keys, to_db
from .._native import CODE_RATES, Frame
from .._scenario import document, snr_reference, yaml_io
from .._scenario.scenario import SIGNAL_KEYS, Scenario, from_document, read_keys, source_of
from . import axes, own_detectors, schema
from .axes import Labels
from .options import PacketOptions, PerTrial, StopRule
from .own_detectors import Detect, OwnDetector


def _prefix(labels: Labels) -> str:
    """Names a point, before a message about it."""
    named = ", ".join(f"{name} = {label}" for name, label in labels.items())
    return f"at {named}: " if named else ""


@dataclass(frozen=True)
class Point:
    labels: Labels
    keys: Keys
    """Its scenario's SIGNAL_KEYS."""
    packets: PacketOptions
    own_detector: OwnDetector | None

    @property
    def prefix(self) -> str:
        return _prefix(self.labels)


@dataclass(frozen=True)
class Group:
    """The points that share the scene that each trial draws and tunes, by their numbers."""

    keys: Keys
    folder: pathlib.Path
    measures: list[str]
    per_trial: PerTrial
    points: dict[int, Point]


@dataclass(frozen=True)
class Outline:
    """What a picture needs of an experiment."""

    title: str
    plot: Keys
    axes: list[axes.Axis]
    measures: list[str]
    on_grid: bool
    """Whether a radar's estimates are unrefined, and so bound by its grid."""


def _change(keys: Keys, path: str, value: Any) -> None:
    """A change goes to the values of a varied key, to the experiment's own key, or to `set`."""
    first, _, rest = path.strip().partition(".")
    name = axes.names_of(path)[0]
    if varied := [key for key in keys.get("vary", {}) if name in axes.names_of(str(key))]:
        keys["vary"][varied[0]] = [None] if value is None else value
    elif first in ("vary", "cases", "detectors") and rest:
        section = keys.setdefault(first, {})
        if value is not None:
            section[rest] = value
        elif rest in section:
            del section[rest]
        else:
            refuse(f"the entry of {first} to remove", rest, one_of(section or ["one that it has"]))
    elif first not in schema.EXPERIMENT["properties"] or (first == "set" and rest):
        path = path.removeprefix("set.")
        axes.check_known(axes.names_of(path)[0], "", schema.EXPERIMENT["properties"])
        keys.setdefault("set", {}).pop(path, None)  # The last change is the last to apply.
        keys["set"][path] = value
    elif value is None and not rest:
        keys.pop(first, None)
    elif value is None and isinstance(keys.get(first, {}), dict) and first != "scenario":
        keys.get(first, {}).pop(rest, None)
    else:
        document.override(keys, path, value)


def _changed(keys: Keys, changes: Mapping[str, Any]) -> Keys:
    for path, value in document.plain(changes).items():
        _change(keys, str(path), value)
        keys = _checked(keys)
    return keys


def _checked(keys: Any) -> Keys:
    if not isinstance(keys, dict):
        refuse("the experiment", keys, "a mapping with keys such as scenario, vary and measure")
    if "carrier_hz" in keys and "scenario" not in keys:
        raise ScenarioError("this is a scenario; an experiment names one under its key scenario")
    given = {key: value for key, value in keys.items() if value is not None}
    return document.checked(given, schema.EXPERIMENT)


def _measures(given: str | list[str]) -> list[str]:
    names = []
    for each in [given] if isinstance(given, str) else given:
        name = re.sub(r"[-\s]+", "_", each.strip().lower())
        name = {"ber": "bit_errors", "per": "packet_errors"}.get(name, name)
        if name not in schema.MEASURES:
            refuse("measure", each, one_of(schema.MEASURES) + suggestion(name, schema.MEASURES))
        names.append(name)
    return list(dict.fromkeys(names))


def _snr_db(keys: Keys, ebn0_db: float, fec: str, folder: pathlib.Path) -> float:
    """From Eb/N0. Where the reference sums the streams' power, their bits add too."""
    with prefixed("frame.", ValueError):
        bits = Frame(**keys.get("frame", {})).bits_per_symbol * CODE_RATES[fec]
    reference = keys.get("snr_reference", snr_reference.DEFAULT)
    if reference in ("received", "ensemble") and "tx" in keys:
        end = {key: keys["tx"][key] for key in ("antennas", "beamformer") if key in keys["tx"]}
        plain = {"carrier_hz": 1, "sample_rate_hz": 1, "paths": [{}], "tx": end}
        bits *= from_document(plain, folder).tx_streams
    return ebn0_db + float(to_db(bits))


def _scene_keys(keys: Keys) -> Keys:
    """All that decides a scene and its phases."""
    scene = {key: value for key, value in keys.items() if key not in SIGNAL_KEYS}
    scene["frame"] = {"symbols": keys.get("frame", {}).get("symbols", Frame().symbols)}
    if keys.get("optimize", {}).get("objective") == "capacity" and "snr_db" in keys:
        scene["snr_db"] = keys["snr_db"]
    return scene


class Experiment:
    """Raises ScenarioError for whatever can be seen to be wrong without a trial."""

    def __init__(
        self,
        source: FileName | Mapping[str, Any],
        overrides: Mapping[str, Any],
        quick: bool,
        detectors: Mapping[str, Detect],
    ) -> None:
        self._home = self._folder = pathlib.Path.cwd()
        if isinstance(source, Mapping):
            keys = document.plain(source)
            if isinstance(scenario := keys.get("scenario"), Scenario):
                given = source_of(scenario)
                keys["scenario"], self._folder = document.plain(given.given), given.folder
        else:
            self._home = self._folder = pathlib.Path(source).absolute().parent
            keys = yaml_io.read(source)
        keys = _checked(keys)
        if quick:
            with prefixed("quick: "):
                keys = _changed(keys, keys.get("quick", {"stop": {"scenes": 4}}))
        self.given = keys = _changed(keys, overrides)
        self.title = str(keys.get("title", ""))
        self.measures = _measures(keys.get("measure", "bit_errors"))
        self.stop = StopRule.from_keys(keys.get("stop", {}), self.measures)
        self._per_trial = PerTrial(**schema.PER_TRIAL | keys.get("per_scene", {}))
        self._own = own_detectors.gathered(keys.get("detectors", {}), detectors, self._home)
        self._read_scenario()
        self._read_axes()
        self._parts: dict[str, Keys] = {}
        self.points: list[Point] = []
        groups: dict[str, Group] = {}
        for steps in itertools.product(*(axis.steps for axis in self.axes)):
            point, scene = self._point(steps)
            fresh = Group(scene, self._folder, self.measures, self._per_trial, {})
            group = groups.setdefault(json.dumps(scene, sort_keys=True), fresh)
            group.points[len(self.points)] = point
            self.points.append(point)
        self.groups = list(groups.values())
        self._packet_defaults = schema.PACKET_DEFAULTS
        if all(point.packets.knowledge == "ideal" for point in self.points):
            for name in {point.packets.estimator for point in self.points} - {"burst"}:
                raise ScenarioError(f"the estimator {name} is never used; set knowledge: estimated")
        used = {point.own_detector.name for point in self.points if point.own_detector}
        for name in self._own.keys() - used:
            raise ScenarioError(
                f"the detector {name} is never used; list it under vary, as detector.algorithm"
            )

    @property
    def outline(self) -> Outline:
        on_grid = any(point.keys.get("radar", {}).get("refine") is False for point in self.points)
        return Outline(self.title, self.given.get("plot", {}), self.axes, self.measures, on_grid)

    def _beside(self, changes: Keys) -> Keys:
        """A table that the experiment names is looked for beside it first."""

        def found(name: str) -> str:
            return str(self._home / name) if os.path.isfile(self._home / name) else name

        return document.with_tables(changes, found)

    def _read_scenario(self) -> None:
        keys = self.given
        changes = axes.one_by_one(self._beside(keys.get("set", {})))
        changes |= {key: keys[key] for key in ("seed", *schema.PACKETS) if key in keys}
        self._packet_keys = {key: changes.pop(key) for key in schema.PACKETS if key in changes}
        if isinstance(keys["scenario"], str):
            file = self._home / os.path.expanduser(keys["scenario"])
            self.scenario, self._folder = read_keys(file, None), file.parent
        else:
            with prefixed("scenario: "):
                self.scenario = document.changed(keys["scenario"], {})
        with prefixed("set: "):
            self.scenario = document.changed(self.scenario, changes)

    def _read_axes(self) -> None:
        self.axes = [
            axes.varied(str(key), each) for key, each in self.given.get("vary", {}).items()
        ]
        names = [name for axis in self.axes for name in axis.names]
        for name in {name for name in names if names.count(name) > 1}:
            raise ScenarioError(f"vary has {name} twice")
        if "snr_db" in names and ("ebn0_db" in names or "ebn0_db" in self._packet_keys):
            raise ScenarioError("ebn0_db sets snr_db, so snr_db cannot be varied beside it")
        if self.given.get("cases"):
            self.axes.insert(0, axes.cases(self.given["cases"], names))
        if (count := math.prod(len(axis.steps) for axis in self.axes)) > schema.MAX_POINTS:
            refuse("the number of points", count, f"at most {schema.MAX_POINTS:,}")

    def _part(self, changes: Keys, of_signal: bool) -> Keys:
        """The changed SIGNAL_KEYS, or all the others. Each recurs in many points."""

        def belongs(key: str) -> bool:
            return (key.split(".")[0] in SIGNAL_KEYS) == of_signal

        own = {key: value for key, value in changes.items() if belongs(key)}
        if (name := repr((of_signal, own))) not in self._parts:
            keys = document.changed(self.scenario, own)
            self._parts[name] = {key: value for key, value in keys.items() if belongs(key)}
        return self._parts[name]

    def _point(self, steps: tuple[axes.Step, ...]) -> tuple[Point, Keys]:
        """A point, and the keys of its scene."""
        pairs = list(zip(self.axes, steps, strict=True))
        labels = {
            name: label
            for axis, step in pairs
            for name, label in zip(axis.names, step.labels, strict=True)
        }
        changes: Keys = {}
        # A case comes last, so that it can remove what a varied key is part of.
        for _, step in sorted(pairs, key=lambda pair: pair[0].names == [axes.CASE]):
            changes |= self._beside(step.changes)
        with prefixed(_prefix(labels)):
            given = self._packet_keys | {
                key: changes.pop(key) for key in schema.PACKETS if key in changes
            }
            given = {key: value for key, value in given.items() if value is not None}
            given = schema.PACKET_DEFAULTS | document.checked(given, rules.section(schema.PACKETS))
            packets = PacketOptions(**given)
            keys = self._part(changes, False) | self._part(changes, True)
            if packets.ebn0_db is not None:
                keys["snr_db"] = _snr_db(keys, packets.ebn0_db, packets.fec, self._folder)
        own = self._own.get(keys.get("detector", {}).get("algorithm"))
        if own:
            del keys["detector"]
        signal_keys = {key: keys[key] for key in SIGNAL_KEYS if key in keys}
        return Point(labels, signal_keys, packets, own), _scene_keys(keys)

    def keep_format_1(self) -> bool:
        """Take the defaults of a folder that was begun before burst format 2.

        Returns whether any point's bursts change by that.
        """
        self._packet_defaults = schema.PACKET_DEFAULTS | {"pilot_spacing": schema.FORMAT_1_SPACING}
        del self._packet_defaults["burst_format"]
        if self._packet_keys.get("burst_format") == 1:
            del self._packet_keys["burst_format"]
        changed = False
        for group in self.groups:
            for number, point in group.points.items():
                given = point.packets
                if given.sends_bursts and not (given.pilot_spacing or given.burst_format):
                    packets = replace(given, pilot_spacing=schema.FORMAT_1_SPACING)
                    group.points[number] = self.points[number] = replace(point, packets=packets)
                    changed = True
        return changed

    def definition(self) -> Keys:
        """All that decides a trial's result. Files stand as digests, so that they may move."""

        def digest(name: str) -> str:
            file = self._folder / os.path.expanduser(name)
            with prefixed(f"{file}: "):
                return f"sha256:{hashlib.sha256(read_bytes(file)).hexdigest()}"

        steps = {
            ", ".join(axis.names): [
                [step.labels, document.with_tables(self._beside(step.changes), digest)]
                for step in axis.steps
            ]
            for axis in self.axes
        }
        return {
            "scenario": document.with_tables({"seed": 0} | self.scenario, digest),
            "columns": [name for axis in self.axes for name in axis.names],
            "vary": steps,
            "measure": self.measures,
            "per_scene": asdict(self._per_trial),
            "detectors": {name: each.digest for name, each in self._own.items()},
            **self._packet_defaults | self._packet_keys,
        }
