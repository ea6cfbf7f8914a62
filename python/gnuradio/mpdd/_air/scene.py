"""An air's scene. Each link is a scenario, with one node at `tx` and the other at `rx`."""

import itertools
import os
import pathlib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.errors import ScenarioError, one_of, prefixed, refuse, suggestion
from .._base.types import FileName, Keys
from .._scenario import document, yaml_io
from .._scenario.ends import is_svd
from .._scenario.scenario import Scenario, from_document
from . import schema
from .nodes import PLACE_KEYS, Node, as_list, read_nodes, seed_of, without_place, written_out

_SIDES = ("incoming", "outgoing")


@dataclass(frozen=True)
class Link:
    where: str
    between: tuple[str, str]
    scenario: Scenario
    gain_db: float | None
    placed: bool
    surfaces: dict[str, str]
    """From the scenario's name of each to the air's."""

    @property
    def prefix(self) -> str:
        """For a message that has the scenario's names."""
        return _prefix(self.where, self.between)


@dataclass(frozen=True)
class Scene:
    keys: Keys
    nodes: dict[str, Node]
    ris: dict[str, Keys]
    """The shared ones, by name."""
    links: list[Link]


def _prefix(where: str, between: tuple[str, str]) -> str:
    return f"{where}, where tx is {between[0]} and rx is {between[1]}: "


def check_node(key: str, name: str, nodes: Mapping[str, Any]) -> None:
    if name not in nodes:
        refuse(key, name, f"a node's name: {one_of(list(nodes))}{suggestion(name, nodes)}")


def _place(keys: Keys) -> Keys:
    return {key: keys[key] for key in PLACE_KEYS if key in keys}


def _towards(body: Keys, others: list[Keys]) -> list[Any]:
    """Unit vectors to those that stand somewhere else."""
    apart = [np.subtract(each["position_m"], body["position_m"]) for each in others]
    return [each / length for each in apart if (length := np.linalg.norm(each)) > 0]


