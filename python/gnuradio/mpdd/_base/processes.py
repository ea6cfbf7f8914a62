"""How Dask's nannies and the tuner's executor start a process, from inside a user's program.

It is the "spawn" method of `multiprocessing`, which never runs in a fork of GNU Radio's threads,
without the demands that this method makes on the program.
"""

import contextlib
import importlib.machinery
import logging
import multiprocessing
import multiprocessing.context
import multiprocessing.resource_tracker
import os
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any

START_METHOD = "mpdd"
"""The name under which `multiprocessing.get_context` finds the context."""

_starting = threading.Lock()
# Without it, a signal.py in the working folder would take the place of Python's.
_SAFE_PATH = "PYTHONSAFEPATH"


@contextlib.contextmanager
def environment(changes: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in changes if name in os.environ}
    os.environ.update(changes)
    try:
        yield
    finally:
        for name in changes.keys() - before.keys():
            os.environ.pop(name, None)
        os.environ.update(before)


@contextlib.contextmanager
def _attribute(owner: object, name: str, value: object) -> Iterator[None]:
    before = getattr(owner, name, None)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)


def _end_with(parent: Any) -> None:
    parent.join()
    os._exit(0)


class _Process(multiprocessing.context.SpawnProcess):
    def start(self) -> None:
        with _starting, environment({_SAFE_PATH: "1"}), contextlib.ExitStack() as stack:
            # The child runs the user's script again, unless its module has this name.
            nameless = importlib.machinery.ModuleSpec("__main__", None)
            stack.enter_context(_attribute(sys.modules["__main__"], "__spec__", nameless))
            # A worker of the user's own pool may have this child, since it leaves no orphan.
            stack.enter_context(_attribute(multiprocessing.current_process(), "daemon", False))
            # The user's choice of a start method stays open.
            chosen = multiprocessing.get_start_method(allow_none=True)
            stack.callback(multiprocessing.set_start_method, chosen, force=True)
            # The child inherits the mask, so Ctrl-C cannot interrupt its imports.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
            super().start()

    def run(self) -> None:
        os.setsid()  # Signals to the program's group are for the program to handle.
        os.dup2(2, 1)  # The program's stdout holds its results alone.
        del os.environ[_SAFE_PATH]
        logging.disable(logging.CRITICAL)
        parent = multiprocessing.parent_process()
        threading.Thread(target=_end_with, args=[parent], daemon=True).start()
        super().run()


class _Context(multiprocessing.context.SpawnContext):
    Process = _Process


def context() -> multiprocessing.context.BaseContext:
    """Registers START_METHOD, and returns its context."""
    # The tracker frees the queues' semaphores after a killed program, and need not say so.
    with _starting, environment({_SAFE_PATH: "1", "PYTHONWARNINGS": "ignore"}):
        multiprocessing.resource_tracker.ensure_running()
    # Dask takes a context by its name alone, and there is no public way to add a name.
    known = vars(multiprocessing.context)["_concrete_contexts"]
    return known.setdefault(START_METHOD, _Context())
