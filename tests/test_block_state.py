"""Blocks through stop, start and lock, and without a Python name."""

import copy
import pickle
import sys
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, mpdd

from support import (
    FS,
    ROOT,
    WAVEFORMS,
    error_db,
    finish,
    gaussian,
    run,
    scene,
    sim,
    tag,
    tags_of,
    wire,
)


def until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_a_frame_keeps_its_doppler_limit(waveform):
    frame = mpdd.Frame(waveform, max_doppler_bins=8)
    assert frame != mpdd.Frame(waveform) and frame.max_doppler_bins == 8
    for other in (
        pickle.loads(pickle.dumps(frame)),
        copy.deepcopy(frame),
        eval(f"mpdd.{frame!r}"),
        scene(paths=[{}], frame={"waveform": waveform, "max_doppler_bins": 8}).frame,
    ):
        assert other == frame and other.max_doppler_bins == 8


MOVING = {
    "tx": {"position_m": [0, 0, 0]},
    "rx": {"position_m": [9, 0, 0], "velocity_mps": [90, 0, 0]},
}


@pytest.mark.parametrize("symbols", [64, 16384])
@pytest.mark.parametrize("kind", ["still", "moving", "series"])
def test_a_link_is_right_in_every_run(kind, symbols, capfd):
    frame = mpdd.Frame("otfs", symbols, 40, advance=9)
    paths = [mpdd.Path(0, 5e4, 0.9), mpdd.Path(3.5, -7e4, 0.3j)]
    channels = {
        "still": lambda: [mpdd.channel(paths, FS)],
        "moving": lambda: [mpdd.scenario_channel(scene(**MOVING))],
        "series": lambda: [mpdd.channel(paths, FS), mpdd.channel([mpdd.Path(2, 999)], FS)],
    }[kind]()
    data = np.random.default_rng(0).integers(4, size=4 * symbols + 5)
    source, sink = blocks.vector_source_c(frame.points[data].tolist()), blocks.vector_sink_b()
    graph, modulator, detector = (
        gr.top_block(),
        mpdd.modulator(frame),
        mpdd.detector(frame, 1, 1, "ep"),
    )
    graph.connect(source, modulator, *channels, mpdd.demodulator(frame), detector, sink)
    for _ in range(3):
        source.rewind()
        sink.reset()
        finish(graph)
        assert np.array_equal(np.reshape(sink.data(), (-1, 2)) @ [2, 1], data[: 3 * symbols])
    assert "mpdd_modulator :warning" not in "".join(capfd.readouterr())  # Of a shrunk buffer.


@pytest.mark.parametrize("pause", ["stop", "lock"])
def test_the_radar_stays_framed(pause):
    echo = mpdd.load_scenario(mpdd.example_path("radar.yaml"))
    frame, graph, heard = echo.frame, gr.top_block(), blocks.message_debug()
    source = blocks.vector_source_c(np.random.default_rng(0).choice(frame.points, 7211), True)
    radar = mpdd.radar(frame, **echo.radar, frames=4, every_frame=True)
    chain = mpdd.modulator(frame), mpdd.scenario_channel(echo), mpdd.demodulator(frame)
    graph.connect(source, *chain, (radar, 1))
    graph.connect(source, (radar, 0))
    graph.msg_connect(radar, "targets", heard, "store")
    graph.start()
    try:
        for _ in range(3):
            least = heard.num_messages() + 3
            until(lambda least=least: heard.num_messages() >= least)
            if pause == "stop":
                graph.stop(), graph.wait(), graph.start()
            else:
                graph.lock(), graph.unlock()
    finally:
        graph.stop()
        graph.wait()
    for index in range(heard.num_messages()):
        targets = pmt.to_python(heard.get_message(index))["targets"]
        assert [target["snr_db"] for target in targets] == pytest.approx([17, 17], abs=1)


def test_the_tuner_tunes_in_every_run():
    scenario = scene(paths=[{"departure_deg": [20, 80]}], tx=sim())
    graph, block, tuner = gr.top_block(), mpdd.scenario_channel(scenario), mpdd.tuner(steps=20)
    graph.connect(blocks.null_source(8), blocks.throttle(8, 1e6), block, blocks.null_sink(8))
    graph.msg_connect(block, "scene", tuner, "scene")
    graph.msg_connect(tuner, "command", block, "command")
    for _ in range(2):
        block.set_phases(None)
        graph.start()
        until(lambda: block.phases()["tx"].any())
        graph.stop()
        graph.wait()
    assert tuner.runs() >= 2 and tuner.failure() == ""


