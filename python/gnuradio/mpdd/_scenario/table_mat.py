"""The one array of a MATLAB file."""

import math
import pathlib
import re

import numpy as np

from .._base.errors import ScenarioError, shown
from .._base.types import Array
from .arrays import check_size, numpy_file

MOST_BYTES = 16 << 20
"""Twice the doubles of a fully connected RIS of the most atoms."""
_NUMERIC = re.compile(r"double|single|logical|u?int\d+")


def read_mat(file: pathlib.Path, most_values: int) -> tuple[Array, str]:
    """The array, as floats unless it is uint8 or logical, and its name."""
    import scipy.io  # It is slow to import.

    with numpy_file(file) as stream:
        if file.stat().st_size > MOST_BYTES:
            raise ScenarioError(f"the file is over the limit of {MOST_BYTES >> 20} MB for a table")
        head = stream.read(128)
        if head.startswith((b"MATLAB 7.3", b"\x89HDF", b"# Created by Octave")):
            raise ScenarioError(
                "this is a MATLAB v7.3 (HDF5) file or Octave's text; save it again with -v7"
            )
        stream.seek(0)
        variables = scipy.io.whosmat(stream)
        # Text, and scalars such as a frequency, may stand beside the table.
        numeric = [each for each in variables if _NUMERIC.fullmatch(each[2])]
        arrays = [each for each in numeric if math.prod(each[1]) > 1] or numeric
        if len(arrays) != 1:
            found = shown([f"{name} ({kind})" for name, _, kind in arrays or variables])
            raise ScenarioError(
                f"the file must hold one full array of numbers, but has {found}; "
                "save the table alone, as in save('table.mat', 'states', '-v7')"
            )
        name, shape, kind = arrays[0]
        check_size(name, shape, most_values)
        stream.seek(0)
        array = scipy.io.loadmat(stream, variable_names=[name])[name]
        if not isinstance(array, np.ndarray) or not np.isfinite(array).all():
            raise ScenarioError(f"{name} must be a full array of finite numbers only")
    # MATLAB stores doubles that are whole in the smallest integers that hold them.
    own = {"logical": "?", "uint8": "u1"}.get(kind, "f8")
    return array if array.dtype.kind == "c" else array.astype(own), name
