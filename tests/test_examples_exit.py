"""Every example that needs no radio exits cleanly, through the `main` that Companion writes."""

import socket
import sys

import pytest

from screen import PATTERN, PREAMBLE, ZEROS, check_clean_exit, compile_flowgraphs, qt_environment
from support import ROOT, free_port, run

WINDOWS = [*sorted(ROOT.glob("examples/*.grc")), ROOT / "examples/radio/zeromq_loopback.grc"]
HEADLESS = [ROOT / f"examples/radio/zeromq_{side}.grc" for side in ("tx", "rx")]
ENDINGS = {"close": ZEROS, "SIGINT": PATTERN, "SIGTERM": ZEROS}

DRIVER = """
import importlib, signal, threading
name, ending = sys.argv.pop(1), sys.argv.pop(1)
module = importlib.import_module(name)

def send_signal():
    print("ending", flush=True)
    os.kill(os.getpid(), getattr(signal, ending))

class Window(getattr(module, name)):
    def show(self):
        super().show()
        self.watch = Qt.QTimer(self, timeout=self.end_once_drawn)
        self.watch.start(100)

    def end_once_drawn(self):
        panels = self.findChildren(Qt.QGraphicsView)
        if panels and all(panel.summary != "waiting" for panel in panels):
            self.watch.stop()
            if ending == "close":
                print("ending", flush=True)
                self.close()
            else:
                send_signal()

class Headless(getattr(module, name)):
    def start(self):
        super().start()
        threading.Timer(0.2, send_signal).start()

module.main(Window if issubclass(Window, Qt.QWidget) else Headless)
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    compile_flowgraphs(folder, *WINDOWS, *HEADLESS)
    return folder


def check_ending(folder, file, ending):
    words = [sys.executable, "-c", PREAMBLE + DRIVER, file.stem, ending]
    if file.stem.startswith("zeromq"):
        words += ["--address", f"tcp://127.0.0.1:{free_port()}"]
    if file in HEADLESS:
        words += ["--port", free_port(socket.SOCK_DGRAM)]
    done = run(*words, cwd=folder, env=qt_environment(folder, fill=ENDINGS[ending]))
    check_clean_exit(done)
    assert "ending" in done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("file", WINDOWS, ids=lambda file: file.stem)
def test_an_example_with_a_window_exits_cleanly(folder, file, ending):
    check_ending(folder, file, ending)


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM"])
@pytest.mark.parametrize("file", HEADLESS, ids=lambda file: file.stem)
def test_an_example_without_a_window_exits_cleanly(folder, file, ending):
    check_ending(folder, file, ending)