UNNAMED = """
import gc, time
from gnuradio import blocks, gr, mpdd
from support import scene, sim
graph, tuner = gr.top_block(), mpdd.tuner()
block = mpdd.scenario_channel(scene(paths=[{}], tx=sim()))
graph.connect(blocks.null_source(8), blocks.throttle(8, 1e6), block, blocks.null_sink(8))
graph.msg_connect(block, "scene", tuner, "scene")
graph.msg_connect(tuner, "command", block, "command")
del tuner
gc.collect()
graph.start()
while not block.phases()["tx"].any():
    time.sleep(0.01)
graph.stop()
graph.wait()
"""


def test_a_tuner_that_no_name_holds_still_tunes():
    done = run(sys.executable, "-c", UNNAMED, cwd=ROOT / "tests")
    assert done.returncode == 0, done.stderr


def test_every_block_has_failure():
    frame = mpdd.Frame()
    made = [block(frame) for block in (mpdd.modulator, mpdd.demodulator, mpdd.detector)]
    made += [mpdd.transmitter(frame), mpdd.receiver(frame), mpdd.radar(frame, FS, 28e9, 50, 50)]
    made += [
        mpdd.channel([mpdd.Path()], FS),
        mpdd.scenario_channel(scene(paths=[{}])),
        mpdd.tuner(),
    ]
    assert [block.failure() for block in made] == [""] * 9


def test_a_tuner_tells_why_it_gave_no_phases():
    graph, tuner = gr.top_block(), mpdd.tuner("capacity")
    block = mpdd.scenario_channel(scene(paths=[{}], tx=sim()))
    graph.connect(blocks.null_source(8), blocks.throttle(8, 1e6), block, blocks.null_sink(8))
    graph.msg_connect(block, "scene", tuner, "scene")
    graph.start()
    until(tuner.failure)
    graph.stop()
    graph.wait()
    assert "needs noise" in tuner.failure()


def test_a_scenario_channel_tells_why_it_ended():
    leaving = {"position_m": [251_483_000, 0, 0], "velocity_mps": [1e6, 0, 0]}
    block = mpdd.scenario_channel(scene(tx=MOVING["tx"], rx=leaving, carrier_hz=1e6))
    finish(wire(np.ones(50000), [block])[0])
    assert "longer than the limit" in block.failure()


@pytest.mark.parametrize("count", [1, 9])
def test_the_sample_count_runs_to_its_end_and_no_further(count):
    last, x = 2**64 - 1, gaussian(np.random.default_rng(0), 600)
    paths = [mpdd.Path(2, FS / 4096, 1 / count)] * count
    channel = mpdd.dsp.Channel(paths, FS, start_sample=last - 600)
    with pytest.raises(ValueError, match="lower start_sample"):
        channel.process(np.ones(601))
    wanted = x[:-2] * np.exp(2j * np.pi * np.arange(-599, -1) / 4096)
    assert error_db(channel.process(x)[2:], wanted) < -70
    block = mpdd.channel(paths, FS, start_sample=last)
    finish(wire(x, [block])[0])
    assert "2^64" in block.failure()


@pytest.mark.parametrize("chunk", [100, 10**6])
def test_waiting_tags_of_two_ports_come_out_once_in_every_run(chunk):
    """A CSI tag on each frame makes the detector take one frame a call, so most tags wait."""
    frame, count = mpdd.Frame("ofdm", 16, 0), 16 * 300
    block = mpdd.channel([mpdd.Path(gain=np.eye(2))], FS)
    demodulator, detector = mpdd.demodulator(frame, 2), mpdd.detector(frame, 2, 2, "ep", "symbols")
    graph, sources, sinks = gr.top_block(), [], []
    for port, step in enumerate((5, 7)):
        tags = [tag(at, f"port{port}", at) for at in range(0, count, step)]
        tags += [tag(at, "mpdd_command", {"noise_power": 1e-3}) for at in range(0, count, 16)]
        sources.append(blocks.vector_source_c([1] * count, tags=tags))
        sinks.append(blocks.vector_sink_c())
        stages = [(each, port) for each in (block, demodulator, detector)]
        graph.connect(sources[port], *stages, sinks[port])
    for _ in range(2):
        for source, sink in zip(sources, sinks, strict=True):
            source.rewind()
            sink.reset()
        finish(graph, chunk)
        for port, step in enumerate((5, 7)):
            assert tags_of(sinks[0], f"port{port}") == [(at, at) for at in range(0, count, step)]
