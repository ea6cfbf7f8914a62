"""The scene of a running channel: its waiting commands, its motion, and its messages."""

import heapq
import itertools
import json
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._base.errors import one_of, refuse
from .._base.types import Keys
from .._link.guide import Guide
from .._model.channel_model import MOST_UPDATES
from .._model.scene import Phases
from .._native import Change, Course
from .._scenario.scenario import source_of
from . import commands
from .commands import KEYS, Setting

FIRST_UPDATES = 2
"""The plan's length after a command. Another may follow, so plans grow only while none does."""


class LiveGuide:
    """The guide of a channel that takes commands.

    Any thread may `submit`. The channel calls `plan` from the thread that streams.
    """

    def __init__(self, setting: Setting, fractional: bool, publish: Callable[[Any], None]) -> None:
        self._setting = self._planned = setting
        self._fractional, self._publish = fractional, publish
        self._log = gr.logger("mpdd_scenario_channel")
        self._origin: int | None = None
        self._until: int | None = None
        self._updates = MOST_UPDATES
        self._described: Any = None
        self._due: list[Keys] = []
        self._waiting: list[tuple[int, int, Keys]] = []
        self._order, self._lock = itertools.count(), threading.RLock()

    def setting(self) -> Setting:
        """The one in force, once the commands that are due have been carried out."""
        with self._lock:
            due, self._due = self._due, []
            # A skipped command may matter after all if a later one fails.
            if len(merged := commands.latest(due)) < len(due):
                setting, errors = self._after(merged)
                if not errors:
                    self._setting = setting
                    return setting
            self._setting, errors = self._after(due)
            for error in errors:
                self._log.error(f"command ignored: {error}")
            return self._setting

    def _after(self, due: list[Keys]) -> tuple[Setting, list[str]]:
        setting, errors = self._setting, []
        for command in due:
            try:
                setting = setting.after(command, self._fractional)
            except (ValueError, TypeError) as error:
                errors.append(str(error))
        return setting, errors

    def phases(self) -> Phases:
        model = self.setting().model
        return {name: model.phases[name].copy() for name in model.scene.surfaces}

    def submit(self, command: Keys, at_sample: int | None) -> None:
        """Raises, and changes nothing, if the command is wrong for the scene as it is now."""
        with self._lock:
            setting = self.setting().after(command, self._fractional)
            if at_sample is None:
                self._setting = setting
            else:
                heapq.heappush(self._waiting, (at_sample, next(self._order), command))

    def take_command(self, fields: Keys, at_sample: int | None) -> None:
        """Queues a command from a message or a tag.

        The scheduler runs no sample while messages wait, so the work is left to `plan`.
        """
        try:
            if fields.keys().isdisjoint(KEYS):  # The block has carried it out.
                command: Keys = dict.fromkeys(fields)
            else:
                for key in fields.keys() - KEYS:
                    allowed = f"{one_of([*KEYS, 'at_sample'])} in a command about the scene"
                    refuse("a key", key, allowed)
                command = {key: pmt.to_python(value) for key, value in fields.items()}
            with self._lock:
                if at_sample is None:
                    self._due.append(command)
                else:
                    heapq.heappush(self._waiting, (at_sample, next(self._order), command))
        except (ValueError, TypeError) as error:
            self._log.error(f"command ignored: {error}")

    def plan(self, sample: int, following: bool) -> Course:
        with self._lock:
            while self._waiting and self._waiting[0][0] <= sample:
                self._due.append(heapq.heappop(self._waiting)[2])
            old, new, first = self._planned, self.setting(), self._origin is None
            self._planned = new
            if self._origin is None or new.placements != old.placements:
                self._origin = sample
            if new.revision != old.revision:
                self._described = None
            hidden = new.scenario.snr_db not in (old.scenario.snr_db, new.snr_db)
            if hidden and new.snr_db is not None:
                self._log.warn(
                    "the scenario's new snr_db has no effect while the block's own, "
                    f"{new.snr_db:g}, takes its place; set that one to None"
                )
            noisy = new.noise_changes != old.noise_changes and "noise" not in new.overruled
            noise = [Change(noise_power=new.noise_power)] * noisy
            commanded = new.model is not old.model
            ended = following and self._until is not None and sample >= self._until
            if commanded or ended or first:
                self._publish(self._message(sample, sample - self._origin))
            if "paths" in new.overruled or not (commanded or ended or (first and new.model.moves)):
                return Course(noise, amends=True)
            self._updates = FIRST_UPDATES if commanded else min(2 * self._updates, MOST_UPDATES)
            changes, self._until = Guide(new.model).plan(sample, self._origin, self._updates)
            return Course(noise + changes, self._until)

    def _message(self, sample: int, elapsed: int) -> Any:
        setting = self._setting
        scenario = setting.scenario
        if self._described is None:  # As bytes, since PMT keeps every string for ever.
            self._described = pmt.to_pmt(
                np.frombuffer(json.dumps(source_of(scenario).written).encode(), np.uint8)
            )
        surfaces = setting.model.scene.surfaces
        message = {
            "revision": setting.revision,
            "time_s": elapsed / scenario.sample_rate_hz * setting.model.moves,
            "phases": {name: phases.ravel() for name, phases in self.phases().items()},
            "shapes": {name: (s.layers, s.grid.x, s.grid.z) for name, s in surfaces.items()},
        }
        made = pmt.dict_add(pmt.to_pmt(message), pmt.intern("scenario"), self._described)
        return pmt.dict_add(made, pmt.intern("sample"), pmt.from_uint64(sample))
