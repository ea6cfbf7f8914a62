"""The channel model: a scene with its phases, scale and motion. It gives the paths at any time."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import refuse
from .._base.types import LIGHT_MPS, Array, product
from .._native import MAX_DELAY_SAMPLES, MAX_GAIN, MAX_SYMBOLS, Path
from .beamformers import steered
from .motion import Motion
from .scene import Follower, Phases, Scene
from .train import Train

MOST_DRIFT_SAMPLES = 0.005
"""Of a delay between updates, by default. It leaves an error near -40 dB."""
MOST_UPDATE_S = 1e-3
ORBITAL_MPS = 3000
LEAST_UPDATE_SAMPLES = 64
MOST_UPDATES = 64
"""In one batch. Computing many at once spreads NumPy's overhead."""


@dataclass(frozen=True)
class Update:
    """Paths that hold from a sample on, with the gains that they have there."""

    sample: int
    paths: list[Path]
    drifts: list[float]
    """How far each delay moves in one sample; empty if the delays hold."""


class _Moved(NamedTuple):
    """Arrays are [times, paths, ...]."""

    delays_samples: Array
    """From the sender."""
    dopplers_hz: Array
    gains: Array
    turns: Array
    """The carrier's phase, not wrapped, but for a constant."""


@dataclass(frozen=True, eq=False)
class ChannelModel:
    scene: Scene
    """At time 0."""
    phases: Phases
    sample_rate_hz: float
    motion: Motion | None = None
    update_s: float | None = None
    delay_reference: str = "sent"
    first_delay: float = 0
    """The shortest at time 0, from the sender, in samples."""
    train: Train | None = None
    """It moves the first path."""
    interpolator: str = "standard"
    scale: float = 1.0
    """The SNR reference's factor on every gain. It holds through motion and new phases."""
    nominal_power: float = 1.0
    """The channel gain after scaling, when the scale was set."""
    added_turns: Array | None = None
    """To each listed path's phase, so that it goes on from that of an earlier model."""
    shifted: bool = False
    """Whether `motion` goes on from an earlier model's, and so is not where `scene` is."""

    @functools.cached_property
    def moves(self) -> bool:
        return bool(self.train or (self.motion and self.motion.fastest_mps > 0))

    @property
    def fractional(self) -> bool:
        """Whether it needs delays between samples."""
        return self.moves or bool(np.any(self.scene.delays_samples % 1))

    @property
    def lead_samples(self) -> float:
        """How far below 0 a delay can go."""
        return self.first_delay if self.delay_reference == "start" and self.motion else 0

    @functools.cached_property
    def gains(self) -> Array:
        """At time 0, unscaled: [paths, rx, tx]."""
        with np.errstate(all="ignore"):
            return self.scene.gains(self.phases)

    @functools.cached_property
    def channel_gain(self) -> float:
        """The mean power at one receive stream, unscaled."""
        with np.errstate(all="ignore"):
            return self.scene.power(self.gains)

    def scaled_to(self, power: float) -> "ChannelModel":
        """With that channel gain, unless it has none."""
        if not self.channel_gain > 0:
            return self.scaled_by(1.0, 0.0)
        with np.errstate(all="ignore"):
            return self.scaled_by(np.sqrt(power) / np.sqrt(self.channel_gain), power)

    def scaled_by(self, scale: float, nominal_power: float) -> "ChannelModel":
        """Raises if a gain becomes too large."""
        with np.errstate(all="ignore"):
            largest = float(np.abs(self.gains * scale).max())
        if not largest <= MAX_GAIN:
            allowed = f"at most {MAX_GAIN:g}; check the gains and the SIMs' gaps"
            refuse("the largest path gain", largest, allowed)
        return self._with(scale=scale, nominal_power=nominal_power)

    def with_phases(self, phases: Phases) -> "ChannelModel":
        """Those of the surfaces that `phases` names take the place of its own."""
        merged = self.phases | phases
        scene = steered(self.scene, merged) if phases else self.scene
        return dataclasses.replace(self, scene=scene, phases=merged)

    def after(self, old: "ChannelModel", time_s: float, put: Sequence[int] = ()) -> "ChannelModel":
        """Going on at that time from the places or the phases that `old` has reached.

        Placed scenes must have started from the same positions, but for the bodies that are `put`
        at theirs now. Listed paths go on only if they have the same gains as before, as they do
        when a speed is all that has changed.
        """
        if self.motion or old.motion:
            if not (self.motion and old.motion and (self.moves or old.moves or old.shifted)):
                return self
            return self._with(motion=self.motion.after(old.motion, time_s, put), shifted=True)
        if not np.array_equal(self.scene.path_gains, old.scene.path_gains):
            return self
        new = (
            self._with(train=self.train.after(old.train, time_s))
            if self.train and old.train
            else self
        )
        times = np.array([time_s])
        added = (old.listed_at(times)[1] - new.listed_at(times)[1])[0] % 1
        return dataclasses.replace(new, added_turns=added) if added.any() else new

    def paths(self, time_s: float = 0) -> list[Path]:
        """As they are at that time, with the gains that they have then."""
        if not time_s and not self.shifted:
            return list(self._first_paths)
        moved = self._moved(np.array([time_s]))
        delays = self._referred(moved.delays_samples, time_s)
        return self._paths(delays[0], moved.dopplers_hz[0], moved.gains[0])

    def updates(self, elapsed: int, most: int = MOST_UPDATES) -> tuple[list[Update], int]:
        """For a scene that moves: some updates from the one that holds after so many samples, and
        where they end.

        Each has the mean Doppler up to the next, so that the carrier's phase meets it there.
        """
        interval, rate = self._update_samples, self.sample_rate_hz
        count = int(np.clip(2**20 / self.scene.entries, 1, most))
        samples = (elapsed // interval + np.arange(count + 1)) * interval
        moved = self._moved(samples / rate)
        delays = self._referred(moved.delays_samples, samples[-1] / rate)
        dopplers = np.diff(moved.turns, axis=0) * rate / interval
        drifts = (np.diff(delays, axis=0) / interval).tolist() if self._drifts else [[]] * count
        return [
            Update(sample, self._paths(delays[i], dopplers[i], moved.gains[i]), drifts[i])
            for i, sample in enumerate(samples[:-1].tolist())
        ], int(samples[-1])

    def _with(self, **changes: Any) -> "ChannelModel":
        """With changes that leave the unscaled gains at time 0, which are cached."""
        changed = dataclasses.replace(self, **changes)
        vars(changed).update(
            {k: v for k, v in vars(self).items() if k in ("gains", "channel_gain")}
        )
        return changed

    @property
    def _distant(self) -> bool:
        """No frame is long enough for a detector to use the CSI of such delays."""
        return self.first_delay > MAX_SYMBOLS and self.delay_reference != "first"

    @property
    def _drifts(self) -> bool:
        """Whether the delays move between updates too. Where they hold, the CSI is exact."""
        return self.motion is not None and (self._distant or self.motion.fastest_mps > ORBITAL_MPS)

    @functools.cached_property
    def _first_paths(self) -> list[Path]:
        scene, gains = self.scene, self.scale * self.gains
        if self.added_turns is not None:
            gains = product(gains, np.exp(2j * np.pi * self.added_turns)[:, None, None])
        return self._paths(scene.delays_samples, scene.dopplers_hz, gains)

    @functools.cached_property
    def _update_samples(self) -> int:
        rate, exact_s = self.sample_rate_hz, self.train.update_s if self.train else math.inf
        if self.motion and not self._distant:
            exact_s = MOST_DRIFT_SAMPLES * LIGHT_MPS / (rate * self.motion.fastest_mps)
        usual_s = max(min(exact_s, MOST_UPDATE_S), LEAST_UPDATE_SAMPLES / rate)
        return max(round((usual_s if self.update_s is None else self.update_s) * rate), 1)

    @functools.cached_property
    def _follower(self) -> Follower:
        return self.scene.follower(self.phases)

    def listed_at(self, times_s: Array) -> tuple[Array, Array]:
        """The Dopplers and the phases in turns of paths that have no places: [times, paths]."""
        dopplers = np.tile(self.scene.dopplers_hz, (len(times_s), 1))
        turns = dopplers * times_s[:, None]
        if self.train:
            dopplers[:, 0], turns[:, 0] = self.train.at(times_s)
        return dopplers, turns if self.added_turns is None else turns + self.added_turns

    def _moved(self, times_s: Array) -> _Moved:
        if self.motion and (self.moves or self.shifted):
            routes = self.motion.routes(times_s)
            paths = routes.paths()
            unit_gains = self._follower(self.motion, times_s, routes, paths)
            gains = product(self.scale * paths.gains[..., None, None], unit_gains)
            turns = -paths.delays_samples * self.motion.carrier_hz / self.sample_rate_hz
            return _Moved(paths.delays_samples, paths.dopplers_hz, gains, turns)
        dopplers, turns = self.listed_at(times_s)
        gains = product(self.scale * self.gains, np.exp(2j * np.pi * (turns % 1))[..., None, None])
        return _Moved(np.tile(self.scene.delays_samples, (len(times_s), 1)), dopplers, gains, turns)

    def _referred(self, delays: Array, time_s: float) -> Array:
        """From `_moved` to the delays of the paths."""
        if not (self.motion and (self.moves or self.shifted)):
            return delays
        if self.delay_reference == "first":
            delays = delays - delays.min(axis=1, keepdims=True)
        if delays.max() > MAX_DELAY_SAMPLES:
            raise ValueError(
                f"after {time_s:.6g} s a path is longer than the limit of {MAX_DELAY_SAMPLES} "
                "samples; try delay_reference: first"
            )
        return delays - self.lead_samples

    def _paths(self, delays: Array, dopplers: Array, gains: Array) -> list[Path]:
        return list(map(Path, delays, dopplers, gains, [self.interpolator] * len(delays)))
