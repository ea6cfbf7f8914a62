"""A scenario's channel prepares its changes ahead, so that its stream never runs Python."""

import contextlib
import sys
import threading
import time
from functools import partial

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, mpdd, pdu
from gnuradio.mpdd._blocks import commands, plan
from gnuradio.mpdd._link.guide import Guide
from gnuradio.mpdd._model import channel_model
from gnuradio.mpdd._scenario.scenario import model_of

from support import ROOT, holding_the_gil, run, scene, sim, spin_until, stream, tags_of, wait_until

RATE = 1e5
LEAD = round(plan.LEAD_S * RATE)
PHASES = {"tx": np.linspace(-3, 3, 12)}


def moving(**keys):
    tx = {"position_m": [0, 0, 0], **sim()}
    rx = {"position_m": [9, 2, 0], "velocity_mps": [30, 0, 0]}
    return scene(**{"sample_rate_hz": RATE, "update_s": 5e-3, "tx": tx, "rx": rx} | keys)


def still(gain=1):
    return scene(sample_rate_hz=RATE, paths=[{"gain": gain}])


def post(block, command):
    block._channel._post(pmt.intern("command"), pmt.to_pmt(command))


class Running(contextlib.AbstractContextManager):
    """A running flowgraph whose channel gets samples only when `send` gives it some."""

    def __init__(self, block):
        self.block, self.graph = block, gr.top_block()
        self.source = pdu.pdu_to_tagged_stream(gr.types.complex_t, "length")
        self.source.set_min_output_buffer(0, 4 * LEAD)
        self.sink, self.scenes = blocks.vector_sink_c(), blocks.message_debug()
        self.graph.connect(self.source, block, self.sink)
        self.graph.msg_connect(block, "scene", self.scenes, "store")
        self.graph.start()

    def __exit__(self, *_):
        self.graph.stop()
        self.graph.wait()

    def send(self, count):
        self.source._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, pmt.make_c32vector(count, 1)))

    def count(self):
        return self.sink.nitems_read(0)

    def output(self, count):
        wait_until(lambda: self.count() == count)
        return np.array(self.sink.data())

    def settle(self):
        """Waits until the plan is as far ahead as it may be."""
        guide = self.block._guide

        def idle():
            with guide._lock:
                due = guide._plan.due_at()
                return due is None or not guide.queue.is_due(due)

        wait_until(idle)


@pytest.fixture
def slow_file(tmp_path, monkeypatch):
    """A scenario's file that loads only once `go` is set."""

    class File:
        name, loads, go = str(tmp_path / "other.yaml"), [], threading.Event()

    def load(*arguments):
        File.loads.append(arguments)
        File.go.wait(60)
        return mpdd.load_scenario(*arguments)

    still(5).save(File.name)
    monkeypatch.setattr(commands, "load_scenario", load)
    yield File
    File.go.set()


def test_a_moving_scene_streams_while_the_gil_is_held():
    scenario, count = moving(snr_db=90), LEAD
    with Running(mpdd.scenario_channel(scenario)) as running:
        running.settle()
        with holding_the_gil():
            running.send(count)
            spin_until(lambda: running.count() == count)
        y = running.output(count)
    offline = Guide(model_of(scenario)).emulator(mpdd.dsp.Channel, 1e-9, scenario.seed)
    assert np.array_equal(y, offline.process(np.ones(count)))


def test_prepared_commands_act_and_messages_wait_while_the_gil_is_held():
    block = mpdd.scenario_channel(still())
    block.set_scenario(still(2), at_sample=1234)
    with Running(block) as running:
        running.send(1000)
        running.output(1000)
        running.settle()
        with holding_the_gil():
            post(block, {"overrides": {"paths.0.gain": 3}})
            running.send(2000)
            spin_until(lambda: running.count() == 3000)
        wait_until(lambda: block.scenario.paths()[0].gain == 3)
        running.send(1000)
        assert np.array_equal(running.output(4000), np.repeat([1, 2, 3], [1234, 1766, 1000]))


def test_the_motion_goes_on_while_a_messages_scenario_loads(slow_file):
    block = mpdd.scenario_channel(moving())
    with Running(block) as running:
        running.send(1000)
        running.output(1000)
        post(block, {"scenario": slow_file.name})
        wait_until(lambda: slow_file.loads)
        running.send(2 * LEAD)
        running.output(2 * LEAD + 1000)
        slow_file.go.set()
        wait_until(lambda: not model_of(block.scenario).moves)
        running.send(1000)
        y = running.output(2 * LEAD + 2000)
    assert np.all(y[-1000:] == 5) and abs(y[-1001]) < 1


