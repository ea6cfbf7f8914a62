"""YAML without the surprises of version 1.1: 28e9 is a number, 010 is ten, and 1:30 is text."""

import re
import types
from typing import Any

import yaml

from .._base.errors import ScenarioError, prefixed, shown
from .._base.text import NUMBER, Pieces, opened, pieces_of, read_pieces, to_number
from .._base.types import FileName, Keys
from . import yaml_limits

_TAG = "tag:yaml.org,2002:"
_SafeLoader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_SafeDumper: Any = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


class _Loader(_SafeLoader):
    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen: dict[str, int] = {}
        pairs = node.value[:]
        for index, (key, value) in enumerate(pairs if isinstance(node, yaml.MappingNode) else []):
            if isinstance(key, yaml.ScalarNode) and key.tag != _TAG + "merge":
                line = key.start_mark.line + 1
                if key.value in seen:
                    raise ScenarioError(
                        f"line {line}: the key {shown(key.value)} is repeated (first on line "
                        f"{seen[key.value]}); each key may appear once"
                    )
                seen[key.value] = line
                # A key is text, even "off" or "007".
                pairs[index] = yaml.ScalarNode(_TAG + "str", key.value, key.start_mark), value
        # Merging rewrites a node, and a later look at it would then find repeats.
        copy = type(node)(node.tag, pairs, node.start_mark, node.end_mark)
        return super().construct_mapping(copy, deep)


_Loader.yaml_implicit_resolvers = {
    first: [rule for rule in rules if rule[0].removeprefix(_TAG) in ("bool", "null", "merge")]
    for first, rules in _SafeLoader.yaml_implicit_resolvers.items()
}
_Loader.add_implicit_resolver("!number", NUMBER, list("+-.0123456789"))
_Loader.add_implicit_resolver(_TAG + "float", re.compile(r"[-+]?\.(inf|nan)$", re.I), list("+-."))
_Loader.add_constructor("!number", lambda _, node: to_number(node.value))


def read(file: FileName) -> Any:
    """A file's document. The file is never in memory whole, so an oversized one costs little."""
    with opened(file, yaml_limits.MAX_BYTES) as stream:
        return _parsed(lambda: read_pieces(stream))


def parse(text: str) -> Any:
    return _parsed(pieces_of(text))


def _stream(pieces: Pieces) -> Any:
    remaining = pieces()
    return types.SimpleNamespace(read=lambda _: next(remaining, ""))


def _check_size(pieces: Pieces) -> None:
    yaml_limits.check_text(pieces())
    yaml_limits.check_events(yaml.parse(_stream(pieces), _Loader))


def _line(pieces: Pieces, number: int) -> str:
    """The start of a line, counted from 0."""
    for piece in pieces():
        if number <= (breaks := piece.count("\n")):
            return piece.split("\n", number + 1)[number]
        number -= breaks
    return ""


def _parsed(pieces: Pieces) -> Any:
    try:
        _check_size(pieces)
        documents = [each for each in yaml.load_all(_stream(pieces), _Loader) if each is not None]
    except ScenarioError:
        raise
    except yaml.MarkedYAMLError as error:
        number = error.problem_mark.line if error.problem_mark else 0
        line = _line(pieces, number)
        hint = "; indent with spaces, not tabs" if re.match(r" *\t", line) else ""
        raise ScenarioError(
            f"line {number + 1} ({shown(line.strip())}) is not valid YAML: {error.problem}{hint}"
        ) from None
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:
        # PyYAML's constructors for tags such as !!int let plain errors through.
        raise ScenarioError(f"this is not valid YAML: {' '.join(str(error).split())}") from None
    if len(documents) > 1:
        raise ScenarioError(f"there are {len(documents)} YAML documents; the file must hold one")
    return documents[0] if documents else None


class _Dumper(_SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def dump(keys: Keys) -> str:
    """Raises for what would be too large to load again."""
    text = yaml.dump(keys, Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=100)
    with prefixed("the scenario is not saved, since it would not load again: "):
        _check_size(pieces_of(text))
    return text
