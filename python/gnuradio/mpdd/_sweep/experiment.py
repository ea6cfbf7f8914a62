"""From an experiment's file to its points, each with the checked keys of its scenario."""

import hashlib
import itertools
import json
import math
import os
import pathlib
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from .._base import schema_rules as rules
from .._base.errors import ScenarioError, one_of, prefixed, refuse, suggestion
from .._base.text import read_bytes
from .._base.types import FileName, Keys, to_db
from .._native import DETECTORS, Frame
from .._scenario import document, yaml_io
from .._scenario.frames import SPACING, frame_of
from .._scenario.scenario import SIGNAL_KEYS, Scenario, read_keys, source_of
from .._scenario.schema import SCENARIO
from . import axes, own_code, schema
from .ebn0 import bits_per_sample
from .options import PacketOptions, PerTrial, StopRule
from .overrides import changed, checked
from .own_code import OwnFunction
from .points import Group, Point, prefix_of, scene_keys
from .quantities import COLUMNS


@dataclass(frozen=True)
class Outline:
    """What a picture needs of an experiment."""

    title: str
    plot: Keys
    axes: list[axes.Axis]
    measures: list[str]
    on_grid: bool
    """Whether a radar's estimates are unrefined, and so bound by its grid."""


def _measures(given: str | list[str], own: Iterable[str]) -> list[str]:
    names, known = [], [*schema.MEASURES, *own]
    for each in [given] if isinstance(given, str) else given:
        name = each if each in own else re.sub(r"[-\s]+", "_", each.strip().lower())
        name = schema.OTHER_MEASURE_NAMES.get(name, name)
        if name not in known:
            hint = suggestion(name, [*known, *schema.OTHER_MEASURE_NAMES])
            refuse("measure", each, one_of(known) + hint)
        names.append(name)
    return list(dict.fromkeys(names))


