"""Pieces of a JSON Schema. Each description ends the sentence "it must be ..."."""

from typing import Any

from .errors import one_of
from .types import Keys


def of_type(kind: str | list[str], description: str, **rules: Any) -> Keys:
    return {"type": kind, "description": description, **rules}


def number(what: str, low: float | None = None, high: float | None = None) -> Keys:
    if low is None:
        return of_type("number", f"a plain number of {what}")
    if high is None:
        return of_type("number", f"a plain number of {what}, {low:g} or more", minimum=low)
    description = f"a plain number of {what}, from {low:g} to {high:g}"
    return of_type("number", description, minimum=low, maximum=high)


def whole(low: int, high: int) -> Keys:
    return of_type("integer", f"a whole number from {low} to {high}", minimum=low, maximum=high)


def word(words: list[str], aliases: dict[str, str] | None = None) -> Keys:
    """`aliases` leads from other usual names, in lower case and without hyphens, to the words."""
    return {"enum": words, "description": one_of(words), "aliases": aliases or {}}


def section(keys: Keys, required: tuple[str, ...] = ()) -> Keys:
    # An unknown key is looked for first, since it is often a required one misspelt.
    rules = {"additionalProperties": False, "required": list(required), "properties": keys}
    return of_type("object", f"a mapping with keys such as {one_of(list(keys)[:3])}", **rules)


def listed(description: str, items: Keys | list[Keys], least: int, most: int) -> Keys:
    return of_type("array", description, minItems=least, maxItems=most, items=items)


def either(description: str, *forms: Keys) -> Keys:
    """Forms of different types. Each rule binds only its own type, so errors stay specific."""
    rules = {key: value for form in forms for key, value in form.items()}
    return {**rules, "type": [form["type"] for form in forms], "description": description}


FLAG = of_type("boolean", "true or false")
TEXT = of_type("string", "a word")
COUNT = of_type("integer", "a whole number within its limit", minimum=-(2**62), maximum=2**62)
PLAIN = of_type("number", "a plain number")
SEED = whole(0, 2**64 - 1)
