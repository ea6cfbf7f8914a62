"""A ray tracer's paths, from a table with named columns or from .npz."""

import csv
import io
import math
import pathlib
import re
import zipfile
from typing import Any

import numpy as np

from .._native import MAX_PATHS
from .._types import Array, Keys, product
from .arrays import to_complex
from .cells import Row, number_in, splits
from .errors import ScenarioError, one_of, refuse, shown, suggestion
from .text import MAX_FILE_BYTES, read_bytes, read_text

SUFFIXES = (".csv", ".tsv", ".txt", ".npz")
_DEGREES = {"deg": 1.0, "rad": 180 / math.pi}
_ANGLES = {
    "departure_azimuth": ("aod", "phi_t"),
    "departure_elevation": ("zod", "theta_t"),
    "arrival_azimuth": ("aoa", "phi_r"),
    "arrival_elevation": ("zoa", "theta_r"),
}
_COLUMNS: dict[str, tuple[str, float]] = {
    **{f"delay_{unit}": ("delay_s", 1e-3**n) for n, unit in enumerate(("s", "ms", "us", "ns"))},
    "delay_samples": ("delay_samples", 1),
    "tau": ("delay_s", 1),
    **dict.fromkeys(("doppler_hz", "doppler"), ("doppler_hz", 1)),
    "doppler_khz": ("doppler_hz", 1e3),
    **dict.fromkeys(("gain", "a"), ("gain", 1)),
    **dict.fromkeys(("gain_re", "gain_real"), ("gain", 1)),
    **dict.fromkeys(("gain_im", "gain_imag"), ("gain_im", 1)),
    **dict.fromkeys(("gain_db", "power_db"), ("gain_db", 1)),
    **{f"phase_{unit}": ("phase", factor) for unit, factor in _DEGREES.items()},
    **{
        f"{name}_{unit}": (angle, factor)
        for angle, (short, _) in _ANGLES.items()
        for name in (angle, short)
        for unit, factor in _DEGREES.items()
    },
    **{greek: (angle, _DEGREES["rad"]) for angle, (_, greek) in _ANGLES.items()},
}
"""Each column's quantity, and the factor to that quantity's unit."""


def _known(names: list[str]) -> dict[int, str]:
    """The columns that have a meaning, by place. One that nearly has is a slip."""
    found: dict[int, str] = {}
    for place, given in enumerate(names):
        name = "_".join(re.findall(r"[a-z0-9]+", re.sub("[µμ]", "u", given.lower())))
        name += "_deg" * ("°" in given)
        if name in _COLUMNS:
            for other in found.values():
                if _COLUMNS[other][0] == _COLUMNS[name][0]:
                    raise ScenarioError(f"it has both {other} and {name}; give only one of them")
            found[place] = name
        elif name.split("_")[0] in {each.split("_")[0] for each in _COLUMNS if "_" in each}:
            alike = [each for each in _COLUMNS if each.split("_")[0] == name.split("_")[0]]
            refuse("a column's name", given, one_of(alike))
        elif len(name) > 6 and (hint := suggestion(name, _COLUMNS, 0.85)):
            raise ScenarioError(f"the column {shown(given)} is not known{hint}")
    return found


def _names_delays(cells: list[str]) -> bool:
    return any(re.match(r"\W*(delay|tau\b)", cell, re.I) for cell in cells)


def _value(cell: str, name: str, line: int) -> complex:
    value = number_in(cell) if name not in ("gain", "a") else to_complex(cell.replace(",", "."))
    if value is None:
        refuse(f"{name} on line {line}", cell or None, "a number")
    return value


