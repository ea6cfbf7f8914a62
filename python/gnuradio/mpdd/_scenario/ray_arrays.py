"""Rays from the named arrays of .npz and .mat files."""

import io
import pathlib
import re
import zipfile
from collections.abc import Callable
from dataclasses import replace
from typing import IO

import numpy as np

from .._base.errors import ScenarioError, prefixed, refuse
from .._base.types import Array
from . import ray_columns, ray_sionna
from .arrays import check_size, numpy_file, read_array
from .ray_schema import FileOptions
from .ray_table import RayTable, chosen

MAX_ARRAY_VALUES = 1 << 22
"""Room for many receivers, of which one is read."""

_MATLAB_NUMBERS = re.compile(r"double|single|u?int\d+")
_MATLAB_ANGLES = ("AngleOfDeparture", "AngleOfArrival")
_DEEPMIMO_FILES = ("delay", "power", "phase", "aod_az", "aod_el", "aoa_az", "aoa_el", "doppler")
_DEEPMIMO_NAME = re.compile(rf"({'|'.join(_DEEPMIMO_FILES)})(_t\d+_tx\d+_r\d+\.\w+)")

_Contents = tuple[list[str], Callable[[str], Array]]
"""The names of a file's arrays, and what reads one."""


def _npz(stream: IO[bytes]) -> _Contents:
    # A zip file's last record counts its members, all of which ZipFile would list first.
    stream.seek(max(stream.seek(0, io.SEEK_END) - 22, 0))
    if (end := stream.read()).startswith(b"PK\5\6"):
        ray_columns.check_count(int.from_bytes(end[10:12], "little"))
    archive = zipfile.ZipFile(stream)
    members = {member.removesuffix(".npy"): member for member in archive.namelist()}

    def read(name: str) -> Array:
        return read_array(archive.open(members[name]), MAX_ARRAY_VALUES, name, padded=True)

    return list(members), read


def _mat(stream: IO[bytes]) -> _Contents:
    import scipy.io  # It is slow to import.

    if scipy.io.matlab.matfile_version(stream)[0] > 1:
        raise ScenarioError("MATLAB's format 7.3 is not read; save the file with '-v7'")
    listed = {name: (shape, kind) for name, shape, kind in scipy.io.whosmat(stream)}
    if listed and not any(_MATLAB_NUMBERS.fullmatch(kind) for _, kind in listed.values()):
        raise ScenarioError(
            "it holds no plain arrays of numbers; save a struct's fields with '-struct', or a "
            "table with writetable"
        )

    def read(name: str) -> Array:
        shape, kind = listed[name]
        if not _MATLAB_NUMBERS.fullmatch(kind):
            refuse(f"the class of {name}", kind, "a plain array of numbers")
        check_size(name, shape, MAX_ARRAY_VALUES)
        return np.asarray(scipy.io.loadmat(stream, variable_names=[name])[name])

    return list(listed), read


def _with_angles_split(names: list[str], read: Callable[[str], Array]) -> _Contents:
    """MATLAB's [azimuth; elevation] as two arrays, under the names that writetable gives."""
    pairs = [name for name in names if name in _MATLAB_ANGLES and "PropagationDelay" in names]
    parts = {f"{name}_{row + 1}": (name, row) for name in pairs for row in (0, 1)}

    def read_part(name: str) -> Array:
        if name not in parts:
            return read(name)
        whole, row = parts[name]
        if (array := read(whole)).shape[:1] != (2,):
            refuse(f"the shape of {whole}", array.shape, "(2, paths): azimuth above elevation")
        return np.asarray(array[row])

    return [name for name in names if name not in pairs] + list(parts), read_part


def _contents(file: pathlib.Path, stream: IO[bytes]) -> _Contents:
    return _with_angles_split(*(_mat if file.suffix.lower() == ".mat" else _npz)(stream))


def _one_of_many(file: pathlib.Path, name: str) -> Array:
    with prefixed(f"{file.name}: "), numpy_file(file) as stream:
        names, read = _contents(file, stream)
        if name not in names:
            raise ScenarioError(f"it has no array named {name}")
        return read(name)


def _whole_table(file: pathlib.Path) -> RayTable:
    with numpy_file(file) as stream:
        names, read = _contents(file, stream)
        if (part := _DEEPMIMO_NAME.fullmatch(file.name)) and names == [part[1]]:
            # DeepMIMO 4 keeps each quantity in a file of its own.
            files = {name: file.with_name(name + part[2]) for name in _DEEPMIMO_FILES}
            names = [name for name in files if name != "doppler" or files[name].exists()]

            def read(name: str) -> Array:
                return _one_of_many(files[name], name)

        known = ray_columns.known_columns(names, typed=False)
        arrays = {column: read(names[place]) for place, column in known.items()}
    return RayTable.of(arrays, [name for place, name in enumerate(names) if place not in known], [])


def read_array_table(file: pathlib.Path, options: FileOptions, of_ris: bool) -> RayTable:
    """The paths between one transmitter and one receiver. `of_ris`: they are a RIS's legs."""
    table = _whole_table(file)
    if link := ray_sionna.link_of(table, options, of_ris):
        return link
    chosen("transmitter", options.transmitter, 1)
    shapes = {array.shape for array in table.values.values()}
    by_receiver = options.receiver is not None or any(
        column.tracer == ray_columns.DEEPMIMO_4 for column in table.columns.values()
    )
    if by_receiver and len(shapes) == 1 and len(shape := min(shapes)) == 2:
        row = chosen("receiver", options.receiver, shape[0])
        return replace(table, values={key: array[row] for key, array in table.values.items()})
    arrays = {table.columns[key].name: array for key, array in table.values.items()}
    for name, array in arrays.items():
        if np.squeeze(array).ndim > 1:
            refuse(
                f"the shape of {name}",
                array.shape,
                "one value a path, for one antenna pair; or (receivers, paths) in every array, "
                "with the key receiver; or have all the axes that Sionna's cir() gives",
            )
    if len({array.size for array in arrays.values()}) > 1:
        sizes = ", ".join(f"{name} has {array.size}" for name, array in arrays.items())
        raise ScenarioError(f"the arrays differ in length: {sizes}")
    chosen("receiver", options.receiver, 1)
    return replace(table, values={key: array.ravel() for key, array in table.values.items()})
