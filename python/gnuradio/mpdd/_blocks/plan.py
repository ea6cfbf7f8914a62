"""What a running channel will do: its timed commands and its motion, prepared ahead of the stream.

The plan is speculative. A new command rewinds it to that command's sample, and whatever was
prepared beyond is worked out again, so the output does not depend on how far the plan had got.
"""

import heapq
import itertools
import json
from collections import deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pmt

from .._base.errors import refuse
from .._base.types import Keys
from .._link.guide import Guide
from .._link.impaired import Ends
from .._model.channel_model import MOST_UPDATES, ChannelModel
from .._native import MAX_WAITING_CHANGES, Lookahead, Path, Revision
from .._scenario import places
from .._scenario.scenario import source_of
from .commands import Setting, carry_out, hidden_snr

LEAD_S = 2.0
"""How far the plan runs ahead, in the scene's time."""
LEAD_GROWTH = 2
"""The lead is at most this many times the samples since work was thrown away the last time but one.
So a lone command has the plan refilled at once, and frequent ones waste a bounded share."""
FIRST_UPDATES = 2
"""The batch after a command. Another may follow, so batches grow only while none does."""
MOST_STAGES = 2048
MOST_MODELS = 32
"""Prepared stages with a model of their own, each of which may hold a whole scenario."""


@dataclass(frozen=True, order=True)
class Timed:
    sample: int
    order: int
    command: Keys = field(compare=False)


@dataclass(frozen=True)
class Stage:
    """A setting, and the sample from which it holds."""

    sample: int
    setting: Setting
    model: ChannelModel
    """The setting's, going on from the places and phases that the last stage had reached."""
    origin: int = 0
    """The sample at which the scene's time was 0."""
    commands: tuple[Timed, ...] = ()
    new_noise: bool = False
    new_paths: bool = False
    models: int = 0
    """Counts the stages so far that brought a new model."""


