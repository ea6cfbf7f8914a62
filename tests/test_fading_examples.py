"""The flowgraphs that put stock modems, and surfaces, through MPDD Fading Channel."""

import sys

import pytest

from screen import PREAMBLE, check_clean_exit, compile_flowgraphs, qt_environment
from support import ROOT, run

START = """
import importlib
import numpy as np
from gnuradio import blocks
application = Qt.QApplication([])
graph = getattr(importlib.import_module(sys.argv[1]), sys.argv[1])()

def tap(block):
    sink = blocks.vector_sink_b()
    graph.connect(block, sink)
    return sink

def enter(name, value):
    getattr(graph, f"_{name}_win").findChild(Qt.QAbstractSpinBox).setValue(value)

def error_rate_reaches(least, most):
    wait_until(lambda: least <= graph.errors.error_rates()[0] <= most)
"""
END = """
graph.stop()
graph.wait()
print("done")
"""

# Half a second of signal, which is more than a period of the Doppler shift of 2.8 Hz.
DVBT = """
sent = np.random.default_rng(1).integers(0, 256, (6000, 188), np.uint8)
sent[:, 0] = 0x47
graph.source.set_data(sent.ravel().tolist(), [])
graph.throttle.set_sample_rate(1e9)
assert (graph.snr_db, graph.speed_mps) == (30, 1.4)
head, sink = blocks.head(1, 4000 * 188), blocks.vector_sink_b()
graph.connect(graph.descrambler, head, sink)
graph.start()
wait_until(lambda: pause(300) or len(sink.data()) == 4000 * 188)
received = np.reshape(sink.data(), (-1, 188))
(first,) = np.flatnonzero((sent == received[0]).all(axis=1))
assert first < 1100, first  # The receiver waits for the start of a superframe.
assert np.array_equal(received, sent[first : first + len(received)])
"""
MODEM = """
graph.start()
graph.show()
error_rate_reaches(0, 1e-3)
enter("snr_db", 7)
error_rate_reaches(0.02, 0.6)
enter("speed_mps", 6)
enter("spread_ns", 50)
enter("snr_db", 35)
error_rate_reaches(0, 1e-3)
"""
# The receiver drops each packet with an error, and the rate of no bits is NaN.
OFDM = """
graph.start()
graph.show()
error_rate_reaches(0, 0)
enter("snr_db", 7)
wait_until(lambda: np.isnan(graph.errors.error_rates()[0]))
enter("speed_mps", 6)
enter("spread_ns", 50)
enter("snr_db", 35)
error_rate_reaches(0, 0)
"""
SURFACES = """
graph.start()
graph.show()

def click(text):
    (button,) = [each for each in graph.findChildren(Qt.QRadioButton) if each.text() == text]
    button.click()

def paths_reach(condition):
    wait_until(lambda: condition(graph.channel.scenario.paths()))

wait_until(lambda: graph.tuner.runs() and graph.phases.widget.summary == "328 atoms")
error_rate_reaches(0, 1e-3)
click("Untuned")
wait_until(lambda: graph.phases.widget.summary == "all zero")
error_rate_reaches(0.05, 0.6)
click("Tuned")
enter("layers", 3)
wait_until(lambda: graph.phases.widget.summary == "364 atoms")
error_rate_reaches(0, 1e-3)
enter("speed_mps", 30)
paths_reach(lambda paths: 2700 < max(path.doppler_hz for path in paths) < 2802)
before = abs(graph.channel.scenario.paths()[-1].gain.item())
enter("ris_gain_db", -70)
paths_reach(lambda paths: np.isclose(abs(paths[-1].gain.item()), before / 10))
enter("snr_db", -30)
error_rate_reaches(0.05, 0.6)
"""
XVFB = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1400x900x24 -nolisten tcp"]


def drive(folder, name, steps, screen=()):
    compile_flowgraphs(folder, ROOT / f"examples/{name}.grc")
    environment = qt_environment(folder, "xcb" if screen else "offscreen")
    words = [*screen, sys.executable, "-c", PREAMBLE + START + steps + END, name]
    done = run(*words, cwd=folder, env=environment)
    check_clean_exit(done)
    assert "change ignored" not in done.stderr and "signal_power_dbfs" not in done.stderr
    return done.stdout.splitlines()[-1]


@pytest.mark.slow
def test_the_transport_stream_of_dvbt_arrives_whole(tmp_path):
    assert drive(tmp_path, "fading_dvbt", DVBT) == "done"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fading_ofdm", "fading_qpsk"])
def test_a_stock_modem_follows_its_sliders(tmp_path, name):
    assert drive(tmp_path, name, OFDM if name == "fading_ofdm" else MODEM) == "done"


@pytest.mark.slow
def test_surfaces_and_the_tuner_need_no_file_and_follow_their_sliders(tmp_path):
    assert drive(tmp_path, "fading_surfaces", SURFACES, XVFB) == "done"
