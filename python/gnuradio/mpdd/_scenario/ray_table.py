"""What every reader of a ray tracer's file gives."""

from dataclasses import dataclass, field

import numpy as np

from .._base.errors import ScenarioError, refuse
from .._base.types import Array
from .._native import MAX_PATHS
from .ray_columns import Column


@dataclass(frozen=True)
class RayTable:
    values: dict[str, Array]
    """By quantity, in seconds, hertz, degrees and dB. NaN may mark padding."""
    columns: dict[str, Column]
    """Where each quantity came from."""
    ignored: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    antenna_gains: dict[str, Array] = field(default_factory=dict)
    """[paths, antennas] at "tx" or "rx"."""
    gains: str | None = None
    """Whether they are "baseband" or "passband", where the file's layout tells."""

    @classmethod
    def of(cls, read: dict[Column, Array], ignored: list[str], warnings: list[str]) -> "RayTable":
        """From values in the file's own units."""
        values = {}
        for column, array in read.items():
            if array.dtype.kind == "c" and column.quantity != "gain":
                raise ScenarioError(f"{column.name} must hold finite real numbers")
            with np.errstate(over="ignore", invalid="ignore"):
                scaled = array.astype(complex if array.dtype.kind == "c" else float) * column.factor
            values[column.quantity] = scaled + column.offset if column.offset else scaled
        return cls(values, {column.quantity: column for column in read}, ignored, warnings)


def check_path_count(paths: int, advice: str = "") -> None:
    if not 1 <= paths <= MAX_PATHS:
        refuse("the number of paths", paths, f"from 1 to {MAX_PATHS}{advice}")


def chosen(key: str, index: int | None, count: int) -> int:
    """The value of the key `transmitter` or `receiver`, for a file that holds `count` of them."""
    if index is None and count != 1:
        raise ScenarioError(
            f"it holds {count} {key}s; choose one with {{file: NAME, {key}: NUMBER}}, from 0"
        )
    if index is not None and index >= count:
        refuse(key, index, f"from 0 to {count - 1}, since the file holds {count}")
    return index or 0
