"""What a recording's name says of its files, and what it stores beside its samples."""

import pathlib
from dataclasses import dataclass

from .._input.errors import refuse
from .._types import Keys

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
RAW = (".cf32", ".fc32", ".cfile")
TYPES = {"cf32": "<f4", "ci32": "<i4", "ci16": "<i2", "ci8": "i1", "cu8": "u1"}
EXTENSION = {"name": "mpdd", "version": "1.0.0", "optional": True}


@dataclass(frozen=True)
class Facts:
    """None is what is not known."""

    sample_rate_hz: float | None = None
    """The radio's."""
    oversampling: int | None = None
    offset_hz: float | None = None
    signal_power_dbfs: float | None = None
    """A burst's mean power on one channel, without the noise."""
    frame: Keys | None = None
    """What a receiver must agree with."""


def kind_of(name: str) -> str:
    """ "raw", "archive" or "pair"."""
    suffix = pathlib.Path(name).suffix.lower()
    if ARCHIVE + "." in name.lower()[-12:]:
        refuse("the recording", name, "unpacked first: a compressed archive cannot be streamed")
    if suffix in RAW:
        return "raw"
    if suffix == ARCHIVE:
        return "archive"
    if suffix not in (META, DATA, ""):
        allowed = f"named {META} or {DATA} (a pair), {ARCHIVE} (an archive) or .cf32 (raw)"
        refuse("the recording", name, allowed)
    return "pair"


def files_of(name: str) -> list[str]:
    """One file, or a pair's metadata and data."""
    if kind_of(name) != "pair":
        return [name]
    stem = name.removesuffix(pathlib.Path(name).suffix)
    if name.endswith((META.upper(), DATA.upper())):
        return [stem + META.upper(), stem + DATA.upper()]
    return [stem + META, stem + DATA]
