"""The keys of a scenario, as a JSON Schema. Each description ends the sentence "it must be ...".

Ranges that depend on other keys are checked as the scene is built. Those of `frame`, `detector`
and `radar` are checked by the classes that take them.
"""

from typing import Any

from .._native import MAX_GAIN, MAX_PATHS, MAX_STREAMS
from .._types import Keys
from .errors import one_of

FORMAT = 1
MAX_ANTENNAS = 1024
MAX_LAYERS = 32
MAX_SIM_ATOMS = 4096
MAX_RIS_ATOMS = 65536
MAX_MATRIX_ATOMS = 1024
MAX_STEERING_ENTRIES = 1 << 24
MAX_STATES = 256
MAX_STEPS = 100_000

OBJECTIVES = ["power", "weakest", "capacity", "isac"]
METHODS = ["lbfgs", "ascent", "greedy"]
PHASE_UNITS = ["radians", "degrees", "states"]


def _of(kind: str | list[str], description: str, **rules: Any) -> Keys:
    return {"type": kind, "description": description, **rules}


def _number(what: str, low: float | None = None, high: float | None = None) -> Keys:
    if low is None:
        return _of("number", f"a plain number of {what}")
    if high is None:
        return _of("number", f"a plain number of {what}, {low:g} or more", minimum=low)
    description = f"a plain number of {what}, from {low:g} to {high:g}"
    return _of("number", description, minimum=low, maximum=high)


def _whole(low: int, high: int) -> Keys:
    return _of("integer", f"a whole number from {low} to {high}", minimum=low, maximum=high)


def _word(words: list[str]) -> Keys:
    return {"enum": words, "description": one_of(words)}


def _section(keys: Keys, required: tuple[str, ...] = ()) -> Keys:
    # An unknown key is looked for first, since it is often a required one misspelt.
    rules = {"additionalProperties": False, "required": list(required), "properties": keys}
    return _of("object", f"a mapping with keys such as {one_of(list(keys)[:3])}", **rules)


def _list(description: str, items: Keys | list[Keys], least: int, most: int) -> Keys:
    return _of("array", description, minItems=least, maxItems=most, items=items)


def _either(description: str, *forms: Keys) -> Keys:
    """Forms of different types. Each rule binds only its own type, so errors stay specific."""
    rules = {key: value for form in forms for key, value in form.items()}
    return {**rules, "type": [form["type"] for form in forms], "description": description}


_FLAG = _of("boolean", "true or false")
_TEXT = _of("string", "a word")
_COUNT = _of("integer", "a whole number within its limit", minimum=-(2**62), maximum=2**62)
_PLAIN = _of("number", "a plain number")
_SEED = _whole(0, 2**64 - 1)
_HERTZ = _of("number", "a positive, plain number of hertz, such as 28e9", exclusiveMinimum=0)
_LENGTH = _of(
    "number", "a positive number of wavelengths, from 0.001 to 10000", minimum=1e-3, maximum=1e4
)
_MATRIX = _of(["array", "string"], "a list of rows, or a .npy file")

_AZIMUTH = _number("degrees of azimuth", -360, 360)
_ELEVATION = _number("degrees of elevation (90 is broadside)", 0, 180)
_DIRECTION = _list("[azimuth, elevation] in degrees", [_AZIMUTH, _ELEVATION], 2, 2)
_PART = _of("number", f"a number within {MAX_GAIN:g} of 0", minimum=-MAX_GAIN, maximum=MAX_GAIN)
GAIN_FORMS = f"a number, [real, imaginary] or text such as 0.5-0.2j, up to {MAX_GAIN:g}"

_PATH = _section(
    {
        "delay_samples": _number("samples", 0),
        "doppler_hz": _number("hertz"),
        "gain": _either(GAIN_FORMS, _PART, _list("", _PART, 2, 2), _TEXT),
        "delay_s": _number("seconds", 0),
        "range_m": _number("metres", 0),
        "doppler_bins": _number("bins"),
        "velocity_mps": _number("metres a second"),
        "speed_mps": _number("metres a second"),
        "departure_deg": _DIRECTION,
        "arrival_deg": _DIRECTION,
    }
)
_SPEED = {
    "max_doppler_bins": _number("bins", 0),
    "max_doppler_hz": _number("hertz", 0),
    "speed_mps": _number("metres a second", 0),
}
_CORRELATION = _either(
    "that of neighbouring antennas, from 0 to 1, or a matrix",
    _of("number", "", minimum=0, maximum=1),
    _of("array", ""),
    _TEXT,
)
DRAWN = {
    "random": {
        "random": _whole(1, MAX_PATHS),
        "max_delay_samples": _number("samples", 0),
        "max_delay_s": _number("seconds", 0),
        **_SPEED,
    },
    "profile": {
        "profile": _TEXT,
        "delay_spread_s": _number("seconds", 0),
        **_SPEED,
        "tx_correlation": _CORRELATION,
        "rx_correlation": _CORRELATION,
        "departure_deg": _DIRECTION,
        "arrival_deg": _DIRECTION,
        "sinusoids": _whole(8, 256),
        "seed": _SEED,
    },
}


def _paths(least: int) -> Keys:
    return _either(
        f"a list of {least} to {MAX_PATHS} paths, {{random: COUNT, ...}}, {{profile: NAME, ...}}, "
        "or a .csv or .npz file",
        _list("", _PATH, least, MAX_PATHS),
        _section(DRAWN["random"] | DRAWN["profile"]),
        _TEXT,
    )


def _vector(what: str, most: float) -> Keys:
    return _list(f"[x, y, z] in {what}", _number(what, -most, most), 3, 3)


