"""Writing SigMF and raw recordings, a stretch at a time and whole or not at all."""

import contextlib
import hashlib
import pathlib
import tarfile
import time
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

from .._base.errors import refuse
from .._base.files import whole_file
from .._base.types import Array
from .metadata import Metadata
from .names import ARCHIVE, COMPRESSED, DATA, META, RAW, TYPES, Facts, files_of, kind_of, suffix_of

# An archive's metadata comes first, so that a copy which is cut short can still be read. Its place
# is kept free while the samples stream, and what it does not fill is blanks. This much is added for
# the counts that are not known yet, and for the longer tar header of a dataset over 8 GiB.
_SPARE_BYTES = 4 * tarfile.BLOCKSIZE


def type_for(name: str, datatype: str, insist: bool) -> str:
    """The type in which to write that recording: its suffix's, if that names one."""
    if name.lower().endswith(COMPRESSED):
        refuse("the output", name, f"uncompressed; write a {ARCHIVE} file, and compress that")
    named = RAW.get(suffix_of(name))
    if insist and named and datatype != named:
        refuse("--type", datatype, f"{named} for {name}, since a raw file cannot store its type")
    return named or datatype


def _encoded(samples: Array, datatype: str) -> bytes:
    parts = np.ascontiguousarray(samples.T, np.complex64).view(np.float32)
    kind = np.dtype(TYPES[datatype])
    if kind.kind == "f":
        return parts.astype(kind, copy=False).tobytes()
    full = 2.0 ** (8 * kind.itemsize - 1)
    levels = np.clip(np.rint(np.nan_to_num(parts.astype(float) * full)), -full, full - 1)
    return (levels + full * (kind.kind == "u")).astype(kind).tobytes()


def _tar_head(name: str, suffix: str, size: int) -> bytes:
    """In the form of POSIX.1-2001, as SigMF requires."""
    stem = pathlib.Path(name).stem
    member = tarfile.TarInfo(f"{stem}/{stem}{suffix}")
    member.size, member.mtime = size, int(time.time())
    return member.tobuf(tarfile.PAX_FORMAT)


def _close_archive(stream: BinaryIO, name: str, document: bytes, start: int, size: int) -> None:
    stream.write(bytes(-size % tarfile.BLOCKSIZE + 2 * tarfile.BLOCKSIZE))
    stream.write(bytes(-stream.tell() % tarfile.RECORDSIZE))
    data_head = _tar_head(name, DATA, size)
    room = start - len(_tar_head(name, META, 0)) - len(data_head)
    stream.seek(0)
    stream.write(_tar_head(name, META, room) + document.ljust(room) + data_head)


def write(
    name: str, stretches: Iterable[Array], datatype: str, facts: Facts, metadata: Metadata
) -> int:
    """Each stretch is (channels, samples). Returns the samples of one channel."""
    kind, files = kind_of(name), files_of(name)
    with contextlib.ExitStack() as stack:
        streams = [stack.enter_context(whole_file(file)) for file in files]
        data, digest, samples, size = streams[-1], hashlib.sha512(), 0, 0
        if kind == "archive":
            draft = len(metadata.written(facts, datatype, 1, 0, digest.hexdigest()))
            heads = 2 * len(_tar_head(name, DATA, 0))
            start = data.seek(heads + draft + -draft % tarfile.BLOCKSIZE + _SPARE_BYTES)
        for stretch in stretches:
            channels, content = len(stretch), _encoded(stretch, datatype)
            samples += stretch.shape[1]
            size += data.write(content)
            if kind != "raw":
                digest.update(content)
        if kind == "raw":
            return samples
        document = metadata.written(facts, datatype, channels, samples, digest.hexdigest())
        if kind == "archive":
            _close_archive(data, name, document, start, size)
        else:
            streams[0].write(document)
    return samples
