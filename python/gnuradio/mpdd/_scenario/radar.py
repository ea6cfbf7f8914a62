"""From a scenario's key `radar`, and its antennas, to a radar's arguments."""

import copy
import functools

import numpy as np

from .. import _native
from .._base.errors import refuse
from .._base.types import LIGHT_MPS, Array, Keys
from .._model.channel_model import ChannelModel
from .._model.geometry import Grid
from .._model.scene import Scene

PULSE_OVERSAMPLING = 64
SAME_DIRECTION_DEG = 0.5
_OWN_KEYS = ("angles", "virtual_array", "scan")
"""A radar does not take these itself."""


def _wide_pulse() -> list[float]:
    """The wide interpolator's impulse response, as the radar's option takes it."""
    count = PULSE_OVERSAMPLING
    half = -_native.taps(0.5, "wide")[0] + 1
    pulse = np.zeros(2 * half * count + 1)
    for step in range(count):
        first, weights = _native.taps(step / count, "wide")
        pulse[(half + first + np.arange(len(weights))) * count - step] = weights
    return pulse.tolist()


def _places_wl(grid: Grid) -> Array:
    places = np.indices((grid.x, grid.z)).reshape(2, -1).T - np.array([grid.x - 1, grid.z - 1]) / 2
    return places * grid.pitch_wl


def positions_wl(scene: Scene, end: str) -> Array:
    """Of an end's antennas or its SIM's outer atoms, with the sign that the scene's gains have."""
    return _places_wl(scene.ends[end].aperture.grid) * (1 if scene.baseband else -1)


def is_monostatic(keys: Keys, scene: Scene) -> bool:
    """Whether each echo comes back from the direction in which it left, as the two ends see it."""
    if "virtual_array" in keys.get("radar", {}):
        return bool(keys["radar"]["virtual_array"])
    leaves, arrives = (
        scene.tx.directions_deg[scene.departures],
        scene.rx.directions_deg[scene.arrivals],
    )
    # The chapter's line takes every path as level, and a plane beside it does not.
    level = {
        getattr(end.aperture, "ignores_elevation", False)
        for end in scene.ends.values()
        if len(end.aperture) > 1
    }
    if len(level) > 1 and not np.allclose(arrives[:, 1], 90, atol=SAME_DIRECTION_DEG):
        return False
    return np.allclose(leaves, arrives, atol=SAME_DIRECTION_DEG)


@functools.lru_cache(maxsize=64)
def _refusal(*grids: tuple[str, Grid]) -> str:
    """What a radar has against these ends' antennas, such as grating lobes; empty if nothing."""
    positions: Keys = {f"{end}_positions_wl": _places_wl(grid) for end, grid in grids}
    try:
        _native.Radar(_native.Frame(), 1e6, 1e9, max_speed_mps=1, **positions)
    except ValueError as error:
        return str(error)
    return ""


def _angle_plan(keys: Keys, scene: Scene) -> tuple[list[str], str]:
    """`angle_ends`, and the reason if there are none."""
    given = keys.get("radar", {})
    plain = [
        end
        for end in ("rx", "tx")
        if not keys.get(end, {}).keys() & {"sim", "beamformer"}
        and len(scene.ends[end].aperture) > 1
    ]
    if not is_monostatic(keys, scene):
        plain = plain[:1]
    if given.get("angles") and not (plain or "scan" in given):
        allowed = "left out, unless an end has several plain antennas, or a SIM and radar.scan"
        refuse("radar.angles", True, allowed)
    if not plain:
        return [], "they need several plain antennas, or a SIM and radar.scan"
    if "angles" in given:
        return (plain, "") if given["angles"] else ([], "radar.angles is false")
    if not given.get("refine", True):
        return [], "radar.refine is false"
    # Echoes from fading, or a ray tracer's own antennas, need not be waves from one direction each.
    steered = all(
        np.allclose(end.apertures, end.aperture.steering(end.directions_deg))
        for end in map(scene.ends.__getitem__, plain)
    )
    if not steered or scene.sinusoids.any():
        return [], "the paths fade or are no plane waves; radar.angles: true asks for them anyway"
    # A scan's beams can make up for an array's grating lobes.
    if "scan" in given or given.get("virtual_array"):
        return plain, ""
    refusal = _refusal(*((end, scene.ends[end].aperture.grid) for end in plain))
    return ([], refusal) if refusal else (plain, "")


def angle_ends(keys: Keys, scene: Scene) -> list[str]:
    """The ends whose plain antennas give the angles. The first is the one that they refer to."""
    return _angle_plan(keys, scene)[0]


def why_no_angles(keys: Keys, scene: Scene) -> str:
    return _angle_plan(keys, scene)[1]


def radar_arguments(keys: Keys, model: ChannelModel) -> Keys:
    carrier_hz, given = float(keys["carrier_hz"]), copy.deepcopy(keys.get("radar", {}))
    fastest = float(np.abs(model.scene.dopplers_hz).max()) * LIGHT_MPS / (2 * carrier_hz)
    usual: Keys = {"sample_rate_hz": float(keys["sample_rate_hz"]), "carrier_hz": carrier_hz}
    if model.interpolator == "wide" and "pulse" not in given:
        usual |= {"pulse": _wide_pulse(), "pulse_oversampling": PULSE_OVERSAMPLING}
    usual["max_speed_mps"] = max(100, 1.25 * fastest)
    for end in angle_ends(keys, model.scene):
        usual[f"{end}_positions_wl"] = positions_wl(model.scene, end).tolist()
    return usual | {key: value for key, value in given.items() if key not in _OWN_KEYS}
