"""Which of a receiver's power readings belongs to the probe that is on the surface."""

import json
import math
from typing import Any

import numpy as np
import pmt

from .._base.errors import ScenarioError, one_of, refuse
from .._base.types import Array, Keys
from .._optimize.measured import Panel, is_whole
from .._scenario.build import surface_keys
from .._scenario.hardware import states_of

LONGEST_SETTLING_S = 3600
_FORMS = "a number of dB, a PDU of floats, or a dictionary with power_db"


def _parsed(message: Any) -> tuple[list[float], int | None]:
    """The readings of a message, and the number of the probe that it names."""
    meta, value = pmt.make_dict(), message
    if (
        pmt.is_pair(message)
        and not pmt.is_pair(pmt.cdr(message))
        and not pmt.is_null(pmt.cdr(message))
    ):
        meta, value = pmt.car(message), pmt.cdr(message)  # A PDU, or a (name . number) pair.
    elif pmt.is_dict(message):
        meta, value = message, pmt.dict_ref(message, pmt.intern("power_db"), pmt.PMT_NIL)
    probe = pmt.PMT_NIL
    if pmt.is_dict(meta):
        probe = pmt.dict_ref(meta, pmt.intern("probe"), pmt.PMT_NIL)
    if not (pmt.is_null(probe) or pmt.is_integer(probe) or pmt.is_uint64(probe)):
        refuse("a reading's probe", str(probe), "a whole number")
    forms = pmt.is_real, pmt.is_integer, pmt.is_f32vector, pmt.is_f64vector
    if not any(has_form(value) for has_form in forms):
        refuse("a reading", str(message), _FORMS)
    return np.ravel(pmt.to_python(value)).astype(float).tolist(), pmt.to_python(probe)


class Readings:
    """Takes a reading only if it was made wholly after the probe took effect. Not thread-safe.

    There are three ways to know: the reading names its probe; its place in the stream is past the
    sample at which the channel took the phases; or it is the second after a settling time.
    """

    def __init__(self, panel: Panel, surface: str, settle_s: Any, window_samples: Any) -> None:
        if settle_s is not None and not (
            isinstance(settle_s, int | float | np.number) and 0 <= settle_s <= LONGEST_SETTLING_S
        ):
            refuse("settle_s", settle_s, f"from 0 to {LONGEST_SETTLING_S} seconds, or None")
        if window_samples is not None and not is_whole(window_samples, 1):
            refuse("window_samples", window_samples, "a whole number from 1, or None")
        self.panel, self.surface = panel, surface
        self.settle_s = None if settle_s is None else float(settle_s)
        self._window = window_samples
        self._count = 0
        """The readings so far, which is the place of the next one in the stream."""
        self._first_settled = math.inf
        self._phasors = self._in_force = np.zeros(0)
        self._in_force_from, self._revision = 0, None
        self._misfit = ""
        self.probe = -1
        """Never repeats, so that a late answer to an earlier search fits no probe."""
        self.level_db: float | None = None
        self.fault = ""
        """Why no reading can come."""

    def expect(self, states: Array) -> None:
        self.probe += 1
        self._phasors = np.exp(1j * self.panel.phases[states])
        self.level_db, self.fault = None, self._misfit
        self._first_settled = 0 if self.settle_s is None else math.inf

    def settle(self, probe: int) -> None:
        """The reading that comes next may have begun too early."""
        if probe == self.probe:
            self._first_settled = self._count + 1

    def take_scene(self, scene: Keys) -> None:
        if scene["revision"] != self._revision:
            self._revision = scene["revision"]
            try:
                self._check_fit(surface_keys(json.loads(scene["scenario"].tobytes())))
                self._misfit = ""
            except ScenarioError as error:
                self.fault = self._misfit = str(error)
        phasors = np.exp(1j * scene["phases"].get(self.surface, np.zeros(0)))
        if not np.array_equal(phasors, self._in_force):
            self._in_force, self._in_force_from = phasors, scene["sample"]

    def take(self, message: Any) -> None:
        try:
            levels_db, probe = _parsed(message)
        except ScenarioError as error:
            self.fault = str(error)
            return
        first, self._count = self._count, self._count + len(levels_db)
        if probe is not None:
            fresh = first if probe == self.probe else math.inf
        elif self._window is not None:
            fresh = max(self._first_in_force(), self._first_settled)
        elif self.settle_s is not None:
            # Readings that come together were made together, so the earliest vouches for all.
            fresh = first if first >= self._first_settled else math.inf
        else:
            self.fault = (
                "a reading names no probe, so it could be stale; give the tuner settle_s for a "
                "real receiver, or window_samples for a channel's stream"
            )
            return
        if self.level_db is None and (place := max(fresh - first, 0)) < len(levels_db):
            self.level_db = levels_db[int(place)]

    def is_answered(self) -> bool:
        return self.level_db is not None or bool(self.fault)

    def awaited(self) -> str:
        if self._window is not None and self._first_in_force() == math.inf:
            return "the channel's scene port to show the probe's phases"
        return "a fresh reading on the power port"

    def _first_in_force(self) -> float:
        """One window is left out, for the delay of filters before the power meter."""
        wanted, held = self._phasors, self._in_force
        if wanted.shape != held.shape or not np.allclose(wanted, held):
            return math.inf
        return -(-self._in_force_from // self._window) + 1

    def _check_fit(self, surfaces: dict[str, Keys]) -> None:
        name, panel = self.surface, self.panel
        if name not in surfaces:
            refuse("surface", name, one_of(list(surfaces) or ["in a scene with one"]))
        keys = surfaces[name]
        (x, z), states = keys["atoms"], states_of(keys, name)
        if keys.get("layers", 1) > 1 or keys.get("group_size", 1) != 1 or "matrix" in keys:
            refuse("surface", name, "one layer with a phase for each atom")
        if panel.shape not in ((x, z), (x * z, 1)):
            refuse("atoms", list(panel.shape), f"[{x}, {z}], as the channel's {name} has")
        if states is not None:
            misses = np.abs(np.exp(1j * panel.phases)[:, None] - np.exp(1j * states)).min(axis=1)
            if misses.max() > 1e-6:
                refuse("phase_bits", panel.phase_bits, f"one whose states the channel's {name} has")
