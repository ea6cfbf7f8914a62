"""The keys of an experiment, as a JSON Schema."""

from .._base.schema_rules import SEED, TEXT, either, listed, number, of_type, section, whole, word
from .._base.types import Keys
from .._native import CODE_RATES, ESTIMATORS
from .._scenario.schema import FORMAT

MAX_POINTS = 10_000
MAX_TRIALS = 10**9
LINK_MEASURES = ["bit_errors", "packet_errors", "nmse"]
MEASURES = [*LINK_MEASURES, "radar_error", "gain", "capacity", "effective_channel"]

PACKETS = {
    "ebn0_db": number("dB", -200, 200),
    "knowledge": word(["ideal", "estimated"]),
    "fec": word(list(CODE_RATES)),
    "packet_bytes": whole(1, 65535),
    "pilot_spacing": whole(1, 255),
    "pilot_share": number("a frame's length", 0.02, 0.5),
    "burst_format": whole(1, 2),
    "estimator": word(["burst", *ESTIMATORS]),
}
"""What may be varied beside a scenario's keys."""

PACKET_DEFAULTS: Keys = {
    "knowledge": "ideal",
    "fec": "none",
    "packet_bytes": 200,
    "burst_format": None,
}
FORMAT_1_SPACING = 4
"""A record without `burst_format` was begun when this was the default of `pilot_spacing`."""
PER_TRIAL = {"frames": 20, "packets": 4, "estimates": 4}

RANGE = section({key: number("the key's unit") for key in ("from", "to", "step")}, ("from", "to"))
_NAMES = either("a name, or a list of names", TEXT, listed("", TEXT, 1, 8))
_CHANGES = of_type("object", "a mapping from keys, such as frame.waveform, to their values")

EXPERIMENT = section(
    {
        "scenario": of_type(["string", "object"], "a scenario's file, or its keys"),
        "vary": of_type("object", "a mapping from keys, such as snr_db, to lists or ranges"),
        "measure": _NAMES,
        "format": whole(1, FORMAT),
        "title": of_type(["string", "number"], "text"),
        "set": _CHANGES,
        "seed": SEED,
        "cases": of_type("object", "a mapping from names to the keys that each case changes"),
        "stop": section(
            {
                "scenes": whole(1, MAX_TRIALS),
                "errors": whole(0, 10**15),
                "max_scenes": whole(1, MAX_TRIALS),
            }
        ),
        "per_scene": section({key: whole(1, 10**6) for key in PER_TRIAL}),
        **PACKETS,
        "detectors": of_type("object", "a mapping from names to FILE.py:FUNCTION"),
        "plot": section({"x": TEXT, "y": _NAMES, "panels": _NAMES}),
        "quick": _CHANGES,
    },
    required=("scenario",),
)
