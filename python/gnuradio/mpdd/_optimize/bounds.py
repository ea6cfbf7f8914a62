"""Upper bounds that no phases can pass. They need not be reachable: see docs/optimisers.md."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from .._base.types import Array, to_db
from .._model.beamformers import opened
from .._model.near_field import NearScene
from .._model.power import PowerSum
from .._model.scene import Phases, Scene
from .._model.surfaces import End


@dataclass(frozen=True)
class _Reach:
    """What one end can do for the paths."""

    each: Array
    """The longest that a path's vector over the streams can be."""
    rows: Array | None = None
    """The paths' apertures, scaled by the length of the whole field; None if nothing is tuned."""

    def shared(self, weights: Array) -> float:
        """The most that sum(weights^2 |vector|^2) can be, since the paths share one field."""
        alone = float(((weights * self.each) ** 2).sum())
        if self.rows is None or min(self.rows.shape) > 1024:
            return alone
        return min(alone, float(np.linalg.norm(weights[:, None] * self.rows, 2)) ** 2)


def _reach(end: End, taken: Array, phases: Array | None, tuned: bool) -> _Reach:
    if not tuned:
        return _Reach(np.linalg.norm(end.apertures @ end.radiate(phases)[0].T, axis=1)[taken])
    rows = end.apertures[taken] * end.stack_gain()
    each = np.linalg.norm(rows, axis=1) * np.linalg.norm(end.feed, 2)
    return _Reach(each, rows * np.linalg.norm(end.feed))


class Bounds:
    def __init__(self, scene: Scene, phases: Phases, tuned: Collection[str]) -> None:
        self._streams, self._rank = len(scene.rx.feed), min(len(scene.rx.feed), len(scene.tx.feed))
        # No beamformer gets more than all the antennas do.
        self._scene = scene = opened(scene, whole=True) if scene.following else scene
        self._middle = scene.shares * scene.bounce_limits(phases, tuned)
        if isinstance(scene, NearScene):  # Its paths do not factor, so its limits include the ends.
            self._tx = self._rx = _Reach(np.ones(len(scene.shares)))
        else:
            self._tx = _reach(scene.tx, scene.departures, phases.get("tx"), "tx" in tuned)
            self._rx = _reach(scene.rx, scene.arrivals, phases.get("rx"), "rx" in tuned)

    def path_norms(self) -> Array:
        """The most that each path's gain can be, with h set to 1."""
        return self._middle * self._tx.each * self._rx.each

    def _total_db(self, power: PowerSum) -> float:
        tx, rx = self._tx, self._rx
        weights = self._middle * np.abs(self._scene.path_gains)
        apart = power.most(weights * tx.each * rx.each)
        weights = weights * np.sqrt(power.crowding())
        most = min(apart, tx.shared(weights * rx.each), rx.shared(weights * tx.each))
        return float(to_db(most / self._streams))

    def power_db(self) -> float:
        return self._total_db(self._scene.power)

    def weakest_db(self) -> float:
        tx, rx, ones = self._tx, self._rx, np.ones(len(self._middle))
        alone = to_db(self.path_norms() ** 2).min()
        # The weakest is under the geometric mean, and each end's under its arithmetic mean.
        shared = to_db(self._middle**2).mean() + to_db(
            tx.shared(ones) * rx.shared(ones) / len(ones) ** 2
        )
        return float(min(alone, shared) - to_db(self._streams))

    def capacity_db(self, noise_power: float) -> float:
        """By Jensen's inequality, the most power spread evenly over all streams."""
        scene, rank = self._scene, self._rank
        # The capacity is that of this draw, which for a profile at rest may be over the mean.
        drawn = PowerSum(scene.delays_samples, scene.dopplers_hz, np.zeros(len(scene.shares)))
        snr = 10 ** (self._total_db(drawn) / 10) * self._streams / noise_power
        return float(to_db(rank * np.log1p(snr / rank) / np.log(2)))
