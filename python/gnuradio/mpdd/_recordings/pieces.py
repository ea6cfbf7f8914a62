"""A file as numbered packets, each of which says where it belongs."""

import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

from .._base.errors import refuse

VERSION = 1
# Version, bytes in a whole piece, the file's CRC-32, its size, and the piece's number.
_HEAD = struct.Struct(">BHIQI")
MAX_PIECE_BYTES = 65535 - _HEAD.size
MAX_FILE_BYTES = 1 << 40


def _checksum(stream: BinaryIO) -> tuple[int, int]:
    stream.seek(0)
    crc = 0
    while content := stream.read(1 << 20):
        crc = zlib.crc32(content, crc)
    return crc, stream.tell()


def count_of(size: int, piece_bytes: int) -> int:
    return max(-(-size // piece_bytes), 1)


def cut(stream: BinaryIO, piece_bytes: int) -> tuple[int, Iterator[bytes]]:
    """The number of packets, and the packets."""
    if (size := stream.seek(0, 2)) > min(MAX_FILE_BYTES, piece_bytes << 32):
        refuse("the file's size", size, "at most 2^40 bytes, in at most 2^32 packets")
    crc, size = _checksum(stream)
    stream.seek(0)
    count = count_of(size, piece_bytes)
    return count, (
        _HEAD.pack(VERSION, piece_bytes, crc, size, index) + stream.read(piece_bytes)
        for index in range(count)
    )


class Rebuilt:
    """Writes the pieces of the first file that it meets, in any order and however often."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self._file: tuple[int, int, int] | None = None
        self._runs: list[list[int]] = []  # [first, last] of pieces that came in a row
        self.strangers = 0
        """Packets of another file, or of none."""

    @property
    def size(self) -> int | None:
        return self._file[2] if self._file else None

    def add(self, packet: bytes) -> None:
        version, piece, crc, size, index = _HEAD.unpack_from(packet.ljust(_HEAD.size, b"\0"))
        fits = version == VERSION and piece > 0 and size <= MAX_FILE_BYTES
        fits = fits and len(packet) - _HEAD.size == min(piece, size - index * piece)
        if not fits or self._file not in (None, (piece, crc, size)):
            self.strangers += 1
            return
        if self._file is None:
            self._file = piece, crc, size
            self._stream.truncate(size)
        self._stream.seek(index * piece)
        self._stream.write(packet[_HEAD.size :])
        if self._runs and self._runs[-1][1] == index - 1:
            self._runs[-1][1] = index
        else:
            self._runs.append([index, index])

    def missing(self) -> list[dict[str, list[int]]]:
        """The first and the last of each run of missing packets, and of their bytes."""
        if self._file is None:
            return []
        piece, _, size = self._file
        count, wanted, gaps = count_of(size, piece), 0, []
        for first, last in [*sorted(self._runs), [count, count]]:
            if first > wanted:
                places = [wanted * piece, min(first * piece, size) - 1]
                gaps.append({"packets": [wanted, first - 1], "bytes": places})
            wanted = max(wanted, last + 1)
        return gaps

    def is_intact(self) -> bool:
        return self._file is not None and _checksum(self._stream) == self._file[1:]