PATHS = _paths(0)
_MOVING = {"position_m": _vector("metres", 1e9), "velocity_mps": _vector("metres a second", 1e6)}
PLACED = _MOVING | {"facing": _vector("any unit", 1e9), "up": _vector("any unit", 1e9)}
_SCATTERER = _section(_MOVING | {"rcs_m2": _number("square metres", 0, 1e12)}, ("position_m",))


def _surface(most_atoms: int) -> Keys:
    return {
        "atoms": _list("[atoms along x, atoms along z]", _whole(1, most_atoms), 2, 2),
        "phases": _of(
            ["array", "string"], "zeros, random, lists of radians, or a .csv or .npy file"
        ),
        "pitch_wl": _LENGTH,
        "phase_unit": _word(PHASE_UNITS),
        "phase_bits": _whole(1, 8),
        "phase_states": _list(
            f"a list of 2 to {MAX_STATES} phases in radians",
            _number("radians (not degrees)", -6.3, 6.3),
            2,
            MAX_STATES,
        ),
        "loss_db": _either(
            "a loss from 0 to 100 dB, or a list with one for each layer",
            _number("dB", 0, 100),
            _list("", _number("dB", 0, 100), 1, MAX_LAYERS),
        ),
        "dead_atoms": _either(
            "atom numbers (for a SIM, one list a layer), or {random: SHARE}",
            _of("array", ""),
            _section(
                {"random": _of("number", "a share from 0 to 1", minimum=0, maximum=1)}, ("random",)
            ),
        ),
        "frozen": _FLAG,
    }


_SIM = _section(
    {
        "layers": _whole(1, MAX_LAYERS),
        **_surface(MAX_SIM_ATOMS),
        "layer_gap_wl": _LENGTH,
        "feed_gap_wl": _LENGTH,
        "obliquity": _FLAG,
        "matrices": _of("array", "a list with a matrix, or null, for each layer"),
    },
    required=("layers", "atoms"),
)
_END = _section(
    {
        "antennas": _whole(1, MAX_ANTENNAS)
        | {"description": f"from 1 to {MAX_STREAMS}, or to {MAX_ANTENNAS} with a beamformer"},
        "sim": _SIM,
        "beamformer": _MATRIX,
        **PLACED,
    }
)
_RIS = _section(
    {
        **_surface(MAX_RIS_ATOMS),
        "matrix": _MATRIX,
        "incoming": _paths(1),
        "outgoing": _paths(1),
        **PLACED,
    },
    required=("atoms",),
)

OPTIMIZE = _section(
    {
        "objective": _word(OBJECTIVES),
        "method": _word(METHODS),
        "weight": _of("number", "from 0 (weakest) to 1 (power)", minimum=0, maximum=1),
        "freeze": _either(
            "tx, rx, ris, ris0 and so on, or a list of them", _TEXT, _list("", _TEXT, 0, MAX_PATHS)
        ),
        "steps": _whole(1, MAX_STEPS),
        "decay": _of("number", "above 0 and at most 1", exclusiveMinimum=0, maximum=1),
        "seed": _SEED,
    }
)

SCENARIO = _section(
    {
        "carrier_hz": _HERTZ,
        "sample_rate_hz": _HERTZ,
        "paths": PATHS,
        "format": _whole(1, FORMAT),
        "seed": _SEED,
        "snr_db": _number("dB", -300, 300),
        "snr_reference": _word(["received", "transmit", "bare"]),
        "frame": _section(
            {
                "waveform": _word(["ofdm", "otfs", "afdm"]),
                "symbols": _COUNT,
                "prefix": _COUNT,
                "modulation": _word(["bpsk", "qpsk", "16qam", "64qam"]),
                "max_doppler_bins": _number("bins"),
                "c1": _PLAIN,
                "c2": _PLAIN,
                "doppler_bins": _COUNT,
                "advance": _COUNT,
            }
        ),
        "tx": _END,
        "rx": _END,
        "ris": _list("a list of surfaces, each begun with '- '", _RIS, 0, MAX_PATHS),
        "scatterers": _list("a list, with each begun with '- '", _SCATTERER, 0, MAX_PATHS),
        "line_of_sight": _FLAG,
        "update_s": _of("number", "a positive number of seconds", exclusiveMinimum=0, maximum=1e6),
        "delay_reference": _word(["sent", "first"]),
        "detector": _section(
            {
                "algorithm": _TEXT,
                "iterations": _COUNT,
                "damping": _PLAIN,
                "early_stop": _FLAG,
                "threads": _COUNT,
                "output": _TEXT,
                "tx_streams": _COUNT,
                "rx_streams": _COUNT,
            }
        ),
        "radar": _section(
            {
                "max_range_m": _number("metres"),
                "max_speed_mps": _number("metres a second"),
                "frames": _COUNT,
                "ranges_m": _list("a list of metres", _PLAIN, 1, 1 << 20),
                "velocities_mps": _list("a list of metres a second", _PLAIN, 1, 1 << 20),
                "refine": _FLAG,
                "false_alarm": _PLAIN,
                "targets": _COUNT,
                "max_targets": _COUNT,
                "pulse": _either(
                    "auto, emulator, ideal or a list of values",
                    _TEXT,
                    _list("", _PLAIN, 1, 1 << 21),
                ),
                "pulse_oversampling": _COUNT,
                "loop_delay_samples": _number("samples"),
                "remove": _TEXT,
                "iterations": _COUNT,
                "damping": _PLAIN,
            }
        ),
        "optimize": OPTIMIZE,
    },
    required=("carrier_hz", "sample_rate_hz"),
)
