"""Rays from Wireless InSite's .p2m files.

After comments and the number of receivers, each receiver has a line with its number and its count
of paths. A cir, doa or dod file then has a line for each path. A paths file has a line of totals,
and for each path a line of numbers, one such as Tx-R-Rx, and the points on its way.
"""

import itertools
import math
import pathlib
import re

import numpy as np

from .._base.errors import ScenarioError, prefixed, refuse, shown
from .._base.text import read_text, to_number
from .._base.types import Array
from .ray_columns import Column
from .ray_schema import FileOptions
from .ray_table import RayTable, check_path_count

_KIND = re.compile(r"(?<![^.])(paths|cir|doa|dod)(?=(\.t\d+_\d+\.r\d+)?\.p2m$)", re.I)
_RECEIVER = re.compile(r"\n[ \t]*(\d{1,9})[ \t]+(\d{1,9})[ \t]*(?=\n|\Z)")
_HEADING_CHARACTERS = 1 << 13
_MAX_RECEIVER_CHARACTERS = 1 << 24

_POWER, _PHASE = Column("power", "power_dbm"), Column("phase", "phase")
_DELAY = Column("time of arrival", "delay_s")
_AOA, _ZOA, _AOD, _ZOD = (
    Column(f"{end} {name}", f"{end}_{angle}")
    for end in ("arrival", "departure")
    for name, angle in (("phi", "azimuth"), ("theta", "elevation"))
)
_LAYOUTS: dict[str, list[list[Column | None]]] = {
    # Older versions leave the phase to the cir file.
    "paths": [
        [None, None, _POWER, _PHASE, _DELAY, _ZOA, _AOA, _ZOD, _AOD],
        [None, None, _POWER, _DELAY, _ZOA, _AOA, _ZOD, _AOD],
    ],
    "cir": [[None, _PHASE, _DELAY, _POWER]],
    "doa": [[None, _AOA, _ZOA, _POWER]],
    "dod": [[None, _AOD, _ZOD, _POWER]],
}
_SAME_POWER_DB = 0.02
"""The files of one run round a path's power to different digits."""


def _receiver(text: str, number: int | None) -> tuple[int, int, int]:
    """Its count of paths, and where its lines begin and end."""
    heads = _RECEIVER.finditer(text)
    head = next((each for each in heads if number in (None, int(each[1]))), None)
    if head is None and (number is None or not _RECEIVER.search(text)):
        raise ScenarioError("no line gives a receiver's number and its count of paths")
    if head is None:
        refuse("receiver", number, "the number of one in the file, where InSite counts from 1")
    after = next(heads, None)
    if number is None and after:
        raise ScenarioError(
            "it holds several receivers; choose one with {file: NAME, receiver: NUMBER}, from 1"
        )
    if not int(head[2]):
        raise ScenarioError(f"it has no path to receiver {head[1]}")
    check_path_count(int(head[2]))
    end = after.start() if after else len(text)
    if end - head.end() > _MAX_RECEIVER_CHARACTERS:
        limit = _MAX_RECEIVER_CHARACTERS >> 20
        raise ScenarioError(f"one receiver's lines are over the limit of {limit} MB")
    return int(head[2]), head.end(), end


def _read(file: pathlib.Path, kind: str, receiver: int | None) -> dict[Column, Array]:
    text = read_text(file)
    count, start, end = _receiver(text, receiver)
    lines = enumerate(text[start:end].split("\n"), text.count("\n", 0, start) + 1)
    rows = [(number, line.strip()) for number, line in lines if line.strip()[:1] not in ("", "#")]
    if kind == "paths":
        rows = [row for row, (_, below) in itertools.pairwise(rows) if below[:2] == "Tx"]
    if len(rows) != count:
        raise ScenarioError(f"it announces {count} paths to this receiver, but lists {len(rows)}")
    layouts = _LAYOUTS[kind]
    layout = next((each for each in layouts if len(each) == len(rows[0][1].split())), layouts[0])
    table = []
    for number, line in rows:
        table.append([to_number(cell) for cell in line.split(maxsplit=len(layout))])
        if len(table[-1]) != len(layout) or None in table[-1]:
            refuse(f"line {number}", line, f"{len(layout)} numbers, as in InSite's {kind} files")
    values = zip(layout, np.array(table, float).T, strict=True)
    found = {column: each for column, each in values if column}

    heading = "".join(re.findall("#.*", text[:_HEADING_CHARACTERS])).lower()
    if _PHASE in found and re.search(r"phase[^<>(]{0,20}\(rad", heading):
        found[_PHASE] = found[_PHASE] * (180 / math.pi)
    if (found[_POWER] > 0).all():
        if re.search(r"power[^<>(]{0,20}\((w|watts?)\)", heading):
            found[_POWER] = 10 * np.log10(found[_POWER]) + 30
        elif "dbm" not in heading:
            raise ScenarioError("the powers are positive, and no comment says if they are dBm or W")
    return found


def read_insite_table(file: pathlib.Path, options: FileOptions) -> RayTable:
    """From the file, and from those beside it that hold what it lacks."""
    if not (named := _KIND.search(file.name)):
        raise ScenarioError(
            "InSite's paths, cir, doa and dod files are read, and the name must say which this "
            "is, as in NAME.paths.t001_01.r002.p2m"
        )
    if options.transmitter is not None:
        raise ScenarioError("transmitter does not go with .p2m, where each has its own file")
    found, warnings = _read(file, named[1].lower(), options.receiver), []
    for kind, wanted in (("cir", _PHASE), ("doa", _AOA), ("dod", _AOD)):
        if wanted in found:
            continue
        other = file.with_name(_KIND.sub(kind, file.name))
        if other.exists():
            with prefixed(f"{other.name}: "):
                more = _read(other, kind, options.receiver)
                ours, theirs = found[_POWER], more[_POWER]
                if len(ours) != len(theirs) or not np.allclose(ours, theirs, 0, _SAME_POWER_DB):
                    raise ScenarioError("its paths have other powers, so it is from another run")
            found = more | found
        elif _DELAY not in found:
            raise ScenarioError(f"it has no delays, and {shown(other.name)} is not beside it")
        elif kind != "cir":
            warnings.append(f"{other.name} is not beside it, so those angles are all broadside")
    return RayTable.of(found, [], warnings)
