"""Tables of phases: lists in a scenario, CSV as spreadsheets save it, .npy and .mat."""

import contextlib
import csv
import io
import math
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
from .cells import MAX_TABLE_CHARACTERS, Row, number_in, read_table, splits
from .document import is_number
from .schema import MAX_LAYERS, MAX_SIM_ATOMS
from .table_layouts import arranged, as_panel, misshapen, wanted_shape
from .table_mat import read_mat

# Words stand alone, or between marks such as those of "phase_deg" and "phase (rad)".
_UNIT_WORDS = {
    "radians": r"(?<![a-z])rad(ians?)?(?![a-z])",
    "degrees": r"(?<![a-z])deg(rees?)?(?![a-z])|°",
    "states": r"(?<![a-z])states?(?![a-z])",
}
_PANEL_MARK, _FIRST_STATE_MARK = "phase_layout: panel", "first_state: "
# What an export's heading has always said. Its states count from 0.
_EXPORT_MARK = "A positive phase is a lag."
# Room beside the phases: for titles and comments, and for each row's or column's labels and notes.
_SPARE_LINES, _LABEL_WORDS = 2000, 6
_WIDEST_CELL = len("-1.2345678901234567e-100,")


class TableForm(NamedTuple):
    """What the keys phase_unit, phase_layout and first_state say of a table."""

    unit: str | None = None
    layout: str | None = None
    first_state: int | None = None


def read_phases(
    value: Any, form: TableForm, surface: Surface, key: str, folder: pathlib.Path
) -> Array:
    """Radians in the surface's shape, from the value of a `phases` key."""
    if form.layout == "panel" and surface.group_size > 1:
        refuse(_beside(key, "phase_layout"), form.layout, "atoms, with a group_size")
    if form.first_state is not None and form.unit not in (None, "states"):
        refuse(_beside(key, "phase_unit"), form.unit, "states, since first_state is given")
    if isinstance(value, list):
        table = _from_lists(value, key)
        with prefixed(f"{key}: "):
            return _in_radians(arranged([table], surface, form.layout), form, surface, key, True)
    file = folder / pathlib.Path(value).expanduser()
    if file.suffix.lower() not in (".csv", ".tsv", ".txt", ".npy", ".mat"):
        refuse(key, value, "zeros, random, lists of radians, or a .csv, .npy or .mat file")
    with prefixed(f"{key}: {file}: "):
        if file.suffix.lower() in (".npy", ".mat"):
            table, form = _from_array(file, form, surface)
        else:
            text = read_table(file)
            form = _with_marks(form, text)
            table = _from_text(text, surface, form.layout)
        return _in_radians(table, form, surface, key, typed=False)


def table_bytes(
    surface: Surface, phases: Array, suffix: str, unit: str, layout: str = "atoms"
) -> bytes:
    """A file that `read_phases` takes back without being told its unit or its layout."""
    table = surface.state_numbers(phases).astype(np.uint8) if unit == "states" else phases
    rows = "One row a layer with the nearest to the antennas first."
    check_export(surface, suffix, layout)
    if surface.group_size > 1:
        rows = "Each group's symmetric matrix stands in the columns of its atoms."
    order = f"{rows} Column = ix * {surface.grid.z} + iz."
    if layout == "panel":
        table = as_panel(table, surface.grid.x, surface.grid.z)
        order = f"The top row is the highest z and the first column is ix = 0 ({_PANEL_MARK})."
    content = io.BytesIO()
    if suffix == ".npy":
        np.save(content, table)
    else:
        about = f"{surface.name} phases in {unit}. {_EXPORT_MARK} {order}"
        np.savetxt(content, table, "%.17g", ",", header=about)
    return content.getvalue()


def check_export(surface: Surface, suffix: str, layout: str) -> None:
    """Refuses a table that would not load back."""
    if layout not in ("atoms", "panel"):
        refuse("layout", layout, "atoms or panel")
    if layout == "panel" and surface.group_size > 1:
        refuse("layout", layout, f"atoms, since {surface.name} has a group_size")
    if suffix == ".csv" and math.prod(surface.shape) * _WIDEST_CELL > MAX_TABLE_CHARACTERS:
        raise ScenarioError(f"{surface.name} has too many phases for a text table; use .npy")
    if layout == "panel" and suffix == ".npy":
        numbers = np.arange(surface.amplitudes.size)
        with contextlib.suppress(ScenarioError):
            loaded = arranged([as_panel(numbers, surface.grid.x, surface.grid.z)], surface, None)
            if np.array_equal(loaded.ravel(), numbers):
                return
        raise ScenarioError(
            f"a .npy file of {surface.name}'s shape cannot say that its layout is panel; use .csv"
        )


def _beside(key: str, name: str) -> str:
    """The full name of another key of the same surface."""
    return key.removesuffix("phases") + name if key.endswith("phases") else name


