"""Text files and numbers, as editors and spreadsheets save them."""

import codecs
import contextlib
import io
import re
from collections.abc import Callable, Iterator
from typing import IO, TypeVar

from .errors import ScenarioError
from .types import FileName

MAX_FILE_BYTES = 128 << 20
PIECE_CHARACTERS = 1 << 19

NUMBER = re.compile(r"[-+]?(?:\d+(?:_\d+)*(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?$", re.ASCII)
_LOOKALIKES = {"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": "", "\u200b": ""}
_WORD_OR_GAP = bytes(ord(" " if chr(byte) in " \t\n,;|[]{}" else "w") for byte in range(256))

Pieces = Callable[[], Iterator[str]]
"""Each call goes through a text from its start, in pieces that are not empty."""
_Result = TypeVar("_Result")


@contextlib.contextmanager
def opened(file: FileName, most_bytes: int = MAX_FILE_BYTES) -> Iterator[IO[bytes]]:
    """A stream that can seek."""
    with contextlib.ExitStack() as stack:
        try:
            stream: IO[bytes] = stack.enter_context(open(file, "rb"))
            if not stream.seekable():
                most_bytes = min(most_bytes, MAX_FILE_BYTES)
                stream = io.BytesIO(stream.read(most_bytes + 1))
            size = stream.seek(0, io.SEEK_END)
            stream.seek(0)
        except (OSError, ValueError) as error:
            raise ScenarioError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
        if size > most_bytes:
            raise ScenarioError(f"the file is over the limit of {most_bytes >> 20} MB")
        yield stream


def read_bytes(file: FileName) -> bytes:
    with opened(file) as stream:
        return stream.read(MAX_FILE_BYTES)


def read_in_pieces(file: FileName, most_bytes: int, use: Callable[[Pieces], _Result]) -> _Result:
    with opened(file, most_bytes) as stream:
        return _decoded(stream, use)


def read_text(file: FileName) -> str:
    return decode(read_bytes(file))


def decode(content: bytes) -> str:
    return _decoded(io.BytesIO(content), lambda pieces: "".join(pieces()))


def _decoded(stream: IO[bytes], use: Callable[[Pieces], _Result]) -> _Result:
    """Decodes UTF-8, UTF-16 or Windows-1252, with plain newlines, spaces and minus signs."""

    def pieces(encoding: str, errors: str) -> Iterator[str]:
        stream.seek(0)
        blocks = iter(lambda: stream.read(PIECE_CHARACTERS), b"")
        returns = ""
        for block in codecs.iterdecode(blocks, encoding, errors):
            if "\0" in block:
                raise ScenarioError("this is not a text file; save it as UTF-8 text")
            text = returns + block
            returns = "\r" * text.endswith("\r")  # Its line feed may be in the next block.
            if "\r" in text:
                text = re.sub(r"\r+\n?", "\n", text.rstrip("\r"))
            if text := _plain(text.rstrip("\x1a")):
                yield text
        if returns:
            yield "\n"

    if stream.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return use(lambda: pieces("utf-16", "replace"))
    try:
        return use(lambda: pieces("utf-8", "strict"))
    except UnicodeDecodeError:
        return use(lambda: pieces("cp1252", "replace"))


def pieces_of(text: str) -> Pieces:
    starts = range(0, len(text), PIECE_CHARACTERS)
    return lambda: (text[start : start + PIECE_CHARACTERS] for start in starts)


def _plain(text: str) -> str:
    if not text.isascii():
        for lookalike, meant in _LOOKALIKES.items():
            text = text.replace(lookalike, meant)
    return text


def count_words(text: str) -> int:
    """What stands between spaces, delimiters and brackets, but for dashes. It builds no list."""
    return (b" " + text.encode(errors="replace").translate(_WORD_OR_GAP, b"-")).count(b" w")


def to_number(text: str) -> int | float | None:
    """A decimal number, whole if it is written so; None for any other text."""
    text = _plain(text).strip()
    if not NUMBER.match(text):
        return None
    whole = len(text) < 40 and not ("." in text or "e" in text or "E" in text)
    return int(text) if whole else float(text)
