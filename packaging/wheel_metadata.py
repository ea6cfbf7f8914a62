"""The version and the dependencies of the sdist and the wheel, for scikit-build-core."""

import pathlib
import re
import subprocess
import sys
from typing import Any

ROOT = pathlib.Path(__file__).parent.parent
LIBRARIES = ["scipy", "matplotlib>=3.6", "pyyaml", "jsonschema>=4", "tqdm", "threadpoolctl"]
LIBRARIES += ["beautifulsoup4>=4.10", "distributed", "pyqtgraph"]


def _numpy() -> str:
    """GNU Radio is built against the NumPy that is there, so pip must not bring another."""
    # pip hides the environment from a build through PYTHONPATH, which -E ignores.
    command = [sys.executable, "-E", "-c", "import numpy; print(numpy.__version__)"]
    found = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    series = re.match(r"\d+\.\d+", found)
    return f"numpy=={series[0]}.*" if series else "numpy"


def dynamic_metadata(*_: Any) -> dict[str, Any]:
    version = re.findall(r"gr-mpdd VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0]
    others = re.findall(r"^[^#\s].*", (ROOT / "requirements.txt").read_text(), re.MULTILINE)
    return {"version": version, "dependencies": [_numpy(), *LIBRARIES, *others]}


def dynamic_wheel(*_: Any) -> dict[str, bool]:
    return {"dependencies": True}
