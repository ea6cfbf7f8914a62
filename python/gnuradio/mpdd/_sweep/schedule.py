"""Hands out batches of trials, and counts them in the order of their numbers.

So a point stops at the same trial however the work was split. What was computed past it is dropped.
"""

import concurrent.futures
import dataclasses
import warnings
from collections.abc import Callable

from . import trials
from .cluster import Pool
from .options import StopRule
from .points import Group
from .tally import Tally

BATCH_S = 0.3
MOST_TRIALS = 500


class _Lane:
    """One group's batches, by their first trials."""

    def __init__(self, group: Group, tallies: list[Tally], stop: StopRule) -> None:
        self._group, self._tallies, self._stop = group, tallies, stop
        self.batches: dict[int, concurrent.futures.Future[trials.Batch]] = {}
        self._next = min((tallies[number].trials for number in self.open_points()), default=0)
        self._size = 1
        self._advised: set[int] = set()

    def open_points(self) -> list[int]:
        return [each for each in self._group.points if not self._tallies[each].done(self._stop)]

    @property
    def has_more(self) -> bool:
        return self._next < self._stop.max_trials and bool(self.open_points())

    @property
    def rank(self) -> tuple[bool, int, int]:
        """First the work that is sure to be needed, and then the least speculative."""
        return self._next >= self._stop.trials, len(self.batches), self._next

    def submit(self, pool: Pool) -> None:
        end = self._stop.trials if self._next < self._stop.trials else self._stop.max_trials
        count = min(self._size, -(-(end - self._next) // (2 * pool.workers())))
        points = {each: self._group.points[each] for each in self.open_points()}
        group = dataclasses.replace(self._group, points=points)
        self.batches[self._next] = pool.submit(trials.run, group, self._next, count)
        self._next += count

    def count(self, warn: Callable[[str], None]) -> None:
        for first, future in list(self.batches.items()):
            if not self.open_points():
                future.cancel()
            elif not future.done():
                return
            else:
                self._fold(first, batch := future.result())
                for message in batch.warnings:
                    warn(message)
                # `warn` would take points that differ in a number for one.
                for number in sorted(batch.advice.keys() - self._advised):
                    self._advised.add(number)
                    warnings.warn(batch.advice[number], stacklevel=1)
            del self.batches[first]

    def _fold(self, first: int, batch: trials.Batch) -> None:
        for trial, results in enumerate(batch.trials, first):
            for number, sums in results.items():
                tally = self._tallies[number]
                if tally.trials == trial and not tally.done(self._stop):
                    # One assignment, so that Ctrl-C cannot leave a trial half counted.
                    self._tallies[number] = tally.added(sums)
        fitting = int(BATCH_S * len(batch.trials) / batch.seconds)
        self._size = max(1, min(fitting, 4 * self._size, MOST_TRIALS))


def work(
    groups: list[Group],
    tallies: list[Tally],
    stop: StopRule,
    pool: Pool,
    on_tick: Callable[[], None],
    warn: Callable[[str], None],
) -> None:
    """Runs until every tally is done."""
    lanes = [_Lane(group, tallies, stop) for group in groups]
    while lanes := [lane for lane in lanes if lane.open_points()]:
        held = [future for lane in lanes for future in lane.batches.values()]
        # Batches that wait behind a slow one take memory, so they have a limit too.
        room = min(
            pool.ahead() - sum(not each.done() for each in held), 4 * pool.ahead() - len(held)
        )
        for _ in range(room):
            if ready := [lane for lane in lanes if lane.has_more]:
                min(ready, key=lambda lane: lane.rank).submit(pool)
        firsts = [next(iter(lane.batches.values())) for lane in lanes if lane.batches]
        if not any(each.done() for each in firsts):
            running = [f for lane in lanes for f in lane.batches.values() if not f.done()]
            concurrent.futures.wait(running, 0.5, concurrent.futures.FIRST_COMPLETED)
        for lane in lanes:
            lane.count(warn)
        pool.watch()
        on_tick()