class _Builder:
    def __init__(self, keys: Keys, folder: pathlib.Path) -> None:
        self._keys, self._folder = keys, folder
        self.nodes = read_nodes(keys, folder)
        self._placed = {n: node.keys for n, node in self.nodes.items() if "position_m" in node.keys}
        self._names = set(self.nodes)
        self.ris: dict[str, Keys] = {}
        for index, given in enumerate(keys.get("ris", [])):
            name = self._claim(f"ris[{index}].name", given.get("name", f"ris{index}"))
            self.ris[name] = self._shared(given, name, f"ris[{index}]")

    def _claim(self, key: str, name: str) -> str:
        schema.check_name(key, name)
        if name in self._names:
            refuse(key, name, "a name that no node and no other RIS has")
        self._names.add(name)
        return name

    def _shared(self, given: Keys, name: str, where: str) -> Keys:
        hardware = {key: value for key, value in without_place(given).items() if key != "name"}
        alone: Keys = {"ris": [hardware | {side: [{}] for side in _SIDES}]}
        try:
            written = written_out(self._keys, name, alone, self._folder).keys["ris"][0]
        except ScenarioError as error:
            raise ScenarioError(str(error).replace("ris[0]", where)) from None
        place = _place(given)
        if "position_m" in place:
            # It must face one way for all links.
            middle = np.sum([np.zeros(3), *_towards(place, list(self._placed.values()))], axis=0)
            place.setdefault("facing", middle.tolist() if middle @ middle > 1e-9 else [1, 0, 0])
        return {key: value for key, value in written.items() if key not in _SIDES} | place

    def _placed_end(self, name: str) -> Keys:
        around = [*self._placed.values(), *self._placed_ris().values()]
        aims = _towards(self._placed[name], around + self._keys.get("scatterers", []))
        return {"facing": aims[0].tolist() if aims else [1, 0, 0]} | _place(self._placed[name])

    def _placed_ris(self) -> dict[str, Keys]:
        return {name: ris for name, ris in self.ris.items() if "position_m" in ris}

    def entries(self) -> list[Keys]:
        """The listed links, and then those that follow from positions."""
        listed = self._keys.get("links", [])
        for index, entry in enumerate(listed):
            for name in entry["between"]:
                check_node(f"links[{index}].between", name, self.nodes)
        named = {frozenset(entry["between"]) for entry in listed}
        entries = listed + [
            {"between": pair}
            for pair in itertools.combinations(self._placed, 2)
            if frozenset(pair) not in named and any(self.nodes[name].can_send for name in pair)
        ]
        if len(entries) > schema.MAX_LINKS:
            allowed = f"at most {schema.MAX_LINKS}, and each pair of nodes with positions has one"
            refuse("the number of links", len(entries), allowed)
        for name, node in self.nodes.items():
            ends = sum(entry["between"].count(name) for entry in entries)
            if ends == 0:
                warnings.warn(f"nodes.{name} is in no link, so it hears only noise", stacklevel=2)
            if ends > 1 and is_svd(node.end):
                refuse(f"nodes.{name}.beamformer", "svd", "a matrix, in a node with several links")
        return entries

    def _typed_ris(self, given: Keys, where: str, usual_name: str) -> tuple[str, Keys]:
        keys = {key: value for key, value in given.items() if key != "name"}
        if "position_m" in keys:
            raise ScenarioError(f"{where} has a position, and so belongs in the top level's ris")
        if (name := given.get("name")) not in self.ris:
            if "atoms" not in keys:
                known = f"; the shared ones are {', '.join(self.ris)}" if self.ris else ""
                raise ScenarioError(f"{where} needs atoms, or the name of a shared RIS{known}")
            return self._claim(f"{where}.name", name or usual_name), keys
        for key in keys.keys() - _SIDES:
            raise ScenarioError(f"{where}.{key} belongs in the top level's ris, with {name}")
        shared = self.ris[name]
        return name, (without_place(shared) if "position_m" in shared else shared) | keys

    def link(self, entry: Keys, index: int, repeats: int) -> Link:
        where, between = f"links[{index}]", (entry["between"][0], entry["between"][1])
        typed = "paths" in entry or "ris" in entry
        placed = not typed and all(name in self._placed for name in between)
        inherited = ["carrier_hz", "sample_rate_hz", "interpolator", "delay_reference"]
        inherited += [*schema.PLACED_KEYS, "scatterers"] * placed
        keys = {key: self._keys[key] for key in inherited if key in self._keys}
        if between[0] == between[1]:
            keys.pop("line_of_sight", None)
        keys["seed"] = seed_of(self._keys, f"{between[0]} {between[1]} {repeats}")
        keys["snr_reference"] = "ensemble" if "gain_db" in entry else "transmit"
        keys |= {key: value for key, value in entry.items() if key not in ("between", "gain_db")}
        surfaces: dict[str, str] = {}
        for end, name in zip(("tx", "rx"), between, strict=True):
            node = self.nodes[name]
            turned = {} if name in self._placed else _place(node.keys)
            keys[end] = node.as_end(end) | (self._placed_end(name) if placed else turned)
            surfaces |= {end: name} if "sim" in node.end else {}
        named = list(self._placed_ris().items()) if placed else []
        for number, given in enumerate(entry.get("ris", [])):
            named.append(
                self._typed_ris(given, f"{where}.ris[{number}]", f"link{index}-ris{number}")
            )
        keys["ris"] = [ris for _, ris in named]
        surfaces |= {f"ris{number}": name for number, (name, _) in enumerate(named)}
        if not typed and not placed:
            keys["paths"] = [{"gain": 1}]
        with prefixed(_prefix(where, between)):
            scenario = from_document(document.changed(keys, {}), self._folder)
            streams = scenario.tx_streams, scenario.rx_streams
            for name, count in zip(between, streams, strict=True):
                if count != self.nodes[name].streams:
                    raise ScenarioError(f"its paths need {count} in nodes.{name}.antennas")
        return Link(where, between, scenario, entry.get("gain_db"), placed, surfaces)


def scene_of(keys: Any, overrides: Mapping[str, Any], folder: pathlib.Path) -> Scene:
    keys = schema.checked(document.plain(keys), overrides)
    builder, links = _Builder(keys, folder), list[Link]()
    for name in as_list(keys.get("wait_for", [])):
        check_node("wait_for", name, builder.nodes)
    for index, entry in enumerate(builder.entries()):
        repeats = sum(link.between == tuple(entry["between"]) for link in links)
        links.append(builder.link(entry, index, repeats))
    used = {name for link in links for name in link.surfaces.values()}
    for name in builder.ris.keys() - used:
        raise ScenarioError(
            f"no link passes the RIS {name}; name it in a link's ris, or give it and two nodes "
            "positions"
        )
    if keys.get("scatterers") and not any(link.placed for link in links):
        raise ScenarioError("scatterers need a link that follows from its nodes' positions")
    return Scene(keys, builder.nodes, builder.ris, links)


def load_scene(file: FileName, overrides: Mapping[str, Any]) -> Scene:
    with prefixed(f"{os.fspath(file)}: "):
        return scene_of(yaml_io.read(file), overrides, pathlib.Path(file).absolute().parent)
