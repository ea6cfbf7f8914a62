"""Reading SigMF and raw recordings, a stretch at a time."""

import json
import math
import os
import tarfile
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._input.errors import ScenarioError, one_of, prefixed, refuse
from .._input.text import MAX_FILE_BYTES, decode
from .._types import Array, Keys
from .names import ARCHIVE, DATA, META, TYPES, Facts, files_of, kind_of

STRETCH = 1 << 18


def _parse(content: bytes) -> Keys:
    if len(content) > MAX_FILE_BYTES:
        raise ScenarioError("the metadata is over 128 MB")
    try:
        metadata = json.loads(decode(content))
    except (json.JSONDecodeError, RecursionError) as error:
        raise ScenarioError(f"the metadata is cut short, or is not JSON: {error}") from None
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise ScenarioError("the metadata has no 'global' section, so it is not SigMF")
    for key in ("captures", "annotations"):
        items = metadata.setdefault(key, [])
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            refuse(key, items, "a list of objects")
    return metadata


def _from_archive(file: str) -> tuple[Keys, int, int]:
    """The metadata, and the data's place and size. The library's reader refuses a cut archive."""
    metadata, places = None, []
    try:
        with tarfile.open(file, "r:") as archive:
            for member in archive:
                if os.path.basename(member.name).startswith("._") or not member.isfile():
                    continue  # macOS adds such twins.
                if member.name.endswith(DATA):
                    places.append((member.offset_data, member.size))
                elif member.name.endswith(META) and (stream := archive.extractfile(member)):
                    metadata = _parse(stream.read(MAX_FILE_BYTES + 1))
    except tarfile.TarError as error:
        if metadata is None or not places:
            raise ScenarioError(
                f"it is cut short, or is not a plain tar archive ({error})"
            ) from None
    if metadata is None or not places:
        raise ScenarioError(f"it holds no {DATA if metadata else META} file; is it cut short?")
    if len(places) > 1:
        raise ScenarioError(f"it holds {len(places)} recordings; unpack it, and name one of them")
    return metadata, *places[0]


def _number(keys: Keys, key: str, least: float = -math.inf, whole: bool = False) -> Any:
    value = keys.get(key)
    if value is None:
        return None
    plain = type(value) in (int, float) and abs(value) < 1e30 and value >= least
    if not plain or (whole and value % 1):
        bound = f", {least:g} or more" if math.isfinite(least) else ""
        refuse(key, value, f"a {'whole' if whole else 'plain'} number{bound}")
    return int(value) if whole else float(value)


class Recording:
    """`channels` is taken for a raw file, which does not say."""

    def __init__(self, name: str, channels: int) -> None:
        if kind_of(name) == "pair" and not os.path.exists(files_of(name)[0]):
            name += ARCHIVE if os.path.isfile(name + ARCHIVE) else ""
        self.name, self.files = name, files_of(name)
        with prefixed(f"{name}: "):
            metadata, start, size = self._locate(channels)
            self._describe(metadata, start, size)

    def _locate(self, channels: int) -> tuple[Keys, int, int]:
        kind = kind_of(self.name)
        if not any(map(os.path.exists, self.files)):
            raise ScenarioError("there is no such recording")
        for file in filter(os.path.exists, self.files):
            if not os.path.isfile(file):
                raise ScenarioError("a recording must be a plain file, not a folder or a pipe")
        if kind == "archive":
            return _from_archive(self.name)
        if kind == "raw":
            about = {"core:datatype": "cf32_le", "core:num_channels": channels}
            metadata: Keys = {"global": about, "captures": [], "annotations": []}
            return metadata, 0, os.path.getsize(self.name)
        if os.path.exists(self.files[0]):
            with open(self.files[0], "rb") as stream:
                metadata = _parse(stream.read(MAX_FILE_BYTES + 1))
            if dataset := metadata["global"].get("core:dataset"):
                folder = os.path.dirname(self.name)
                self.files[1] = os.path.join(folder, os.path.basename(str(dataset)))
        for file in self.files:
            if not os.path.isfile(file):
                raise ScenarioError(f"its other half, {file}, is missing")
        return metadata, 0, os.path.getsize(self.files[1])

    def _describe(self, metadata: Keys, start: int, size: int) -> None:
        about = metadata["global"]
        datatype = about.get("core:datatype")
        base, _, order = str(datatype).partition("_")
        if base not in TYPES or order not in ("le", "be", ""):
            refuse("core:datatype", datatype, f"one that is supported: {one_of(TYPES)}")
        self.channels: int = _number(about, "core:num_channels", 1, True) or 1
        frame = about.get("mpdd:frame")
        self.facts = Facts(
            _number(about, "core:sample_rate", 1e-9),
            _number(about, "mpdd:oversampling", 1, True),
            _number(about, "mpdd:offset_hz"),
            _number(about, "mpdd:signal_power_dbfs"),
            frame if isinstance(frame, dict) else None,
        )
        extensions = about.get("core:extensions")
        for each in extensions if isinstance(extensions, list) else []:
            ours = isinstance(each, dict) and each.get("name") == "mpdd"
            if ours and not str(each.get("version")).startswith("1."):
                refuse("the mpdd extension's version", each.get("version"), "1.x for this release")

        heads = [_number(each, "core:header_bytes", 0, True) or 0 for each in metadata["captures"]]
        if any(heads[1:]):
            raise ScenarioError("core:header_bytes is supported in the first capture alone")
        start += sum(heads)
        size -= sum(heads) + (_number(about, "core:trailing_bytes", 0, True) or 0)
        width = 2 * np.dtype(TYPES[base]).itemsize * self.channels
        held = max(min(size, os.path.getsize(self.files[-1]) - start), 0)
        self.samples: int = held // width
        if self.samples == 0:
            raise ScenarioError("it holds no samples")
        first = _number(about, "core:offset", 0, True) or 0
        ends = [
            sum(_number(each, f"core:sample_{key}", 0, True) or 0 for key in ("start", "count"))
            for each in metadata["annotations"]
        ]
        stated = max([size // width, *(end - first for end in ends)])
        self.cut_short = stated > self.samples or held % width > 0
        if self.cut_short:
            how = f"of {stated:,}" if stated > self.samples else "and part of another"
            warnings.warn(
                f"{self.name} is cut short: it holds {self.samples:,} samples {how}", stacklevel=2
            )

        from sigmf import SigMFFile

        self._file = SigMFFile(
            global_info={"core:datatype": datatype, "core:num_channels": self.channels}
        )
        self._file.set_data_file(
            self.files[-1], skip_checksum=True, offset=start, size_bytes=self.samples * width
        )

    def stretches(self) -> Iterator[Array]:
        """Each is (channels, samples), with full scale at 1."""
        for first in range(0, self.samples, STRETCH):
            values = self._file.read_samples(first, min(STRETCH, self.samples - first))
            yield values.reshape(-1, self.channels).T
