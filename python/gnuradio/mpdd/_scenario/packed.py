"""The rows of a large matrix as base64 text, which is exact, and quick to copy, save and load."""

import base64
from typing import Any

import numpy as np

from .._base.types import Array

PREFIX = "base64="
MOST_PLAIN_ENTRIES = 128 * 128
"""YAML takes about a second for so many complex numbers. Every beamformer stays readable."""
_TYPE = "<c16"


def is_large(array: Array) -> bool:
    return array.ndim >= 2 and array.shape[-2] * array.shape[-1] > MOST_PLAIN_ENTRIES


def rows_of(matrix: Array) -> list[str]:
    return [PREFIX + base64.b64encode(row.tobytes()).decode() for row in matrix.astype(_TYPE)]


def is_row(value: Any) -> bool:
    return isinstance(value, str) and value.startswith(PREFIX)


def values_of(row: str) -> Array | None:
    """None for a damaged row."""
    try:
        content = base64.b64decode(row.removeprefix(PREFIX), validate=True)
        return np.frombuffer(content, _TYPE).astype(complex)
    except ValueError:
        return None


def same(old: Any, new: Any) -> bool:
    """Whether two values are equal, where `new` may have packed the rows that `old` spells out."""
    if is_row(new) and isinstance(old, list) and (values := values_of(new)) is not None:
        return old == values.view(float).reshape(-1, 2).tolist()
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(same, old, new))
    if isinstance(old, dict) and isinstance(new, dict):
        return old.keys() == new.keys() and all(same(old[key], new[key]) for key in old)
    return old == new
