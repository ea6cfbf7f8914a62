"""Start GNU Radio Companion with this module and its blocks in reach."""

import argparse
import os
import sys

from _mpdd_launcher import places


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="*", metavar="GRC", help="flowgraphs to open")
    parser.add_argument("--compile", metavar="DIR", help="only write them as Python, with grcc")


def run(arguments: argparse.Namespace) -> int:
    program = places.companion()
    if program is None:
        raise ValueError("gnuradio-companion is not on PATH; it comes with GNU Radio")
    words = [os.path.abspath(file) for file in arguments.files]
    for file in words:
        os.stat(file)
    if arguments.compile:
        program = os.path.join(os.path.dirname(program), "grcc")
        words = ["--output", os.path.abspath(arguments.compile), *words]
    environment = dict(os.environ)

    def add(variable: str, folder: os.PathLike[str]) -> None:
        both = [os.fspath(folder), environment.get(variable)]
        environment[variable] = os.pathsep.join(filter(None, both))

    add("PYTHONPATH", places.SITE)
    if not places.blocks_seen(places.block_folders()):
        add("GRC_BLOCKS_PATH", places.BLOCKS)
    # Flowgraphs run in Companion's Python, which must have this one's packages.
    command = [sys.executable] * bool(places.python_of(program)) + [program, *words]
    os.execve(command[0], command, environment)
