"""Warnings for a scene that has left the range in which its model holds."""

import warnings

import numpy as np

from .._base.types import Array, Keys, to_db
from .._model.antennas import Aperture, cosines
from .._model.channel_model import ChannelModel
from .._model.near_field import NearScene
from .._model.scene import Scene

TOLERANCE_DB = 0.2
MOST_SPAN_SAMPLES = 0.1
MIRRORED_DB = 3


def _warn(text: str) -> None:
    warnings.warn(text, stacklevel=3)


def _apertures(scene: Scene) -> dict[str, Aperture]:
    """By the key that messages name."""
    ends = {f"{n}.{'sim' if e.sim else 'antennas'}": e.aperture for n, e in scene.ends.items()}
    return ends | {f"ris[{i}]": ris.aperture for i, ris in enumerate(scene.reflectors)}


def _area_gain(aperture: Aperture, directions_deg: Array) -> Array:
    """4 pi A cos(psi), with A in square wavelengths."""
    area = len(aperture) * aperture.grid.pitch_wl**2
    return 4 * np.pi * area * np.maximum(cosines(directions_deg)[1], 0)


def check_passive_limit(model: ChannelModel) -> None:
    """Warns of each chapter's surface to whose excess gain the channel owes part of its power."""
    scene, phases, shares = model.scene, model.phases, {}
    for (name, end), taken in zip(
        scene.ends.items(), (scene.departures, scene.arrivals), strict=True
    ):
        if end.sim and not end.aperture.passive:
            fed = np.maximum(np.linalg.norm(end.weights, axis=0), 1e-150)
            gains = np.abs(end.apertures @ end.radiate(phases[name])[0].T / fed).max(axis=1) ** 2
            limits = _area_gain(end.aperture, end.directions_deg)
            shares[f"{name}.sim"] = (limits / np.maximum(gains, 1e-300))[taken]
    first = scene.direct_paths
    for index, ris in enumerate(scene.reflectors):
        paths, first = slice(first, first + ris.paths), first + ris.paths
        if not ris.aperture.passive:
            sides = ris.incoming_deg, ris.outgoing_deg
            lit, seen = map(ris.aperture.steering, sides)
            leaving = ris.surface.through(0, ris.surface.responses(phases[ris.surface.name]), lit)
            # Positions give each atom its area; typed gains are those of isotropic atoms.
            atom = 4 * np.pi * ris.surface.grid.pitch_wl**2 if model.motion else 1
            gains = (atom * np.abs(leaving @ seen.T)) ** 2
            limits = np.outer(*(_area_gain(ris.aperture, side) for side in sides))
            shares[f"ris[{index}]"] = share = np.ones(len(scene.shares))
            share[paths] = (limits / np.maximum(gains, 1e-300)).ravel()
    if not shares:
        return
    powers = (np.abs(model.gains) ** 2).sum(axis=(1, 2))
    for key, share in shares.items():
        if (kept := powers @ np.minimum(share, 1)) < powers.sum() * 10 ** (-TOLERANCE_DB / 10):
            by = f"by {to_db(powers.sum() / kept):.1f} dB" if kept > 0 else "from behind"
            _warn(
                f"{key} passes the passive limit of its aperture {by}; the chapter's model "
                f"creates energy, and {key}.model: passive does not"
            )


def _check_squint(model: ChannelModel, carrier_hz: float) -> None:
    for key, aperture in _apertures(model.scene).items():
        span = aperture.grid.diagonal_wl * model.sample_rate_hz / carrier_hz
        if span > MOST_SPAN_SAMPLES:
            _warn(
                f"{key} spans {span:.2g} samples of delay, so its beam squints over the band; the "
                "model gives every frequency the carrier's beam"
            )


def _check_far_field(model: ChannelModel) -> None:
    """By the Fraunhofer distance 2 D^2 / wavelength, at time 0."""
    assert model.motion
    motion, apertures = model.motion, _apertures(model.scene)
    ends, surfaces = [motion.tx, motion.rx], [body for body, _ in motion.reflectors]
    between = [motion.scatterers, *surfaces]
    seen = [between + [other] * motion.line_of_sight for other in ends[::-1]]
    for (key, aperture), body, others in zip(
        apertures.items(), ends + surfaces, seen + [ends] * len(surfaces), strict=True
    ):
        if aperture.has_near_field and isinstance(model.scene, NearScene):
            continue
        places = np.vstack([other.positions_m for other in others])
        nearest = np.linalg.norm(places - body.positions_m, axis=1).min()
        if nearest < (far := 2 * aperture.grid.diagonal_wl**2 * motion.wavelength_m):
            cure = "near_field: true" if aperture.has_near_field else f"{key}.model: passive"
            _warn(
                f"{key} has a body in its near field, {nearest:.3g} m away, and the far field "
                f"begins at {far:.3g} m; {cure} takes each element's own distance"
            )


def _check_fronts(scene: Scene) -> None:
    """A passive aperture sends and takes nothing behind it, which may be meant of some paths."""
    sides = [[end.directions_deg] for end in scene.ends.values()]
    sides += [[ris.incoming_deg, ris.outgoing_deg] for ris in scene.reflectors]
    for (key, aperture), own in zip(_apertures(scene).items(), sides, strict=True):
        if aperture.passive and any((cosines(side)[1] < 1e-9).all() for side in own):
            _warn(
                f"{key} passes nothing, since its paths lie behind it or in its plane; check "
                "its facing, or their directions"
            )


def check_geometry(model: ChannelModel, carrier_hz: float) -> None:
    _check_squint(model, carrier_hz)
    _check_fronts(model.scene)
    if model.motion:
        _check_far_field(model)


def check_beam_sign(model: ChannelModel, given: Keys) -> None:
    """Weights from the chapter's steering vectors point at the mirror image in real geometry."""
    scene = model.scene
    if not scene.baseband or "geometry" in given:
        return
    for name, end in scene.ends.items():
        if end.follows or not end.weights.imag.any():
            continue
        mirrored = scene.with_beamformers(
            {name: end.weights if name == "tx" else end.weights.conj()}
        )
        if scene.power(mirrored.gains(model.phases)) > model.channel_gain * 10 ** (
            MIRRORED_DB / 10
        ):
            _warn(
                f"the conjugate of {name}.beamformer would give more power: in real geometry its "
                "weights are baseband, where a positive phase is a lead. Say geometry: real if "
                "it is meant"
            )
