"""A ray tracer's paths, from a table with named columns or from .npz."""

import csv
import io
import math
import pathlib
import re
import zipfile
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.errors import ScenarioError, refuse, shown
from .._base.types import Array, Keys, product
from .._native import MAX_PATHS
from . import ray_columns
from .arrays import numpy_file, read_array, to_complex
from .cells import Row, number_in, read_table, splits
from .ray_columns import COLUMNS, known_columns

SUFFIXES = (".csv", ".tsv", ".txt", ".npz")
# Beside the paths, these leave room for padding and for columns that are ignored.
MAX_LINES, MAX_CELLS, MAX_ARRAY_VALUES = 4 * MAX_PATHS, 128 * MAX_PATHS, 64 * MAX_PATHS

_SUMMARY = re.compile(
    r"\W*((grand|overall|sub)\W?)?(totals?|totale|sum|summe|somme|suma|gesamt\w*|ergebnis|Σ|mean"
    r"|average|avg|mittelwert|moyenne|median|min|minimum|max|maximum|std|stdev|std\W+dev|rms|count"
    r"|\d\d%)(\W+(power|gain|of\b.*|\(.*))?\W*",
    re.I,
)
"""The labels that spreadsheets, pandas and people give to rows of statistics."""


@dataclass(frozen=True)
class Rays:
    paths: list[Keys]
    """With a scenario's keys. The gains make up for its division by root P."""
    random_phases: bool
    warnings: list[str]


@dataclass(frozen=True)
class _Table:
    columns: dict[str, Array]
    """By the keys of COLUMNS."""
    ignored: list[str]
    summaries: list[str]
    """The rows that are no paths."""


def _refuse_count(paths: int) -> None:
    refuse("the number of paths", paths, f"from 1 to {MAX_PATHS}")


def _names_delays(cells: list[str]) -> bool:
    return any(re.match(r"\W*(delay|tau\b)", cell, re.I) for cell in cells)


def _heading(rows: list[Row]) -> int:
    """The place of the row that names the columns. A title above it may speak of delays too."""
    first = next((i for i, (_, cells) in enumerate(rows) if _names_delays(cells)), None)
    if first is None:
        raise ScenarioError(
            "no line names a column of delays; begin with one such as delay_ns,gain_db"
        )
    for place, (_, cells) in enumerate(rows[first : first + 20], first):
        if sum(bool(ray_columns.meaning(cell)) for cell in cells[: ray_columns.MAX_COLUMNS]) > 1:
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


def _value(cell: str, name: str, line: int) -> complex:
    value = number_in(cell) if name not in ("gain", "a") else to_complex(cell.replace(",", "."))
    if value is None:
        refuse(f"{name} on line {line}", cell or None, "a number")
    return value


def _from_rows(rows: list[Row]) -> _Table:
    first = _heading(rows)
    names, body = rows[first][1], rows[first + 1 :]
    known, summaries = known_columns(names), _summaries(body)
    body = [(line, cells) for line, cells in body if line not in summaries]
    filled = set()
    for line, cells in body:
        if any(number_in(cell) is not None for cell in cells[len(names) :]):
            raise ScenarioError(f"line {line} has more numbers than the {len(names)} columns")
        ray_columns.check_count(len(cells))
        filled |= {place for place, cell in enumerate(cells) if cell}
    texts = {
        name: [(line, cells[place] if place < len(cells) else "") for line, cells in body]
        for place, name in known.items()
    }
    for name in (name for name in texts if COLUMNS[name][0].startswith("delay")):
        # Before the numbers are read. Only a row with a negative delay can be padding.
        if (count := sum(not cell.startswith("-") for _, cell in texts[name])) > MAX_PATHS:
            _refuse_count(count)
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
    return _Table(
        {
            name: np.array([_value(cell, name, line) for line, cell in column])
            for name, column in texts.items()
        },
        [headings[place] for place in sorted(headings.keys() - known.keys())],
        [f"line {line} ({shown(summaries[line])})" for line in sorted(summaries)],
    )


def _from_text(text: str) -> _Table:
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


