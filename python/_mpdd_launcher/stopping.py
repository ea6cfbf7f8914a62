"""SIGTERM ends a command as Ctrl-C does, so that the same code cleans up after both."""

import functools
import signal
from collections.abc import Callable
from typing import ParamSpec

INTERRUPTED = 128 + signal.SIGINT
TERMINATED = 128 + signal.SIGTERM

_Arguments = ParamSpec("_Arguments")


def stoppable(main: Callable[_Arguments, int]) -> Callable[_Arguments, int]:
    """SIGTERM raises KeyboardInterrupt in `main`, and the exit status tells the two apart."""

    @functools.wraps(main)
    def wrapped(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> int:
        terminated = False

        def interrupt(*_: object) -> None:
            nonlocal terminated
            # `timeout` signals the process and then its group. A repeat must not cut the clean-up.
            if not terminated:
                terminated = True
                raise KeyboardInterrupt

        before = signal.signal(signal.SIGTERM, interrupt)
        try:
            status = main(*arguments, **keywords)
        except KeyboardInterrupt:
            status = INTERRUPTED
        finally:
            if not terminated:
                signal.signal(signal.SIGTERM, before)
        return TERMINATED if terminated else status

    return wrapped
