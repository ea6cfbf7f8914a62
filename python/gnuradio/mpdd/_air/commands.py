"""From a command to the air, in its scene's names, to a command for each link."""

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from .._base.errors import ScenarioError, one_of, prefixed, refuse
from .._base.types import Keys, to_db
from .._blocks.commands import Setting
from .._model.channel_model import ChannelModel
from .._scenario import document, places
from .._scenario.scenario import model_of, source_of
from . import schema
from .nodes import PLACE_KEYS
from .scene import Link, Scene, check_node


@dataclass(frozen=True, eq=False)
class LinkSetting(Setting):
    """All links share one clock, so a new position moves that body alone."""

    gain_db: float = 0
    """What the scale stands for, in the scene as it was loaded."""
    put: Counter[str] = dataclasses.field(default_factory=Counter)
    """How often each body was given a position."""

    @classmethod
    def of(cls, link: Link) -> "LinkSetting":
        model = model_of(link.scenario)
        if link.gain_db is None:
            return cls(link.scenario, None, model, gain_db=float(to_db(model.channel_gain)))
        with prefixed(link.prefix):
            return cls(link.scenario, None, model).with_gain(link.gain_db)

    def with_gain(self, gain_db: float) -> "LinkSetting":
        power, model = 10 ** ((gain_db - self.gain_db) / 10), self.model
        model = model.scaled_by(model.scale * power**0.5, model.nominal_power * power)
        return dataclasses.replace(self, model=model, gain_db=gain_db)

    def after(self, command: Keys, fractional: bool) -> "LinkSetting":
        new = super().after(command, fractional)
        assert isinstance(new, LinkSetting)
        steps = map(document.steps_of, command["overrides"])
        put = Counter(
            path[0] if len(path) == 2 else f"{path[0]}[{path[1]}]"
            for path in steps
            if path[-1] == "position_m"
        )
        new = dataclasses.replace(new, put=self.put + put)
        return new.with_gain(command["gain_db"]) if "gain_db" in command else new

    def going_on(
        self, old: Setting, reached: ChannelModel, origin: int, sample: int
    ) -> tuple[ChannelModel, int]:
        assert isinstance(old, LinkSetting)
        bodies = places.sections(source_of(self.scenario).written)
        put = [index for index, name in enumerate(bodies) if self.put[name] != old.put[name]]
        return self.model.after(reached, sample / reached.sample_rate_hz, put), 0


def link_number(scene: Scene, given: Any) -> int:
    """From its number, or the names of its two nodes."""
    names = given.replace(",", " ").split() if isinstance(given, str) else given
    for index, link in enumerate(scene.links):
        if str(given) == str(index) or names in (list(link.between), list(link.between[::-1])):
            return index
    known = [f"{index} ({','.join(link.between)})" for index, link in enumerate(scene.links)]
    refuse("the link", given, one_of(known[:20] or ["one of the scene's, which has none"]))


def _number(step: str, names: list[str], what: str) -> int:
    if step.isdecimal() and int(step) < len(names):
        return int(step)
    if step not in names:
        refuse(what, step, f"one of the scene's {len(names)}, numbered from 0")
    return names.index(step)


def _body(link: Link, scene: Scene, kind: str, name: str) -> list[str]:
    """Its names in the link's scenario."""
    if kind == "nodes":
        check_node("the node", name, scene.nodes)
        return [end for end, own in zip(("tx", "rx"), link.between, strict=True) if own == name]
    if kind == "ris":
        name = list(scene.ris)[_number(name, list(scene.ris), "the RIS")]
        return [f"ris.{own[3:]}" for own, each in link.surfaces.items() if each == name]
    count = len(scene.keys.get("scatterers", []))
    return [f"scatterers.{_number(name, [''] * count, 'the scatterer')}"]


def _targets(scene: Scene, path: str) -> Iterator[tuple[int, str]]:
    """The links that a key of the air's scene belongs to, and its name in each."""
    match document.steps_of(path):
        case ["links", number, "gain_db" | "seed" | "line_of_sight" as key]:
            yield link_number(scene, number), key
        case ["links", number, "paths", *rest]:
            yield link_number(scene, number), ".".join(["paths", *rest])
        case ["links", number, "ris", index, "incoming" | "outgoing" as side, *rest]:
            yield link_number(scene, number), ".".join(["ris", index, side, *rest])
        case ["nodes" | "ris" | "scatterers" as kind, name, key] if key in (*PLACE_KEYS, "rcs_m2"):
            found = [
                (index, f"{own}.{key}")
                for index, link in enumerate(scene.links)
                for own in _body(link, scene, kind, name)
                if link.placed
            ]
            if not found:
                raise ScenarioError(f"cannot set {path}: no link follows from its position")
            yield from found
        case [*_, "phases"]:
            raise ScenarioError(f"cannot set {path}; give a surface's phases by its name instead")
        case _:
            raise ScenarioError(
                f"cannot set {path} while the air runs. A link's gain_db, paths, seed and "
                "line_of_sight can change, as in links.0.gain_db; so can the paths by its ris, and "
                "a whole position_m, velocity_mps or facing, as in nodes.phone.position_m"
            )


def _mapping(key: str, value: Any) -> Mapping[str, Any]:
    if not isinstance(value, dict):
        refuse(key, value, "a dictionary")
    return value


def _air_phases(link: Link, phases: Any) -> Keys:
    """From the names of a link's scenario. None stands for the phases as they were loaded."""
    given = link.scenario.phases() if phases is None else _mapping("phases", phases)
    if unknown := given.keys() - link.surfaces.keys():
        refuse("a surface's name", min(unknown), one_of(list(link.surfaces) or ["in this link"]))
    # A node that is linked to itself has one SIM for both ends, and that of tx counts.
    return {link.surfaces[own]: given[own] for own in reversed(link.surfaces) if own in given}


def link_commands(scene: Scene, command: Keys) -> dict[int, Keys]:
    """With `link`, the command's `phases` have that link's names, as a tuner gives them."""
    result: dict[int, Keys] = defaultdict(lambda: {"overrides": {}, "phases": {}})
    for path, value in _mapping("overrides", command.get("overrides") or {}).items():
        for index, key in _targets(scene, path):
            if key == "gain_db":
                if not abs(LinkSetting.of(scene.links[index]).gain_db) < 1e3:
                    raise ScenarioError(f"cannot set {path}: that link had no gain when it loaded")
                result[index][key] = document.checked(value, schema.GAIN, path)
            elif value is None and key.endswith(PLACE_KEYS):
                refuse(path, value, "[x, y, z]")
            else:
                result[index]["overrides"][key] = value
    phases = command.get("phases", {})
    if "link" in command:
        phases = _air_phases(scene.links[link_number(scene, command["link"])], phases)
    known = list(dict.fromkeys(name for link in scene.links for name in link.surfaces.values()))
    for name, table in _mapping("phases", phases).items():
        if name not in known:
            refuse("a surface's name", name, one_of(known or ["in a scene with one"]))
        for index, link in enumerate(scene.links):
            for own in (own for own, each in link.surfaces.items() if each == name):
                result[index]["phases"][own] = table
    return dict(result)
