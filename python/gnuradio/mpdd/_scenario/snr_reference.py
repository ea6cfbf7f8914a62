"""The SNR references: what each one scales the channel gain to."""

import warnings
from collections.abc import Collection

import numpy as np

from .._base.types import Array, Keys, product, to_db
from .._model.beamformers import steered
from .._model.channel_model import ChannelModel
from .._model.power import PowerSum
from .._model.scene import Phases, Scene
from .._optimize.bounds import Bounds

DEFAULT = "received"
SLOW_BEAT_SAMPLES = 1_000_000
"""A few times as long as a usual run of `mpdd link`."""
NOTABLE_FADE_DB = 2


def _alike(rows: Array) -> Array:
    """The correlation of each row with each."""
    units = rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
    return units @ units.conj().T


def _inseparable(scene: Scene, phases: Phases, tuned: Collection[str]) -> Array:
    """[paths, paths]: how far two paths interfere, whatever the `tuned` surfaces do."""
    delays, dopplers = scene.delays_samples, np.round(scene.dopplers_hz, 6)
    result = np.sinc(np.subtract.outer(delays, delays)) * np.equal.outer(dopplers, dopplers)
    for name, end, taken in (("tx", scene.tx, scene.departures), ("rx", scene.rx, scene.arrivals)):
        rows = (
            end.apertures if name in tuned else end.apertures @ end.radiate(phases.get(name))[0].T
        )
        result = result * _alike(rows)[np.ix_(taken, taken)]
    fixed = [np.ones(scene.direct_paths)] + [
        ris.reflect(phases[ris.surface.name])[0] * (ris.surface.name not in tuned)
        for ris in scene.reflectors
    ]
    bounces, first = _alike(np.concatenate(fixed)[:, None]) + 0j, scene.direct_paths
    for ris, own in zip(scene.reflectors, fixed[1:], strict=True):
        paths, first = slice(first, first + len(own)), first + len(own)
        if ris.surface.name in tuned:
            bounces[paths, paths] = np.kron(_alike(ris.incoming), _alike(ris.outgoing))
    return result * bounces


def _fading_power(model: ChannelModel, tuned: Collection[str]) -> float:
    """This draw's channel gain over its mean, for the same delays, Dopplers and directions.

    Whatever is `tuned` follows each draw, and the mean of that has no closed form. Each path
    then counts as if it were served, and two interfere as far as their directions are alike. The
    mean of the result is 1 either way.
    """
    scene, phases = model.scene, model.phases
    if tuned:
        norms, pairs = Bounds(scene, phases, tuned).path_norms(), _inseparable(scene, phases, tuned)
        drawn, mean = (
            max(float((each @ (pairs * np.equal.outer(numbers, numbers)) @ each.conj()).real), 0)
            for each, numbers in (
                (norms * scene.path_gains, scene.sinusoids),
                (norms * scene.rms_gains, scene.draws),
            )
        )
    else:
        drawn = model.channel_gain
        typical = product(scene.rms_gains[:, None, None], scene.unit_gains(phases)[0])
        mean = PowerSum(scene.delays_samples, scene.dopplers_hz, scene.draws)(typical)
    return drawn / mean if mean > 0 else 1.0


def _warn_of_slow_beats(model: ChannelModel) -> None:
    """The scale is that of the long-run mean, which a run is too short to see of such paths."""
    scene = model.scene
    dopplers, tone = np.unique(np.round(scene.dopplers_hz, 6), return_inverse=True)
    apart = np.diff(dopplers) * SLOW_BEAT_SAMPLES > model.sample_rate_hz
    if apart.all():
        return
    # Where gains are random, a fade is no surprise.
    at_first, in_the_end = (
        PowerSum(scene.delays_samples, each, scene.draws)(model.gains)
        for each in (np.append(0, np.cumsum(apart))[tone], tone)
    )
    if in_the_end > 0 and abs(off_db := to_db(at_first / in_the_end)) > NOTABLE_FADE_DB:
        warnings.warn(
            f"the SNR starts {off_db:+.1f} dB from its long-run mean, which is what snr_db sets: "
            f"paths with nearly the same delay and Doppler take over {SLOW_BEAT_SAMPLES:,} samples "
            "to beat",
            stacklevel=2,
        )


def scaled(model: ChannelModel, bare: Scene, keys: Keys, tuned: Collection[str]) -> ChannelModel:
    """As the scenario's `keys` ask. `tuned` names the surfaces that were tuned to the paths."""
    reference = keys.get("snr_reference", DEFAULT)
    with np.errstate(all="ignore"):
        if reference == "received":
            power = 1.0
        elif reference == "transmit":
            power = model.channel_gain
        elif reference == "bare":
            power = bare.power(steered(bare, model.phases).gains(model.phases))
        elif model.scene.has_drawn_gains:
            power = _fading_power(model, [*tuned, *model.scene.following])
        else:
            power = 10 ** (keys.get("fading_db", 0) / 10)
    if model.channel_gain == 0:
        warnings.warn("the channel's gain is zero, so nothing arrives but noise", stacklevel=2)
    model = model.scaled_to(power)
    if reference != "transmit" and "snr_db" in keys:
        _warn_of_slow_beats(model)
    return model
