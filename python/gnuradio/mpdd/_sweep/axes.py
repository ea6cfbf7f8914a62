"""The keys that an experiment varies, and their values."""

import decimal
import itertools
import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from .._base.errors import ScenarioError, refuse, shown
from .._base.text import to_fraction, to_number
from .._base.types import Keys
from .._scenario import document, schema
from .schema import MAX_POINTS, PACKETS, RANGE

CASE = "case"
_ROWS = ("atoms", "_deg", "position_m", "facing", ".up")
"""Keys whose one value is a list of numbers."""


Label = str | int | float
Labels = dict[str, Label]
"""By the name of the varied key."""


@dataclass(frozen=True)
class Step:
    labels: list[Label]
    """One for each of its axis's names."""
    changes: Keys


@dataclass(frozen=True)
class Axis:
    names: list[str]
    steps: list[Step]

    @property
    def numeric(self) -> bool:
        return all(document.is_number(step.labels[0]) for step in self.steps)


def combinations(axes: list[Axis]) -> list[Labels]:
    """Of their labels, in the order of the points."""
    choices = [[dict(zip(a.names, step.labels, strict=True)) for step in a.steps] for a in axes]
    return [
        {name: label for part in parts for name, label in part.items()}
        for parts in itertools.product(*choices)
    ]


def names_of(key: str) -> list[str]:
    """Keys with commas between them vary together."""
    return [name.strip().replace("[", ".").replace("]", "") for name in key.split(",")]


def one_by_one(changes: Keys) -> Keys:
    """With an entry for each of the keys that have commas between them."""
    return {name: value for key, value in changes.items() for name in names_of(str(key))}


def check_known(name: str, where: str, others: Iterable[str] = PACKETS) -> None:
    known = dict.fromkeys([*schema.SCENARIO["properties"], *others])
    first = name.split(".")[0]
    if first not in known:
        raise ScenarioError(document.unknown(where, first, known))


def label_of(value: Any) -> Label:
    if isinstance(value, str):
        number = to_fraction(value) or to_number(value)
        return value if number is None else number
    return value if document.is_number(value) else json.dumps(value, ensure_ascii=False)


def _range(given: Keys, where: str) -> list[int | float]:
    given = document.checked(given, RANGE, where)
    # In decimal, 0.1 times 3 is 0.3, and the last value is not lost to a rounding.
    first, last, step = (decimal.Decimal(str(given.get(key, 1))) for key in RANGE["properties"])
    if step == 0 or (last - first) * step < 0:
        raise ScenarioError(
            f"{where} is an empty range: steps of {step} never lead from {first} to {last}"
        )
    if (count := int((last - first) / step) + 1) > MAX_POINTS:
        raise ScenarioError(f"{where} has {count:.6g} values; the limit is {MAX_POINTS:,}")
    values = [first + index * step for index in range(count)]
    return [int(value) if value == int(value) else float(value) for value in values]


def _values(given: Any, where: str) -> list[Any]:
    if isinstance(given, list) and len(given) == 1 and isinstance(given[0], str):
        given = given[0]  # MATLAB's [0:2:14].
    if isinstance(given, str) and ":" in given:
        parts = [to_number(part) for part in given.split(":")]
        if None in parts or len(parts) > 3:
            refuse(where, given, "a list, or a range such as 0:2:14 (first:step:last)")
        given = {"from": parts[0], "to": parts[-1], "step": parts[1] if len(parts) > 2 else 1}
    if isinstance(given, dict):
        return _range(given, where)
    if given is None or given == []:
        raise ScenarioError(f"{where} is empty; give a list of values, or a range such as 0:2:14")
    if isinstance(given, str) and not given.lower().endswith(document.TABLES):
        words = given.replace(",", " ").split()
        if len(words) > 1:
            refuse(where, given, f"a list with brackets and commas: [{', '.join(words)}]")
    return given if isinstance(given, list) else [given]


def varied(key: str, given: Any) -> Axis:
    names, where = names_of(key), f"vary.{key}"
    for name in names:
        check_known(name, "vary")
    steps, seen = [], set()
    for value in _values(given, where):
        # One value serves all the keys; a list of as many gives one to each.
        apart = len(names) > 1 and isinstance(value, list) and len(value) == len(names)
        if apart and names[0].endswith(_ROWS) and all(map(document.is_number, value)):
            apart = False
        values = value if apart else [value] * len(names)
        labels = [label_of(each) for each in values]
        if tuple(labels) in seen:
            raise ScenarioError(f"{where} has {shown(value)} twice")
        seen.add(tuple(labels))
        steps.append(Step(labels, dict(zip(names, values, strict=True))))
    return Axis(names, steps)


def cases(given: Keys, varied_names: list[str]) -> Axis:
    steps = []
    for name, changes in given.items():
        if not isinstance(changes or {}, dict):
            refuse(f"cases.{name}", changes, "a mapping such as {tx.sim: null}, or empty")
        changes = one_by_one(changes or {})
        for key in changes:
            check_known(key, f"cases.{name}")
            if key in varied_names:
                raise ScenarioError(f"cases.{name} sets {key}, which is also under vary")
        steps.append(Step([str(name)], changes))
    return Axis([CASE], steps)
