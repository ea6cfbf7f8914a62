"""Copy the example scenarios, flowgraphs and experiments into a folder."""

import argparse
import pathlib

from .._base.files import write_whole
from .._scenario.scenario import EXAMPLES
from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", nargs="?", default="examples", metavar="DIR", help="default: examples"
    )


def run(arguments: argparse.Namespace) -> int:
    written, kept = [], []
    for source in sorted(EXAMPLES.rglob("*")):
        if source.is_dir() or "__pycache__" in source.parts:
            continue
        target = pathlib.Path(arguments.folder) / source.relative_to(EXAMPLES)
        if target.exists():
            kept.append(str(target))
            continue
        target.parent.mkdir(parents=True, exist_ok=True)
        write_whole(target, source.read_bytes())
        written.append(str(target))
    if arguments.json:
        common.print_json({"files": written, "kept": kept})
    else:
        left = f"; {len(kept)} were there already, and stay as they are" * bool(kept)
        print(f"wrote {len(written)} files in {arguments.folder}{left}")
    return 0
