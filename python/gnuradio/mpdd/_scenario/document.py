"""A scenario as plain keys: tidying, overriding and checking it."""

import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import jsonschema
import numpy as np

from .._base.errors import ScenarioError, refuse, shown, suggestion
from .._base.text import to_fraction, to_number
from .._base.types import Keys
from .._native import Frame
from . import packed, schema
from .frames import SPACING

TABLES = (".csv", ".tsv", ".txt", ".npy", ".npz", ".mat", ".p2m")
_PAIRS = [("frame.symbols", f"frame.{SPACING}")] + [
    (f"{end}.sim.layer_gap_wl", f"{end}.sim.thickness_wl") for end in ("tx", "rx")
]
RIVALS = dict(_PAIRS) | {second: first for first, second in _PAIRS}
"""Two keys that set one thing, so that a change to one removes the other."""
_OTHER_UNIT = re.compile(r"_(dbm?|[kmg]hz|[mun]s|rad|km|kmh)$")
_USUAL_NAMES = {
    "knowledge": "csi channel_knowledge channel_estimation",
    "fec": "code coding channel_code ldpc",
    "code_rate": "rate coding_rate",
    "turbo_rounds": "turbo turbo_iterations outer_iterations",
    "snr_db": "esn0 esn0_db es_n0 esno",
    "scenes": "trials runs realizations realisations drops",
    "detector": "equalizer equaliser receiver",
    "paths": "channel taps",
    "modulation": "constellation qam",
    "symbols": "n fft_size nfft subcarriers",
    "prefix": "cp cp_length cp_len cyclic_prefix",
    SPACING: "scs scs_hz scs_khz numerology",
}
"""What the field calls some keys, where the spelling alone would lead to no hint."""


def plain(value: Any) -> Any:
    """A copy that shares nothing, in the types that YAML has."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "c" and packed.is_large(value):
        return packed.rows_of(value) if value.ndim == 2 else [plain(each) for each in value]
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Frame):
        return value.__getstate__()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, complex):
        return [value.real, value.imag]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def with_tables(value: Any, replace: Callable[[str], str]) -> Any:
    """A copy in which the name of each table's file is replaced."""
    if isinstance(value, dict):
        return {key: with_tables(item, replace) for key, item in value.items()}
    if isinstance(value, list):
        return [with_tables(item, replace) for item in value]
    return replace(value) if isinstance(value, str) and value.lower().endswith(TABLES) else value


def changed(keys: Any, changes: Mapping[str, Any]) -> Keys:
    """A checked copy of a scenario's keys, with the changes made."""
    keys = plain(keys)
    if isinstance(keys, dict):
        for path, value in changes.items():
            override(keys, path, value)
            if value is not None and path in RIVALS and RIVALS[path] not in changes:
                override(keys, RIVALS[path], None)
    return checked(keys)


def steps_of(path: str) -> list[str]:
    return re.sub(r"\[(\d+)\]", r".\1", str(path).strip()).split(".")


def override(keys: Keys, path: str, value: Any, rules: Keys = schema.SCENARIO) -> None:
    """Set "tx.sim.layers", "paths.0.gain" or "paths[0].gain". None removes the key."""
    steps = steps_of(path)
    place: Any = keys
    for depth, step in enumerate(steps):
        where, last = ".".join(steps[:depth]), depth == len(steps) - 1
        index: str | int = step
        if isinstance(place, list):
            if not step.isdecimal() or int(step) >= len(place):
                raise ScenarioError(
                    f"cannot set {path}: {where} is a list of {len(place)}, numbered from 0"
                )
            index = int(step)
        elif not isinstance(place, dict):
            raise ScenarioError(f"cannot set {path}: {where} is {shown(place)}, and has no keys")
        elif place.get(step) is None:
            if value is None:
                place.pop(step, None)
                _check_known(steps, rules)
                return
            place[step] = {}
        if not last:
            place = place[index]
        elif value is None:
            del place[index]
        else:
            place[index] = plain(value)


def _check_known(steps: list[str], rules: Keys) -> None:
    """Removing what is absent does nothing, but a misspelt key must not pass."""
    where = ""
    for step in steps:
        if step.isdecimal() and isinstance(rules.get("items"), dict):
            rules = rules["items"]
        elif step in rules.get("properties", {}):
            rules = rules["properties"][step]
        else:
            raise ScenarioError(unknown(where, step, rules.get("properties", {})))
        where = _joined(where, step)


