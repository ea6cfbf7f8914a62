"""From a scenario's checked keys to its frame, which 5G's numerology may size."""

from .._base.errors import ScenarioError, prefixed, refuse
from .._base.types import Keys
from .._native import MAX_SYMBOLS, MIN_SYMBOLS, Frame

SPACING = "subcarrier_spacing_hz"
NORMAL_PREFIX = 144 / 2048
"""5G's normal cyclic prefix, as a share of the symbol."""
SPACING_TOLERANCE = 0.01
"""How far a whole number of subcarriers may miss the spacing. From 50 of them on, none does."""


def _symbols(spacing_hz: float, rate_hz: float) -> int:
    key, exact = f"frame.{SPACING}", rate_hz / spacing_hz
    if not MIN_SYMBOLS - 0.5 < exact < MAX_SYMBOLS + 0.5:
        span = f"from {rate_hz / MAX_SYMBOLS:.6g} to {rate_hz / MIN_SYMBOLS:.6g}"
        refuse(key, spacing_hz, f"in hertz, such as 30e3, and {span} at this sample rate")
    if abs(exact / round(exact) - 1) > SPACING_TOLERANCE:
        allowed = "within 1% of the sample rate over a whole number"
        refuse(key, spacing_hz, f"{allowed}, such as {rate_hz / round(exact):.6g}")
    return round(exact)


def frame_arguments(keys: Keys) -> Keys:
    given = dict(keys.get("frame", {}))
    if SPACING not in given:
        return given
    symbols = _symbols(given.pop(SPACING), keys["sample_rate_hz"])
    if given.setdefault("symbols", symbols) != symbols:
        raise ScenarioError(
            f"frame.symbols is {given['symbols']}, but frame.{SPACING} makes it {symbols}; "
            "give only one of them"
        )
    return {"prefix": round(NORMAL_PREFIX * symbols)} | given


def frame_of(keys: Keys) -> Frame:
    arguments = frame_arguments(keys)
    with prefixed("frame.", ValueError):
        return Frame(**arguments)
