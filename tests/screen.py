"""For the tests that run Qt flowgraphs, each in a process of its own."""

import os

import yaml

from support import run

# The start of each driver. Freed memory is overwritten at once, so that a read of it crashes every
# time. It is filled with the low byte of FREED_FILL, by mallopt(M_PERTURB).
PREAMBLE = """
import ctypes, os, sys, time
ctypes.CDLL(None).mallopt(-6, int(os.environ["FREED_FILL"]))
from PyQt5 import Qt

def pause(milliseconds):
    loop = Qt.QEventLoop()
    Qt.QTimer.singleShot(milliseconds, loop.quit)
    loop.exec_()

def wait_until(condition):
    deadline = time.time() + 120
    while not condition():
        assert time.time() < deadline, "it never came"
        pause(50)
"""
# Zeros expose a freed flag that guards a call, and a pattern exposes a freed pointer.
ZEROS, PATTERN = 0x100, 0xA5


def qt_environment(home, platform="offscreen", fill=ZEROS):
    return os.environ | {
        "HOME": str(home),
        "XDG_RUNTIME_DIR": str(home),
        "QT_QPA_PLATFORM": platform,
        "GR_CONF_LOG_LOG_FILE": "stderr",
        "PYTHONFAULTHANDLER": "1",
        "FREED_FILL": str(fill),
        # The allocators' caches would keep freed blocks from being filled.
        "PYTHONMALLOC": "malloc",
        "GLIBC_TUNABLES": "glibc.malloc.tcache_count=0",
    }


def compile_flowgraphs(folder, *files):
    """Runs grcc, and returns the names of the modules that it wrote into `folder`."""
    done = run("grcc", "-o", folder, *files, env=os.environ | {"HOME": str(folder)})
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stdout + done.stderr
    return [yaml.safe_load(file.read_text())["options"]["parameters"]["id"] for file in files]


def check_clean_exit(done):
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stdout + done.stderr
