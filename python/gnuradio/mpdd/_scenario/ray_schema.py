"""The scenario keys that belong to ray tracers' files."""

from dataclasses import dataclass

from .._base.schema_rules import TEXT, number, of_type, whole, word
from .._base.types import Keys

FILE_KEYS: Keys = {
    "file": TEXT,
    "gains": word(["baseband", "passband"]),
    "transmitter": whole(0, 2**31),
    "receiver": whole(0, 2**31),
    "by_angles": word(["tx", "rx", "both"]),
    "sampling_frequency_hz": of_type(
        "number", "a positive, plain number of hertz", exclusiveMinimum=0
    ),
    "tx_power_dbm": number("dBm", -300, 300),
}
"""Those of `paths: {file: NAME, ...}`."""
PATH_KEYS: Keys = dict.fromkeys(
    ("tx_gains", "rx_gains"), of_type("array", "a list with a gain for each antenna", minItems=1)
)
"""What a traced path has beside the keys of a typed one."""


@dataclass(frozen=True)
class FileOptions:
    """The values of FILE_KEYS."""

    file: str
    gains: str | None = None
    transmitter: int | None = None
    receiver: int | None = None
    by_angles: str | None = None
    sampling_frequency_hz: float | None = None
    tx_power_dbm: float | None = None
