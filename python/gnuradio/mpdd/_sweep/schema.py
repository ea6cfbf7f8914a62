"""The keys of an experiment, as a JSON Schema."""

from .._base.schema_rules import (
    FLAG,
    SEED,
    TEXT,
    either,
    listed,
    number,
    of_type,
    section,
    whole,
    word,
)
from .._base.types import Keys
from .._native import CODE_RATES, ESTIMATORS
from .._scenario.schema import FORMAT

MAX_POINTS = 10_000
MAX_TRIALS = 10**9
MAX_TURBO_ROUNDS = 16
PACKET_MEASURES = ["packet_errors", "block_errors", "throughput"]
LINK_MEASURES = ["bit_errors", *PACKET_MEASURES, "nmse"]
"""These run a detector."""
RADAR_MEASURES = [
    "radar_error",
    "azimuth_error",
    "elevation_error",
    "radar_bound",
    "radar_detection",
    "radar_false_alarms",
]
MEASURES = [
    *LINK_MEASURES,
    "matched_filter_bound",
    "papr",
    *RADAR_MEASURES,
    "ambiguity",
    "gain",
    "capacity",
    "effective_channel",
]
OTHER_MEASURE_NAMES = {
    alias: measure
    for measure, aliases in {
        "bit_errors": "ber bit_error_rate",
        "packet_errors": "per fer packet_error_rate frame_errors frame_error_rate",
        "block_errors": "bler block_error_rate",
        "throughput": "goodput spectral_efficiency throughput_bps_hz",
        "matched_filter_bound": "mfb",
        "papr": "papr_ccdf ccdf",
        "radar_bound": "crlb crb",
        "radar_detection": "pd",
        "radar_false_alarms": "pfa",
    }.items()
    for alias in aliases.split()
}
PAPR_THRESHOLDS_DB = "2:0.5:13"
PILOTS = {"scattered": "iterative", "embedded": "embedded", "comb": "comb"}
"""The built-in estimator that has each kind."""
BUILT_IN_ESTIMATORS = ["burst", *ESTIMATORS]

PACKETS = {
    "ebn0_db": number("dB", -200, 200),
    "ebn0_overhead": FLAG,
    "knowledge": word(
        ["ideal", "estimated"],
        dict.fromkeys(["perfect", "genie", "known"], "ideal") | {"imperfect": "estimated"},
    ),
    "fec": word(
        list(CODE_RATES),
        dict.fromkeys(["5gldpc", "nrldpc", "5gnrldpc", "ldpc5g"], "ldpc")
        | {"convolutional": "conv", "uncoded": "none"},
    ),
    "code_rate": of_type(
        "number", "a number such as 0.75, or a fraction such as 3/4", fraction=True
    ),
    "turbo_rounds": whole(0, MAX_TURBO_ROUNDS),
    "packet_bytes": whole(1, 65535),
    "pilot_spacing": whole(1, 255),
    "pilot_share": number("a frame's length", 0.02, 0.5),
    "burst_format": whole(1, 2),
    "estimator": TEXT,
    "pilots": word(list(PILOTS)),
    "papr_db": number("dB", 0, 60),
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
_NAMES = either("a name, or a list of names", TEXT, listed("", TEXT, 1, 32))
_FUNCTIONS = of_type("object", "a mapping from names to FILE.py:FUNCTION")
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
        "per_scene": section(
            {key: whole(1, 10**6) for key in PER_TRIAL} | {"bits": whole(1, 10**9)}
        ),
        **PACKETS,
        "detectors": _FUNCTIONS,
        "estimators": _FUNCTIONS,
        "measures": _FUNCTIONS
        | {"description": f"{_FUNCTIONS['description']}; the key measure lists what is measured"},
        "plot": section({"x": TEXT, "y": _NAMES, "panels": _NAMES}),
        "quick": _CHANGES,
    },
    required=("scenario",),
)
