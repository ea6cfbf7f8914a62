"""The keys of a scenario, as a JSON Schema.

Ranges that depend on other keys are checked as the scene is built. Those of `frame`, `detector`
and `radar` are checked by the classes that take them.
"""

from .._base.schema_rules import (
    COUNT,
    FLAG,
    PLAIN,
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
from .._native import MAX_GAIN, MAX_PATHS, MAX_STREAMS, MODULATIONS, WAVEFORMS
from .impairment_schema import END_KEYS
from .profile_schema import DIRECTION, PROFILE_KEYS, SPEED
from .ray_schema import FILE_KEYS, PATH_KEYS
from .train import TRAIN_KEYS

FORMAT = 1
MAX_ANTENNAS = 1024
MAX_LAYERS = 32
MAX_SIM_ATOMS = 4096
MAX_RIS_ATOMS = 65536
MAX_MATRIX_ATOMS = 1024
MAX_STEERING_ENTRIES = 1 << 24
MAX_PASSIVE_GAP_WL = 100
MAX_PASSIVE_SIDE = 256
MAX_STATES = 256
MAX_STEPS = 100_000
MAX_CELLS = 1 << 20
MAX_PULSE_VALUES = 1 << 21

OBJECTIVES = ["power", "weakest", "capacity", "isac"]
METHODS = ["lbfgs", "ascent", "greedy"]
PHASE_UNITS = ["radians", "degrees", "states"]

_OTHER_MODULATION_NAMES = {"4qam": "qpsk", "qam4": "qpsk", "4psk": "qpsk", "2psk": "bpsk"} | {
    f"qam{name.removesuffix('qam')}": name for name in MODULATIONS if name.endswith("qam")
}

_HERTZ = of_type("number", "a positive, plain number of hertz, such as 28e9", exclusiveMinimum=0)
_LENGTH = of_type(
    "number", "a positive number of wavelengths, from 0.001 to 10000", minimum=1e-3, maximum=1e4
)
_MATRIX = of_type(["array", "string"], "a list of rows, or a .npy file")

_DIRECTION_OR_RANDOM = either(
    "[azimuth, elevation] in degrees, or random",
    DIRECTION,
    of_type("string", "", pattern="(?i)^random$"),
)
_PART = of_type("number", f"a number within {MAX_GAIN:g} of 0", minimum=-MAX_GAIN, maximum=MAX_GAIN)
GAIN_FORMS = f"a number, [real, imaginary] or text such as 0.5-0.2j, up to {MAX_GAIN:g}"

_PATH = section(
    {
        "delay_samples": number("samples", 0),
        "doppler_hz": number("hertz"),
        "gain": either(f"{GAIN_FORMS}, or random", _PART, listed("", _PART, 2, 2), TEXT),
        "delay_s": number("seconds", 0),
        "range_m": number("metres", 0),
        "doppler_bins": number("bins"),
        "velocity_mps": number("metres a second"),
        "speed_mps": number("metres a second"),
        "departure_deg": _DIRECTION_OR_RANDOM,
        "arrival_deg": _DIRECTION_OR_RANDOM,
        **PATH_KEYS,
    }
)
DRAWN = {
    "random": {
        "random": whole(1, MAX_PATHS),
        "max_delay_samples": number("samples", 0),
        "max_delay_s": number("seconds", 0),
        **SPEED,
    },
    "profile": PROFILE_KEYS,
}


def _paths(least: int) -> Keys:
    return either(
        f"a list of {least} to {MAX_PATHS} paths, {{random: COUNT, ...}}, {{profile: NAME, ...}}, "
        "a ray tracer's file, or {file: NAME, ...}",
        listed("", _PATH, least, MAX_PATHS),
        section(DRAWN["random"] | DRAWN["profile"] | TRAIN_KEYS | FILE_KEYS),
        TEXT,
    )


def _vector(what: str, most: float) -> Keys:
    return listed(f"[x, y, z] in {what}", number(what, -most, most), 3, 3)


PATHS = _paths(0)
MOVING = {"position_m": _vector("metres", 1e9), "velocity_mps": _vector("metres a second", 1e6)}
_PLACED = MOVING | {"facing": _vector("any unit", 1e9), "up": _vector("any unit", 1e9)}
_SCATTERER = section(MOVING | {"rcs_m2": number("square metres", 0, 1e12)}, ("position_m",))


def _surface(most_atoms: int) -> Keys:
    return {
        "atoms": listed("[atoms along x, atoms along z]", whole(1, most_atoms), 2, 2),
        "phases": of_type(
            ["array", "string"], "zeros, random, lists of radians, or a .csv, .npy or .mat file"
        ),
        "model": word(["chapter", "passive"]),
        "pitch_wl": _LENGTH,
        "phase_unit": word(PHASE_UNITS),
        "phase_layout": word(["atoms", "panel"]),
        "first_state": whole(0, 1),
        "phase_bits": whole(1, 8),
        "phase_states": listed(
            f"a list of 2 to {MAX_STATES} phases in radians",
            number("radians (not degrees)", -6.3, 6.3),
            2,
            MAX_STATES,
        ),
        "loss_db": either(
            "a loss from 0 to 100 dB, or a list with one for each layer",
            number("dB", 0, 100),
            listed("", number("dB", 0, 100), 1, MAX_LAYERS),
        ),
        "dead_atoms": either(
            "atom numbers (for a SIM, one list a layer), or {random: SHARE}",
            of_type("array", ""),
            section(
                {"random": of_type("number", "a share from 0 to 1", minimum=0, maximum=1)},
                ("random",),
            ),
        ),
        "frozen": FLAG,
    }


_SIM = section(
    {
        "layers": whole(1, MAX_LAYERS),
        **_surface(MAX_SIM_ATOMS),
        "layer_gap_wl": _LENGTH,
        "feed_gap_wl": _LENGTH,
        "thickness_wl": _LENGTH,
        "obliquity": FLAG,
        "matrices": of_type("array", "a list with a matrix, or null, for each layer"),
    },
    required=("layers", "atoms"),
)
_END = section(
    {
        "antennas": either(
            f"from 1 to {MAX_STREAMS}, or to {MAX_ANTENNAS} with a beamformer; for a planar "
            "array, [along x, along z]",
            whole(1, MAX_ANTENNAS),
            listed("", whole(1, MAX_ANTENNAS), 2, 2),
        ),
        "sim": _SIM,
        "beamformer": _MATRIX | {"description": "svd, a list of rows, or a .npy file"},
        "streams": whole(1, MAX_STREAMS),
        "pitch_wl": _LENGTH,
        "element": word(["isotropic", "cosine"]),
        **END_KEYS,
        **_PLACED,
    }
)
_RIS = section(
    {
        **_surface(MAX_RIS_ATOMS),
        "matrix": _MATRIX,
        "group_size": either(
            f"all, or a whole number of atoms from 1 to {MAX_MATRIX_ATOMS}",
            whole(1, MAX_MATRIX_ATOMS),
            of_type("string", "", pattern="(?i)^all$"),
        ),
        "incoming": _paths(1),
        "outgoing": _paths(1),
        **_PLACED,
    },
    required=("atoms",),
)

OPTIMIZE = section(
    {
        "objective": word(OBJECTIVES),
        "method": word(METHODS),
        "weight": of_type("number", "from 0 (weakest) to 1 (power)", minimum=0, maximum=1),
        "freeze": either(
            "tx, rx, ris, ris0 and so on, or a list of them", TEXT, listed("", TEXT, 0, MAX_PATHS)
        ),
        "steps": whole(1, MAX_STEPS),
        "decay": of_type("number", "above 0 and at most 1", exclusiveMinimum=0, maximum=1),
        "seed": SEED,
    }
)

SCENARIO = section(
    {
        "carrier_hz": _HERTZ,
        "sample_rate_hz": _HERTZ,
        "paths": PATHS,
        "format": whole(1, FORMAT),
        "seed": SEED,
        "snr_db": number("dB", -300, 300),
        "signal_power_dbfs": either(
            "a plain number of dBFS, from -250 to 250, or measured",
            number("dBFS", -250, 250),
            of_type("string", "", pattern="(?i)^measured$"),
        ),
        "signal_bandwidth_hz": _HERTZ | {"description": "a positive number of hertz, such as 1e6"},
        "fading_db": number("dB", -300, 300),
        "snr_reference": word(["received", "transmit", "bare", "ensemble"]),
        "frame": section(
            {
                "waveform": word(list(WAVEFORMS)),
                "symbols": COUNT,
                "prefix": COUNT,
                "subcarrier_spacing_hz": _HERTZ
                | {"description": "a positive, plain number of hertz, such as 30e3"},
                "modulation": word(MODULATIONS, _OTHER_MODULATION_NAMES),
                "max_doppler_bins": number("bins"),
                "c1": PLAIN,
                "c2": PLAIN,
                "doppler_bins": COUNT,
                "advance": COUNT,
            }
        ),
        "tx": _END,
        "rx": _END,
        "ris": listed("a list of surfaces, each begun with '- '", _RIS, 0, MAX_PATHS),
        "scatterers": listed("a list, with each begun with '- '", _SCATTERER, 0, MAX_PATHS),
        "line_of_sight": FLAG,
        "geometry": word(["chapter", "real"]),
        "near_field": FLAG,
        "update_s": of_type(
            "number", "a positive number of seconds", exclusiveMinimum=0, maximum=1e6
        ),
        "delay_reference": word(["sent", "first", "start"]),
        "interpolator": word(["standard", "wide"]),
        "detector": section(
            {
                "algorithm": TEXT,
                "iterations": COUNT,
                "damping": PLAIN,
                "early_stop": FLAG,
                "threads": COUNT,
                "output": TEXT,
                "tx_streams": COUNT,
                "rx_streams": COUNT,
            }
        ),
        "radar": section(
            {
                "max_range_m": number("metres"),
                "max_speed_mps": number("metres a second"),
                "frames": COUNT,
                "ranges_m": listed("a list of metres", PLAIN, 1, MAX_CELLS),
                "velocities_mps": listed("a list of metres a second", PLAIN, 1, MAX_CELLS),
                "refine": FLAG,
                "false_alarm": PLAIN,
                "targets": COUNT,
                "max_targets": COUNT,
                "pulse": either(
                    "auto, emulator, ideal or a list of values",
                    TEXT,
                    listed("", PLAIN, 1, MAX_PULSE_VALUES),
                ),
                "pulse_oversampling": COUNT,
                "loop_delay_samples": number("samples"),
                "remove": TEXT,
                "angles": FLAG,
                "virtual_array": FLAG,
                "scan": section(
                    {
                        "azimuth_deg": listed("[from, to]", number("degrees", -90, 90), 2, 2),
                        "elevation_deg": listed("[from, to]", number("degrees", 0, 180), 2, 2),
                    }
                ),
                "iterations": COUNT,
                "damping": PLAIN,
            }
        ),
        "optimize": OPTIMIZE,
    },
    required=("carrier_hz", "sample_rate_hz"),
)
