"""3GPP's high-speed train (HST): one path without fading, whose Doppler shift swings."""

from dataclasses import dataclass, replace

import numpy as np

from .._base.types import Array

MOST_PHASE_ERROR = 0.005
"""In radians, by which a steady Doppler shift may miss the true phase between two updates."""


@dataclass(frozen=True)
class Train:
    """It passes one mast, and then the shift runs back as it passes the next, over and over."""

    max_doppler_hz: float
    speed_mps: float
    site_distance_m: float
    track_distance_m: float
    start_m: float = 0
    """How far it has gone at time 0, from midway between two masts."""

    @property
    def update_s(self) -> float:
        hz_per_s = self.max_doppler_hz * self.speed_mps / self.track_distance_m
        return float(np.sqrt(4 * MOST_PHASE_ERROR / (np.pi * hz_per_s)))

    def at(self, times_s: Array) -> tuple[Array, Array]:
        """The Doppler shift, and the phase in turns that it has added up to."""
        span = self.site_distance_m
        passed, along = np.divmod(self.start_m + self.speed_mps * times_s, span)
        sign, ahead = 1 - 2 * (passed % 2), span / 2 - along
        distance, farthest = (np.hypot(self.track_distance_m, each) for each in (ahead, span / 2))
        shift = sign * self.max_doppler_hz
        return shift * ahead / distance, shift * (farthest - distance) / self.speed_mps

    def after(self, old: "Train", time_s: float) -> "Train":
        """It goes on from where `old` is at that time."""
        return replace(self, start_m=old.start_m + (old.speed_mps - self.speed_mps) * time_s)
