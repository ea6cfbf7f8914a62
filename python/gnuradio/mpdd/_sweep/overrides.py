"""Checks an experiment's keys, and makes the changes of `--set` and `quick` to them."""

from collections.abc import Mapping
from typing import Any

from .._base.errors import ScenarioError, one_of, refuse
from .._base.types import Keys
from .._scenario import document
from . import axes, schema


def _change(keys: Keys, path: str, value: Any) -> None:
    """A change goes to the values of a varied key, to the experiment's own key, or to `set`."""
    first, _, rest = path.strip().partition(".")
    name = axes.names_of(path)[0]
    if varied := [key for key in keys.get("vary", {}) if name in axes.names_of(str(key))]:
        keys["vary"][varied[0]] = [None] if value is None else value
    elif first in ("vary", "cases", "detectors", "estimators", "measures") and rest:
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


def changed(keys: Keys, changes: Mapping[str, Any]) -> Keys:
    for path, value in document.plain(changes).items():
        _change(keys, str(path), value)
        keys = checked(keys)
    return keys


def checked(keys: Any) -> Keys:
    if not isinstance(keys, dict):
        refuse("the experiment", keys, "a mapping with keys such as scenario, vary and measure")
    if "carrier_hz" in keys and "scenario" not in keys:
        raise ScenarioError("this is a scenario; an experiment names one under its key scenario")
    given = {key: value for key, value in keys.items() if value is not None}
    return document.checked(given, schema.EXPERIMENT)
