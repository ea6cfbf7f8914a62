"""The tuner with hardware: searches from power readings, and states as PDUs."""

import contextlib
import os
import re
import socket
import sys
import threading
import tty

import numpy as np
import pmt
import pytest
import yaml
from gnuradio import blocks, gr, mpdd, network, pdu
from gnuradio.mpdd._blocks import tuner_probes
from gnuradio.mpdd._blocks.python_block import PythonBlock
from gnuradio.mpdd._blocks.tuner_readings import Readings
from gnuradio.mpdd._optimize.measured import Panel

from screen import compile_flowgraphs
from support import ROOT, run, scene, wait_until

BEST = np.array([0, 1, 1, 0, 1, 0, 0, 0, 1, 1, 1, 0])
SMALL = {"atoms": [4, 3], "probes": 100}


def level_db(states):
    return float(20 * np.log10(14 + (1 - 2 * (states != BEST)).sum()))


def bits_of(message, count=12):
    return np.unpackbits(pmt.to_python(pmt.cdr(message)))[:count]


def post(block, port, message):
    block.to_basic_block()._post(pmt.intern(port), message)


@contextlib.contextmanager
def running(graph):
    graph.start()
    try:
        yield
    finally:
        graph.stop()
        graph.wait()


class Rig(PythonBlock, gr.basic_block):
    """A surface and a receiver, which answers each PDU with what `answer` gives."""

    def __init__(self, answer):
        super().__init__("rig", None, None)
        self.answer, self.states, self.done = answer, np.zeros(12, int), False
        self.message_port_register_in(pmt.intern("states"))
        self.message_port_register_out(pmt.intern("power"))
        self.set_msg_handler(pmt.intern("states"), self.take)

    def take(self, message):
        self.states, probe = bits_of(message), pmt.to_python(pmt.car(message)).get("probe")
        self.done = probe is None
        for reading in [] if self.done else self.answer(self.states, probe):
            self.message_port_pub(pmt.intern("power"), pmt.to_pmt(reading))


def rigged(answer, **options):
    graph, rig, tuner = gr.top_block(), Rig(answer), mpdd.tuner("measured", **SMALL | options)
    graph.msg_connect(tuner, "states", rig, "states")
    graph.msg_connect(rig, "power", tuner, "power")
    return graph, rig, tuner


def test_readings_that_name_their_probe_pass_and_late_ones_do_not():
    def answer(states, probe):
        return [
            {"probe": probe - 1, "power_db": 99},
            {"probe": probe, "power_db": level_db(states)},
        ]

    graph, rig, tuner = rigged(answer)
    with running(graph):
        for runs in (1, 2):
            wait_until(lambda runs=runs: tuner.runs() == runs and rig.done)
            assert rig.states.tolist() == BEST.tolist() and not tuner.failure()
            tuner.set_objective("measured")


def test_a_receiver_that_runs_free_is_read_after_the_settling_time():
    """The meter sends nothing from a probe's start until its states hold, whatever the load."""
    graph, rig, tuner = rigged(lambda states, probe: [], settle_s=0.001)
    readings, held, over = tuner._prober.readings, [(None, None)], threading.Event()
    rig.answer = lambda states, probe: held.append((probe, level_db(states))) or []

    def meter():
        while not over.wait(0.001):
            with tuner._changed:
                if held[-1][0] == readings.probe:
                    post(tuner, "power", pmt.from_double(held[-1][1]))

    thread = threading.Thread(target=meter)
    with running(graph):
        thread.start()
        try:
            wait_until(lambda: rig.done)
        finally:
            over.set()
            thread.join()
    assert rig.states.tolist() == BEST.tolist()


def test_readings_before_and_across_the_settling_time_are_stale():
    readings = Readings(Panel((4, 3), 1), "ris0", 0.1, None)
    readings.expect(BEST)
    readings.settle(readings.probe - 1)
    for message in [1.0, 2.0, 3.0]:
        readings.take(pmt.to_pmt(message))
    readings.settle(readings.probe)
    readings.take(pmt.cons(pmt.make_dict(), pmt.init_f32vector(3, [4, 5, 6])))
    assert readings.level_db is None
    for message in [pmt.cons(pmt.intern("dB"), pmt.from_long(7)), pmt.to_pmt(8.0)]:
        readings.take(message)
    assert readings.level_db == 7


def ris_scene(**keys):
    legs = {"incoming": [{"arrival_deg": [20, 70], "gain": 0.01}], "outgoing": [{}]}
    return scene(ris=[{"model": "passive", "atoms": [4, 3], "phase_bits": 1} | legs | keys])


def scene_message(scenario):
    graph, store = gr.top_block(), blocks.message_debug()
    channel = mpdd.scenario_channel(scenario)
    graph.connect(blocks.null_source(8), channel, blocks.null_sink(8))
    graph.msg_connect(channel, "scene", store, "store")
    with running(graph):
        wait_until(store.num_messages)
    return store.get_message(0)


def test_a_streams_reading_counts_only_past_the_sample_at_which_the_channel_changed():
    first = pmt.to_python(scene_message(ris_scene()))
    readings = Readings(Panel((4, 3), 1), "ris0", None, 100)
    readings.take_scene(first)
    readings.expect(BEST)

    def take(start, stop):
        readings.take(pmt.init_f32vector(stop - start, list(range(start, stop))))
        return readings.level_db

    assert take(0, 5) is None
    for sample in (1001, 5000):  # A moving scene repeats its phases.
        readings.take_scene(first | {"phases": {"ris0": np.pi * BEST}, "sample": sample})
    assert take(5, 10) is None
    assert take(10, 20) == 12


