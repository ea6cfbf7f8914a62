"""Text files and numbers, as editors and spreadsheets save them."""

import contextlib
import io
import logging
import re
from collections.abc import Callable, Iterator
from typing import IO, Any

from .errors import ScenarioError
from .types import FileName

MAX_FILE_BYTES = 128 << 20
PIECE_CHARACTERS = 1 << 19
_LONGEST_OVERHANG = 1 << 14
"""How many bytes a piece may grow by, to end between two characters."""
_ENCODINGS = ["utf-8", "windows-1252", "latin-1"]
"""Tried in turn where no byte-order mark decides. The last takes any bytes, so none is guessed."""
# It would report a file that holds only a byte-order mark as damaged.
logging.getLogger("bs4.dammit").addHandler(logging.NullHandler())

NUMBER = re.compile(r"[-+]?(?:\d+(?:_\d+)*(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?$", re.ASCII)
_LOOKALIKES = {"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": "", "\u200b": ""}
_CONTROLS = re.compile("[\x80-\x9f]")
"""Left by a comment in another code page. YAML would refuse them."""
_WORD_OR_GAP = bytes(ord(" " if chr(byte) in " \t\n,;|[]{}" else "w") for byte in range(256))

Pieces = Callable[[], Iterator[str]]
"""Each call goes through a text from its start, in pieces that are not empty."""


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


def read_text(file: FileName) -> str:
    return decode(read_bytes(file))


def decode(content: bytes) -> str:
    return "".join(read_pieces(io.BytesIO(content)))


def verbatim(content: bytes) -> str:
    """As `decode`, for text whose spaces, dashes and line ends must stay as they are."""
    return _unicode(content, []).unicode_markup or ""


def _unicode(content: bytes, known_encodings: list[Any]) -> Any:
    from bs4 import UnicodeDammit  # It is slow to import, and many programs read no file.

    return UnicodeDammit(content, known_encodings, user_encodings=_ENCODINGS)


def _block(stream: IO[bytes]) -> bytes:
    """It ends on two ASCII bytes at an even offset, which splits no character in any encoding."""
    block = bytearray(stream.read(PIECE_CHARACTERS))
    for _ in range(_LONGEST_OVERHANG):
        if (len(block) % 2 == 0 and block[-2:].isascii()) or not (more := stream.read(1)):
            break
        block += more
    return bytes(block)


def read_pieces(stream: IO[bytes]) -> Iterator[str]:
    """A stream's text from its start, with plain newlines, spaces and minus signs."""
    stream.seek(0)
    so_far: list[Any] = []
    returns = ""
    while block := _block(stream):
        decoded = _unicode(block, so_far)
        so_far, text = [decoded.original_encoding], returns + (decoded.unicode_markup or "")
        if "\0" in text:
            raise ScenarioError("this is not a text file; save it as UTF-8 text")
        returns = "\r" * text.endswith("\r")  # Its line feed may be in the next block.
        if "\r" in text:
            text = re.sub(r"\r+\n?", "\n", text.rstrip("\r"))
        if text := _plain(text.rstrip("\x1a")):
            yield text
    if returns:
        yield "\n"


def pieces_of(text: str) -> Pieces:
    starts = range(0, len(text), PIECE_CHARACTERS)
    return lambda: (text[start : start + PIECE_CHARACTERS] for start in starts)


def _plain(text: str) -> str:
    if not text.isascii():
        for lookalike, meant in _LOOKALIKES.items():
            text = text.replace(lookalike, meant)
        text = _CONTROLS.sub("\ufffd", text)
    return text


def count_words(text: str) -> int:
    """What stands between spaces, delimiters and brackets, but for dashes. It builds no list."""
    return (b" " + text.encode(errors="replace").translate(_WORD_OR_GAP, b"-")).count(b" w")


def to_fraction(text: str) -> float | None:
    """From text such as 3/4; None for any other."""
    parts = re.fullmatch(r"\s*(\d{1,9})\s*/\s*([1-9]\d{0,8})\s*", text, re.ASCII)
    return int(parts[1]) / int(parts[2]) if parts else None


def to_number(text: str) -> int | float | None:
    """A decimal number, whole if it is written so; None for any other text."""
    text = _plain(text).strip()
    if not NUMBER.match(text):
        return None
    whole = len(text) < 40 and not ("." in text or "e" in text or "E" in text)
    return int(text) if whole else float(text)
