"""Refusing oversized YAML before anything is built from it.

Building takes about 10 µs and 400 bytes for each value. Counting the words of the text is some
hundred times quicker, and so comes first. The parser's events then show the lengths of the lists.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import yaml

from .._base.errors import ScenarioError
from .._base.text import MAX_FILE_BYTES, PIECE_CHARACTERS, count_words
from .._native import MAX_PATHS, MAX_STREAMS
from . import packed, schema

MAX_BYTES = 2 << 30
"""Holds two SIMs with a packed matrix for every layer. Other text is limited to MAX_FILE_BYTES."""
MAX_DEPTH = 20
MAX_VALUES = 10_000_000
MAX_KEYS = 32 * MAX_PATHS
MAX_ENTRIES = 10_000
"""Of a list or mapping that is no table. A sweep may have so many points."""

_SMALL_WORDS = 150_000
"""What may follow any key, and what aliases may always stand for."""
_ALIAS_FACTOR = 2 * schema.MAX_LAYERS
"""Beyond that, aliases may multiply the text as one table for all the layers of two SIMs does."""
_LONGEST_WORD = 1 << 16
"""A packed row has a third of that."""


@dataclass(frozen=True)
class _Table:
    entries: int
    """Of each of its lists."""
    numbers: int


_PHASES = schema.MAX_LAYERS * schema.MAX_SIM_ATOMS
_MATRIX = _Table(schema.MAX_MATRIX_ATOMS, 2 * schema.MAX_MATRIX_ATOMS**2)
_TABLES = {
    **dict.fromkeys(("phases", "dead_atoms"), _Table(_PHASES, _PHASES)),
    **dict.fromkeys(("tx_correlation", "rx_correlation"), _MATRIX),
    "matrix": _Table(schema.MAX_RIS_ATOMS, _MATRIX.numbers),
    "matrices": _Table(schema.MAX_MATRIX_ATOMS, MAX_VALUES),
    "beamformer": _Table(schema.MAX_ANTENNAS, 2 * schema.MAX_ANTENNAS * MAX_STREAMS),
    **dict.fromkeys(("ranges_m", "velocities_mps"), _Table(schema.MAX_CELLS, schema.MAX_CELLS)),
    "pulse": _Table(schema.MAX_PULSE_VALUES, schema.MAX_PULSE_VALUES),
}
_PATH_LISTS = ("paths", "incoming", "outgoing", "ris", "scatterers")


def _table(key: str) -> _Table | None:
    """Also for an experiment's keys, such as tx.sim.phases."""
    return next((_TABLES[word] for word in re.split(r"\W+", key[:200]) if word in _TABLES), None)


def _over(what: str, limit: str) -> ScenarioError:
    return ScenarioError(f"{what[:80] or 'the YAML'} is over the limit of {limit}")


def check_text(pieces: Iterable[str]) -> None:
    """A table holds no colon, so its numbers are the words between one colon and the next."""
    size = plain_size = words = keys = since_key = 0
    key = carried = ""
    for piece in pieces:
        size += len(piece)
        plain_size += len(piece) * (packed.PREFIX not in piece)
        if size >= MAX_BYTES - PIECE_CHARACTERS or plain_size > MAX_FILE_BYTES:
            raise _over("", f"{MAX_FILE_BYTES >> 20} MB, or {MAX_BYTES >> 30} GB with packed rows")
        # Commas, brackets and spaces end words, so text that is cut after one counts rightly.
        text = carried + piece
        end = max(map(text.rfind, " ,[\n")) + 1
        text, carried = re.sub("#.*", "", text[:end]), text[end:]
        count = count_words(text)
        if len(piece) > (count + 1) * _LONGEST_WORD and len(piece) > PIECE_CHARACTERS // 4:
            raise _over("a value, comment or gap", f"{_LONGEST_WORD >> 10} kB")
        words, keys = words + count, keys + text.count(":")
        if words > MAX_VALUES or keys > MAX_KEYS:
            raise _over("", f"{MAX_KEYS:,} keys or {MAX_VALUES:,} values")
        before, colon, after = text.partition(":")
        since_key += count_words(before) if colon else count
        _check_words(key, since_key)
        if colon:
            before, _, after = text.rpartition(":")
            key = re.split(r"[\s{,]", before[-200:].rstrip())[-1].strip("\"'")
            since_key = count_words(after)
    _check_words(key, since_key)


