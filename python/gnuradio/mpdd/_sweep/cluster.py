"""Where trials run: in this process, on Dask workers of its own, or on a user's cluster."""

import contextlib
import logging
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from typing import Any

from .._base.errors import ScenarioError, refuse
from .._native import VERSION

MAX_WORKERS = 1024
CONNECT_S = 10
MOST_RESTARTS = 3
_SETTINGS = {
    # By default the scheduler keeps 100,000 past events, so its memory would grow for hours.
    "distributed.scheduler.transition-log-length": 100,
    "distributed.scheduler.events-log-length": 100,
    "distributed.admin.low-level-log-length": 100,
    "distributed.scheduler.dashboard.tasks.task-stream-length": 100,
    "distributed.diagnostics.computations.max-history": 1,
    "distributed.worker.profile.enabled": False,
    # A kernel may hold Python's lock for long. A worker that dies is seen by its connection.
    "distributed.scheduler.worker-ttl": None,
}


def settings() -> dict[str, Any]:
    """Those that this version of Dask has, once `distributed` is imported."""
    import dask

    absent = object()
    return {
        key: value for key, value in _SETTINGS.items() if dask.config.get(key, absent) is not absent
    }


class Pool:
    """Runs each call at once, in this process."""

    def submit(self, call: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(call(*arguments))
        return future

    def workers(self) -> int:
        return 1

    def ahead(self) -> int:
        """How many calls should be under way."""
        return 1

    def watch(self) -> None:
        """Raises if the work cannot go on."""


def _version_there() -> Callable[[], str]:
    # A nested function travels by value, so it runs where this package is missing too.
    def version() -> str:
        try:
            from gnuradio import mpdd
        except ImportError as error:
            return f"cannot import gnuradio.mpdd ({error})"
        return f"has gr-mpdd {mpdd.__version__}"

    return version


class _DaskPool(Pool):
    def __init__(self, client: Any, tend: Callable[[], None] | None) -> None:
        self._client, self._tend = client, tend
        self._executor = client.get_executor(pure=False)
        self._threads: dict[str, int] = {}
        self._looked = -float("inf")
        self.watch()
        if not self._threads and not tend:
            warnings.warn("the scheduler has no workers yet; waiting for them", stacklevel=2)

    def submit(self, call: Callable[..., Any], *arguments: Any) -> Future[Any]:
        # Dask would take the arguments apart, in search of futures.
        return self._executor.submit(lambda: call(*arguments))

    def workers(self) -> int:
        return max(sum(self._threads.values()), 1)

    def ahead(self) -> int:
        return 2 * self.workers()

    def watch(self) -> None:
        if time.monotonic() < self._looked + (1 if self._threads else 0.05):
            return
        self._looked = time.monotonic()
        if self._tend:
            self._tend()
        if self._client.status != "running":
            raise RuntimeError("the connection to the scheduler was lost")
        threads = self._client.nthreads()
        if not self._tend and (new := list(threads.keys() - self._threads)):
            answers = self._client.run(_version_there(), workers=new, on_error="ignore")
            for address, answer in answers.items():
                if answer != f"has gr-mpdd {VERSION}":
                    raise ScenarioError(
                        f"the worker {address} {answer}; it needs gr-mpdd {VERSION}"
                    )
        self._threads = threads


@contextlib.contextmanager
def _own_workers(address: str, count: int) -> Iterator[Callable[[], None]]:
    """Processes of their own, and not Dask's, which would run the user's script again."""
    paths = os.pathsep.join(map(os.path.abspath, sys.path))
    environment = os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"}
    processes: list[subprocess.Popen[bytes]] = []
    restarts = 0

    def start() -> "subprocess.Popen[bytes]":
        # Ctrl-C is for this process alone. A worker ends with its input, so none is left behind.
        return subprocess.Popen(
            [sys.executable, "-m", f"{__package__}.worker", address, folder, os.getcwd()],
            stdin=subprocess.PIPE,
            stdout=2,
            cwd=folder,
            env=environment,
            start_new_session=True,
        )

    def end(process: "subprocess.Popen[bytes]") -> None:
        process.kill()
        process.communicate()

    def tend() -> None:
        nonlocal restarts
        for index, process in enumerate(processes):
            if process.poll() is not None:
                restarts += 1
                if restarts > MOST_RESTARTS * count:
                    raise RuntimeError(
                        f"workers keep ending, the last with status {process.poll()}"
                    )
                end(process)
                processes[index] = start()

    with tempfile.TemporaryDirectory(prefix="mpdd-") as folder:
        try:
            processes.extend(start() for _ in range(count))
            yield tend
        finally:
            for process in processes:
                end(process)


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs each lost connection with a traceback. What matters here is raised."""
    levels = {
        each: each.level
        for name, each in list(logging.root.manager.loggerDict.items())
        if name.split(".")[0] in ("distributed", "asyncio", "tornado")
        and isinstance(each, logging.Logger)
    }
    for each in levels:
        each.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for each, level in levels.items():
            each.setLevel(level)


def _mute_loop(owner: Any) -> None:
    """A timer that falls due as its loop stops complains when it is collected, however late."""
    owner.loop.asyncio_loop.set_exception_handler(lambda loop, context: None)


def check_choice(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and scheduler is not None:
        raise ScenarioError(
            "give workers or a scheduler, not both: a scheduler has its own workers"
        )
    if workers is not None and (type(workers) is not int or not 0 <= workers <= MAX_WORKERS):
        refuse("workers", workers, f"a whole number from 0 to {MAX_WORKERS}")


@contextlib.contextmanager
def pool(workers: int | None, scheduler: str | None) -> Iterator[Pool]:
    if workers == 0:
        yield Pool()
        return
    import dask.system
    import distributed
    from distributed.comm import CommClosedError, get_address_host_port

    with contextlib.ExitStack() as stack:
        stack.enter_context(_quiet())
        tend = None
        if scheduler is None:
            stack.enter_context(dask.config.set(settings()))
            local = distributed.LocalCluster(
                n_workers=0,
                host="127.0.0.1",
                protocol="tcp://",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=False,
            )
            scheduler = stack.enter_context(local).scheduler_address
            _mute_loop(local)
            tend = stack.enter_context(_own_workers(scheduler, workers or dask.system.CPU_COUNT))
        try:
            # A client that fails on its address hangs as it is collected.
            get_address_host_port(scheduler)
            client = distributed.Client(scheduler, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ScenarioError(
                f"no Dask scheduler answers at {scheduler} ({error}); "
                "give the address that `dask scheduler` printed, such as tcp://HOST:8786"
            ) from None
        stack.callback(client.close)
        _mute_loop(client)
        try:
            yield _DaskPool(client, tend)
        except distributed.KilledWorker:
            raise RuntimeError("one scene ended several workers; they may lack memory") from None
        except (CancelledError, CommClosedError):
            raise RuntimeError("the connection to the scheduler was lost") from None
