"""Where this copy of the module lies, and where Companion looks. It needs no GNU Radio."""

import os
import pathlib
import shlex
import shutil
import sys

SITE = pathlib.Path(__file__).parent.parent
PACKAGE = SITE / "gnuradio/mpdd"
BLOCKS = PACKAGE / "grc"


def companion() -> str | None:
    """That of this Python's environment, or else the first on PATH."""
    folders = [os.path.dirname(sys.executable), os.environ.get("PATH", os.defpath)]
    return shutil.which("gnuradio-companion", path=os.pathsep.join(folders))


def python_of(script: str) -> str | None:
    """The Python that a script's first line names, if it names one."""
    with open(script, "rb") as stream:
        line = os.fsdecode(stream.readline(4096))
    words = shlex.split(line[2:]) if line.startswith("#!") else []
    named = (word for word in words if os.path.basename(word).startswith("python"))
    return shutil.which(next(named, ""))


def block_folders(configured: list[str]) -> list[str]:
    """In Companion's order, in which a later block replaces an earlier one of the same id."""
    own = os.environ.get("GRC_HIER_PATH", os.path.expanduser("~/.grc_gnuradio"))
    lists = [own, os.environ.get("GRC_BLOCKS_PATH", ""), *configured]
    return [folder for each in lists for folder in each.split(os.pathsep) if folder]


def blocks_seen(folders: list[str]) -> dict[str, pathlib.Path]:
    """This module's block files, by name, as Companion would take them."""
    return {
        file.name: file
        for folder in folders
        for file in pathlib.Path(folder).rglob("mpdd_*.block.yml")
    }