def _tidied(value: Any, rules: Keys) -> Any:
    """Undo differences that leave no doubt: case, quotes round a number, 256.0, empty sections."""
    kinds = np.atleast_1d(rules.get("type", [])).tolist()
    if isinstance(value, dict) and "properties" in rules:
        known = rules["properties"]
        return {
            str(key): _tidied(item, known.get(key, {}))
            for key, item in value.items()
            if item is not None
            or not (key in ("ris", "scatterers") or "properties" in known.get(key, {}))
        }
    if isinstance(value, list) and "items" in rules and len(value) <= rules["maxItems"]:
        items = rules["items"]
        each = items if isinstance(items, list) else [items] * len(value)
        return [_tidied(item, rule) for item, rule in zip(value, each, strict=False)] + value[
            len(each) :
        ]
    if isinstance(value, str):
        word = re.sub(r"[-_\s]", "", value.lower())
        for name in rules.get("enum", []):
            if word == re.sub("[-_]", "", name):
                return name
        if word in rules.get("aliases", {}):
            return rules["aliases"][word]
        if rules.get("fraction") and (share := to_fraction(value)) is not None:
            return share
        if {"number", "integer"} & set(kinds) and (number := to_number(value)) is not None:
            value = number
    if "integer" in kinds and isinstance(value, float) and value.is_integer() and abs(value) < 1e20:
        return int(value)
    return value


def is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= sys.float_info.max


_TYPES = jsonschema.Draft7Validator.TYPE_CHECKER.redefine_many(
    {"number": lambda _, x: is_number(x), "integer": lambda _, x: type(x) is int and is_number(x)}
)
_Validator = jsonschema.validators.extend(jsonschema.Draft7Validator, type_checker=_TYPES)


def _joined(where: str, step: Any) -> str:
    if isinstance(step, int):
        return f"{where}[{step}]"
    return f"{where}.{step}" if where else step


def _homes(key: str, rules: Keys, where: str = "") -> Iterator[str]:
    """The sections that have this key."""
    inner = rules.get("items")
    for each in (rules, inner if isinstance(inner, dict) else {}):
        for name, below in each.get("properties", {}).items():
            if name == key:
                yield where or "the top level"
            yield from _homes(key, below, _joined(where, name))


def _usual_name(key: str, known: list[str], root: Keys) -> str:
    for ours, names in _USUAL_NAMES.items():
        if key.lower() not in names.split():
            continue
        if ours in known:
            return f" (did you mean {ours}?)"
        if home := next(_homes(ours, root), None):
            return f" (did you mean {ours}, a key of {home}?)"
    return ""


def unknown(where: str, key: str, known: Iterable[str], root: Keys = schema.SCENARIO) -> str:
    known = list(known)
    hint = _usual_name(key, known, root) or suggestion(key, known)
    if hint and (unit := _OTHER_UNIT.search(key)) and not hint.endswith(f"{unit[0]}?)"):
        hint += f" (that is not in {unit[1]}: convert the value)"
    if home := next(_homes(key, root), None):
        hint += f" (it is a key of {home}: check the indentation)"
    elif key.isdecimal():
        hint = " (write decimals with a point, not a comma)"
    elif ":" in key:
        hint += " (put a space after the colon)"
    name = key if key.isprintable() else shown(key)
    allowed = ", ".join(known)
    return f"{_joined(where, name[:80])} is not a known key{hint}; the keys here are {allowed}"


def checked(keys: Any, rules: Keys = schema.SCENARIO, where: str = "") -> Keys:
    """The keys tidied, or an error for the first fault."""
    keys = _tidied(keys, rules)
    if isinstance(keys, dict) and is_number(keys.get("format")) and keys["format"] > schema.FORMAT:
        refuse("format", keys["format"], f"{schema.FORMAT}; a later format needs a later gr-mpdd")
    error = next(_Validator(rules).iter_errors(keys), None)
    if error is None:
        return keys
    for step in error.absolute_path:
        where = _joined(where, step)
    value, rule = error.instance, error.schema
    if error.validator == "additionalProperties":
        key = next(key for key in value if key not in rule["properties"])
        root = rules if "format" in rules.get("properties", {}) else schema.SCENARIO
        raise ScenarioError(unknown(where, key, rule["properties"], root))
    if error.validator == "required":
        key = next(key for key in rule["required"] if key not in value)
        allowed = rule["properties"][key]["description"]
        raise ScenarioError(f"{_joined(where, key)} is missing; it must be {allowed}")
    if error.validator == "maxItems" and len(value) > 6:
        raise ScenarioError(f"{where} has {len(value)} entries; it must be {rule['description']}")
    hint = suggestion(value, rule["enum"]) if error.validator == "enum" else ""
    if isinstance(value, str) and re.fullmatch(r"[-+]?\d+,\d+\S*", value):
        hint = " (write numbers with a decimal point, and no comma)"
    refuse(where or "the scenario", value, rule["description"] + hint)
