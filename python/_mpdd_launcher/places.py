"""Where this copy of the module lies, and where Companion looks."""

import inspect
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


def block_folders() -> list[str]:
    """In Companion's order, in which a later block replaces an earlier one of the same id."""
    from gnuradio import gr
    from gnuradio.grc.core.Config import Config

    # Later versions take the prefix in place of a preference.
    wanted = "install_prefix" in inspect.signature(Config).parameters
    prefix = {"install_prefix": gr.prefix()} if wanted else {}
    return Config(version=gr.version(), prefs=gr.prefs(), **prefix).block_paths


def blocks_seen(folders: list[str]) -> dict[str, pathlib.Path]:
    """This module's block files, by name, as Companion would take them."""
    return {
        file.name: file
        for folder in folders
        for file in pathlib.Path(folder).rglob("mpdd_*.block.yml")
    }
