"""Writing SigMF and raw recordings, a stretch at a time and whole or not at all."""

import contextlib
import hashlib
import pathlib
import tarfile
import time
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

from .._files import whole_file
from .._input.errors import refuse
from .._native import VERSION
from .._types import Array, Keys
from .names import DATA, EXTENSION, META, TYPES, Facts, files_of, kind_of

# An archive's metadata comes first, so that a copy which is cut short can still be read. Its place
# is kept free while the samples stream, and what it does not fill is blanks.
_METADATA_ROOM = 8 * tarfile.BLOCKSIZE


def check_type(name: str, datatype: str) -> None:
    if kind_of(name) == "raw" and datatype != "cf32":
        refuse("--type", datatype, f"cf32 for {name}, since a raw file cannot store its type")


def _encoded(samples: Array, datatype: str) -> bytes:
    parts = np.ascontiguousarray(samples.T, np.complex64).view(np.float32)
    kind = np.dtype(TYPES[datatype])
    if kind.kind == "f":
        return parts.astype(kind, copy=False).tobytes()
    full = 2.0 ** (8 * kind.itemsize - 1)
    levels = np.clip(np.rint(np.nan_to_num(parts.astype(float) * full)), -full, full - 1)
    return (levels + full * (kind.kind == "u")).astype(kind).tobytes()


def _metadata(about: Keys, centre_hz: float, samples: int) -> bytes:
    from sigmf import SigMFFile

    file = SigMFFile(global_info={key: value for key, value in about.items() if value is not None})
    # SigMF's schema ends at 1 THz.
    file.add_capture(0, {"core:frequency": centre_hz} if abs(centre_hz) <= 1e12 else {})
    file.add_annotation(0, samples, {"core:label": "gr-mpdd"})
    return f"{file.dumps()}\n".encode()


def _tar_head(name: str, suffix: str, size: int) -> bytes:
    """GNU's form, whose length does not depend on the size."""
    stem = pathlib.Path(name).stem
    member = tarfile.TarInfo(f"{stem}/{stem}{suffix}")
    member.size, member.mtime = size, int(time.time())
    return member.tobuf(tarfile.GNU_FORMAT)


def _close_archive(stream: BinaryIO, name: str, metadata: bytes, size: int) -> None:
    stream.write(bytes(-size % tarfile.BLOCKSIZE + 2 * tarfile.BLOCKSIZE))
    stream.seek(0)
    stream.write(_tar_head(name, META, _METADATA_ROOM) + metadata.ljust(_METADATA_ROOM))
    stream.write(_tar_head(name, DATA, size))


def write(
    name: str, stretches: Iterable[Array], datatype: str, facts: Facts, carrier_hz: float
) -> int:
    """Each stretch is (channels, samples). Returns the samples of one channel."""
    kind, files = kind_of(name), files_of(name)
    with contextlib.ExitStack() as stack:
        streams = [stack.enter_context(whole_file(file)) for file in files]
        data, digest, samples, size = streams[-1], hashlib.sha512(), 0, 0
        if kind == "archive":
            data.seek(2 * len(_tar_head(name, DATA, 0)) + _METADATA_ROOM)
        for stretch in stretches:
            channels, content = len(stretch), _encoded(stretch, datatype)
            samples += stretch.shape[1]
            size += data.write(content)
            if kind != "raw":
                digest.update(content)
        if kind == "raw":
            return samples
        about = {
            "core:datatype": datatype + ("" if datatype.endswith("8") else "_le"),
            "core:sample_rate": facts.sample_rate_hz,
            "core:num_channels": channels,
            "core:sha512": digest.hexdigest(),
            "core:recorder": f"gr-mpdd {VERSION}",
            "core:extensions": [EXTENSION],
            "mpdd:oversampling": facts.oversampling,
            "mpdd:offset_hz": facts.offset_hz,
            "mpdd:signal_power_dbfs": facts.signal_power_dbfs,
            "mpdd:frame": facts.frame,
        }
        metadata = _metadata(about, carrier_hz - (facts.offset_hz or 0), samples)
        if kind == "archive":
            _close_archive(data, name, metadata, size)
        else:
            streams[0].write(metadata)
    return samples