def test_a_timed_scenario_loads_once_and_ahead_and_the_stream_waits_at_its_sample(slow_file):
    block = mpdd.scenario_channel(still())
    with Running(block) as running:
        post(block, {"scenario": slow_file.name, "at_sample": 1500})
        wait_until(lambda: slow_file.loads)
        running.send(3000)
        running.output(1500)
        slow_file.go.set()
        assert np.array_equal(running.output(3000), np.repeat([1, 5], 1500))

        post(block, {"scenario": slow_file.name, "at_sample": 4000})
        wait_until(lambda: len(slow_file.loads) == 2)
        block.set_scenario(still(2))
        running.send(2000)
        assert np.array_equal(running.output(5000)[3000:], np.repeat([2, 5], 1000))
    assert len(slow_file.loads) == 2


def test_a_stream_that_waits_for_a_scenario_stops_and_starts_again(slow_file):
    block = mpdd.scenario_channel(still())
    post(block, {"scenario": slow_file.name, "at_sample": 500})
    with Running(block) as running:
        running.send(1000)
        running.output(500)
        wait_until(lambda: slow_file.loads)
    assert block.failure() == ""
    slow_file.go.set()
    running.sink.reset()
    running.graph.start()
    with running:
        running.send(1000)
        wait_until(lambda: len(running.sink.data()) >= 1000)
    assert set(running.sink.data()) == {5}
    for thread in block._guide._threads:
        thread.join(30)
        assert not thread.is_alive()


def give(block, rng):
    """A random command for a random sample. Many fall on the same one."""
    at, value = 7001 * int(rng.integers(1, 12)), int(rng.integers(1, 9))
    return [
        lambda: block.set_snr_db(80 + value, at),
        lambda: block.set_phases({"tx": value * PHASES["tx"]}, at),
        lambda: block.set_scenario(moving(), {"rx.position_m": [9, value, 1]}, at),
        lambda: block._guide.submit({"overrides": {"rx.velocity_mps": [value, 9, 0]}}, at),
        lambda: block._guide.submit({"noise_power": value * 1e-9}, at),
    ][rng.integers(5)]()


@pytest.mark.parametrize("seed", range(3))
def test_the_output_does_not_depend_on_what_was_prepared(seed):
    count, results = 90_000, []
    for early in (True, False):
        block, rng = mpdd.scenario_channel(moving()), np.random.default_rng(seed)
        for _ in range(12 * early):
            give(block, rng)
        with Running(block) as running:
            for _ in range(0 if early else 12):
                running.settle()
                give(block, rng)
            running.send(count)
            y = running.output(count)
        results.append((y, [at for at, _ in tags_of(running.sink, "mpdd_csi")]))
    assert np.array_equal(results[0][0], results[1][0]) and results[0][1] == results[1][1]


def test_a_setter_acts_on_the_next_sample_and_outdates_what_was_prepared():
    block, timed = mpdd.scenario_channel(moving()), mpdd.scenario_channel(moving())
    with Running(block) as running:
        running.send(3000)
        running.output(3000)
        running.settle()
        block.set_snr_db(90)
        block.set_phases(PHASES)
        running.send(50_000)
        y = running.output(53_000)
    timed.set_snr_db(90, at_sample=3000)
    timed.set_phases(PHASES, at_sample=3000)
    assert np.array_equal(y, stream(np.ones(53_000), timed)[0][0])


def test_scene_messages_and_getters_follow_the_stream_and_not_the_plan():
    block = mpdd.scenario_channel(moving())
    block.set_phases(PHASES, at_sample=40_000)
    with Running(block) as running:
        running.send(40_000)
        running.output(40_000)
        running.settle()
        assert not block.phases()["tx"].any()
        running.send(1000)
        running.output(41_000)
        assert block.phases()["tx"].any()
        wait_until(lambda: running.scenes.num_messages() >= 3)
    count = running.scenes.num_messages()
    scenes = [pmt.to_python(running.scenes.get_message(i)) for i in range(count)]
    assert [(each["sample"], each["time_s"], each["phases"]["tx"].any()) for each in scenes] == [
        (0, 0, False),
        (32_000, 0.32, False),
        (40_000, 0.4, True),
    ]


