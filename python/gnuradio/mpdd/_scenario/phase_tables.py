"""Tables of phases: lists in a scenario, CSV as spreadsheets save it, and .npy."""

import csv
import io
import pathlib
import re
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import ScenarioError, prefixed, refuse, shown
from .._base.text import to_number
from .._base.types import Array, phase_of
from .._model.surfaces import Surface
from .arrays import read_npy
from .cells import Row, number_in, read_table, splits
from .document import is_number
from .schema import MAX_LAYERS, MAX_SIM_ATOMS

# Words stand alone, or between marks such as those of "phase_deg" and "phase (rad)".
_UNIT_WORDS = {
    "radians": r"(?<![a-z])rad(ians?)?(?![a-z])",
    "degrees": r"(?<![a-z])deg(rees?)?(?![a-z])|°",
    "states": r"(?<![a-z])states?(?![a-z])",
}
# Room beside the phases: for titles and comments, and for each row's or column's labels and notes.
_SPARE_LINES, _LABEL_WORDS = 2000, 6


class TableForm(NamedTuple):
    """What the keys phase_unit, phase_layout and first_state say of a table."""

    unit: str | None = None
    layout: str | None = None
    first_state: int | None = None


def read_phases(
    value: Any, form: TableForm, surface: Surface, key: str, folder: pathlib.Path
) -> Array:
    """[layers, atoms] of radians, from the value of a `phases` key."""
    unit = form.unit
    if isinstance(value, list):
        table = _from_lists(value, key)
        with prefixed(f"{key}: "):
            return _in_radians(_arranged(table, surface), unit, surface, key, typed=True)
    file = folder / pathlib.Path(value).expanduser()
    if file.suffix.lower() not in (".csv", ".tsv", ".txt", ".npy"):
        refuse(key, value, "zeros, random, lists of radians, or a .csv or .npy file")
    with prefixed(f"{key}: {file}: "):
        if file.suffix.lower() == ".npy":
            table = read_npy(file, MAX_LAYERS * MAX_SIM_ATOMS)
            if table.dtype.kind == "c":
                raise ScenarioError("the array is complex; it must hold phases, as np.angle gives")
            own = "states" if table.dtype == np.uint8 and surface.states is not None else None
            table = _arranged(table.astype(float), surface)
        else:
            table, own = _from_text(read_table(file), surface)
        return _in_radians(table, unit or own, surface, key, typed=False)


def table_bytes(surface: Surface, phases: Array, suffix: str, unit: str) -> bytes:
    """A file that `read_phases` takes back without being told its unit."""
    table = surface.state_numbers(phases).astype(np.uint8) if unit == "states" else phases
    content = io.BytesIO()
    if suffix == ".npy":
        np.save(content, table)
    else:
        about = (
            f"{surface.name} phases in {unit}. A positive phase is a lag. One row a layer with the "
            f"nearest to the antennas first. Column = ix * {surface.grid.z} + iz."
        )
        np.savetxt(content, table, "%.17g", ",", header=about)
    return content.getvalue()


def _from_lists(value: list[Any], key: str) -> Array:
    rows = value if value and isinstance(value[0], list) else [value]
    for i, row in enumerate(rows):
        place = f"{key}[{i}]" if rows is value else key
        if not isinstance(row, list) or len(row) != len(rows[0]):
            refuse(place, row, f"a list of {len(rows[0])} numbers, like the first")
        for j, entry in enumerate(row):
            if not is_number(to_number(entry) if isinstance(entry, str) else entry):
                refuse(f"{place}[{j}]", entry, "a plain number")
    return np.array(rows, float)


def _arranged(table: Array, surface: Surface) -> Array:
    layers, grid = surface.layers, surface.grid
    shape = (1, *table.shape) if table.ndim == 1 else table.shape
    by_rows = shape == (layers, grid.atoms)
    if shape == (grid.atoms, layers) == (layers * grid.x, grid.z) and layers > 1 and not by_rows:
        raise ScenarioError(
            f"a table of {shape[0]} x {shape[1]} may hold the layers as columns or as grids; "
            "give one row for each layer"
        )
    if shape in ((layers, grid.atoms), (layers, grid.x, grid.z), (layers * grid.x, grid.z)):
        return table.reshape(layers, grid.atoms)
    if shape == (grid.atoms, layers):
        return table.reshape(shape).T
    raise _misshapen(shape, surface)


def _wanted(surface: Surface) -> str:
    grid = surface.grid
    return (
        f"it must be {surface.layers} x {grid.atoms}: one row for each layer, with a phase for "
        f"each of {grid.x} x {grid.z} atoms"
    )


def _misshapen(shape: tuple[int, ...], surface: Surface) -> ScenarioError:
    size = " x ".join(map(str, shape)) or "one number"
    return ScenarioError(f"the table is {size}; {_wanted(surface)}")


def _is_word(cell: str) -> bool:
    """Text, and not a number that has gone wrong."""
    return bool(cell) and not re.match(r"[-+]?\.?\d|#|[-+]?(nan|inf)$", cell, re.I)


def _is_heading(cells: list[str]) -> bool:
    return sum(map(_is_word, cells)) > sum(map(bool, cells)) / 2


