"""Rays from a text table with named columns."""

import csv
import math
import pathlib
import re

import numpy as np

from .._base.errors import ScenarioError, refuse, shown
from .._native import MAX_PATHS
from . import ray_columns
from .arrays import to_complex
from .cells import Row, number_in, read_table, splits
from .ray_columns import Column, known_columns
from .ray_table import RayTable, check_path_count

# Beside the paths, these leave room for padding and for columns that are ignored.
MAX_LINES, MAX_CELLS = 4 * MAX_PATHS, 128 * MAX_PATHS

_NAN = re.compile(r"\(?[-+]?nan([-+](nan|0)[ij])?\)?", re.I)
_SUMMARY = re.compile(
    r"\W*((grand|overall|sub)\W?)?(totals?|totale|sum|summe|somme|suma|gesamt\w*|ergebnis|Σ|mean"
    r"|average|avg|mittelwert|moyenne|median|min|minimum|max|maximum|std|stdev|std\W+dev|rms|count"
    r"|\d\d%)(\W+(power|gain|of\b.*|\(.*))?\W*",
    re.I,
)
"""The labels that spreadsheets, pandas and people give to rows of statistics."""


def _names_delays(cells: list[str]) -> bool:
    return any(re.match(r"\W*(delay|tau\b|toa$|propagationdelay$)", cell, re.I) for cell in cells)


def _heading(rows: list[Row]) -> int:
    """The place of the row that names the columns. A title above it may speak of delays too."""
    first = next((i for i, (_, cells) in enumerate(rows) if _names_delays(cells)), None)
    if first is None:
        raise ScenarioError(
            "no line names a column of delays; begin with one such as delay_ns,gain_db"
        )
    for place, (_, cells) in enumerate(rows[first : first + 20], first):
        if sum(map(bool, ray_columns.meanings(cells[: ray_columns.MAX_COLUMNS], typed=True))) > 1:
            return place
    return first


def _summaries(body: list[Row]) -> dict[int, str]:
    """The labels of rows such as Total, by line. One may lead any row, or be in the last rows."""
    found, at_end = {}, True
    for line, cells in reversed(body):
        filled = [cell for cell in cells if cell]
        label = next(filter(_SUMMARY.fullmatch, filled if at_end else filled[:1]), None)
        if label:
            found[line] = label
        at_end = at_end and bool(label)
    # A word that every row has is a property of the paths.
    return {} if at_end else found


def _value(cell: str, column: Column, line: int) -> complex:
    if _NAN.fullmatch(cell):
        return math.nan
    value = to_complex(cell.replace(",", ".")) if column.name in ("gain", "a") else number_in(cell)
    if value is None:
        refuse(f"{column.name} on line {line}", cell or None, "a number")
    return value


def _only_numbered(cells: list[str], known: dict[int, Column]) -> bool:
    """As pandas writes a row of NaN: its index, and then nothing."""
    return len(cells) == 1 and 0 not in known and cells[0].isdecimal()


def _from_rows(rows: list[Row]) -> RayTable:
    first = _heading(rows)
    names, body = rows[first][1], rows[first + 1 :]
    known, summaries = known_columns(names, typed=True), _summaries(body)
    body = [
        (line, cells)
        for line, cells in body
        if line not in summaries and not _only_numbered(cells, known)
    ]
    filled = set()
    for line, cells in body:
        if any(number_in(cell) is not None for cell in cells[len(names) :]):
            raise ScenarioError(f"line {line} has more numbers than the {len(names)} columns")
        ray_columns.check_count(len(cells))
        filled |= {place for place, cell in enumerate(cells) if cell}
    texts = {
        column: [(line, cells[place] if place < len(cells) else "") for line, cells in body]
        for place, column in known.items()
    }
    for delays in (texts[column] for column in texts if column.quantity.startswith("delay")):
        # Before the numbers are read. Only a row with a negative delay, or NaN, can be padding.
        if count := sum(not (cell.startswith("-") or _NAN.fullmatch(cell)) for _, cell in delays):
            check_path_count(count)
    used = [cell for column in texts.values() for _, cell in column]
    commas = [cell for cell in used if "," in cell]
    grouped = commas and all(re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+", cell) for cell in commas)
    if grouped or (commas and any("." in cell for cell in used)):
        raise ScenarioError(
            f"the comma in {shown(commas[0])} may mark decimals or thousands; use a point for "
            "decimals, and nothing for thousands"
        )
    headings = {place: f"column {place + 1}" for place in filled}
    headings |= {place: name for place, name in enumerate(names) if name}
    left_out = ", ".join(f"line {line} ({shown(summaries[line])})" for line in sorted(summaries))
    return RayTable.of(
        {
            column: np.array([_value(cell, column, line) for line, cell in cells])
            for column, cells in texts.items()
        },
        [headings[place] for place in sorted(headings.keys() - known.keys())],
        [f"rows of statistics are no paths: left out {left_out}"] if summaries else [],
    )


def _from_text(text: str) -> RayTable:
    limits = MAX_LINES, MAX_CELLS, f"it must have a line for each of at most {MAX_PATHS} paths"
    if not any(_names_delays(cells) for _, cells in next(splits(text, *limits))):
        # NumPy writes a heading as a comment.
        text = re.sub(r"^[ \t]*[#%](.*\n)(?=\s*[-+(.\d])", r"\1", text, count=1, flags=re.M)
    faults = []
    for rows in splits(text, *limits):
        try:
            return _from_rows(rows)
        except ScenarioError as fault:
            faults.append(str(fault))
    raise ScenarioError(faults[0])


def read_text_table(file: pathlib.Path) -> RayTable:
    try:
        return _from_text(read_table(file))
    except csv.Error as error:
        raise ScenarioError(f"this is not a CSV file: {error}") from None
