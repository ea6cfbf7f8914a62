"""The scenario keys of a fading profile."""

from .._base.schema_rules import FLAG, SEED, TEXT, either, listed, number, of_type, whole, word
from .._base.types import Keys
from .._model.antenna_correlation import LEVELS
from .._native import MAX_PATHS

_LEAST_SINUSOIDS = 8
_MOST_TAPS = MAX_PATHS // _LEAST_SINUSOIDS
_AZIMUTH = number("degrees of azimuth", -360, 360)
_ELEVATION = number("degrees of elevation (90 is broadside)", 0, 180)
DIRECTION = listed("[azimuth, elevation] in degrees", [_AZIMUTH, _ELEVATION], 2, 2)
SPEED = {
    "max_doppler_bins": number("bins", 0),
    "max_doppler_hz": number("hertz", 0),
    "speed_mps": number("metres a second", 0),
}
_CORRELATION = either(
    "that of neighbouring antennas, from 0 to 1, or a matrix",
    of_type("number", "", minimum=0, maximum=1),
    of_type("array", ""),
    TEXT,
)
_ORIENTATION = listed(
    "[bearing, downtilt] or [bearing, downtilt, slant] in degrees",
    number("degrees", -360, 360),
    2,
    3,
)
CUSTOM_KEYS: Keys = {
    "delays_s": listed(
        f"a list of 1 to {_MOST_TAPS} delays in seconds", number("seconds", 0), 1, _MOST_TAPS
    ),
    "powers_db": listed(
        f"a list of 1 to {_MOST_TAPS} powers in dB", number("dB", -300, 300), 1, _MOST_TAPS
    ),
}
TDL_KEYS: Keys = {
    "correlation": word(list(LEVELS), {"med": "medium", "meda": "medium-a"}),
    "tx_correlation": _CORRELATION,
    "rx_correlation": _CORRELATION,
    "sinusoids": whole(_LEAST_SINUSOIDS, 256),
}
CDL_KEYS: Keys = {
    "travel_deg": either(
        "[azimuth, zenith] in degrees, or random",
        DIRECTION,
        of_type("string", "", pattern="(?i)^random$"),
    ),
    "tx_orientation_deg": _ORIENTATION,
    "rx_orientation_deg": _ORIENTATION,
}
PROFILE_KEYS: Keys = {
    "profile": TEXT,
    "delay_spread_s": number("seconds", 0),
    **SPEED,
    "k_factor_db": number("dB", -60, 60),
    "uplink": FLAG,
    "departure_deg": DIRECTION,
    "arrival_deg": DIRECTION,
    **CUSTOM_KEYS,
    **TDL_KEYS,
    **CDL_KEYS,
    "seed": SEED,
}
