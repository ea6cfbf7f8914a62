"""The threads that take a running channel's commands and prepare its changes."""

import atexit
import threading
import weakref
from collections.abc import Callable

import pmt
from gnuradio import gr

from .._base.errors import one_of, refuse
from .._base.types import Keys
from .._link.impaired import Ends
from .._native import Change, Command, Lookahead, Path
from .commands import KEYS, ScenarioFile, Setting, carry_out, hidden_snr
from .plan import Plan

_STARTED: "weakref.WeakSet[LiveGuide]" = weakref.WeakSet()


@atexit.register
def _end_threads() -> None:
    """Python aborts if a thread comes back from C++ while the interpreter is being torn down."""
    for guide in list(_STARTED):
        guide.end("Python is exiting")


def _keys_of(command: Command) -> Keys:
    if change := command.change:
        keys: Keys = {}
        if change.noise_power is not None:
            keys["noise_power"] = change.noise_power
        if paths := change.paths:
            keys["paths"] = Change(paths, change.reference_sample)
        return keys
    fields = command.fields
    for key in fields.keys() - KEYS:
        refuse("a key", key, f"{one_of([*KEYS, 'at_sample'])} in a command about the scene")
    keys = {key: pmt.to_python(value) for key, value in fields.items()}
    if "scenario" in keys:
        keys["scenario"] = ScenarioFile(keys["scenario"])
    return keys


class LiveGuide:
    """The guide of a channel that takes commands. Any thread may call it.

    It has two threads while the flowgraph runs. One extends the plan. The other takes the messages
    and tags, so that the motion goes on while a message's scenario loads.
    """

    def __init__(self, setting: Setting, fractional: bool, ends: Ends | None = None) -> None:
        self.queue = Lookahead()
        self._plan, self._fractional = Plan(setting, fractional, self.queue, ends), fractional
        self._lock = threading.RLock()
        self._log = gr.logger("mpdd_scenario_channel")
        self._threads: list[threading.Thread] = []

    def setting(self) -> Setting:
        """The one in force."""
        with self._lock:
            return self._plan.setting()

    def paths(self) -> list[Path]:
        with self._lock:
            return self._plan.paths()

    def submit(self, command: Keys, at_sample: int | None) -> None:
        """Raises, and changes nothing, if the command is wrong for the scene as it is now."""
        if at_sample is None:
            return self._at_once(lambda old: (old.after(command, self._fractional), []))
        self.setting().after(command, self._fractional)
        with self._lock:
            self._plan.add(command, at_sample)

    def start(self, run: int = 0, takes_messages: bool = True) -> None:
        """The block calls it. The threads end by themselves when that run does."""
        earlier = self._threads

        def guarded(work: Callable[[int], None]) -> None:
            try:
                for thread in earlier:  # The last run's may still be loading a scenario.
                    thread.join()
                work(run)
            except Exception as error:  # Else the stream would wait for ever.
                self.queue.fail(f"{type(error).__name__}: {error}")

        _STARTED.add(self)
        with self._lock:
            self._plan.align_ends()
        self._step()  # A scene that is still then needs no more, whoever holds the GIL.
        self._threads = []
        for work in [self._take_commands] * takes_messages + [self._prepare]:
            thread = threading.Thread(target=guarded, args=[work], name="mpdd_guide", daemon=True)
            thread.start()
            self._threads.append(thread)

    def end(self, cause: str) -> None:
        self.queue.stop(cause)
        for thread in self._threads:
            thread.join()

    def _step(self) -> tuple[int | None, int]:
        """Takes a step if one is due. Returns what to wait for before the next."""
        with self._lock:
            if (due := self._plan.due_at()) is not None and self.queue.is_due(due):
                self._plan.step()
            return self._plan.due_at(), self.queue.revisions()

    def _prepare(self, run: int) -> None:
        while self.queue.wait(run, *self._step()):
            pass

    def _take_commands(self, run: int) -> None:
        while commands := self.queue.commands(run):
            self._take(commands)

    def _take(self, commands: list[Command]) -> None:
        at_once, timed = [], []
        for command in commands:
            try:
                if command.at_sample is None:
                    at_once.append(_keys_of(command))
                else:
                    timed.append((_keys_of(command), command.at_sample))
            except (ValueError, TypeError) as error:
                self._log.error(f"command ignored: {error}")
        if at_once:
            self._at_once(lambda old: carry_out(old, at_once, self._fractional))
        with self._lock:
            for keys, sample in timed:
                try:
                    self._plan.add(keys, sample)
                except ValueError as error:
                    self._log.error(f"command ignored: {error}")

    def _at_once(self, after: Callable[[Setting], tuple[Setting, list[str]]]) -> None:
        """`after` may be slow, so it first runs without the lock, while the plan goes on."""
        old = self.setting()
        new, errors = after(old)
        with self._lock:
            while not self._plan.replace(old, new):
                old = self._plan.setting()
                new, errors = after(old)
        for error in errors:
            self._log.error(error)
        for warning in hidden_snr(old, new):
            self._log.warn(warning)
