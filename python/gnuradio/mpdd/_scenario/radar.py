"""From a scenario's key `radar`, and its antennas, to a radar's arguments."""

import copy

import numpy as np

from .. import _native
from .._base.errors import refuse
from .._base.types import LIGHT_MPS, Array, Keys
from .._model.channel_model import ChannelModel
from .._model.scene import Scene

PULSE_OVERSAMPLING = 64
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


def positions_wl(scene: Scene, end: str) -> Array:
    """Of an end's antennas or its SIM's outer atoms, with the sign that the scene's gains have."""
    grid = scene.ends[end].aperture.grid
    places = np.indices((grid.x, grid.z)).reshape(2, -1).T - np.array([grid.x - 1, grid.z - 1]) / 2
    return places * grid.pitch_wl * (1 if scene.baseband else -1)


def is_monostatic(keys: Keys, scene: Scene) -> bool:
    """Whether an echo comes back from the direction in which it left."""
    if "virtual_array" in keys.get("radar", {}):
        return bool(keys["radar"]["virtual_array"])
    leaves, arrives = (
        scene.tx.directions_deg[scene.departures],
        scene.rx.directions_deg[scene.arrivals],
    )
    direct = slice(scene.direct_paths)
    return bool(scene.direct_paths) and np.allclose(leaves[direct], arrives[direct], atol=0.5)


def angle_ends(keys: Keys, scene: Scene) -> list[str]:
    """The ends whose plain antennas give the angles. The first is the one that they refer to."""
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
    if "angles" in given:
        return plain * given["angles"]
    # Echoes from fading, or a ray tracer's own antennas, need not be waves from one direction each.
    steered = all(
        np.allclose(end.apertures, end.aperture.steering(end.directions_deg))
        for end in map(scene.ends.__getitem__, plain)
    )
    return plain * (given.get("refine", True) and steered and not scene.sinusoids.any())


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
