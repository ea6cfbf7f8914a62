"""The impairments that a scenario gives its ends."""

from .._base.errors import ScenarioError, prefixed
from .._base.types import Keys
from .._native import Impairments

_NEEDS = {"dc_phase_deg": "dc_dbfs", "rapp_smoothness": "saturation_dbfs"}
_OFF_AT_ZERO = ("_ppm", "_hz", "_db", "_deg")


def by_end(keys: Keys) -> dict[str, Keys]:
    """Of the ends that have the key, even if it is empty."""
    ends = {end: keys.get(end, {}) for end in ("tx", "rx")}
    return {end: each["impairments"] for end, each in ends.items() if "impairments" in each}


def in_force(keys: Keys) -> list[str]:
    """The whole names of those that change the signal."""
    return [
        f"{end}.impairments.{key}"
        for end, given in by_end(keys).items()
        for key, value in given.items()
        if key not in _NEEDS and (value or not key.endswith(_OFF_AT_ZERO))
    ]


def check(keys: Keys) -> None:
    """The rules that join two keys, which the schema cannot state."""
    for end, given in by_end(keys).items():
        with prefixed(f"{end}.impairments.", ValueError):
            for key, needed in _NEEDS.items():
                if key in given and needed not in given:
                    raise ScenarioError(f"{key} has no effect without {needed}")
            Impairments(keys["sample_rate_hz"], end, carrier_hz=keys["carrier_hz"], **given)
