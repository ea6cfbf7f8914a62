"""Complex numbers and matrices, written in a scenario or kept in .npy files."""

import contextlib
import io
import math
import pathlib
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from .._base.errors import ScenarioError, prefixed, refuse
from .._base.text import opened
from .._base.types import Array
from .._native import MAX_GAIN
from . import packed
from .document import is_number
from .schema import MAX_MATRIX_ATOMS

_HEADER_BYTES = 1 << 16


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


def check_size(name: str, shape: tuple[int, ...], most_values: int) -> None:
    if math.prod(shape) > most_values:
        raise ScenarioError(
            f"{name} is {' x '.join(map(str, shape))}, over the limit of {most_values:,} values"
        )


def read_array(
    stream: IO[bytes], most_values: int, name: str = "the array", padded: bool = False
) -> Array:
    """An array in NumPy's format. Its header is checked before its values are read.

    padded: values that are not finite are left for the caller to judge.
    """
    formats = np.lib.format
    head = io.BytesIO(stream.read(_HEADER_BYTES))
    first = formats.read_magic(head) == (1, 0)
    shape, _, dtype = (formats.read_array_header_1_0 if first else formats.read_array_header_2_0)(
        head
    )
    check_size(name, shape, most_values)
    if dtype.kind in "iufcO":  # NumPy explains why it does not read objects.
        stream.seek(0)
        array = formats.read_array(stream, allow_pickle=False)
        if padded or np.isfinite(array).all():
            return array
    raise ScenarioError(f"{name} must hold finite numbers only")


@contextlib.contextmanager
def numpy_file(file: pathlib.Path) -> Iterator[IO[bytes]]:
    with opened(file) as stream:
        try:
            yield stream
        except ScenarioError:
            raise
        except Exception as error:  # A damaged file fails in many ways, a tokenizer's among them.
            raise ScenarioError(
                f"this is not a whole {file.suffix.lower()} file of numbers ({error})"
            ) from None


def read_npy(file: pathlib.Path, most_values: int) -> Array:
    with numpy_file(file) as stream:
        return read_array(stream, most_values)


def read_matrix(value: Any, key: str, folder: pathlib.Path) -> Array:
    if isinstance(value, str) and value.lower().endswith(".npy"):
        with prefixed(f"{key}: {folder / value}: "):
            file = folder / pathlib.Path(value).expanduser()
            matrix = read_npy(file, MAX_MATRIX_ATOMS**2).astype(complex)
            if matrix.ndim not in (1, 2) or not 0 <= np.abs(matrix).max(initial=0) <= MAX_GAIN:
                raise ScenarioError(f"the array must be a matrix of numbers up to {MAX_GAIN:g}")
        # One layout, since the rounding of products depends on it.
        return np.ascontiguousarray(matrix[:, None] if matrix.ndim == 1 else matrix)
    if not isinstance(value, list) or not value:
        refuse(key, value, "a list of rows, or a .npy file")
    rows = [read_row(row, f"{key}[{i}]") for i, row in enumerate(value)]
    for i, row in enumerate(rows):
        if len(row) != len(rows[0]):
            refuse(f"{key}[{i}]", value[i], f"a row of {len(rows[0])} entries, like the first")
    return np.array(rows, complex)


def read_row(given: Any, key: str) -> Array:
    if packed.is_row(given):
        row = packed.values_of(given)
        if row is None or not (np.abs(row.view(float)) <= MAX_GAIN).all():
            refuse(key, given, f"whole, as it was saved, with numbers up to {MAX_GAIN:g}")
        return row
    entries = given if isinstance(given, list) else [given]
    numbers = list(map(to_complex, entries))
    if None in numbers:
        place = numbers.index(None)
        refuse(f"{key}[{place}]", entries[place], "a number, or [real, imaginary]")
    return np.array(numbers, complex)


def written_matrix(matrix: Array) -> list[Any]:
    if packed.is_large(matrix):
        return packed.rows_of(matrix)
    return np.stack([matrix.real, matrix.imag], axis=-1).tolist()
