"""Complex numbers and matrices, written in a scenario or kept in .npy files."""

import io
import pathlib
from typing import Any

import numpy as np

from .._native import MAX_GAIN
from .._types import Array
from .document import is_number
from .errors import ScenarioError, prefixed, refuse
from .text import read_bytes


def to_complex(value: Any) -> complex | None:
    """A number, [real, imaginary], or text such as 0.5-0.2j or MATLAB's 0.5-0.2i."""
    if isinstance(value, str):
        try:
            number = complex("".join(value.split()).replace("i", "j"))
        except ValueError:
            return None
        value = [number.real, number.imag]
    parts = value if isinstance(value, list) and len(value) == 2 else [value, 0]
    if all(is_number(part) and abs(part) <= MAX_GAIN for part in parts):
        return complex(*parts)
    return None


def read_npy(file: pathlib.Path) -> Array:
    content = read_bytes(file)
    try:
        array = np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
    except Exception as error:  # A damaged header fails in many ways, a tokenizer's among them.
        raise ScenarioError(f"this is not a whole .npy file of numbers ({error})") from None
    if array.dtype.kind not in "iufc" or not np.isfinite(array).all():
        raise ScenarioError("the array must hold finite numbers only")
    return array


def read_matrix(value: Any, key: str, folder: pathlib.Path) -> Array:
    if isinstance(value, str) and value.lower().endswith(".npy"):
        with prefixed(f"{key}: {folder / value}: "):
            matrix = read_npy(folder / pathlib.Path(value).expanduser()).astype(complex)
            if matrix.ndim not in (1, 2) or not 0 <= np.abs(matrix).max(initial=0) <= MAX_GAIN:
                raise ScenarioError(f"the array must be a matrix of numbers up to {MAX_GAIN:g}")
        return matrix[:, None] if matrix.ndim == 1 else matrix
    if not isinstance(value, list) or not value:
        refuse(key, value, "a list of rows, or a .npy file")
    rows = [row if isinstance(row, list) else [row] for row in value]
    matrix = np.zeros((len(rows), len(rows[0])), complex)
    for i, row in enumerate(rows):
        if len(row) != len(rows[0]):
            refuse(f"{key}[{i}]", row, f"a row of {len(rows[0])} entries, like the first")
        for j, entry in enumerate(row):
            if (number := to_complex(entry)) is None:
                refuse(f"{key}[{i}][{j}]", entry, "a number, or [real, imaginary]")
            matrix[i, j] = number
    return matrix


def written_matrix(matrix: Array) -> list[Any]:
    return np.stack([matrix.real, matrix.imag], axis=-1).tolist()
