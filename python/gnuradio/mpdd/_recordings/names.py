"""What a recording's name says of its files, and what it stores beside its samples."""

import pathlib
from dataclasses import dataclass
from typing import TypeAlias

from .._base.errors import one_of, refuse
from .._base.types import Keys

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
COMPRESSED = (".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
TYPES = {"cf32": "<f4", "cf64": "<f8", "ci32": "<i4", "ci16": "<i2", "cu16": "<u2"}
TYPES |= {"ci8": "i1", "cu8": "u1"}
"""What is written, and read from raw files: SigMF's name, and NumPy's for I or Q."""
RAW: dict[str, str | None] = {f".{name}": name for name in TYPES}
RAW |= {".fc32": "cf32", ".cfile": "cf32", ".cs16": "ci16", ".sc16": "ci16", ".cs8": "ci8"}
RAW |= dict.fromkeys((".iq", ".dat", ".bin", ".raw"))
"""The type that a raw file's suffix stands for, if any."""
STRETCH = 1 << 18
"""The samples that are handled at a time."""

Offsets: TypeAlias = list[tuple[int, float]]
"""A sample, and the hertz from the radio's centre to the signal's from then on. The first is 0."""


@dataclass(frozen=True)
class Facts:
    """None is what is not known."""

    sample_rate_hz: float | None = None
    """The radio's."""
    oversampling: int | None = None
    """None too where the radio's rate is no whole multiple of the scenario's."""
    offset_hz: float | None = None
    signal_power_dbfs: float | None = None
    """A burst's mean power on one channel, without the noise."""
    frame: Keys | None = None
    """What a receiver must agree with."""


def suffix_of(name: str) -> str:
    return pathlib.Path(name).suffix.lower()


def kind_of(name: str) -> str:
    """ "raw", "archive" or "pair"."""
    suffix = suffix_of(name)
    if suffix in RAW:
        return "raw"
    if suffix == ARCHIVE or name.lower().endswith(COMPRESSED):
        return "archive"
    if suffix not in (META, DATA, ""):
        allowed = f"named {META} or {DATA} (a pair), {ARCHIVE} (an archive), or {one_of(RAW)} (raw)"
        refuse("the recording", name, f"{allowed}; --input-type reads a raw input of any name")
    return "pair"


def files_of(name: str) -> list[str]:
    """One file, or a pair's metadata and data."""
    if kind_of(name) != "pair":
        return [name]
    stem = name.removesuffix(pathlib.Path(name).suffix)
    if name.endswith((META.upper(), DATA.upper())):
        return [stem + META.upper(), stem + DATA.upper()]
    return [stem + META, stem + DATA]