class Experiment:
    """Raises ScenarioError for whatever can be seen to be wrong without a trial."""

    def __init__(
        self,
        source: FileName | Mapping[str, Any],
        overrides: Mapping[str, Any],
        quick: bool,
        functions: Mapping[str, Mapping[str, Callable[..., Any]] | None],
    ) -> None:
        """`functions` has the user's own from Python, by their kind."""
        self._home = self._folder = pathlib.Path.cwd()
        if isinstance(source, Mapping):
            keys = document.plain(source)
            if isinstance(scenario := keys.get("scenario"), Scenario):
                given = source_of(scenario)
                keys["scenario"], self._folder = document.plain(given.given), given.folder
        else:
            self._home = self._folder = pathlib.Path(source).absolute().parent
            keys = yaml_io.read(source)
        keys = checked(keys)
        if quick:
            with prefixed("quick: "):
                keys = changed(keys, keys.get("quick", {"stop": {"scenes": 4}}))
        self.given = keys = changed(keys, overrides)
        self.title = str(keys.get("title", ""))
        self._read_own(functions)
        self.measures = _measures(keys.get("measure", "bit_errors"), self._own["measure"])
        self.stop = StopRule.from_keys(keys.get("stop", {}), self.measures)
        self._read_scenario()
        self._read_axes()
        self._parts: dict[str, Keys] = {}
        self._overridden: dict[str, str] = {}
        grid = itertools.product(*(axis.steps for axis in self.axes))
        pairs = [self._point(steps) for steps in grid]
        self.points = [point for point, _ in pairs]
        self._per_trial = self._amounts(pairs)
        own_measures = list(self._own["measure"].values())
        groups: dict[str, Group] = {}
        for number, (point, scene) in enumerate(pairs):
            fresh = Group(scene, self._folder, self.measures, self._per_trial, {}, own_measures)
            groups.setdefault(json.dumps(scene, sort_keys=True), fresh).points[number] = point
        self.groups = list(groups.values())
        self._packet_defaults = schema.PACKET_DEFAULTS
        self._check_used()
        for key, rival in self._overridden.items():
            warnings.warn(f"{key} is ignored where {rival} is given, which sets it", stacklevel=3)

    def _read_own(self, functions: Mapping[str, Any]) -> None:
        built_in = {
            "detector": DETECTORS,
            "estimator": schema.BUILT_IN_ESTIMATORS,
            "measure": [*schema.MEASURES, *schema.OTHER_MEASURE_NAMES, *COLUMNS],
        }
        self._own = {
            kind: own_code.gathered(
                kind, self.given.get(f"{kind}s", {}), functions.get(kind) or {}, names, self._home
            )
            for kind, names in built_in.items()
        }
        self.own_functions = [own for each in self._own.values() for own in each.values()]
        for name in self._own["measure"]:
            taken = name in schema.PACKETS or name in SCENARIO["properties"]
            if taken or not re.fullmatch(r"[a-zA-Z]\w{0,49}(?<!_low)(?<!_high)", name, re.ASCII):
                allowed = "a column's name, such as evm_db, that no key or interval has"
                refuse("a name under measures", name, allowed)
        estimator = rules.word([*schema.BUILT_IN_ESTIMATORS, *self._own["estimator"]])
        self._packet_rules = rules.section(schema.PACKETS | {"estimator": estimator})

    def _amounts(self, pairs: list[tuple[Point, Keys]]) -> PerTrial:
        given = self.given.get("per_scene", {})
        amounts = PerTrial(**schema.PER_TRIAL | given)
        if others := sorted(given.keys() & {"frames", "packets"}):
            if "bits" in given:
                raise ScenarioError(f"per_scene has both bits and {others[0]}; give only one")
            return amounts
        if "bits" in given or not any(SPACING in p.keys.get("frame", {}) for p in self.points):
            return amounts
        # A 5G-like frame is far shorter than those beside it, and is to carry as many bits.
        options = [point.packets for point in self.points]
        if sizes := [each.packet_bytes for each in options if each.sends_packets(self.measures)]:
            return replace(amounts, bits=amounts.packets * 8 * max(sizes))
        frames = [frame_of(scene | point.keys) for point, scene in pairs]
        most = max(frame.symbols * frame.bits_per_symbol for frame in frames)
        return replace(amounts, bits=amounts.frames * most)

    def _check_used(self) -> None:
        """A setting that no point uses is a mistake."""
        options = [point.packets for point in self.points]
        if all(each.knowledge == "ideal" for each in options):
            for name in {each.estimator for each in options} - {"burst"}:
                raise ScenarioError(f"the estimator {name} is never used; set knowledge: estimated")
        used = {
            (own.kind, own.name)
            for point in self.points
            for own in (point.own_detector, point.own_estimator)
            if own
        } | {("measure", name) for name in self.measures}
        places = {
            "detector": "list it under vary, as detector.algorithm",
            "estimator": "name it as the estimator, with knowledge: estimated",
            "measure": "list it under measure",
        }
        for own in self.own_functions:
            if (own.kind, own.name) not in used:
                raise ScenarioError(f"{own} is never used; {places[own.kind]}")
        if any(each.pilots for each in options) and not self._own["estimator"]:
            raise ScenarioError(
                "pilots is for an estimator of your own; the built-in ones, such as "
                "estimator: comb, bring their pilots"
            )
        if any(each.ebn0_overhead for each in options) and all(
            each.ebn0_db is None for each in options
        ):
            raise ScenarioError("ebn0_overhead is never used; give ebn0_db in place of snr_db")
        if "papr" not in self.measures and any(each.papr_db is not None for each in options):
            raise ScenarioError("papr_db is never used; list papr under measure")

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
        if self.measures == ["papr"] and "papr_db" not in [*names, *self._packet_keys]:
            self.axes.append(axes.varied("papr_db", schema.PAPR_THRESHOLDS_DB))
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
            with prefixed(prefix_of(labels)):
                self._check_modulation_stays(changes, step.changes)
            for key in step.changes.keys() & document.RIVALS.keys():
                if (
                    step.changes[key] is not None
                    and changes.pop(document.RIVALS[key], None) is not None
                ):
                    self._overridden[document.RIVALS[key]] = key
            changes |= self._beside(step.changes)
        with prefixed(prefix_of(labels)):
            given = self._packet_keys | {
                key: changes.pop(key) for key in schema.PACKETS if key in changes
            }
            given = {key: value for key, value in given.items() if value is not None}
            given = schema.PACKET_DEFAULTS | document.checked(given, self._packet_rules)
            packets = PacketOptions(**given)
            keys = self._part(changes, False) | self._part(changes, True)
            detector = self._own["detector"].get(keys.get("detector", {}).get("algorithm"))
            self._check_options(packets, detector)
            if packets.ebn0_db is not None:
                if (self.given.get("set", {}) | changes).get("snr_db") is not None:
                    self._overridden["snr_db"] = "ebn0_db"
                bits = bits_per_sample(keys, packets, self.measures, self._folder)
                keys["snr_db"] = packets.ebn0_db + float(to_db(bits))
            scene = scene_keys(keys)
        if detector:
            del keys["detector"]
        signal_keys = {key: keys[key] for key in SIGNAL_KEYS if key in keys}
        estimator = (
            self._own["estimator"].get(packets.estimator) if packets.inserts_pilots else None
        )
        return Point(labels, signal_keys, packets, detector, estimator), scene

    def _check_modulation_stays(self, before: Keys, changes: Keys) -> None:
        """A 5G-like case that replaces the whole frame would fall back to QPSK unseen."""
        frame, key = changes.get("frame"), "frame.modulation"
        if not isinstance(frame, dict) or SPACING not in frame or "modulation" in frame:
            return
        others = before.get(key, self.scenario.get("frame", {}).get("modulation"))
        if others not in (None, Frame().modulation) and key not in changes:
            raise ScenarioError(
                f"frame replaces the whole frame, and so drops the modulation {others}; write "
                f"frame.waveform and frame.{SPACING} as keys of their own, or give the modulation"
            )

    def _check_options(self, options: PacketOptions, detector: OwnFunction | None) -> None:
        if options.turbo_rounds and options.fec != "ldpc":
            allowed = f"0 with fec: {options.fec}; only ldpc gives LLRs back"
            refuse("turbo_rounds", options.turbo_rounds, allowed)
        if options.turbo_rounds and detector:
            refuse(
                "turbo_rounds", options.turbo_rounds, f"0 with {detector}, which takes no priors"
            )
        if "papr" in self.measures and options.papr_db is None:
            raise ScenarioError(
                "the measure papr needs a threshold beside other measures, such as papr_db: 9; "
                "as the only measure it gives a whole curve"
            )

    def keep_format_1(self) -> bool:
        """Take the defaults of a folder that was begun before burst format 2.

        Returns whether any point's bursts change by that.
        """
        self._packet_defaults = schema.PACKET_DEFAULTS | {"pilot_spacing": schema.FORMAT_1_SPACING}
        del self._packet_defaults["burst_format"]
        if self._packet_keys.get("burst_format") == 1:
            del self._packet_keys["burst_format"]
        affected = False
        for group in self.groups:
            for number, point in group.points.items():
                given = point.packets
                if given.sends_bursts and not (given.pilot_spacing or given.burst_format):
                    packets = replace(given, pilot_spacing=schema.FORMAT_1_SPACING)
                    group.points[number] = self.points[number] = replace(point, packets=packets)
                    affected = True
        return affected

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
            **{
                f"{kind}s": {name: own.digest for name, own in each.items()}
                for kind, each in self._own.items()
                if each or kind == "detector"
            },
            **self._packet_defaults | self._packet_keys,
        }
