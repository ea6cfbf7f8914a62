"""The executor in whose process `mpdd.tuner` searches."""

import contextlib
import os
import threading
import warnings
import weakref
from concurrent.futures import CancelledError, Future, ProcessPoolExecutor
from multiprocessing.connection import Connection

from .._base import processes
from .._base.types import Keys, Progress
from .._model.scene import Phases
from .._scenario import places
from .._scenario.scenario import Scenario, tuning_of

NICENESS = 10
"""The flowgraph's threads come first."""

_closing: Connection
"""In the executor's process: it can be read once the search is no longer wanted."""


def _prepare(closing: Connection) -> None:
    global _closing
    _closing = closing
    os.nice(NICENESS)
    warnings.simplefilter("ignore")  # The channel has given them already.


def _check_wanted(*_: int) -> None:
    if _closing.poll():
        raise CancelledError


def tuned_phases(
    keys: Keys, time_s: float, start: Phases, options: Keys, progress: Progress | None = None
) -> Phases:
    """For the scene of a `scene` message."""
    scenario = Scenario(**places.advanced(keys, time_s) | {"radar": None})
    phases = {name: start[name].reshape(own.shape) for name, own in scenario.phases().items()}
    tuning = tuning_of(scenario, options, phases)
    return {name: each.ravel() for name, each in tuning.run(progress)[0].items()}


def _tuned(keys: Keys, time_s: float, start: Phases, options: Keys) -> Phases:
    _check_wanted()
    return tuned_phases(keys, time_s, start, options, _check_wanted)


class Searcher:
    def __init__(self) -> None:
        context = processes.context()
        closing, self._close = context.Pipe(duplex=False)
        self._executor = ProcessPoolExecutor(1, context, _prepare, (closing,))
        _searchers.add(self)

    def submit(self, keys: Keys, time_s: float, start: Phases, options: Keys) -> Future[Phases]:
        if self not in _searchers:
            raise CancelledError
        return self._executor.submit(_tuned, keys, time_s, start, options)

    def close(self, wait: bool = False) -> None:
        """The search ends at its next step, and then its process does.

        An executor whose process is killed in the middle of a message can hang for ever.
        """
        _searchers.discard(self)
        with contextlib.suppress(BrokenPipeError):
            self._close.send(None)
        if wait:
            self._executor.shutdown()
        else:
            ending = threading.Thread(target=self._executor.shutdown)
            ending.start()
            _endings.add(ending)


_searchers: "weakref.WeakSet[Searcher]" = weakref.WeakSet()
_endings: "weakref.WeakSet[threading.Thread]" = weakref.WeakSet()


def _close_all() -> None:
    """Python's own exit wakes each executor without a lock, and fails on one that is closing."""
    for searcher in list(_searchers):
        searcher.close(wait=True)
    for ending in list(_endings):
        ending.join()


# A program may end without stopping its flowgraph. Python then waits for each executor's work,
# before it calls the functions of `atexit`.
threading._register_atexit(_close_all)  # type: ignore[attr-defined]  # noqa: SLF001