def _body(rows: list[Row]) -> list[Row]:
    """What is under any headings, right of any labels and left of any notes."""
    first = next((i for i, (_, cells) in enumerate(rows) if not _is_heading(cells)), None)
    if first is None:
        raise ScenarioError("there are no numbers in the file")
    if first:
        number, names = rows[first - 1]
        places = [list(map(int, found)) for name in names if (found := re.findall(r"\d+", name))]
        if len(places) >= len(rows[first][1]) - 1 and places != sorted(places):
            raise ScenarioError(f"line {number} numbers the columns out of order; sort them")
    rows = rows[first:]
    for _, cells in rows:
        while len(cells) > 1 and (not cells[-1] or _is_word(cells[-1])):
            cells.pop()
    labels = 0
    while all(len(cells) > labels + 1 and number_in(cells[labels]) is None for _, cells in rows):
        labels += 1
    if labels:
        rows = [(number, cells[labels:]) for number, cells in rows]
    corner, *numbering = rows[0][1]
    if len(rows) > 1 and number_in(corner) is None and _counts(list(map(number_in, numbering))):
        return rows[1:]
    return rows


def _numbers(rows: list[Row], surface: Surface) -> Array:
    rows = _body(rows)
    height, width = len(rows), len(rows[0][1])
    # Too large even if a row or a column only numbers the others.
    if min((height - 1 or 1) * width, height * (width - 1 or 1)) > surface.amplitudes.size:
        raise _misshapen((height, width), surface)
    table = []
    for number, cells in rows:
        table.append(values := list(map(number_in, cells)))
        if None in values:
            column = values.index(None)
            refuse(f"line {number}, column {column + 1}", cells[column] or None, "a number")
        if len(cells) != len(rows[0][1]):
            raise ScenarioError(
                f"line {number} has {len(cells)} values, "
                f"but line {rows[0][0]} has {len(rows[0][1])}"
            )
    return np.array(table, float)


def _counts(values: Any) -> bool:
    """Whether these number the rows or columns: 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(list(values) == list(range(first, first + len(values))) for first in (0, 1))


def _without_numbering(table: Array) -> Iterator[Array]:
    yield table
    if table.shape[1] > 2 and _counts(table[0]):
        yield table[1:]
    if len(table) > 1 and _counts(table[:, 0]):
        yield table[:, 1:]


def _named_unit(text: str) -> str | None:
    named = [unit for unit, word in _UNIT_WORDS.items() if re.search(word, text, re.I)]
    return named[0] if len(named) == 1 else None


def _from_text(text: str, surface: Surface) -> tuple[Array, str | None]:
    """The first reading that has the surface's shape, and the unit that the text names."""
    most_lines = max(surface.grid.atoms, surface.layers * surface.grid.x) + _SPARE_LINES
    # A phase with a decimal comma counts as two cells.
    most_cells = 2 * surface.amplitudes.size + _LABEL_WORDS * most_lines
    faults = []
    try:
        for rows in splits(text, most_lines, most_cells, _wanted(surface)):
            try:
                readings = list(_without_numbering(_numbers(rows, surface)))
            except ScenarioError as fault:
                faults.append(fault)
                continue
            for table in readings:
                try:
                    return _arranged(table, surface), _named_unit(text)
                except ScenarioError as fault:
                    faults.append(fault)
    except csv.Error as error:
        raise ScenarioError(f"this is not a CSV file: {error}") from None
    raise faults[0]


def _in_radians(table: Array, unit: str | None, surface: Surface, key: str, typed: bool) -> Array:
    unit_key = key.removesuffix("phases") + "phase_unit"
    whole = bool((table == np.round(table)).all())
    if unit == "states":
        if surface.states is None:
            raise ScenarioError(
                "the table has state numbers, but the surface has no phase_bits or phase_states"
            )
        wrong = table[~np.isin(table, np.arange(len(surface.states)))]
        if wrong.size:
            refuse(
                "a state number",
                float(wrong[0]),
                f"a whole number from 0 to {len(surface.states) - 1}",
            )
        return surface.states[table.astype(int)]

    largest = float(np.abs(table).max())
    radians = np.radians(table) if unit == "degrees" else table
    taken = surface.nearest(radians)
    moved = float(np.abs(phase_of(np.exp(1j * (taken - radians)))).max())
    if unit is None and largest > 6.3:
        doubt = (
            f"values reach {shown(largest)}, which looks like degrees; set {unit_key} to "
            f"degrees, radians{' or states' if whole and moved else ''}"
        )
        # Lists in a scenario are radians by definition, and an unwrapped ramp passes one turn.
        if not typed and largest > 12.6:
            raise ScenarioError(doubt)
        warnings.warn(f"{key}: {doubt}. They were read as radians", stacklevel=2)
    elif unit is None and whole and moved > 0.01:
        raise ScenarioError(
            f"whole numbers may be state numbers or radians; set {unit_key} to say which"
        )
    if moved > 0.01:
        warnings.warn(
            f"{key}: phases were moved by up to {moved:.2f} rad, to the nearest states",
            stacklevel=2,
        )
    return taken