def _check_words(key: str, words: int) -> None:
    table = _table(key)
    # An experiment's key may list a table for each point.
    most = MAX_ENTRIES if not table else table.numbers if key in _TABLES else MAX_VALUES
    if words > max(most, _SMALL_WORDS) + 16:  # The next key and any anchors are words too.
        raise _over(key, f"{most:,} values")


@dataclass(slots=True)
class _Collection:
    key: str = ""
    """The nearest one above it."""
    table: _Table | None = None
    """The one that it is part of."""
    last_value: int = MAX_VALUES
    """The count of the text's values at which that table must have ended."""
    most_nodes: int = MAX_VALUES
    is_mapping: bool = False
    lists_points: bool = False
    anchor: str | None = None
    values_before: int = 0
    nodes: int = 0
    last_key: str = ""

    def inner(self, is_mapping: bool, written: int) -> "_Collection":
        key = self.last_key if self.is_mapping else self.key
        if is_mapping:
            return _Collection(key, most_nodes=2 * MAX_ENTRIES, is_mapping=True)
        if self.is_mapping and self.key == "vary":
            return _Collection(key, most_nodes=MAX_ENTRIES, lists_points=True)
        if self.table:
            return _Collection(key, self.table, self.last_value, self.table.entries)
        if table := _table(key):
            return _Collection(key, table, written + table.numbers, table.entries)
        # A table on the command line has no key.
        return _Collection(key, most_nodes=MAX_ENTRIES if key else _PHASES)

    def check_length(self) -> None:
        if self.key in _PATH_LISTS and self.nodes > MAX_PATHS and not self.lists_points:
            raise ScenarioError(
                f"{self.key} has {self.nodes} entries; it must have at most {MAX_PATHS}"
            )


def check_events(events: Iterable[yaml.Event]) -> None:
    """Bounds the nesting, each collection's length, and the values that aliases stand for."""
    written = aliased = 0
    anchors: dict[str | None, int] = {}
    inside = [top := _Collection()]
    for event in events:
        if type(event) is yaml.ScalarEvent:
            written += 1
            if top.is_mapping:
                top.last_key = event.value
        elif isinstance(event, yaml.CollectionEndEvent):
            ended, top = inside.pop(), inside[-1]
            written += not ended.nodes  # An empty list is a value too.
            anchors[ended.anchor] = written + aliased - ended.values_before
            ended.check_length()
        elif isinstance(event, yaml.CollectionStartEvent):
            inside.append(top := top.inner(isinstance(event, yaml.MappingStartEvent), written))
            top.anchor, top.values_before = event.anchor, written + aliased
            if len(inside) > MAX_DEPTH + 1:
                raise _over("", f"{MAX_DEPTH} levels")
            continue
        elif isinstance(event, yaml.AliasEvent):
            if any(each.anchor == event.anchor for each in inside):
                raise ScenarioError(f"the alias *{event.anchor} is used inside its own anchor")
            written += 1
            aliased += anchors.get(event.anchor, 0)
            if aliased > (most := min(_SMALL_WORDS + _ALIAS_FACTOR * written, MAX_VALUES)):
                raise _over("what the aliases stand for", f"{most:,} values")
        top.nodes += 1
        if top.nodes > top.most_nodes:
            raise _over(top.key, f"{top.most_nodes // (1 + top.is_mapping):,} entries")
        if written > top.last_value:
            raise _over(top.key, f"{top.table.numbers if top.table else MAX_VALUES:,} values")
