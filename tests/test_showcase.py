"""The showcase on a virtual screen: its controls are worked, and its displays are read."""

import sys

from screen import PATTERN, PREAMBLE, check_clean_exit, compile_flowgraphs, qt_environment
from support import ROOT, run

DRIVER = """
import numpy as np
from gnuradio import blocks
from PyQt5 import QtTest
import showcase

application = Qt.QApplication([])
graph = showcase.showcase()
symbols = blocks.vector_sink_c()
graph.connect(graph.selector, symbols)
graph.resize(1320, 760)
graph.start()
graph.show()
graph.errors._refresh()
assert all(curve.isVisible() for curve in graph.errors._curves)  # Or the legend would hide them.

def click(text):
    (button,) = [each for each in graph.findChildren(Qt.QRadioButton) if each.text() == text]
    QtTest.QTest.mouseClick(button, Qt.Qt.LeftButton, pos=Qt.QPoint(8, button.height() // 2))

def enter(window, value):
    window.findChild(Qt.QDoubleSpinBox).setValue(value)

def wait_for(name, condition):
    deadline = time.time() + 90
    while time.time() < deadline:
        symbols.reset()
        pause(250)
        y = np.array(symbols.data() or [np.nan])
        seen = {key: getattr(graph, key).widget.summary for key in ("radar", "paths", "phases")}
        seen["rates"] = np.array(graph.errors.error_rates())
        seen["scatter"] = np.mean((np.abs(y.real) - 0.707) ** 2 + (np.abs(y.imag) - 0.707) ** 2)
        if condition(**seen):
            return print(name, flush=True)
    print(name, "never came:", seen, flush=True)

def speeds(radar):
    return [int(word) for word in radar.split() if word[0] in "+-"]

def near(radar, *wanted):
    return len(speeds(radar)) == len(wanted) and np.allclose(speeds(radar), wanted, atol=3)

wait_for("communication", lambda rates, scatter, radar, **_:
    rates.max() == 0 and scatter < 0.03 and near(radar, -54))
click("Untuned")
wait_for("untuned", lambda rates, radar, phases, **_:
    rates.min() > 0.45 and radar == "no targets" and phases == "all zero")
click("Sensing")
wait_for("sensing", lambda rates, radar, phases, **_:
    rates.max() < 0.1 and near(radar, -54, 54) and phases == "600 atoms")
enter(graph._speed_mps_win, 120)
wait_for("speed", lambda radar, **_: near(radar, -120, 120))
click("Off")
enter(graph._snr_db_win, 0)
wait_for("off", lambda rates, phases, paths, **_:
    0.1 < rates.min() < 0.35 and phases == "no surfaces" and "-1.3 dB" in paths)
enter(graph._snr_db_win, 14)
wait_for("snr", lambda rates, scatter, **_: rates[2] < 1e-3 < rates[0] and scatter < 0.07)
click("OFDM")
# AFDM settles at 0.054, and OFDM at 0.095. The switch first lets out older, noisier symbols.
wait_for("waveform", lambda scatter, **_: 0.08 < scatter < 0.11)

panels = [getattr(graph, key).widget for key in ("radar", "paths", "phases", "errors")]
panels += [graph.constellation.widget, graph._snr_db_win, graph._speed_mps_win]
boxes = [Qt.QRect(each.mapTo(graph, Qt.QPoint()), each.size()) for each in panels]
clear = not any(a.intersects(b) for i, a in enumerate(boxes) for b in boxes[:i])
print("layout" if clear and all(graph.rect().contains(box) for box in boxes) else boxes)
graph.stop()
graph.wait()
"""


def test_the_showcase_follows_its_controls(tmp_path):
    compile_flowgraphs(tmp_path, ROOT / "examples/showcase.grc")
    environment = qt_environment(tmp_path, "xcb", PATTERN)
    screen = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1400x900x24 -nolisten tcp"]
    done = run(*screen, sys.executable, "-c", PREAMBLE + DRIVER, cwd=tmp_path, env=environment)
    steps = ["communication", "untuned", "sensing", "speed", "off", "snr", "waveform", "layout"]
    assert done.stdout.splitlines() == steps, done.stderr
    check_clean_exit(done)
