"""`mpdd doctor`: why the module does not import, or does not show in Companion or to SoapySDR.

It uses the standard library alone, and tries each import in a process of its own, which may crash.
"""

import importlib.util
import json
import os
import pathlib
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

from . import places

NEEDED = {"scipy": "scipy", "matplotlib": "matplotlib", "yaml": "pyyaml", "bs4": "beautifulsoup4"}
NEEDED |= {name: name for name in ("jsonschema", "tqdm", "threadpoolctl")}
OPTIONAL = {"sigmf": "SigMF recordings", "distributed": "sweeps", "pyqtgraph": "the Qt displays"}

_GNURADIO = """
import json, numpy
from gnuradio import gr
print(json.dumps([gr.version(), gr.gr_python.__file__, numpy.__version__, numpy.__file__]))
"""
_FOLDERS = "import json, _mpdd_launcher.places as p; print(json.dumps(p.block_folders()))"
_DRIVERS = "import json, _mpdd_launcher.places as p; print(json.dumps(p.drivers_seen()))"
_MODULE = "from gnuradio import mpdd; print(mpdd.__file__)"
_ARRAYS = "from gnuradio import mpdd; assert abs(mpdd.Frame().points[3] + 0.7 + 0.7j) < 0.1"


class Finding(NamedTuple):
    """`level` is "ok", "warning" where only a part is out of reach, or "fault"."""

    level: str
    topic: str
    text: str


