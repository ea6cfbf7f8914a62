"""YAML without the surprises of version 1.1: 28e9 is a number, 010 is ten, and 1:30 is text."""

import re
from typing import Any

import yaml

from .._types import Keys
from .errors import ScenarioError, shown
from .text import NUMBER, to_number

MAX_DEPTH = 20
MAX_VALUES = 10_000_000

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


def _check_size(text: str) -> None:
    """Bound the nesting, and the values that aliases stand for, before anything is built."""
    values = 0
    anchors: dict[str, int] = {}
    inside: list[tuple[str, int]] = []
    for event in yaml.parse(text, _Loader):
        values += 1
        if isinstance(event, yaml.CollectionStartEvent):
            inside.append((event.anchor or "", values))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = inside.pop()
            anchors[anchor] = values - before
        elif isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in inside):
                raise ScenarioError(f"the alias *{event.anchor} is used inside its own anchor")
            values += anchors.get(event.anchor or "", 0)
        if len(inside) > MAX_DEPTH or values > MAX_VALUES:
            raise ScenarioError(
                f"the YAML is over the limit of {MAX_DEPTH} levels or {MAX_VALUES:,} values"
            )


def parse(text: str) -> Any:
    try:
        _check_size(text)
        documents = [each for each in yaml.load_all(text, _Loader) if each is not None]
    except ScenarioError:
        raise
    except yaml.MarkedYAMLError as error:
        number = error.problem_mark.line if error.problem_mark else 0
        line = "".join(text.split("\n")[number : number + 1])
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
    return yaml.dump(keys, Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=100)