class Plan:
    """Feeds a `Lookahead`. Not for two threads at once."""

    def __init__(
        self, setting: Setting, fractional: bool, queue: Lookahead, ends: Ends | None = None
    ) -> None:
        self._ends = ends if ends and ends.stages else None
        self._fractional, self._queue = fractional, queue
        self._lead = round(LEAD_S * setting.scenario.sample_rate_hz)
        self._stages = deque([Stage(0, setting, setting.model, setting.lead_samples)])
        """The one in force, and then the prepared ones."""
        self._waiting: list[Timed] = []
        self._order = itertools.count()
        self._paths_until: int | None = 0
        self._last_batch, self._updates = 0, MOST_UPDATES
        self._wasted_at = deque([0, 0], maxlen=2)
        self._described: tuple[Any, Any] = None, None
        queue.revise(Revision(0, [], None), None)

    def setting(self) -> Setting:
        """The one in force."""
        self._catch_up()
        return self._stages[0].setting

    def paths(self) -> list[Path]:
        """The scene's, as they are now."""
        position, stage = self._catch_up(), self._stages[0]
        return stage.model.paths(max(position - stage.origin, 0) / stage.model.sample_rate_hz)

    def add(self, command: Keys, sample: int) -> None:
        """Queues a command for its sample, or for the next one if that has passed."""
        if len(self._waiting) >= MAX_WAITING_CHANGES:
            allowed = f"under {MAX_WAITING_CHANGES}"
            refuse("the number of waiting changes", len(self._waiting), allowed)
        sample = max(sample, self._catch_up())
        heapq.heappush(self._waiting, Timed(sample, next(self._order), command))
        paths = self._rewind(sample)
        self._queue.revise(Revision(sample, [], self._next_command()), paths)

    def replace(self, old: Setting, new: Setting) -> bool:
        """Puts `new` in force at once, unless `old` no longer is."""
        sample = self._catch_up()
        if self._stages[0].setting is not old:
            return False
        paths = self._rewind(sample)
        noise, new_paths = self._enter(sample, new)
        self._stages.popleft()
        self._queue.revise(noise, new_paths or paths)
        return True

    def due_at(self) -> int | None:
        """The sample that the stream must reach before the next `step`; None if there is none."""
        self._catch_up()
        ends = [end for end in (self._paths_until, self._next_command()) if end is not None]
        if not ends:
            return None
        end, stages = min(ends), self._stages
        due = max(end - self._lead, 0)
        if since := self._wasted_at[0]:
            due = max(due, (end + LEAD_GROWTH * since) // (LEAD_GROWTH + 1))
        if len(stages) > MOST_STAGES or stages[-1].models - stages[0].models >= MOST_MODELS:
            due = max(due, stages[1].sample + 1)
        return min(due, end)

    def step(self) -> None:
        """Prepares the next batch of the motion, or the commands of one sample."""
        sample, until = self._next_command(), self._paths_until
        if sample is None or (until is not None and until < sample):
            assert until is not None
            self._queue.revise(None, self._paths(until))
            return
        sample, last = max(sample, self._stages[-1].sample), self._stages[-1].setting
        due = []
        while self._waiting and self._waiting[0].sample <= sample:
            due.append(heapq.heappop(self._waiting))
        setting, errors = carry_out(last, [each.command for each in due], self._fractional)
        self._queue.revise(*self._enter(sample, setting, due, errors, hidden_snr(last, setting)))

    def align_ends(self) -> None:
        """Before each run."""
        if self._ends:
            position = self._catch_up()
            self._ends.align(position)
            for stage in self._stages:
                self._ends.schedule(stage.setting.scenario, max(stage.sample, position))
            self._ends.hold_at(self._next_command())

    def _next_command(self) -> int | None:
        return self._waiting[0].sample if self._waiting else None

    def _catch_up(self) -> int:
        """Forgets the stages that are over, and returns the stream's position."""
        position = self._queue.position()
        while len(self._stages) > 1 and self._stages[1].sample < position:
            self._stages.popleft()
        return position

    def _rewind(self, sample: int) -> Revision | None:
        """Undoes the prepared stages from `sample` on, and the paths that they brought."""
        paths, prepared = None, len(self._stages)
        while len(self._stages) > 1 and self._stages[-1].sample >= sample:
            stage = self._stages.pop()
            for timed in stage.commands:
                heapq.heappush(self._waiting, timed)
            if stage.new_paths:
                self._paths_until = stage.sample
                paths = Revision(stage.sample, [], stage.sample)
        if self._ends:
            self._ends.hold_at(self._next_command())
        if len(self._stages) < prepared:
            self._count_waste()
            if self._ends:
                self._ends.schedule(self._stages[-1].setting.scenario, sample)
        return paths

    def _count_waste(self) -> None:
        if (position := self._queue.position()) > self._wasted_at[-1]:
            self._wasted_at.append(position)

    def _enter(
        self,
        sample: int,
        new: Setting,
        commands: list[Timed] | None = None,
        errors: list[str] | None = None,
        warnings: list[str] | None = None,
    ) -> tuple[Revision, Revision | None]:
        """Appends a stage. Returns its noise, and its paths if they are new."""
        last = self._stages[-1]
        old = last.setting
        new_model = new.model is not old.model
        model, origin = last.model, last.origin
        if new_model:
            model, origin = new.going_on(old, model, origin, sample)
        stage = Stage(
            sample,
            new,
            model,
            origin,
            tuple(commands or ()),
            # This revision takes the place of an earlier one for the same sample.
            new.noise_changes != old.noise_changes or (last.sample == sample and last.new_noise),
            new_model or new.given_paths is not old.given_paths,
            last.models + new_model,
        )
        self._stages.append(stage)
        if self._ends:
            if new.scenario is not old.scenario:
                self._ends.schedule(new.scenario, sample)
            self._ends.hold_at(self._next_command())
        changes = [new.noise] * stage.new_noise
        noise = Revision(sample, changes, self._next_command(), None, errors or [], warnings or [])
        if not stage.new_paths:
            return noise, None
        if self._last_batch > sample:
            self._count_waste()
        self._updates = FIRST_UPDATES
        return noise, self._paths(sample, new_model or sample == 0)

    def _paths(self, sample: int, announce: bool = True) -> Revision:
        stage = self._stages[-1]
        scene = self._message(stage, max(sample - stage.origin, 0)) if announce else None
        self._last_batch, self._paths_until = sample, None
        if stage.setting.given_paths:
            return Revision(sample, [stage.setting.given_paths], None, scene)
        try:
            changes, until = Guide(stage.model).plan(sample, stage.origin, self._updates)
        except ValueError as error:  # A command may yet mend the scene before the stream is there.
            return Revision(sample, [], None, scene, failure=f"ValueError: {error}")
        self._paths_until, self._updates = until, min(2 * self._updates, MOST_UPDATES)
        return Revision(sample, changes, until, scene)

    def _message(self, stage: Stage, elapsed: int) -> Any:
        """For the port `scene`, but for its sample, which the block adds."""
        if self._described[0] is not stage.model:
            self._described = stage.model, _description(stage)
        time_s = elapsed / stage.model.sample_rate_hz * stage.model.moves
        return pmt.dict_add(self._described[1], pmt.intern("time_s"), pmt.from_double(time_s))


def _description(stage: Stage) -> Any:
    setting, motion = stage.setting, stage.model.motion
    surfaces, keys = setting.model.scene.surfaces, source_of(setting.scenario).written
    written = json.dumps(places.placed_as(keys, motion) if motion else keys).encode()
    return pmt.to_pmt(
        {
            # As bytes, since PMT keeps every string for ever.
            "scenario": np.frombuffer(written, np.uint8),
            "revision": setting.revision,
            "phases": {name: setting.model.phases[name].ravel() for name in surfaces},
            "shapes": {name: (s.layers, s.grid.x, s.grid.z) for name, s in surfaces.items()},
        }
    )
