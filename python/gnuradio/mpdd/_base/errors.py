"""The error for bad input, and the pieces of its messages."""

import contextlib
import difflib
import reprlib
from collections.abc import Iterable, Iterator
from typing import Any, NoReturn


class ScenarioError(ValueError):
    """A scenario or one of its files is wrong. The message names the key, value and way out."""

    __module__ = "gnuradio.mpdd"


def shown(value: Any) -> str:
    """A value as a message quotes it: short, and with control characters escaped."""
    if value is None:
        return "empty"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.10g}"
    brief = reprlib.Repr()
    brief.maxstring, brief.maxlevel = 80, 2
    return brief.repr(value)


def refuse(key: str, value: Any, allowed: str) -> NoReturn:
    raise ScenarioError(f"{key} is {shown(value)}; it must be {allowed}")


def one_of(words: Iterable[str]) -> str:
    *most, last = words
    return f"{', '.join(most)} or {last}" if most else last


def suggestion(word: Any, known: Iterable[str], likeness: float = 0.6) -> str:
    """ " (did you mean X?)" for the nearest known word, or nothing if none is near."""
    text, options = str(word).lower(), list(known)
    near = difflib.get_close_matches(text, options, 1, likeness)
    near = near or [option for option in options if option.split("_")[0] == text.split("_")[0]]
    return f" (did you mean {near[0]}?)" if near else ""


@contextlib.contextmanager
def prefixed(prefix: str, kind: type[Exception] = ScenarioError) -> Iterator[None]:
    """Raise errors of `kind` again as ScenarioError, with their place before them."""
    try:
        yield
    except kind as error:
        raise ScenarioError(f"{prefix}{error}") from None
