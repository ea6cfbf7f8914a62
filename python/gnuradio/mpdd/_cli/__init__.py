"""The `mpdd` command. Results go to stdout; progress, warnings and errors to stderr."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from _mpdd_launcher.stopping import stoppable

from .._native import VERSION, log_to_stderr
from . import (
    air,
    apply,
    bench,
    companion,
    control,
    doctor,
    examples,
    export,
    link,
    optimize,
    radar,
    rx,
    show,
    sweep,
    tx,
)
from .common import INTERRUPTED, say

_COMMANDS = [link, optimize, radar, show, export, sweep, tx, apply, rx, air, control, bench]
_COMMANDS += [examples, companion, doctor]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mpdd",
        description="Doubly-dispersive MIMO links with metasurfaces.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"gr-mpdd {VERSION}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in _COMMANDS:
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        if module is not companion:
            command.add_argument("--json", action="store_true", help="print the result as JSON")
        command.set_defaults(run=module.run)
        module.add_arguments(command)
    return parser


def _show_warning(message: Any, *_: Any) -> None:
    say(f"warning: {message}")


@stoppable
def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0; 2 for bad input; 1 for a run that failed; 130 after Ctrl-C; 143 after SIGTERM."""
    arguments = _parser().parse_args(argv)
    # GNU Radio logs to stdout by default, which would spoil the results. It reads the variable as
    # it is imported, so that serves only the processes that this one starts.
    log_to_stderr()
    os.environ["GR_CONF_LOG_LOG_FILE"] = "stderr"
    warnings.showwarning = _show_warning  # type: ignore[assignment]
    try:
        status: int = arguments.run(arguments)
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        say("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        say(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        return 2
    except ValueError as error:
        say(str(error))
        return 2
    except ModuleNotFoundError as error:
        say(f"this needs the Python package {error.name}; install it with pip")
        return 2
    except (RuntimeError, MemoryError) as error:
        say(str(error) or "out of memory")
        return 1
