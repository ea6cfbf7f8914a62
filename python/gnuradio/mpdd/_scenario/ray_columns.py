"""What the names of a ray table's columns mean."""

import difflib
import math
import re

from .._base.errors import ScenarioError, one_of, shown

MAX_COLUMNS = 1024

_DEGREES = {"deg": 1.0, "rad": 180 / math.pi}
_ANGLES = {
    "departure_azimuth": ("aod", "phi_t"),
    "departure_elevation": ("zod", "theta_t"),
    "arrival_azimuth": ("aoa", "phi_r"),
    "arrival_elevation": ("zoa", "theta_r"),
}
COLUMNS: dict[str, tuple[str, float]] = {
    **{f"delay_{unit}": ("delay_s", 1e-3**n) for n, unit in enumerate(("s", "ms", "us", "ns"))},
    "delay_samples": ("delay_samples", 1),
    "tau": ("delay_s", 1),
    **dict.fromkeys(("doppler_hz", "doppler"), ("doppler_hz", 1)),
    "doppler_khz": ("doppler_hz", 1e3),
    **dict.fromkeys(("gain", "a"), ("gain", 1)),
    **dict.fromkeys(("gain_re", "gain_real"), ("gain", 1)),
    **dict.fromkeys(("gain_im", "gain_imag"), ("gain_im", 1)),
    **dict.fromkeys(("gain_db", "power_db"), ("gain_db", 1)),
    **{f"phase_{unit}": ("phase", factor) for unit, factor in _DEGREES.items()},
    **{
        f"{name}_{unit}": (angle, factor)
        for angle, (short, _) in _ANGLES.items()
        for name in (angle, short)
        for unit, factor in _DEGREES.items()
    },
    **{greek: (angle, _DEGREES["rad"]) for angle, (_, greek) in _ANGLES.items()},
}
"""Each column's quantity, and the factor to that quantity's unit."""


_PLAIN = {name.replace("_", ""): name for name in COLUMNS} | {
    f"{spelling}{unit}": f"{angle[0]}o{end[0]}_{unit}"
    for end in ("departure", "arrival")
    for angle in ("azimuth", "zenith")
    for spelling in (end + angle, f"{angle}of{end}", f"{angle}angleof{end}")
    for unit in _DEGREES
}
"""By their letters alone, so that DelayNs and "Azimuth of arrival (deg)" are known too."""


def _words(given: str) -> list[str]:
    words = re.findall(r"[a-z0-9]+", re.sub("[µμ]", "u", given[:200].lower()))
    return words + ["deg"] * ("°" in given and "deg" not in words) or [""]


def meaning(given: str) -> str | None:
    """The key of COLUMNS that a heading stands for."""
    return _PLAIN.get("".join(_words(given)))


def _misspelt(words: list[str]) -> str | None:
    """The column that differs by a slip. A unit, or a letter of AoA or ZoA, is never one."""
    *stem, unit = words
    stems = [name.removesuffix(f"_{unit}") for name in COLUMNS if name.endswith(f"_{unit}")]
    near = difflib.get_close_matches("_".join(stem), [s for s in stems if len(s) > 3], 1, 0.85)
    return f"{near[0]}_{unit}" if near else None


def known_columns(names: list[str]) -> dict[int, str]:
    """The columns that have a meaning, by place. One that nearly names a missing one is refused."""
    check_count(len(names))
    found: dict[int, str] = {}
    for place, given in enumerate(names):
        if name := meaning(given):
            for other in found.values():
                if COLUMNS[other][0] == COLUMNS[name][0]:
                    raise ScenarioError(f"it has both {other} and {name}; give only one of them")
            found[place] = name

    def absent(columns: list[str]) -> bool:
        quantities = {COLUMNS[name][0] for name in found.values()}
        return bool(columns) and not quantities & {COLUMNS[name][0] for name in columns}

    for given in (name for place, name in enumerate(names) if place not in found):
        words = _words(given)
        if absent(alike := [name for name in COLUMNS if name.startswith(f"{words[0]}_")]):
            raise ScenarioError(
                f"the column {shown(given)} is not known; it must be {one_of(alike)}, with its "
                "values converted to match, or be left out"
            )
        if (meant := _misspelt(words)) and absent([meant]):
            raise ScenarioError(f"the column {shown(given)} is not known (did you mean {meant}?)")
    return found


def check_count(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise ScenarioError(
            f"the table is over the limit of {MAX_COLUMNS:,} columns; give one for each quantity"
        )


def ignored(names: list[str]) -> str:
    """The warning about columns that have no meaning."""
    text = f"these columns are ignored: {', '.join(map(shown, names))}"
    if any(re.match(r"eo[ad]", "".join(_words(name))) for name in names):
        text += (
            ". Angles above the horizon are not read: subtract them from 90 degrees, for "
            "arrival_elevation_deg or departure_elevation_deg"
        )
    return text
