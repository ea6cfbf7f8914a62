"""What the names of a ray table's columns mean."""

import difflib
import math
import re
from dataclasses import dataclass, replace

from .._base.errors import ScenarioError, one_of, shown

MAX_COLUMNS = 1024


@dataclass(frozen=True)
class Column:
    name: str
    quantity: str
    factor: float = 1
    offset: float = 0
    """The factor and then the offset lead to the quantity's unit."""
    tracer: str = ""
    """Whose name it is, if it is read only among that tracer's other names."""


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

_DBM = ("powerdbm", "receivedpowerdbm", "rxpowerdbm")


def _named(tracer: str, *columns: tuple[str, str] | tuple[str, str, float, float]) -> list[Column]:
    return [replace(Column(*column), tracer=tracer) for column in columns]


DEEPMIMO_4, DEEPMIMO_3, MATLAB = "DeepMIMO 4", "DeepMIMO 3", "MATLAB"
_TRACERS = [
    _named(
        DEEPMIMO_4,
        ("delay", "delay_s"),
        ("power", "gain_db"),  # dBW, for 0 dBW sent
        ("phase", "phase"),
        ("aod_az", "departure_azimuth"),
        ("aod_el", "departure_elevation"),
        ("aoa_az", "arrival_azimuth"),
        ("aoa_el", "arrival_elevation"),
    ),
    _named(
        DEEPMIMO_3,
        ("ToA", "delay_s"),
        ("power", "power"),  # Watts, for 1 W sent
        ("phase", "phase"),
        ("DoD_phi", "departure_azimuth"),
        ("DoD_theta", "departure_elevation"),
        ("DoA_phi", "arrival_azimuth"),
        ("DoA_theta", "arrival_elevation"),
        ("Doppler_vel", "lengthening_mps"),
    ),
    _named(
        MATLAB,
        ("PropagationDelay", "delay_s"),
        ("PathLoss", "gain_db", -1, 0),
        ("PhaseShift", "phase", -_DEGREES["rad"], 0),  # A lag
        ("AngleOfDeparture_1", "departure_azimuth"),
        ("AngleOfDeparture_2", "departure_elevation", -1, 90),
        ("AngleOfArrival_1", "arrival_azimuth"),
        ("AngleOfArrival_2", "arrival_elevation", -1, 90),
    ),
]
"""Names without units. They count only where a tracer's first two stand together."""


def _words(given: str) -> list[str]:
    words = re.findall(r"[a-z0-9]+", re.sub("[µμ]", "u", given[:200].lower()))
    return words + ["deg"] * ("°" in given and "deg" not in words) or [""]


def _letters(given: str) -> str:
    return "".join(_words(given))


def _own(given: str) -> Column | None:
    name = _PLAIN.get(_letters(given))
    return Column(name, *COLUMNS[name]) if name else None


def meanings(names: list[str], typed: bool) -> list[Column | None]:
    """What each heading stands for. `typed`: a person may have chosen them, as in a spreadsheet."""
    found, letters = list(map(_own, names)), list(map(_letters, names))
    quantities = {column.quantity for column in found if column}
    if not quantities & {"delay_s", "delay_samples"}:
        for columns in _TRACERS:
            theirs = {_letters(column.name): column for column in columns}
            present = [name in letters for name in theirs]
            # People write "delay" and "power" in any unit, so a tracer's angle must vouch for them.
            if all(present[:2]) and (any(present[3:]) or not typed or columns[0].tracer == MATLAB):
                return [own or theirs.get(name) for own, name in zip(found, letters, strict=True)]
    if not quantities & {"gain", "gain_db"}:
        dbm = Column("power_dbm", "power_dbm")
        return [dbm if name in _DBM else own for own, name in zip(found, letters, strict=True)]
    return found


def _misspelt(words: list[str]) -> str | None:
    """The column that differs by a slip. A unit, or a letter of AoA or ZoA, is never one."""
    *stem, unit = words
    stems = [name.removesuffix(f"_{unit}") for name in COLUMNS if name.endswith(f"_{unit}")]
    near = difflib.get_close_matches("_".join(stem), [s for s in stems if len(s) > 3], 1, 0.85)
    return f"{near[0]}_{unit}" if near else None


def known_columns(names: list[str], typed: bool) -> dict[int, Column]:
    """The columns that have a meaning, by place. One that nearly names a missing one is refused."""
    check_count(len(names))
    found: dict[int, Column] = {}
    for place, column in enumerate(meanings(names, typed)):
        if column:
            for other in found.values():
                if other.quantity == column.quantity:
                    raise ScenarioError(
                        f"it has both {other.name} and {column.name}; give only one of them"
                    )
            found[place] = column
    if any(column.tracer for column in found.values()):
        return found  # A tracer's other names, such as Doppler_acc, are no slips.

    def absent(columns: list[str]) -> bool:
        quantities = {column.quantity.replace("power_dbm", "gain_db") for column in found.values()}
        return bool(columns) and not quantities & {COLUMNS[name][0] for name in columns}

    for given in (name for place, name in enumerate(names) if place not in found):
        words = _words(given)
        if _letters(given) in _DBM:
            continue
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
    if any(re.match(r"eo[ad]", _letters(name)) for name in names):
        text += (
            ". Angles above the horizon are not read: subtract them from 90 degrees, for "
            "arrival_elevation_deg or departure_elevation_deg"
        )
    return text