def _from_array(file: pathlib.Path, form: TableForm, surface: Surface) -> tuple[Array, TableForm]:
    is_mat = file.suffix.lower() == ".mat"
    most = max(MAX_LAYERS * MAX_SIM_ATOMS, math.prod(surface.shape))
    table, name = read_mat(file, most) if is_mat else (read_npy(file, most), "")
    if table.dtype.kind == "c":
        raise ScenarioError("the array is complex; it must hold phases, as np.angle gives")
    is_bytes = table.dtype in (np.uint8, bool) and surface.states is not None
    form = form._replace(unit=form.unit or _named_unit(name) or ("states" if is_bytes else None))
    # Exported states are such bytes in .npy. They count from 0, as false and true do.
    from_zero = not is_mat or table.dtype == bool
    if is_bytes and from_zero and form.unit == "states" and form.first_state is None:
        assert surface.states is not None
        form = form._replace(first_state=0 if table.max(initial=0) < len(surface.states) else None)
    return arranged([table.astype(float)], surface, form.layout), form


def _with_marks(form: TableForm, text: str) -> TableForm:
    """What the keys leave open, the text may say."""
    unit, first = form.unit or _named_unit(text), form.first_state
    if first is None and unit == "states":
        marked = re.search(_FIRST_STATE_MARK + r"([01])\b", text)
        first = int(marked[1]) if marked else 0 if _EXPORT_MARK in text else None
    return TableForm(unit, form.layout or ("panel" if _PANEL_MARK in text else None), first)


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


def _numbers(rows: list[Row], surface: Surface, layout: str | None) -> Array:
    rows = _body(rows)
    height, width = len(rows), len(rows[0][1])
    # Too large even if a row or a column only numbers the others.
    if min((height - 1 or 1) * width, height * (width - 1 or 1)) > math.prod(surface.shape):
        raise misshapen((height, width), surface, layout)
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


def _without_numbering(table: Array, is_panel: bool) -> Iterator[Array]:
    yield table
    if table.shape[1] > 2 and _counts(table[0]):
        yield table[1:]
    if len(table) > 1 and _counts(table[:, 0]):
        yield table[:, 1:]
    # A panel's rows may be numbered downwards, as their z is.
    if is_panel and len(table) > 2 and _counts(table[::-1, 0]):
        yield table[:, 1:]


def _named_unit(text: str) -> str | None:
    named = [unit for unit, word in _UNIT_WORDS.items() if re.search(word, text, re.I)]
    return named[0] if len(named) == 1 else None


def _from_text(text: str, surface: Surface, layout: str | None) -> Array:
    """The first reading that has the surface's shape."""
    grid = surface.grid
    most_lines = max(grid.atoms, surface.layers * max(grid.x, grid.z)) + _SPARE_LINES
    # A phase with a decimal comma counts as two cells.
    most_cells = 2 * math.prod(surface.shape) + _LABEL_WORDS * most_lines
    faults: list[ScenarioError] = []
    try:
        # Under every delimiter, the order of the atoms is tried before the panel's.
        for attempt in [layout] if layout else ["atoms", None]:
            faults.clear()
            for rows in splits(text, most_lines, most_cells, wanted_shape(surface, layout)):
                try:
                    table = _numbers(rows, surface, layout)
                    return arranged(_without_numbering(table, attempt == "panel"), surface, attempt)
                except ScenarioError as fault:
                    faults.append(fault)
    except csv.Error as error:
        raise ScenarioError(f"this is not a CSV file: {error}") from None
    raise faults[0]


def _from_states(table: Array, first: int | None, surface: Surface, key: str) -> Array:
    if surface.states is None:
        raise ScenarioError(
            "the table has state numbers, but the surface has no phase_bits or phase_states"
        )
    count, first_key = len(surface.states), _beside(key, "first_state")
    has_zero, has_count = (table == 0).any(), (table == count).any()
    start = int(has_count and not has_zero) if first is None else first
    wrong = table[~np.isin(table, start + np.arange(count))]
    if wrong.size:
        allowed = f"a whole number from {start} to {start + count - 1}"
        other = f"or from {1 - start} to {count - start} with {first_key}: {1 - start}"
        refuse("a state number", float(wrong[0]), f"{allowed}, {other}")
    if first is None and not has_zero and not has_count:
        warnings.warn(
            f"{key}: with no 0 and no {count}, the states may count from 0 or from 1; "
            f"set {first_key} to say which. They were counted from 0",
            stacklevel=2,
        )
    return surface.states[table.astype(int) - start]


def _in_radians(table: Array, form: TableForm, surface: Surface, key: str, typed: bool) -> Array:
    # The entries of a matrix of phases can pass one turn.
    unit = form.unit or ("radians" if surface.group_size > 1 else None)
    unit_key = _beside(key, "phase_unit")
    if form.first_state is not None and unit not in (None, "states"):
        raise ScenarioError(
            f"the file says {unit}, but {_beside(key, 'first_state')} is for states"
        )
    if unit == "states" or form.first_state is not None:
        return _from_states(table, form.first_state, surface, key)

    whole = bool((table == np.round(table)).all())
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
