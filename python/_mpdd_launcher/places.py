"""Where this copy of the module lies, and where Companion and SoapySDR look."""

import ctypes
import inspect
import os
import pathlib
import shlex
import shutil
import sys

SITE = pathlib.Path(__file__).parent.parent
PACKAGE = SITE / "gnuradio/mpdd"
BLOCKS = PACKAGE / "grc"
DRIVER = PACKAGE / "soapy/libmpddSupport.so"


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


def drivers_seen() -> tuple[list[str], list[tuple[str, str | None]]]:
    """Soapy's folders, and each driver `mpdd` in them with its version, in Soapy's order.

    This copy's own has the version None. It loads them all, so call it in a process of its own.
    """
    # The driver brings the library that it was linked to, wherever that lies.
    soapy = ctypes.CDLL(os.fspath(DRIVER))
    soapy.SoapySDR_getModuleVersion.restype = ctypes.c_char_p

    def listed(name: str) -> list[str]:
        function, count = getattr(soapy, name), ctypes.c_size_t()
        function.restype = ctypes.POINTER(ctypes.c_char_p)
        names = function(ctypes.byref(count))
        return [os.fsdecode(names[index]) for index in range(count.value)]

    def version(file: str) -> str | None:
        if DRIVER.samefile(file):
            return None
        soapy.SoapySDR_loadModule(os.fsencode(file))
        return os.fsdecode(soapy.SoapySDR_getModuleVersion(os.fsencode(file)))

    modules = map(os.path.realpath, listed("SoapySDR_listModules"))
    files = dict.fromkeys(file for file in modules if os.path.basename(file) == DRIVER.name)
    return listed("SoapySDR_listSearchPaths"), [(file, version(file)) for file in files]
