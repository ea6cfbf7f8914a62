"""Runs the Python that grcc made of every_block.grc, and moves each of its variables."""

import runpy
import sys
import time

import numpy as np
import pmt
from PyQt5 import Qt

application = Qt.QApplication([])
graph = runpy.run_path(sys.argv[1])["every_block"]()


def wait_for(what, condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, f"{what} never came"
        application.processEvents()
        time.sleep(0.02)


def latest(sink):
    return sink.get_message(sink.num_messages() - 1) if sink.num_messages() else pmt.PMT_NIL


def field(sink, key):
    return (pmt.to_python(latest(sink)) or {}).get(key, [])


def near(values, wanted):
    return len(values) == 1 and np.isclose(values[0], wanted, rtol=0.02)


def amplitude():
    return np.linalg.norm(field(graph.csi, "gain"))


graph.start()
graph.show()
try:
    wait_for("a packet", graph.packets.num_messages)
    assert bytes(pmt.u8vector_elements(pmt.cdr(latest(graph.packets)))) == b"hello"
    wait_for("statistics", graph.stats.num_messages)
    wait_for("a link without errors", lambda: graph.errors.error_rates() == [0])
    wait_for(
        "the target",
        lambda: near([each["range_m"] for each in field(graph.targets, "targets")[:1]], 37.5),
    )
    for display in (graph.paths_shown, graph.phases_shown, graph.radar_shown, graph.errors):
        assert isinstance(display.widget, Qt.QWidget)

    graph.set_iterations(4)
    graph.set_damping(0.8)
    graph.set_gain(0.5)
    wait_for("the gain", lambda: near(field(graph.air_csi, "gain"), 0.5))
    graph.set_noise_power(1e-3)
    wait_for("the noise", lambda: near(field(graph.air_csi, "noise_power"), 1e-3))
    # Untuned, the tuner sends one command, which would undo the phases if it came after them.
    wait_for("the tuner's first command", graph.tuner.runs)
    graph.set_phases({"tx": [[0, 0, np.pi, np.pi]]})
    wait_for("the phases", lambda: amplitude() < 0.9)
    graph.set_phases(None)
    wait_for("the scenario's phases", lambda: near([amplitude()], 1))
    graph.set_snr_db(20)
    wait_for("the SNR", lambda: near(field(graph.csi, "noise_power"), 0.01))
    graph.set_changes({"paths.0.delay_samples": 7})
    wait_for("the overrides", lambda: near(field(graph.csi, "delay_samples"), 7))
    graph.set_objective("power")
    wait_for("the tuning", lambda: amplitude() > 1.02)
finally:
    graph.stop()
    graph.wait()
print("done")