def _ask(python: str, code: str, as_started: bool = False) -> tuple[bool, str]:
    """Whether the code ran, and its last line. `as_started` adds what the command itself adds."""
    start = f"import sys; sys.path[:] = {sys.path!r}\n" if as_started else ""
    try:
        done = subprocess.run(
            [python, "-c", start + code],
            capture_output=True,
            text=True,
            errors="replace",
            timeout=120,
            cwd="/",
            check=False,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    lines = (done.stderr if done.returncode else done.stdout).strip().splitlines()
    return done.returncode == 0, lines[-1] if lines else f"it ended with status {done.returncode}"


def _right_python() -> str:
    companion = places.companion()
    folders = [*os.get_exec_path(), "/usr/bin"]
    others = [companion and places.python_of(companion)]
    others += [shutil.which("python3", path=folder) for folder in folders]
    for python in dict.fromkeys(filter(None, others)):
        if _ask(python, "import gnuradio.gr")[0]:
            return (
                f"GNU Radio's Python is {python}. Install the module with that one, or in a venv "
                f"from `{python} -m venv --system-site-packages`."
            )
    return "No python3 on PATH can. Install GNU Radio 3.10.5 or later first."


def _without_gnuradio(error: str) -> Finding:
    if re.search("numpy|_ARRAY_API", error, re.IGNORECASE) and (
        spec := importlib.util.find_spec("numpy")
    ):
        return Finding(
            "fault",
            "NumPy",
            f"GNU Radio cannot use the NumPy in {os.path.dirname(spec.origin or '')} ({error}). "
            "Remove that one with pip, so that GNU Radio's own is found again.",
        )
    text = f"{sys.executable} cannot import GNU Radio ({error}). {_right_python()}"
    return Finding("fault", "Python", text)


def _pybind_tag(file: pathlib.Path) -> str:
    """Two modules share types only if they were compiled with the same."""
    found = re.search(rb"__pybind11_internals_(v\w+)", file.read_bytes())
    return found[1].decode().rstrip("_") if found else "unknown"


def _build_findings(build: dict[str, Any], version: str, binding: str) -> Iterator[Finding]:
    built = build["gnuradio"]
    if re.findall(r"\d+", version)[:3] == re.findall(r"\d+", built)[:3]:
        yield Finding("ok", "GNU Radio", version)
    else:
        text = f"This is {version}, but the module was built for {built}. Build it again."
        yield Finding("fault", "GNU Radio", text)
    native = next(places.PACKAGE.glob("_native.*so"), None)
    if native is None:
        yield Finding(
            "fault", "module", f"{places.PACKAGE} lacks its compiled part. Install again."
        )
    elif (ours := _pybind_tag(native)) == (theirs := _pybind_tag(pathlib.Path(binding))):
        yield Finding("ok", "pybind11", f"{build['pybind11']}, with the ABI {ours}")
    else:
        yield Finding(
            "fault",
            "pybind11",
            f"GNU Radio has the ABI {theirs}, but the module, built with pybind11 "
            f'{build["pybind11"]}, has {ours}. That shows as "referenced unknown base type". Build '
            "it again with GNU Radio's compiler, and the pybind11 that "
            "`gnuradio-config-info --pybind` names.",
        )


def _library_findings() -> Iterator[Finding]:
    def lacks(name: str) -> bool:
        return importlib.util.find_spec(name) is None

    if missing := [package for name, package in NEEDED.items() if lacks(name)]:
        yield Finding("fault", "libraries", f"{sys.executable} lacks {', '.join(missing)}.")
    for name in filter(lacks, OPTIONAL):
        yield Finding("warning", "libraries", f"{OPTIONAL[name]} need the Python package {name}.")


def _module_findings(numpy: str) -> Iterator[Finding]:
    works, answer = _ask(sys.executable, _MODULE, True)
    if not works:
        yield Finding("fault", "module", f"It does not import: {answer}")
    elif not os.path.samefile(os.path.dirname(answer), places.PACKAGE):
        text = f"The copy in {os.path.dirname(answer)} hides that in {places.PACKAGE}. Remove one."
        yield Finding("fault", "module", text)
    elif not _ask(sys.executable, _ARRAYS, True)[0]:
        text = f"Arrays do not work with {numpy}. Remove it, so that GNU Radio's own is found."
        yield Finding("fault", "NumPy", text)
    else:
        yield Finding("ok", "module", f"{places.PACKAGE}, with {numpy}")


def _others_python(topic: str, python: str | None, cure: str) -> Iterator[Finding]:
    if python and not _ask(python, _MODULE)[0]:
        yield Finding("warning", topic, f"Its Python, {python}, cannot import the module. {cure}")


def _companion_findings() -> Iterator[Finding]:
    companion = places.companion()
    if companion is None:
        yield Finding("warning", "Companion", "gnuradio-companion is not on PATH.")
        return
    cure = f"Start it with `mpdd companion`, or add {places.SITE} to PYTHONPATH."
    yield from _others_python("Companion", places.python_of(companion), cure)
    works, answer = _ask(sys.executable, _FOLDERS, True)
    if not works:
        yield Finding("warning", "Companion", f"Its code does not import: {answer}")
        return
    folders = json.loads(answer)
    seen = places.blocks_seen(folders)
    ours = {file.name: file.read_bytes() for file in places.BLOCKS.glob("*.yml")}
    if stale := [file for name, file in seen.items() if file.read_bytes() != ours.get(name)]:
        text = f"{stale[0].parent} has blocks of another version. Remove its mpdd_*.block.yml."
        yield Finding("warning", "blocks", text)
    elif ours.keys() - seen.keys():
        yield Finding(
            "warning",
            "blocks",
            f"Companion cannot see them. It looks in: {', '.join(folders) or 'no folder'}. "
            f"Start it with `mpdd companion`, or add {places.BLOCKS} to GRC_BLOCKS_PATH.",
        )
    else:
        yield Finding("ok", "blocks", f"{len(seen)} in {next(iter(seen.values())).parent}")


def _driver_finding(build: dict[str, Any]) -> Finding:
    """Never a fault, since only the air's Soapy nodes need the driver."""

    def warning(text: str) -> Finding:
        return Finding("warning", "Soapy", text)

    if not build["soapy"]:
        return warning(
            "The virtual air has no driver, because SoapySDR 0.8 was not found at build time. "
            "Install it (on Debian and Ubuntu, libsoapysdr-dev), and build the module again."
        )
    if not places.DRIVER.is_file():
        return warning(f"The driver {places.DRIVER} is missing. Install again.")
    works, answer = _ask(sys.executable, _DRIVERS, True)
    if not works:
        cure = f"It was built for SoapySDR {build['soapy']}. Install that, or build it again."
        return warning(f"The driver does not load ({answer}). {cure}")
    folders, seen = json.loads(answer)
    if not seen:
        return warning(
            f"It cannot see the virtual air's driver. It looks in: {', '.join(folders)}. "
            f"Add {places.DRIVER.parent} to SOAPY_SDR_PLUGIN_PATH."
        )
    (first, version), *others = seen
    if version not in (None, build["version"]):
        return warning(f"{first} is a driver of another version, or is broken. Remove it.")
    if others:
        return warning(f"It takes the driver {first}, and refuses {others[0][0]}. Remove one.")
    return Finding("ok", "Soapy", f"the driver mpdd in {os.path.dirname(first)}")


def findings() -> Iterator[Finding]:
    build = json.loads(pathlib.Path(__file__).with_name("build.json").read_text())
    running = "{}.{}".format(*sys.version_info)
    if running != build["python"]:
        text = f"{sys.executable} is {running}, but the module was built for {build['python']}."
        yield Finding("fault", "Python", f"{text} {_right_python()}")
        return
    works, answer = _ask(sys.executable, _GNURADIO, True)
    if not works:
        yield _without_gnuradio(answer)
        return
    yield Finding("ok", "Python", f"{sys.executable}, {running}")
    version, binding, numpy_version, numpy_file = json.loads(answer)
    causes = [*_build_findings(build, version, binding), *_library_findings()]
    yield from causes
    if any(each.level == "fault" for each in causes):
        return
    yield from _module_findings(f"NumPy {numpy_version} from {os.path.dirname(numpy_file)}")
    cure = f"Run scripts with {sys.executable}"
    if not _ask(sys.executable, _MODULE)[0]:
        cure += f", and add {places.SITE} to PYTHONPATH"
    yield from _others_python("python3", shutil.which("python3"), f"{cure}.")
    yield from _companion_findings()
    yield _driver_finding(build)


def report(as_json: bool) -> int:
    found = list(findings())
    if as_json:
        print(json.dumps({"findings": [each._asdict() for each in found]}, indent=2))
    else:
        for each in found:
            print(f"{each.level:8} {each.topic:10} {each.text}")
    return int(any(each.level == "fault" for each in found))