def test_the_plan_is_bounded_in_time_in_bytes_and_in_models():
    with Running(mpdd.scenario_channel(moving())) as running:
        running.settle()
        assert LEAD < running.block._guide._plan._paths_until <= LEAD + 64 * 500

    # An update has 8 paths of 256 gains, and a whole lead of them would take 6.5 GB.
    wide = {"tx.sim": None, "tx.antennas": 16, "rx.antennas": 16, "update_s": 1 / RATE}
    echoes = [{"position_m": [5, 5 + i, 0]} for i in range(7)]
    guide = mpdd.scenario_channel(moving(scatterers=echoes), wide)._guide
    while guide.queue.is_due(guide._step()[0]):
        assert guide._plan._paths_until * 8 * 256 * 16 < 2**26
    assert guide._plan._paths_until > 1000

    block = mpdd.scenario_channel(still())
    for i in range(100):
        block.set_scenario(still(i + 1), at_sample=10 * i + 10)
    with Running(block) as running:
        running.settle()
        assert len(block._guide._plan._stages) == plan.MOST_MODELS + 1
        running.send(1000)
        assert np.array_equal(running.output(1000)[10:], np.repeat(range(1, 100), 10))


def test_a_failure_ahead_ends_the_stream_only_when_it_is_reached(monkeypatch):
    monkeypatch.setattr(channel_model, "MAX_DELAY_SAMPLES", 1000)
    edge = 1000 * 299_792_458 / RATE
    rx = {"position_m": [edge - 15, 0, 0], "velocity_mps": [30, 0, 0]}
    for mended in (False, True):
        block = mpdd.scenario_channel(moving(rx=rx))
        with Running(block) as running:
            running.settle()
            if mended:
                block.set_scenario(moving(), at_sample=20_000)
            running.send(60_000)
            running.output(60_000 if mended else 32_000)
            wait_until(lambda block=block, mended=mended: mended or block.failure())
        assert ("longer than the limit" in block.failure()) != mended


@pytest.mark.parametrize("timing", [{}, {"at_sample": 5000}])
def test_an_error_in_the_guide_ends_the_stream(monkeypatch, timing):
    def broken(*_):
        raise MemoryError("no room for the scene")

    block = mpdd.scenario_channel(moving())
    monkeypatch.setattr(commands.Setting, "after", broken)
    with Running(block) as running:
        running.send(1000)
        running.output(1000)
        post(block, {"snr_db": 3} | timing)
        wait_until(lambda: not any(thread.is_alive() for thread in block._guide._threads))
        running.send(1000)
        wait_until(block.failure)
    assert block.failure() == "MemoryError: no room for the scene"


def test_commands_that_race_with_the_stream_leave_the_last_ones_in_force():
    block, rng = mpdd.scenario_channel(moving()), np.random.default_rng(0)
    graph, probe = gr.top_block(), blocks.probe_signal_c()
    graph.connect(blocks.vector_source_c([1] * 1000, True), blocks.throttle(8, 3e6), block, probe)
    graph.start()
    try:
        for i in range(200):
            soon = block._guide.queue.position() + int(rng.integers(20_000))
            phases = {"tx": i * PHASES["tx"]}
            [
                partial(block.set_phases, phases),
                partial(block.set_phases, phases, soon),
                partial(block.set_snr_db, i),
                partial(post, block, {"phases": phases}),
                partial(post, block, {"snr_db": i, "at_sample": soon}),
                partial(post, block, {"noise_power": i}),
            ][rng.integers(6)]()
            time.sleep(0.001)
            if i % 50 == 49:
                graph.lock(), graph.unlock()
        last = {"delay_samples": 0, "doppler_hz": 0, "gain": 7, "noise_power": 0}
        post(block, last | {"at_sample": block._guide.queue.position() + 20_000})
        wait_until(lambda: probe.level() == 7)
    finally:
        graph.stop()
        graph.wait()
    assert probe.level() == 7 and block.failure() == ""


ENDING = """
import sys
from gnuradio import blocks, gr, mpdd
from support import wait_until
graph, sink = gr.top_block(), blocks.null_sink(8)
block = mpdd.scenario_channel(mpdd.example_path("street.yaml"), {"optimize": None})
graph.connect(blocks.null_source(8), block, sink)
graph.start()
wait_until(lambda: sink.nitems_read(0) > 0)
exec(sys.argv[1])
"""


@pytest.mark.parametrize("ending", ["pass", "del graph, block", "graph.stop(); graph.wait()"])
def test_python_exits_cleanly_while_the_guide_works(ending):
    done = run(sys.executable, "-c", ENDING, ending, cwd=ROOT / "tests")
    assert done.returncode == 0, done.stderr
