"""The displays of `mpdd.qt`, outside Companion."""

import sys

import pytest

from screen import PATTERN, PREAMBLE, check_clean_exit, qt_environment
from support import run

SET_UP = """
import gc
import numpy as np, pmt
from gnuradio import blocks, gr
from gnuradio.mpdd import qt

application = Qt.QApplication([])
window = Qt.QWidget()
layout = Qt.QHBoxLayout(window)
graph = gr.top_block()

def shown(display):
    layout.addWidget(display.widget)
    return display

def paced(source, size):
    throttle = blocks.throttle(size, 1e5)
    graph.connect(source, throttle)
    return throttle

def tone(turns, magnitude):
    return (magnitude * np.exp(2j * np.pi * turns * np.arange(1024))).tolist()

def summaries():
    return [layout.itemAt(i).widget().summary for i in range(layout.count())]

def reads(*wanted):
    try:
        wait_until(lambda: all(map(str.startswith, summaries(), wanted)))
    except AssertionError:
        sys.exit(f"{summaries()} never became {wanted}")
"""


def drive(home, script):
    words = [sys.executable, "-c", PREAMBLE + SET_UP + script]
    check_clean_exit(run(*words, env=qt_environment(home, fill=PATTERN)))


def test_displays_that_no_name_holds_draw_before_and_after_a_restart(tmp_path):
    script = """
def paths(count):
    places = np.arange(float(count))
    return {"delay_samples": places, "doppler_hz": places, "gain": np.ones(count, complex)}

def scene(count):
    return {"shapes": {"tx": (1, count, 2)}, "phases": {"tx": np.ones(2 * count)}}

def targets(count):
    return {"targets": [{"range_m": float(count), "velocity_mps": 5.0}]}

strobes = {make: blocks.message_strobe(pmt.to_pmt(make(2)), 20) for make in (paths, scene, targets)}
samples = blocks.vector_source_c(tone(0.25, 0.1), True)
found = blocks.vector_source_b([0, 0, 0, 1], True)
graph.msg_connect(strobes[paths], "strobe", shown(qt.paths_display()), "csi")
graph.msg_connect(strobes[scene], "strobe", shown(qt.phases_display()), "scene")
graph.msg_connect(strobes[targets], "strobe", shown(qt.radar_display()), "radar")
stream = paced(samples, 8)
graph.connect(stream, shown(qt.constellation_display()))
graph.connect(stream, shown(qt.spectrum_display(1e5, 2e6)))
link = shown(qt.link_display())
graph.connect(paced(blocks.null_source(1), 1), (link, 0))
graph.connect(found, (link, 1))
graph.msg_connect(strobes[paths], "strobe", qt.paths_display(), "csi")  # Not even shown.
del link
gc.collect()

window.show()
graph.start()
reads("2,", "4 atoms", "2.0 m", "power -20.0 dB", "peak -20.0 dBFS at 2.025 MHz", "2.5e-01")
graph.stop()
graph.wait()
for make, strobe in strobes.items():
    strobe.set_msg(pmt.to_pmt(make(3)))
samples.set_data(tone(-0.25, 1e-3))
found.set_data([0, 1])
graph.start()
reads("3,", "6 atoms", "3.0 m", "power -60.0 dB", "peak -60.0 dBFS at 1.975 MHz", "5.0e-01")
graph.stop()
graph.wait()
"""
    drive(tmp_path, script)


def test_bad_samples_are_named_and_end_no_stream(tmp_path):
    script = """
displays = [shown(qt.constellation_display()), shown(qt.spectrum_display(1e4))]
samples = blocks.vector_source_c([0], True)
stream = paced(samples, 8)
for display in displays:
    graph.connect(stream, display)
window.show()
cases = [(np.nan, ["NaN"] * 2), (0, ["all zero"] * 2), (1e3, ["power +60", "peak 60"])]
for value, wanted in cases:
    samples.set_data([value])
    graph.start()
    reads(*wanted)
    graph.stop()
    graph.wait()
assert [display.failure() for display in displays] == ["", ""]
for rate in (0, np.nan, np.inf):
    try:
        qt.spectrum_display(rate)
        sys.exit(f"a rate of {rate} was taken")
    except ValueError as error:
        assert "sample_rate_hz" in str(error)
"""
    drive(tmp_path, script)


def test_a_display_rests_while_its_window_is_closed(tmp_path):
    script = """
tabs = Qt.QTabWidget()
display = qt.link_display()
tabs.addTab(display.widget, "")
tabs.addTab(Qt.QWidget(), "")
timer = display.widget.findChild(Qt.QTimer, options=Qt.Qt.FindDirectChildrenOnly)
tabs.show()
tabs.close()
assert not timer.isActive()
tabs.show()
assert timer.isActive()
tabs.setCurrentIndex(1)
assert timer.isActive()
"""
    drive(tmp_path, script)


@pytest.mark.parametrize("ending", ["", "del application"], ids=["at exit", "as main returns"])
def test_qt_ends_cleanly_when_sips_table_is_about_to_grow(tmp_path, ending):
    script = """
from PyQt5 import sip

class Mallinfo(ctypes.Structure):
    _fields_ = [("fields", ctypes.c_size_t * 10)]

libc = ctypes.CDLL(None)
libc.mallinfo2.restype = Mallinfo

def allocated():
    fields = libc.mallinfo2().fields
    return fields[4] + fields[7]  # hblkhd and uordblks

def add_wrapper(index):
    wrappers[index] = sip.wrapinstance(4096 + 8 * index, Qt.QPoint)

displays = [shown(make()) for make in (qt.link_display, qt.paths_display, qt.radar_display)]
window.show()
pause(300)
window.close()
gc.disable()
wrappers = [None] * 100_000

# A copy of this process finds how many more wrappers the table holds.
reader, writer = os.pipe()
copy = os.fork()
if not copy:
    for index in range(len(wrappers)):
        before = allocated()
        add_wrapper(index)
        if allocated() > before + 4096:
            break
    os.write(writer, str(index).encode())
    time.sleep(600)
room = int(os.read(reader, 20))
os.kill(copy, 9)
os.waitpid(copy, 0)
assert room < len(wrappers) - 1
# Two are left for what runs before the clean-up.
for index in range(room - 2):
    add_wrapper(index)
"""
    drive(tmp_path, script + ending)
