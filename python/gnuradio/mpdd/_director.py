"""The scene of a running channel: its commands, its motion, and the messages that describe it."""

import heapq
import itertools
import json
import threading
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ._input import build, document, places
from ._input.errors import ScenarioError, one_of, refuse
from ._input.phase_tables import read_phases
from ._native import MAX_GAIN, Change, Course
from ._scenario import Scenario, load_scenario
from ._scene import Phases
from ._track import Track
from ._types import Keys

KEYS = ("scenario", "overrides", "phases", "snr_db")


def check_snr(snr_db: Any) -> None:
    if snr_db is not None and not (isinstance(snr_db, int | float | np.number) and snr_db >= -300):
        refuse("snr_db", snr_db, "-300 or more, or None")


def noise_power(scenario: Scenario, snr_db: float | None) -> float:
    """A given SNR takes the place of the scenario's."""
    return scenario.noise_power if snr_db is None else 10 ** (-snr_db / 10)


def _courses(scenario: Scenario) -> list[Any]:
    parts = places.sections(scenario._keys).values()
    return [(part.get("position_m"), part.get("velocity_mps")) for part in parts]


class Director:
    """Any thread may `submit`. The channel calls `plan` from the thread that streams."""

    def __init__(
        self,
        scenario: Scenario,
        snr_db: float | None,
        fractional: bool,
        publish: Callable[[Any], None],
    ) -> None:
        self.scenario, self._snr_db, self._fractional = scenario, snr_db, fractional
        self._publish, self._log = publish, gr.logger("mpdd_scenario_channel")
        self._scale, self._track = scenario._scale, scenario._track
        self._commanded: Phases = {}
        self._origin: int | None = None
        self._revision = 0
        self._described: Any = None
        self._stale = {"scene", "paths"} if self._track.moves else {"scene"}
        self._waiting: list[tuple[int, int, Keys]] = []
        self._order, self._lock = itertools.count(), threading.RLock()

    def phases(self) -> Phases:
        with self._lock:
            return self.scenario.phases() | {k: v.copy() for k, v in self._commanded.items()}

    def submit(self, command: Keys, at_sample: int | None) -> None:
        """Raises, and changes nothing, if the command is wrong for the scene as it is now."""
        with self._lock:
            commit = self._prepared(command)
            if at_sample is None:
                commit()
            else:
                heapq.heappush(self._waiting, (at_sample, next(self._order), command))

    def interpret(self, fields: Keys, at_sample: int | None) -> None:
        """A command from a message or a tag."""
        try:
            for key in fields.keys() - KEYS:
                refuse("a key", key, f"{one_of([*KEYS, 'at_sample'])} in a command about the scene")
            command = {key: pmt.to_python(value) for key, value in fields.items()}
            if "scenario" in command:
                if not isinstance(command["scenario"], str):
                    refuse("scenario", command["scenario"], "a file's name")
                overrides = self._mapping("overrides", command.pop("overrides", None))
                command["scenario"] = load_scenario(command["scenario"], overrides)
            with self._lock:
                if at_sample is None:
                    self._prepared(command)()
                else:  # Earlier commands may yet make it right.
                    heapq.heappush(self._waiting, (at_sample, next(self._order), command))
        except (ValueError, TypeError) as error:
            self._log.error(f"command ignored: {error}")

    @staticmethod
    def _mapping(key: str, value: Any) -> Mapping[str, Any]:
        if value is not None and not isinstance(value, Mapping):
            refuse(key, value, "a dictionary")
        return value or {}

    def _check_fit(self, new: Scenario) -> None:
        old = self.scenario
        for what, wanted, given in (
            ("sample_rate_hz", old.sample_rate_hz, new.sample_rate_hz),
            ("the number of sent streams", old.tx_streams, new.tx_streams),
            ("the number of received streams", old.rx_streams, new.rx_streams),
        ):
            if given != wanted:
                refuse(what, given, f"{wanted:.10g} still, in a channel that is already built")
        if new._fractional and not self._fractional:
            raise ScenarioError(
                "the scene has fractional delays; build the channel with fractional=True"
            )

    def _read_phases(self, scenario: Scenario, given: Any) -> Phases:
        surfaces, phases = scenario._scene.surfaces, {}
        for name, value in self._mapping("phases", given).items():
            if name not in surfaces:
                refuse("a surface's name", name, one_of(list(surfaces) or ["in a scene with one"]))
            table = document.plain(value)
            if isinstance(table, list) and len(table) == surfaces[name].amplitudes.size:
                table = np.reshape(np.array(table, object), (surfaces[name].layers, -1)).tolist()
            if not isinstance(table, list | str):
                refuse(f"phases.{name}", table, "radians for each atom, or a table's file")
            unit = "radians" if isinstance(table, list) else None
            phases[name] = read_phases(
                table, unit, surfaces[name], f"phases.{name}", scenario._folder
            )
        return phases

    def _prepared(self, command: Keys) -> Callable[[], None]:
        """Checks a command whole, and returns what carries it out."""
        old = self.scenario
        new = command.get("scenario", old)
        if overrides := self._mapping("overrides", command.get("overrides")):
            new = new.updated(overrides)
        self._check_fit(new)
        check_snr(command.get("snr_db"))
        rescaled = "scenario" in command or new.snr_reference != old.snr_reference
        scale = new._scale if rescaled else self._scale
        # A surface is hardware: it holds its commanded phases for as long as it stays the same.
        before, after = build.surface_keys(old._keys), build.surface_keys(new._keys)
        commanded = {
            name: phases
            for name, phases in self._commanded.items()
            if _hardware(before[name]) == _hardware(after.get(name, {}))
            and command.get("phases", {}) is not None
        } | self._read_phases(new, command.get("phases"))
        stale, track = set(), self._track
        if command.keys() - {"snr_db"}:
            stale |= {"paths", "scene"}
            track = Track(new._keys, new._scene, new._motion, new._phases | commanded, scale)
            largest = scale * np.abs(new._scene.gains(new._phases | commanded)).max()
            if not largest <= MAX_GAIN:
                refuse("the largest path gain", float(largest), f"at most {MAX_GAIN:g}")
        if "snr_db" in command or "scenario" in command or new.snr_db != old.snr_db:
            stale.add("noise")

        def commit() -> None:
            if _courses(new) != _courses(old):
                self._origin = None
            if new is not old:
                self._revision += 1
                self._described = None
            self.scenario, self._scale, self._commanded, self._track = new, scale, commanded, track
            self._snr_db = command.get("snr_db", self._snr_db)
            self._stale |= stale

        return commit

    def plan(self, sample: int, following: bool) -> Course:
        with self._lock:
            while self._waiting and self._waiting[0][0] <= sample:
                try:
                    self._prepared(heapq.heappop(self._waiting)[2])()
                except (ValueError, TypeError) as error:
                    self._log.error(f"command ignored: {error}")
            stale, self._stale = self._stale, set()
            if self._origin is None:
                self._origin = sample
            changes: list[Change] = []
            until = None
            if following or "paths" in stale:
                changes, until = self._track.changes(sample, self._origin)
            if "noise" in stale:
                changes.insert(0, Change(noise_power=noise_power(self.scenario, self._snr_db)))
            if following or "scene" in stale:
                self._publish(self._message(sample, sample - self._origin))
            return Course(changes, until)

    def _message(self, sample: int, elapsed: int) -> Any:
        scenario = self.scenario
        if self._described is None:  # As bytes, since PMT keeps every string for ever.
            self._described = pmt.to_pmt(
                np.frombuffer(json.dumps(scenario._keys).encode(), np.uint8)
            )
        surfaces = scenario._scene.surfaces
        message = {
            "revision": self._revision,
            "time_s": elapsed / scenario.sample_rate_hz * self._track.moves,
            "phases": {name: phases.ravel() for name, phases in self.phases().items()},
            "shapes": {name: (s.layers, s.grid.x, s.grid.z) for name, s in surfaces.items()},
        }
        made = pmt.dict_add(pmt.to_pmt(message), pmt.intern("scenario"), self._described)
        return pmt.dict_add(made, pmt.intern("sample"), pmt.from_uint64(sample))


def _hardware(surface: Keys) -> Keys:
    return {key: value for key, value in surface.items() if key not in _AROUND}


_AROUND = ("incoming", "outgoing", "position_m", "velocity_mps", "facing", "up")