def _from_rows(rows: list[Row]) -> dict[str, Array]:
    first = next((i for i, (_, cells) in enumerate(rows) if _names_delays(cells)), None)
    if first is None:
        raise ScenarioError("no line names the columns; begin with one such as delay_ns,gain_db")
    names, body = rows[first][1], rows[first + 1 :]
    known = _known(names)
    for line, cells in body:
        if any(number_in(cell) is not None for cell in cells[len(names) :]):
            raise ScenarioError(f"line {line} has more numbers than the {len(names)} columns")
        cells += [""] * (len(names) - len(cells))
    used = [cells[place] for _, cells in body for place in known]
    commas = [cell for cell in used if "," in cell]
    grouped = commas and all(re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+", cell) for cell in commas)
    if grouped or (commas and any("." in cell for cell in used)):
        raise ScenarioError(
            f"the comma in {shown(commas[0])} may mark decimals or thousands; use a point for "
            "decimals, and nothing for thousands"
        )
    return {
        name: np.array([_value(cells[place], name, line) for line, cells in body])
        for place, name in known.items()
    }


def _from_text(text: str) -> dict[str, Array]:
    if not any(_names_delays(cells) for _, cells in next(splits(text))):
        # NumPy writes a heading as a comment.
        text = re.sub(r"^[ \t]*[#%][ \t]*(.*\n)(?=\s*[-+(.\d])", r"\1", text, count=1, flags=re.M)
    faults = []
    for rows in splits(text):
        try:
            return _from_rows(rows)
        except ScenarioError as fault:
            faults.append(fault)
    raise faults[0]


def _from_npz(content: bytes) -> dict[str, Array]:
    try:
        if (
            sum(each.file_size for each in zipfile.ZipFile(io.BytesIO(content)).infolist())
            > MAX_FILE_BYTES
        ):
            raise ValueError(f"it unpacks to over {MAX_FILE_BYTES >> 20} MB")
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            arrays = {name: archive[archive.files[i]] for i, name in _known(archive.files).items()}
    except ScenarioError:
        raise
    except Exception as error:  # A damaged archive fails in many ways.
        raise ScenarioError(f"this is not a whole .npz file of numbers ({error})") from None
    for name, array in arrays.items():
        kinds = "iufc" if name in ("gain", "a") else "iuf"
        if array.dtype.kind not in kinds or not np.isfinite(array).all():
            raise ScenarioError(f"{name} must hold finite{' real' * ('c' not in kinds)} numbers")
        if np.squeeze(array).ndim > 1:
            refuse(f"the shape of {name}", array.shape, "one value a path, for one antenna pair")
    if len({array.size for array in arrays.values()}) > 1:
        sizes = ", ".join(f"{name} has {array.size}" for name, array in arrays.items())
        raise ScenarioError(f"the arrays differ in length: {sizes}")
    return {name: array.ravel() for name, array in arrays.items()}


def read_rays(file: pathlib.Path) -> list[Keys]:
    """The paths with a scenario's keys. The gains make up for its division by root P."""
    try:
        is_npz = file.suffix.lower() == ".npz"
        columns = _from_npz(read_bytes(file)) if is_npz else _from_text(read_text(file))
    except csv.Error as error:
        raise ScenarioError(f"this is not a CSV file: {error}") from None
    given: dict[str, Any] = {
        _COLUMNS[name][0]: values * np.float64(_COLUMNS[name][1]).reshape(1)
        for name, values in columns.items()
    }
    delay = [key for key in ("delay_s", "delay_samples") if key in given]
    if len(delay) != 1:
        raise ScenarioError("it must have one column of delays, such as delay_s or delay_ns")
    if ("gain" in given) == ("gain_db" in given):
        raise ScenarioError("it must have gain, or gain_re and gain_im, or gain_db and phase_deg")
    with np.errstate(over="ignore", invalid="ignore"):
        gains = given["gain"] if "gain" in given else 10 ** (given["gain_db"] / 20)
        gains = product(
            gains + 1j * given.get("gain_im", 0), np.exp(1j * np.radians(given.get("phase", 0)))
        )
    # Tracers fill their arrays with paths of no gain at a negative delay.
    kept = np.flatnonzero((given[delay[0]] >= 0) | (gains != 0))
    if not 1 <= len(kept) <= MAX_PATHS:
        refuse("the number of paths", len(kept), f"from 1 to {MAX_PATHS}")

    def at(index: int, key: str, usual: float = 0) -> float:
        value = float(given[key][index]) if key in given else usual
        # Pi in single precision passes 180 degrees.
        return min(value, 180) if key.endswith("elevation") and value < 180.001 else value

    return [
        {
            delay[0]: at(i, delay[0]),
            "doppler_hz": at(i, "doppler_hz"),
            "gain": [float(part) * math.sqrt(len(kept)) for part in (gains[i].real, gains[i].imag)],
            **{
                f"{end}_deg": [at(i, f"{end}_azimuth"), at(i, f"{end}_elevation", 90)]
                for end in ("departure", "arrival")
            },
        }
        for i in kept
    ]
