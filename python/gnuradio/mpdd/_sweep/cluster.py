"""Where trials run: in this process, on Dask workers of its own, or on a user's cluster."""

import contextlib
import logging
import os
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from typing import Any

from .._base import processes
from .._base.errors import ScenarioError, refuse
from .._native import VERSION

MAX_WORKERS = 1024
CONNECT_S = 10
CLOSE_S = 0.2
"""How long a local worker may take to end before it is killed. Its work is no longer wanted."""
_SETTINGS: dict[str, object] = {
    # By default the scheduler keeps 100,000 past events, so its memory would grow for hours.
    "distributed.scheduler.transition-log-length": 100,
    "distributed.scheduler.events-log-length": 100,
    "distributed.admin.low-level-log-length": 100,
    "distributed.scheduler.dashboard.tasks.task-stream-length": 100,
    "distributed.diagnostics.computations.max-history": 1,
    "distributed.worker.profile.enabled": False,
    # A kernel may hold Python's lock for long. A worker that dies is seen by its connection.
    "distributed.scheduler.worker-ttl": None,
    "distributed.worker.multiprocessing-method": processes.START_METHOD,
    # A user's detector may start processes.
    "distributed.worker.daemon": False,
    # Each nanny would write these into this process's environment, for good.
    "distributed.nanny.pre-spawn-environ": {},
    # On a busy machine, a restart may take longer than Dask's 15 seconds.
    "distributed.deploy.lost-worker-timeout": "1h",
}


def _settings() -> dict[str, Any]:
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
    def __init__(self, client: Any, local: Any) -> None:
        """local: the LocalCluster, or None for a user's cluster."""
        self._client, self._local = client, local
        self._executor = client.get_executor(pure=False)
        self._threads: dict[str, int] = {}
        self._looked = -float("inf")
        self.watch()
        if not self._threads and local is None:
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
        if self._local is not None and all(
            nanny.status.name in ("closed", "failed") for nanny in self._local.workers.values()
        ):
            raise RuntimeError("the local workers cannot start; try with 0 workers")
        if self._client.status != "running":
            raise RuntimeError("the connection to the scheduler was lost")
        threads = self._client.nthreads()
        if self._local is None and (new := list(threads.keys() - self._threads)):
            answers = self._client.run(_version_there(), workers=new, on_error="ignore")
            for address, answer in answers.items():
                if answer != f"has gr-mpdd {VERSION}":
                    raise ScenarioError(
                        f"the worker {address} {answer}; it needs gr-mpdd {VERSION}"
                    )
        self._threads = threads


@contextlib.contextmanager
def _local_cluster(workers: int) -> Iterator[Any]:
    """On the loopback address. Each worker has a nanny, which restarts it if it dies."""
    import asyncio

    import dask
    import distributed

    class Nanny(distributed.Nanny):
        async def close(self, timeout: float = CLOSE_S, reason: str = "nanny-close") -> Any:
            worker = self.process
            answer = await super().close(timeout, reason)
            if worker:  # Dask would report one that it has killed, but not yet seen end, as stray.
                await asyncio.wait([asyncio.create_task(worker.stopped.wait())], timeout=CONNECT_S)
            return answer

    async def started() -> None:
        # Ctrl-C cancels this. If that reached the start, the cluster could never close.
        await asyncio.shield(local)

    processes.context()
    # Dask would set the last two itself, and leave them set.
    variables = {
        "OPENBLAS_NUM_THREADS": "1",
        "DASK_PARENT": str(os.getpid()),
        "PYTHONHASHSEED": "1",
    }
    with (
        dask.config.set(_settings()),
        processes.environment(variables),
        # Workers come afterwards, so that Ctrl-C during their start closes the cluster.
        distributed.LocalCluster(
            n_workers=0,
            worker_class=Nanny,
            threads_per_worker=1,
            memory_limit=0,
            host="127.0.0.1",
            protocol="tcp://",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=False,
        ) as local,
    ):
        _mute_loop(local)
        local.scale(workers)
        local.sync(started)
        yield local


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
        local = None
        if scheduler is None:
            local = stack.enter_context(_local_cluster(workers or dask.system.CPU_COUNT))
            scheduler = local.scheduler_address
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
            yield _DaskPool(client, local)
        except distributed.KilledWorker:
            raise RuntimeError("one scene ended several workers; they may lack memory") from None
        except (CancelledError, CommClosedError):
            raise RuntimeError("the connection to the scheduler was lost") from None
