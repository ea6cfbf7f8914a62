"""The channel model: a scene with its phases, scale and motion. It gives the paths at any time."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from .._base.errors import refuse
from .._base.types import LIGHT_MPS, Array, product
from .._native import MAX_DELAY_SAMPLES, MAX_GAIN, Path
from .beamformers import steered
from .motion import Motion
from .scene import Follower, Phases, Scene

MOST_DRIFT_SAMPLES = 0.005
"""Of a delay between updates, by default. It leaves an error near -40 dB."""
MOST_UPDATE_S = 1e-3
LEAST_UPDATE_SAMPLES = 64
MOST_UPDATES = 64
"""In one batch. Computing many at once spreads NumPy's overhead."""


@dataclass(frozen=True)
class Update:
    """Paths that hold from a sample on, with the gains that they have there."""

    sample: int
    paths: list[Path]


@dataclass(frozen=True, eq=False)
class ChannelModel:
    scene: Scene
    """At time 0."""
    phases: Phases
    sample_rate_hz: float
    motion: Motion | None = None
    update_s: float | None = None
    from_first_delay: bool = False
    """Whether the shortest delay is taken off all."""
    scale: float = 1.0
    """The SNR reference's factor on every gain. It holds through motion and new phases."""
    nominal_power: float = 1.0
    """The channel gain after scaling, when the scale was set."""

    @functools.cached_property
    def moves(self) -> bool:
        return self.motion is not None and self.motion.fastest_mps > 0

    @property
    def fractional(self) -> bool:
        """Whether it needs delays between samples."""
        return self.moves or bool(np.any(self.scene.delays_samples % 1))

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
        scaled = dataclasses.replace(self, scale=scale, nominal_power=nominal_power)
        # What is cached and unscaled still holds. A command's model never needs its channel gain.
        vars(scaled).update({k: v for k, v in vars(self).items() if k in ("gains", "channel_gain")})
        return scaled

    def with_phases(self, phases: Phases) -> "ChannelModel":
        """Those of the surfaces that `phases` names take the place of its own."""
        merged = self.phases | phases
        scene = steered(self.scene, merged) if phases else self.scene
        return dataclasses.replace(self, scene=scene, phases=merged)

    def paths(self, time_s: float = 0) -> list[Path]:
        """As they are at that time, with the gains that they have then."""
        if not time_s:
            return list(self._first_paths)
        if self.moves:
            return self._paths(time_s, *(each[0] for each in self._moved(np.array([time_s]))))
        scene = self.scene
        turns = np.exp(2j * np.pi * (scene.dopplers_hz * time_s % 1))
        gains = product(self.scale * self.gains, turns[:, None, None])
        return list(map(Path, scene.delays_samples, scene.dopplers_hz, gains))

    def updates(self, elapsed: int, most: int = MOST_UPDATES) -> tuple[list[Update], int]:
        """For a scene that moves: some updates from the one that holds after so many samples, and
        where they end.

        Each has the mean Doppler up to the next, so that the carrier's phase meets it there.
        """
        assert self.motion
        interval, rate = self._update_samples, self.sample_rate_hz
        count = int(np.clip(2**20 / self.scene.entries, 1, most))
        samples = (elapsed // interval + np.arange(count + 1)) * interval
        delays, _, gains = self._moved(samples / rate)
        dopplers = -np.diff(delays, axis=0) * self.motion.carrier_hz / interval
        return [
            Update(sample, self._paths(sample / rate, delays[i], dopplers[i], gains[i]))
            for i, sample in enumerate(samples[:-1].tolist())
        ], int(samples[-1])

    @functools.cached_property
    def _first_paths(self) -> list[Path]:
        scene = self.scene
        return list(map(Path, scene.delays_samples, scene.dopplers_hz, self.scale * self.gains))

    @functools.cached_property
    def _update_samples(self) -> int:
        assert self.motion
        rate = self.sample_rate_hz
        drift_s = MOST_DRIFT_SAMPLES * LIGHT_MPS / (rate * self.motion.fastest_mps)
        usual_s = max(min(drift_s, MOST_UPDATE_S), LEAST_UPDATE_SAMPLES / rate)
        return max(round((usual_s if self.update_s is None else self.update_s) * rate), 1)

    @functools.cached_property
    def _follower(self) -> Follower:
        return self.scene.follower(self.phases)

    def _moved(self, times_s: Array) -> tuple[Array, Array, Array]:
        """Delays from the sender, Dopplers and gains, each [times, paths, ...]."""
        assert self.motion
        routes = self.motion.routes(times_s)
        paths = routes.paths()
        unit_gains = self._follower(times_s, routes, paths)
        gains = product(self.scale * paths.gains[..., None, None], unit_gains)
        return paths.delays_samples, paths.dopplers_hz, gains

    def _paths(self, time_s: float, delays: Array, dopplers: Array, gains: Array) -> list[Path]:
        delays = delays - self.from_first_delay * delays.min()
        if delays.max() > MAX_DELAY_SAMPLES:
            raise ValueError(
                f"after {time_s:.6g} s a path is longer than the limit of {MAX_DELAY_SAMPLES} "
                "samples; try delay_reference: first"
            )
        return list(map(Path, delays, dopplers, gains))