def _from_npz(file: pathlib.Path) -> _Table:
    with numpy_file(file) as stream:
        # A zip file's last record counts its members, all of which ZipFile would list first.
        stream.seek(max(stream.seek(0, io.SEEK_END) - 22, 0))
        if (end := stream.read()).startswith(b"PK\5\6"):
            ray_columns.check_count(int.from_bytes(end[10:12], "little"))
        archive = zipfile.ZipFile(stream)
        members = archive.namelist()
        names = [member.removesuffix(".npy") for member in members]
        known = known_columns(names)
        arrays = {
            name: read_array(archive.open(members[place]), MAX_ARRAY_VALUES, name)
            for place, name in known.items()
        }
    for name, array in arrays.items():
        if array.dtype.kind == "c" and name not in ("gain", "a"):
            raise ScenarioError(f"{name} must hold finite real numbers")
        if np.squeeze(array).ndim > 1:
            refuse(f"the shape of {name}", array.shape, "one value a path, for one antenna pair")
    if len({array.size for array in arrays.values()}) > 1:
        sizes = ", ".join(f"{name} has {array.size}" for name, array in arrays.items())
        raise ScenarioError(f"the arrays differ in length: {sizes}")
    ignored = [name for place, name in enumerate(names) if place not in known]
    return _Table({name: array.ravel() for name, array in arrays.items()}, ignored, [])


def read_rays(file: pathlib.Path, rng: np.random.Generator) -> Rays:
    """`rng` draws the phases of rays that have only powers."""
    try:
        table = _from_npz(file) if file.suffix.lower() == ".npz" else _from_text(read_table(file))
    except csv.Error as error:
        raise ScenarioError(f"this is not a CSV file: {error}") from None
    given: dict[str, Any] = {
        COLUMNS[name][0]: values * np.float64(COLUMNS[name][1]).reshape(1)
        for name, values in table.columns.items()
    }
    doubts = [ray_columns.ignored(table.ignored)] if table.ignored else []
    if table.summaries:
        doubts.append(f"rows of statistics are no paths: left out {', '.join(table.summaries)}")
    # A refusal names the ignored columns too, since the missing one may be among them.
    also = f"; {doubts[0]}" if table.ignored else ""
    delay = [key for key in ("delay_s", "delay_samples") if key in given]
    if len(delay) != 1:
        raise ScenarioError(f"it must have one column of delays, such as delay_s or delay_ns{also}")
    if ("gain" in given) == ("gain_db" in given) or {"gain_db", "gain_im"} <= given.keys():
        raise ScenarioError(f"it must have gain, or gain_re and gain_im, or gain_db{also}")
    with np.errstate(over="ignore", invalid="ignore"):
        gains = given["gain"] if "gain" in given else 10 ** (given["gain_db"] / 20)
        gains = gains + 1j * given.get("gain_im", 0)
        if "phase" in given and "gain" in given and gains.imag.any():
            doubts.append("the column of phases is ignored, since complex gains have their own")
        else:
            gains = product(gains, np.exp(1j * np.radians(given.get("phase", 0))))
    # Tracers fill their arrays with paths of no gain at a negative delay.
    kept = np.flatnonzero((given[delay[0]] >= 0) | (gains != 0))
    if not 1 <= len(kept) <= MAX_PATHS:
        _refuse_count(len(kept))
    gains = gains[kept]
    if "gain" in given and len(kept) > 1 and not ("gain_im" in given or given["gain"].imag.any()):
        sizes = given["gain"].real[kept]
        if (sizes < -1).all():
            doubts.append("the gains are read as amplitudes; if they are in dB, name them gain_db")
        elif "phase" not in given and (sizes >= 0).all():
            doubts.append(
                "the gains are real, so all rays are in phase; give phase_deg, or gain_db in "
                "place of gain for random phases"
            )
    if random_phases := "gain_db" in given and "phase" not in given:
        # In step, P rays of equal power would add to P times their mean power.
        with np.errstate(invalid="ignore"):
            gains = product(gains, np.exp(2j * np.pi * rng.random(len(kept))))
        doubts.append(
            "the rays have no phases, so they get random ones from the seed; "
            "a column phase_deg gives their own"
        )

    def at(index: int, key: str, usual: float = 0) -> float:
        value = float(given[key][index]) if key in given else usual
        # Pi in single precision passes 180 degrees.
        return min(value, 180) if key.endswith("elevation") and value < 180.001 else value

    paths = [
        {
            delay[0]: at(i, delay[0]),
            "doppler_hz": at(i, "doppler_hz"),
            "gain": [float(part) * math.sqrt(len(kept)) for part in (gain.real, gain.imag)],
            **{
                f"{end}_deg": [at(i, f"{end}_azimuth"), at(i, f"{end}_elevation", 90)]
                for end in ("departure", "arrival")
            },
        }
        for i, gain in zip(kept, gains, strict=True)
    ]
    return Rays(paths, random_phases, doubts)
