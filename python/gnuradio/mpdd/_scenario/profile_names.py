"""The names of fading profiles, as people type them."""

import re
from dataclasses import dataclass

from .._base.errors import one_of, refuse, suggestion
from .._base.types import Keys
from .._model.cluster_tables import CLUSTERS
from .._model.profile_tables import PROFILES

CUSTOM = "custom"
_NAMES = [*PROFILES, *CLUSTERS, CUSTOM]
_BY_LETTERS = {name.replace("-", "").upper(): name for name in _NAMES}
_GAP = r"[-_\s\u2010-\u2015]"
# After a digit the Doppler needs a gap, or TDLA300 would pass for TDLA30 at rest.
_WITH_DOPPLER = re.compile(rf"(.*?(?:[A-Z]|\d(?={_GAP}))){_GAP}*(\d+(?:\.\d+)?)\s*(?:HZ)?")


@dataclass(frozen=True)
class ProfileName:
    name: str
    """As the tables spell it."""
    max_doppler_hz: float | None = None
    """That of a name such as EVA70."""


def is_scalable(name: str) -> bool:
    """Whether its delays are in delay spreads."""
    return name.startswith(("TDL-", "CDL-"))


def name_of(keys: Keys, where: str) -> ProfileName:
    def known(text: str) -> str | None:
        return _BY_LETTERS.get(re.sub(_GAP, "", text))

    typed = keys["profile"].strip().upper()
    if name := known(typed):
        return ProfileName(name)
    parts = _WITH_DOPPLER.fullmatch(typed)
    if parts and (name := known(parts[1])) and name != CUSTOM and not is_scalable(name):
        return ProfileName(name, float(parts[2]))
    allowed = (
        f"{one_of([*_NAMES[:-1], 'HST', CUSTOM])}; those with fixed delays may end in a Doppler "
        "in hertz, as EVA70 and TDLA30-10 do"
    )
    hint = suggestion(keys["profile"], map(str.lower, _NAMES), 0.9)
    refuse(f"{where}.profile", keys["profile"], allowed + hint)


def is_clustered(given: Keys | list[Keys], where: str) -> bool:
    return isinstance(given, dict) and "profile" in given and name_of(given, where).name in CLUSTERS
