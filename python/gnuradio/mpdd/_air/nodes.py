"""An air's nodes: their radios and their antennas."""

import math
import pathlib
import re
import warnings
from dataclasses import dataclass

from .._base.errors import ScenarioError, refuse
from .._base.types import Keys
from .._native import AirNode
from .._scenario import build, impairments
from .._scenario.arrays import read_matrix, written_matrix
from .._scenario.context import generator
from .._scenario.ends import is_svd
from .schema import END_KEYS

PLACE_KEYS = ("position_m", "velocity_mps", "facing", "up")
_ADDRESS = re.compile(
    r"tcp://(?P<host>[^\s:;]+|\[[\w:.%]+\]):(?P<port>\d{1,5})|ipc://\S+", re.ASCII
)


def seed_of(scene: Keys, name: str) -> int:
    return int(generator(scene.get("seed", 0), name).integers(2**63))


def written_out(scene: Keys, name: str, keys: Keys, folder: pathlib.Path) -> build.Built:
    """Builds hardware alone, so that all its links get the same files and random draws."""
    rates = {key: scene[key] for key in ("carrier_hz", "sample_rate_hz")}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Its links give them.
        return build.build(rates | {"seed": seed_of(scene, name)} | keys, 256, folder)


def without_place(keys: Keys) -> Keys:
    return {key: value for key, value in keys.items() if key not in PLACE_KEYS}


@dataclass(frozen=True)
class Node:
    name: str
    keys: Keys
    end: Keys
    """Its antennas and its SIM, as a scenario's `tx` takes them."""
    streams: int
    addresses: dict[str, list[str]]
    """By "tx" and "rx"."""

    @property
    def is_soapy(self) -> bool:
        return bool(self.keys.get("soapy", False) is not False)

    @property
    def can_send(self) -> bool:
        return self.is_soapy or bool(self.addresses["tx"])

    def as_end(self, end: str) -> Keys:
        """A scenario conjugates its receiver's beamformer, and a reciprocal network does not."""
        if end == "tx" or "beamformer" not in self.end or is_svd(self.end):
            return self.end
        matrix = read_matrix(self.end["beamformer"], "beamformer", pathlib.Path())
        return self.end | {"beamformer": written_matrix(matrix.conj())}

    def native(self, scene: Keys) -> AirNode:
        keys, soapy = self.keys, self.keys.get("soapy")
        rates = {key: scene[key] for key in ("carrier_hz", "sample_rate_hz")}
        return AirNode(
            self.name,
            self.streams,
            seed_of(scene, f"{self.name}.noise"),
            10 ** ((scene | keys).get("noise_dbfs", -math.inf) / 10),
            keys.get("tx_gain_db", 0),
            keys.get("rx_gain_db", 0),
            keys.get("impairments", {}) | rates,
            self.addresses["tx"],
            self.addresses["rx"],
            isinstance(soapy, dict) and soapy.get("lockstep", False),
            self.name in as_list(scene.get("wait_for", [])),
        )


def as_list(value: str | list[str]) -> list[str]:
    return [value] if isinstance(value, str) else value


def _address(given: str, key: str, listens: bool) -> str:
    """As the air must name it: it cannot listen at a host's name, or connect to a wildcard."""
    found = _ADDRESS.fullmatch(given := given.strip())
    if not found or not 0 < int(found["port"] or 1) < 65536:
        refuse(key, given, "an address such as tcp://127.0.0.1:2000 or ipc:///tmp/base-tx")
    is_local = found["host"] == "localhost" or (found["host"] in ("*", "0.0.0.0") and not listens)
    return f"tcp://127.0.0.1:{found['port']}" if is_local else given


def _read_node(scene: Keys, name: str, folder: pathlib.Path) -> Node:
    keys, where = scene["nodes"][name], f"nodes.{name}"
    if bool(keys.get("zmq")) == (keys.get("soapy", False) is not False):
        raise ScenarioError(f"{where} needs either zmq, with a tx or an rx address, or soapy: true")
    if "velocity_mps" in keys and "position_m" not in keys:
        raise ScenarioError(f"{where}.velocity_mps needs {where}.position_m")
    end = {key: value for key, value in without_place(keys).items() if key in END_KEYS}
    try:
        impairments.check(scene | {"tx": end})
        end.pop("impairments", None)
        built = written_out(scene, name, {"tx": end, "paths": [{}]}, folder)
    except ScenarioError as error:
        raise ScenarioError(re.sub(r"\btx\b", where, str(error))) from None
    streams, addresses = len(built.model.scene.tx.feed), {}
    for way in ("tx", "rx"):
        key, given = f"{where}.zmq.{way}", as_list(keys.get("zmq", {}).get(way, []))
        if len(given) not in (0, streams):
            refuse(key, given, f"{streams} address{'es' * (streams > 1)}, one for each antenna")
        addresses[way] = [_address(each, key, way == "rx") for each in given]
    return Node(name, keys, built.keys["tx"], streams, addresses)


def read_nodes(scene: Keys, folder: pathlib.Path) -> dict[str, Node]:
    nodes = {name: _read_node(scene, name, folder) for name in scene["nodes"]}
    owners: dict[str, str] = {}
    for name, node in nodes.items():
        for way, addresses in node.addresses.items():
            key = f"nodes.{name}.zmq.{way}"
            for address in addresses:
                if address in owners:
                    refuse(key, address, f"an address of its own, and {owners[address]} has that")
                owners[address] = key
    return nodes
