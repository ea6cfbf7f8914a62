"""Type names, decibels, the speed of light, and arithmetic that repeats to the last bit."""

import os
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Keys: TypeAlias = dict[str, Any]
FileName: TypeAlias = str | os.PathLike[str]
Progress: TypeAlias = Callable[[int, int], None]
"""Called with the work that is done, and the whole of it."""

LIGHT_MPS = 299_792_458.0


def to_db(power: Any) -> Any:
    """10 log10 of a number or an array; zero gives minus infinity."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(power)


def angle_of(y: Array, x: Array) -> Array:
    """arctan2. On strided input, NumPy's rounding depends on the addresses of its buffers."""
    return np.arctan2(np.array(y, order="C"), np.array(x, order="C"))


def phase_of(values: Array) -> Array:
    return angle_of(values.imag, values.real)


def product(a: Array, b: Array) -> Array:
    """a * b, for complex arrays that may be tiny.

    With AVX-512, NumPy rounds another way if a factor lies within 64 bytes of the result.
    """
    return a * b if a.size > 2 and b.size > 2 else np.einsum("...,...->...", a, b)
