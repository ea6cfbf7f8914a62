"""Text files and numbers, as editors and spreadsheets save them."""

import codecs
import re

from .._types import FileName
from .errors import ScenarioError

MAX_FILE_BYTES = 128 << 20

NUMBER = re.compile(r"[-+]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?$", re.ASCII)
_LOOKALIKES = str.maketrans(
    {"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": None, "\u200b": None}
)


def read_bytes(file: FileName) -> bytes:
    try:
        with open(file, "rb") as stream:
            content = stream.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise ScenarioError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(content) > MAX_FILE_BYTES:
        raise ScenarioError(f"the file is over the limit of {MAX_FILE_BYTES >> 20} MB")
    return content


def read_text(file: FileName) -> str:
    return decode(read_bytes(file))


def decode(content: bytes) -> str:
    """Decode UTF-8, UTF-16 or Windows-1252, with plain newlines, spaces and minus signs."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = content.decode("utf-16", "replace")
    else:
        try:
            text = content.decode("utf-8")
        except UnicodeDecodeError:
            text = content.decode("cp1252", "replace")
    if "\0" in text:
        raise ScenarioError("this is not a text file; save it as UTF-8 text")
    return re.sub(r"\r+\n?", "\n", text).rstrip("\x1a").translate(_LOOKALIKES)


def to_number(text: str) -> int | float | None:
    """A decimal number, whole if it is written so; None for any other text."""
    text = text.translate(_LOOKALIKES).strip()
    if not NUMBER.match(text):
        return None
    whole = len(text) < 40 and not any(mark in text for mark in ".eE")
    return int(text) if whole else float(text)