@pytest.mark.parametrize(
    ("reading", "message"),
    [
        (-50.0, "could be stale"),
        ("loud", "a number of dB"),
        ({"probe": 0.5, "power_db": 1}, "probe is"),
        ({"probe": 0, "power_db": np.inf}, "a reading is inf"),
    ],
)
def test_a_reading_that_cannot_be_used_ends_the_search(reading, message):
    graph, _, tuner = rigged(lambda *_: [reading])
    with running(graph):
        wait_until(tuner.failure)
    assert message in tuner.failure() and tuner.runs() == 0


def test_silence_is_explained_and_the_block_still_stops(monkeypatch):
    monkeypatch.setattr(tuner_probes, "PATIENCE_S", 0)
    graph, _, tuner = rigged(lambda *_: [], window_samples=10)
    with running(graph):
        wait_until(tuner.failure)
    assert "scene port" in tuner.failure()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"atoms": [3, 4]}, "must be [4, 3]"),
        ({"phase_bits": 2}, "phase_bits is 2"),
        ({"surface": "ris1"}, "must be ris0"),
    ],
)
def test_a_channel_with_another_surface_is_refused(options, message):
    graph, _, tuner = rigged(lambda *_: [], window_samples=10, **options)
    post(tuner, "scene", scene_message(ris_scene()))
    with running(graph):
        wait_until(lambda: "must be" in tuner.failure())
    assert message in tuner.failure()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"atoms": None}, "atoms is empty"),
        ({"wiring": "snake"}, "wiring is"),
        ({"wiring": list(range(1, 13))}, "counted from 0"),
        ({"wiring": [0, 1]}, "length of wiring is 2"),
        ({"wiring": "panel", "atoms": 12}, "for the wiring panel"),
        ({"settle_s": -1}, "settle_s is -1"),
        ({"window_samples": 0}, "window_samples is 0"),
    ],
)
def test_wrong_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        mpdd.tuner("measured", **SMALL | options)


# Column by column from the bottom, so the panel's top row is 2, 1, 0 and its bottom row 0, 3, 1.
STATES = {"atoms": [3, 2], "phase_bits": 2, "phase_unit": "states", "phases": [0, 2, 3, 1, 1, 0]}


@pytest.mark.parametrize(
    ("wiring", "wanted"),
    [("atoms", b"\x2d\x40"), ("panel", b"\x90\xd0"), ([5, 4, 3, 2, 1, 0], b"\x17\x80")],
)
def test_states_reach_a_socket_in_their_wiring_order(wiring, wanted):
    with socket.socket(type=socket.SOCK_DGRAM) as controller:
        controller.bind(("127.0.0.1", 0))
        controller.settimeout(60)
        graph, tuner = gr.top_block(), mpdd.tuner(None, wiring=wiring)
        sender = network.socket_pdu("UDP_CLIENT", "127.0.0.1", str(controller.getsockname()[1]))
        graph.msg_connect(tuner, "states", sender, "pdus")
        post(tuner, "scene", scene_message(ris_scene(**STATES)))
        with running(graph):
            assert controller.recv(100) == wanted


def test_the_models_states_reach_a_serial_port():
    controller, port = os.openpty()
    tty.setraw(port)
    graph, tuner, commands = gr.top_block(), mpdd.tuner(), blocks.message_debug()
    stream = pdu.pdu_to_tagged_stream(gr.types.byte_t, "length")
    graph.msg_connect(tuner, "states", stream, "pdus")
    graph.msg_connect(tuner, "command", commands, "store")
    graph.connect(stream, blocks.file_descriptor_sink(1, port))
    post(tuner, "scene", scene_message(ris_scene()))
    with running(graph), open(controller, "rb") as wire:
        wait_until(commands.num_messages)
        assert not tuner.failure()
        sent = np.unpackbits(np.frombuffer(wire.read(2), np.uint8))
    phases = pmt.to_python(commands.get_message(0))["phases"]["ris0"]
    assert phases.any() and np.array_equal(np.pi * sent[:12], phases)


def test_a_surface_without_states_is_reported():
    graph, tuner = gr.top_block(), mpdd.tuner(None)
    graph.msg_connect(tuner, "states", blocks.message_debug(), "store")
    post(tuner, "scene", scene_message(ris_scene().updated({"ris.0.phase_bits": None})))
    with running(graph):
        wait_until(tuner.runs)
    assert "ris0 has no phase_bits" in tuner.failure()


def test_the_example_tunes_a_live_channel_with_stock_blocks():
    done = run(sys.executable, ROOT / "examples/measured_ris.py")
    assert done.returncode == 0, done.stderr
    untuned, measured, model = (float(line.split()[-2]) for line in done.stdout.splitlines())
    assert measured > max(model - 1.5, untuned + 10)


@pytest.mark.slow
def test_companion_passes_the_measured_parameters(tmp_path):
    graph = yaml.safe_load((ROOT / "examples/showcase.grc").read_text())
    block = next(each for each in graph["blocks"] if each["id"] == "mpdd_tuner")
    block["parameters"] |= {"objective": "'measured'", "atoms": "[4, 3]", "settle_s": "0.02"}
    (tmp_path / "edited.grc").write_text(yaml.safe_dump(graph))
    (name,) = compile_flowgraphs(tmp_path, tmp_path / "edited.grc")
    program = "".join((tmp_path / f"{name}.py").read_text().split())
    tuner = eval(re.search(r"mpdd\.tuner\(.*?\*\*\{.*?\}\)", program)[0])
    assert tuner._prober.search.panel.shape == (4, 3) and tuner._prober.readings.settle_s == 0.02
