"""The scenario keys of a fading profile."""

from .._base.schema_rules import SEED, TEXT, either, listed, number, of_type, whole
from .._base.types import Keys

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
PROFILE_KEYS: Keys = {
    "profile": TEXT,
    "delay_spread_s": number("seconds", 0),
    **SPEED,
    "tx_correlation": _CORRELATION,
    "rx_correlation": _CORRELATION,
    "departure_deg": DIRECTION,
    "arrival_deg": DIRECTION,
    "sinusoids": whole(8, 256),
    "seed": SEED,
}
