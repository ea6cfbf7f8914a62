"""The tuner's beam from a tracker's tracks: it scans, detects, steers and follows.

It is given the SIM's own keys, and nothing of the scene.
"""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base.errors import ScenarioError, prefixed, refuse
from .._base.types import Array, Keys
from .._model import codebook
from .._model.antennas import direction_in_front
from .._native import Frame
from .._optimize.measured import is_whole
from .._scenario.scenario import Scenario, model_of, optimize, source_of

TRACKS_KEYS = ("tracks", "tentative", "time_s", "sample_offset", "frames")
_SECTOR = {"azimuth_deg": [-60, 60], "elevation_deg": [90, 90]}


class Beams:
    """The phases that point a SIM with one antenna, and the codebook of its scan."""

    def __init__(self, sim: Any, scan: Any, options: Keys) -> None:
        if not isinstance(sim, Mapping):
            refuse("sim", sim, "a SIM's keys, as a scenario's tx.sim has them")
        if sim.get("frozen"):
            refuse("sim.frozen", True, "false, for a SIM that the tuner steers")
        # No gain of a SIM depends on the carrier, since its sizes are in wavelengths.
        with prefixed("tuner: "):
            alone = Scenario(
                carrier_hz=28e9,
                sample_rate_hz=20e6,
                geometry="real",
                tx={"sim": sim},
                paths=[{}],
                radar={"scan": {} if scan is None else scan},
            )
        keys = source_of(alone).written
        self.keys: Keys = keys["tx"]["sim"]
        # The inner layers light the outer one as evenly as they can, which suits any direction.
        effort = {key: options[key] for key in ("steps", "seed") if key in options}
        model = model_of(optimize(alone, "power", **effort))
        self._end, self._broadside = model.scene.tx, model.phases["tx"]
        spans = _SECTOR | keys["radar"]["scan"]
        self.directions_deg = codebook.sector(self._end, *(np.array(spans[key]) for key in _SECTOR))
        self.middle_deg = np.array([np.mean(spans[key]) for key in _SECTOR])
        self.scanned = [key for key in _SECTOR if np.ptp(spans[key]) > 0]

    def pointed(self, direction_deg: Array) -> Array:
        return codebook.pointed(self._end, self._broadside, direction_deg).ravel()


class Follower:
    """Answers each estimate with the phases for a later one, from that one's first sample on."""

    def __init__(self, beams: Beams, frame: Any, lead_estimates: int, min_speed_mps: float) -> None:
        if not isinstance(frame, Frame):
            refuse("frame", frame, "the radar's Frame, for the objective tracks")
        if not is_whole(lead_estimates, 1):
            refuse("lead_estimates", lead_estimates, "a whole number, 1 or more")
        if not (isinstance(min_speed_mps, int | float) and 0 <= min_speed_mps < math.inf):
            refuse("min_speed_mps", min_speed_mps, "0 or more")
        self.beams, self._frame = beams, frame
        self._lead, self._min_speed_mps = int(lead_estimates), min_speed_mps
        self._sweep = itertools.cycle(beams.directions_deg)
        self._beam_deg = next(self._sweep)
        self._beam_from: int | None = None
        """The sample from which the scan's beam holds; None while it does not."""
        self._followed: int | None = None
        self._last_start = -1
        self.doubt = ""

    def answer(self, estimate: Keys) -> tuple[Array, int]:
        """The phases, and their sample. `estimate` is a tracker's message."""
        start = estimate["sample_offset"] - self._frame.prefix
        length = estimate["frames"] * self._frame.samples
        at_sample = start + (1 + self._lead) * length
        if start <= self._last_start:  # The stream has started again.
            self._beam_from = None
        self._last_start = start
        if track := self._chosen(estimate):
            # An estimate's time is that of its middle, and so is the time to aim for.
            middle = start + (length + self._frame.prefix) / 2
            ahead_s = (1 + self._lead) * length * estimate["time_s"] / middle
            self._beam_from = None
            return self.beams.pointed(self._direction(track, ahead_s)), at_sample
        if self._beam_from is None:
            self._beam_from = at_sample
        elif start >= self._beam_from:
            self._beam_deg, self._beam_from = next(self._sweep), at_sample
        return self.beams.pointed(self._beam_deg), at_sample

    def _chosen(self, estimate: Keys) -> Keys | None:
        """The track that it follows already; else the strongest, and a tentative one if need be."""
        confirmed, tentative = (estimate[key] or [] for key in ("tracks", "tentative"))
        if not all(isinstance(each, dict) and "id" in each for each in (*confirmed, *tentative)):
            raise ScenarioError("its tracks must be dictionaries, as from a tracker's tracks port")
        self.doubt = ""
        for track in confirmed:
            if track["id"] == self._followed:
                return dict(track)
        self._followed = None
        for tracks in (confirmed, tentative):
            moving = [each for each in tracks if abs(each["velocity_mps"]) >= self._min_speed_mps]
            if placed := [each for each in moving if each["position_m"] is not None]:
                best: Keys = min(placed, key=lambda each: (each["misses"], -(each["snr_db"] or 0)))
                self._followed = best["id"] if tracks is confirmed else None
                return best
            if moving and tracks is confirmed:
                self.doubt = "the tracks have no angles; give the radar its rx_positions_wl"
        return None

    def _direction(self, track: Keys, ahead_s: float) -> Array:
        if unknown := [key for key in self.beams.scanned if track[key] is None]:
            self.doubt = (
                f"the tracks have no {unknown[0]}, so the beam takes the middle of the scan"
            )
        position, velocity = (
            np.array([each or 0.0 for each in track[key]])
            for key in ("position_m", "velocity_vector_mps")
        )
        then = position + ahead_s * velocity
        x, _, z = then / max(float(np.linalg.norm(then)), 1e-9)
        # A line of antennas measures one direction cosine, and the scan's sector gives the other.
        azimuth, elevation = np.radians(self.beams.middle_deg)
        if track["elevation_deg"] is None:
            z = np.cos(elevation)
        if track["azimuth_deg"] is None:
            x = np.sin(azimuth) * np.sqrt(1 - z * z)
        return direction_in_front(np.array([x]), np.array([z]))[0]
