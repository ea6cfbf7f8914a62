"""Run a Monte Carlo experiment, and write its table, plot and record."""

import argparse
import os

from .._base.types import Keys
from .._sweep.folder import FILES, SUMS
from .._sweep.run import sweep
from . import common

MOST_ROWS = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("experiment", metavar="EXPERIMENT", help="an experiment file")
    parser.add_argument(
        "-o", "--output", required=True, metavar="DIR", help="a sweep that it holds is resumed"
    )
    common.add_set_argument(parser)
    parser.add_argument("--quick", action="store_true", help="use the file's quick settings")
    parser.add_argument(
        "--workers", type=int, metavar="N", help="default: one for each core; 0 does without Dask"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask cluster instead")


def _print_table(rows: list[Keys]) -> None:
    names = [
        name for name in rows[0] if name != "finished" and not name.endswith(("_low", "_high"))
    ]

    def cell(value: object) -> str:
        text = f"{value:.4g}" if isinstance(value, float) else str(value)
        return text if text.isprintable() else repr(text)

    lines = [names, *([cell(row[name]) for name in names] for row in rows[:MOST_ROWS])]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.rjust, line, widths)))
    if len(rows) > MOST_ROWS:
        print(f"and {len(rows) - MOST_ROWS} more rows")


def run(arguments: argparse.Namespace) -> int:
    folder = arguments.output
    try:
        with common.progress_bar("sweeping", "\u2030") as progress:
            rows = sweep(
                arguments.experiment,
                folder,
                common.overrides_of(arguments),
                quick=arguments.quick,
                workers=arguments.workers,
                scheduler=arguments.scheduler,
                progress=progress,
            )
    except (KeyboardInterrupt, RuntimeError):
        if os.path.exists(os.path.join(folder, SUMS)):
            common.say(f"{folder} has the results so far; the same command resumes")
        raise
    if arguments.json:
        common.print_json({"rows": rows, "files": [os.path.join(folder, name) for name in FILES]})
    else:
        _print_table(rows)
        print(f"\nwrote {', '.join(FILES)} in {folder}")
    return 0
