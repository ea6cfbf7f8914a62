"""Where a recording's metadata and samples lie: in a raw file, a pair or an archive.

The SigMF library's own readers are not used for this. They refuse a recording that is cut short,
hold a compressed one in memory, and pair the first dataset of an archive with its last metadata.
"""

import contextlib
import functools
import gzip
import lzma
import os
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from .._base.errors import ScenarioError, one_of, refuse
from .metadata import Metadata
from .names import ARCHIVE, COMPRESSED, DATA, META, RAW, TYPES, files_of, kind_of, suffix_of

_DAMAGE = (gzip.BadGzipFile, lzma.LZMAError, zipfile.BadZipFile, zlib.error, NotImplementedError)
_UNPACKERS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".xz": lzma.open}


@dataclass(frozen=True)
class Dataset:
    """The bytes that hold the samples, with any headers among them."""

    files: list[str]
    metadata: Metadata | None
    """None for a raw file."""
    opener: Callable[[], Any]
    start: int
    size: int
    held: int
    """Less than `size` in an archive that is cut short."""

    @contextlib.contextmanager
    def open(self) -> Iterator[Any]:
        with _unpacking(), self.opener() as stream:
            stream.seek(self.start)
            yield stream


@contextlib.contextmanager
def _unpacking() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise ScenarioError(
            f"it cannot be unpacked ({error}); is it damaged or cut short?"
        ) from None


def _whole(files: list[str], metadata: Metadata | None) -> Dataset:
    size = os.path.getsize(files[-1])
    return Dataset(files, metadata, functools.partial(open, files[-1], "rb"), 0, size, size)


def _dataset_name(metadata: Metadata) -> str:
    """That of a non-conforming dataset, which lies beside its metadata; else empty."""
    return os.path.basename(str(metadata.get("core:dataset") or ""))


def _pair(files: list[str]) -> Dataset:
    if not os.path.exists(files[0]):
        raise ScenarioError(f"its other half, {files[0]}, is missing")
    with open(files[0], "rb") as stream:
        metadata = Metadata.read(stream, os.path.getsize(files[0]))
    if other := _dataset_name(metadata):
        files = [files[0], os.path.join(os.path.dirname(files[0]), other)]
    if not os.path.isfile(files[1]):
        raise ScenarioError(f"its other half, {files[1]}, is missing")
    return _whole(files, metadata)


def _is_member(name: str, suffix: str) -> bool:
    # macOS adds a twin of each file, named so.
    return name.endswith(suffix) and not os.path.basename(name).startswith("._")


def _the_one(names: list[str], suffix: str) -> str:
    found = [name for name in names if _is_member(name, suffix)]
    if not found:
        raise ScenarioError(f"it holds no {suffix} file; is it cut short?")
    if len(found) > 1:
        raise ScenarioError(f"it holds {len(found)} recordings; unpack it, and name one of them")
    return found[0]


def _data_member(names: list[str], metadata: Metadata) -> str:
    other = _dataset_name(metadata)
    named = [name for name in names if other and os.path.basename(name) == other]
    return named[0] if named else _the_one(names, DATA)


def _zip(file: str) -> Dataset:
    with zipfile.ZipFile(file) as archive:
        member = archive.getinfo(_the_one(archive.namelist(), META))
        with archive.open(member) as stream:
            metadata = Metadata.read(stream, member.file_size)
        member = archive.getinfo(_data_member(archive.namelist(), metadata))

    def opener() -> Any:
        with zipfile.ZipFile(file) as archive:  # The member keeps the file open.
            return archive.open(member)

    return Dataset([file], metadata, opener, 0, member.file_size, member.file_size)


def _bytes_left(stream: Any) -> int:
    """Reading to the end also checks the CRC of what is compressed."""
    count = 0
    with contextlib.suppress(EOFError):
        while content := stream.read1(1 << 20):
            count += len(content)
    return count


def _tar(file: str) -> Dataset:
    opener = functools.partial(_UNPACKERS.get(suffix_of(file), open), file, "rb")
    metadata, members, length = None, {}, None
    try:
        with opener() as stream, tarfile.open(fileobj=stream, mode="r:") as archive:
            for member in filter(tarfile.TarInfo.isfile, archive):
                members[member.name] = member
                if _is_member(member.name, META):
                    metadata = Metadata.read(archive.extractfile(member), member.size)
            _bytes_left(stream)
    except (tarfile.TarError, EOFError) as error:
        if metadata is None:
            raise ScenarioError(f"it is cut short, or is not a tar archive ({error})") from None
        with opener() as stream:
            length = _bytes_left(stream)
    _the_one(list(members), META)
    assert metadata
    data = members[_data_member(list(members), metadata)]
    if data.issparse():
        raise ScenarioError("its samples are stored as a sparse file; unpack it first")
    held = data.size if length is None else min(data.size, length - data.offset_data)
    return Dataset([file], metadata, opener, data.offset_data, data.size, held)


def raw_type_of(name: str, given: str | None) -> str | None:
    """None for SigMF. With a type `given`, any name but SigMF's is that of a raw file."""
    if given and name.lower().endswith((META, DATA, ARCHIVE, *COMPRESSED)):
        refuse("--input-type", given, "left out for SigMF, which stores its type")
    if given or kind_of(name) != "raw":
        return given
    if os.path.isfile(name) and not RAW[suffix_of(name)]:
        raise ScenarioError(
            f"its name does not say how its samples are stored; give --input-type: {one_of(TYPES)}"
        )
    return RAW[suffix_of(name)] or "cf32"


def locate(name: str, raw: bool) -> Dataset:
    if not raw and kind_of(name) == "pair" and not os.path.exists(files_of(name)[0]):
        name = next(filter(os.path.isfile, (name + end for end in (ARCHIVE, *COMPRESSED))), name)
    files = [name] if raw else files_of(name)
    if not any(map(os.path.exists, files)):
        hint = "; for a raw file, give --input-type" * os.path.isfile(name)
        raise ScenarioError(f"there is no such recording{hint}")
    if not all(map(os.path.isfile, filter(os.path.exists, files))):
        raise ScenarioError("a recording must be a plain file, not a folder or a pipe")
    if raw:
        return _whole(files, None)
    if kind_of(name) == "pair":
        return _pair(files)
    with _unpacking():
        return _zip(name) if suffix_of(name) == ".zip" else _tar(name)
