"""The keys of an air's scene, as a JSON Schema."""

import re
from collections.abc import Mapping
from typing import Any

from .._base.errors import ScenarioError, refuse
from .._base.schema_rules import FLAG, TEXT, either, listed, number, of_type, section, word
from .._base.types import Keys
from .._native import MAX_NODE_NAME, MAX_NODES, MAX_STREAMS
from .._scenario import document
from .._scenario.schema import SCENARIO

MAX_LINKS = 512
GAIN = number("dB", -250, 250)

_OF_SCENARIO = SCENARIO["properties"]
END_KEYS = _OF_SCENARIO["tx"]["properties"]
_NOISE = number("dBFS", -250, 100)
_NAME = f"a letter and then up to {MAX_NODE_NAME - 1} letters, digits, - or _"
_ADDRESSES = either(
    "an address such as tcp://127.0.0.1:2000, or a list with one for each antenna",
    TEXT,
    listed("", of_type("string", "an address such as tcp://127.0.0.1:2000"), 1, MAX_STREAMS),
)
_NODE = section(
    {
        "zmq": section({"tx": _ADDRESSES, "rx": _ADDRESSES}),
        "soapy": either("true, or {lockstep: true}", FLAG, section({"lockstep": FLAG})),
        "noise_dbfs": _NOISE,
        "tx_gain_db": number("dB", -100, 100),
        "rx_gain_db": number("dB", -150, 150),
        **END_KEYS,
    }
)


def _taken(names: str) -> Keys:
    return {name: _OF_SCENARIO[name] for name in names.split()}


def _surfaces(required: tuple[str, ...], without: tuple[str, ...] = ()) -> Keys:
    own = _OF_SCENARIO["ris"]["items"]["properties"]
    keys = {key: rule for key, rule in own.items() if key not in without} | {"name": TEXT}
    return _OF_SCENARIO["ris"] | {"items": section(keys, required)}


PLACED_KEYS = _taken("line_of_sight near_field update_s")
"""For links that follow from positions. The top level has the defaults."""
_DELAY_REFERENCE = {"delay_reference": word(["sent", "first"])}
_LINK = section(
    {
        "between": listed("the names of two nodes, as in [base, phone]", TEXT, 2, 2),
        "gain_db": GAIN,
        **_taken("paths seed geometry"),
        "ris": _surfaces(()),
        **PLACED_KEYS,
        **_DELAY_REFERENCE,
    },
    ("between",),
)


def _rules(names: list[str]) -> Keys:
    nodes = of_type("object", "a mapping from each node's name to its keys")
    return section(
        {
            **_taken("carrier_hz sample_rate_hz"),
            "nodes": section(dict.fromkeys(names, _NODE)) | nodes,
            "links": listed(f"a list of up to {MAX_LINKS}, each after '- '", _LINK, 0, MAX_LINKS),
            "noise_dbfs": _NOISE,
            "ris": _surfaces(("atoms",), ("incoming", "outgoing")),
            **_taken("scatterers format seed interpolator"),
            **PLACED_KEYS,
            **_DELAY_REFERENCE,
            "pace": number("scene seconds for each second", 1e-4, 1e4),
            "timeout_s": number("seconds", 0.01, 1e6),
            "wait_for": either("a node's name, or a list", TEXT, listed("", TEXT, 0, MAX_NODES)),
        },
        ("carrier_hz", "sample_rate_hz", "nodes"),
    )


def check_name(key: str, name: Any) -> None:
    if not (
        isinstance(name, str)
        and re.fullmatch(rf"[^\W\d_][\w-]{{,{MAX_NODE_NAME - 1}}}", name, re.ASCII)
    ):
        refuse(key, name, _NAME)


def _node_names(keys: Keys) -> list[str]:
    nodes = keys.get("nodes")
    names = list(nodes) if isinstance(nodes, dict) else []
    if len(names) > MAX_NODES:
        refuse("the number of nodes", len(names), f"at most {MAX_NODES}")
    for name in names:
        check_name("a node's name", name)
    return names


def checked(keys: Any, overrides: Mapping[str, Any]) -> Keys:
    if not isinstance(keys, dict) or "nodes" not in keys:
        raise ScenarioError(
            "there are no nodes; an air's scene has carrier_hz, sample_rate_hz, nodes and links, "
            "as in the example air_zeromq.yaml"
        )
    for path, value in overrides.items():
        document.override(keys, path, value, _rules(_node_names(keys)))
    names = _node_names(keys)
    for name in names:
        keys["nodes"][name] = {} if keys["nodes"][name] is None else keys["nodes"][name]
    if keys.get("links", []) is None:
        del keys["links"]
    keys = document.checked(keys, _rules(names))
    if not keys["nodes"]:
        refuse("nodes", None, "at least one node")
    return keys
