"""Changing a channel while it runs: commands, tags, setters and the tuner."""

import collections
import json
import sys
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, mpdd

from support import (
    FS,
    ROOT,
    error_db,
    finish,
    gains_of,
    run,
    scene,
    sim,
    stream,
    tag,
    tags_of,
    wire,
)

ONES = np.ones(3000)
PLAIN = {"paths": [{"gain": 1}], "tx": sim(), "snr_reference": "received"}
PHASES = np.linspace(-3, 3, 12)


def post(block, command):
    getattr(block, "_channel", block)._post(pmt.intern("command"), pmt.to_pmt(command))


def gain_with(phases):
    """Under the scale of PLAIN, which commands leave alone."""
    bare = scene(**PLAIN | {"snr_reference": "transmit"})
    changed = bare.updated({"tx.sim.phases": phases.reshape(2, 6)})
    return gains_of(changed).item() / abs(gains_of(bare).item())


@pytest.mark.parametrize("chunk", [1, 7, 1000, 10**6])
@pytest.mark.parametrize("way", ["port", "tag", "setter"])
def test_each_kind_of_change_acts_at_its_sample(tmp_path, way, chunk):
    scene(paths=[{"gain": 5}]).save(tmp_path / "other.yaml")
    block, before = mpdd.scenario_channel(scene(**PLAIN)), gain_with(0 * PHASES)
    commands = {
        2500: {"snr_db": 0},
        2001: {"scenario": str(tmp_path / "other.yaml")},
        1500: {"phases": None},
        1000: {"phases": {"tx": PHASES}},
    }
    for at, command in commands.items():
        ((key, value),) = command.items()
        if way == "port":
            post(block, command | {"at_sample": at})
        elif way == "setter":
            getattr(block, f"set_{key}")(value, at_sample=at)
    tags = [tag(at, "mpdd_command", command) for at, command in commands.items() if way == "tag"]
    (y,), (sink,) = stream(ONES, block, tags=tags, chunk=chunk)
    wanted = np.repeat([before, gain_with(PHASES), before, 5], [1000, 500, 501, 499])
    assert y[:2500] == pytest.approx(wanted, rel=1e-5)
    assert y[2500] != 5 and np.var(y[2500:]) == pytest.approx(1, rel=0.2)
    states = tags_of(sink, "mpdd_csi")
    assert [at for at, _ in states] == [0, 1000, 1500, 2001, 2500]
    assert [csi["gain"][0] for _, csi in states[:4]] == pytest.approx(wanted[[0, 1000, 1500, 2001]])
    assert not tags_of(sink, "mpdd_command")


def test_a_tag_acts_where_the_latency_takes_it():
    command = {"delay_samples": 0, "doppler_hz": 0, "gain": 2}
    block = mpdd.channel([mpdd.Path()], FS, fractional=True, start_sample=500)
    block.set_noise_power(1, at_sample=2500)
    (y,), (sink,) = stream(ONES, block, tags=[tag(100, "mpdd_command", command)], chunk=3)
    assert list(y[107:111]) == [1, 1, 2, 2] and y[1999] == 2 != y[2000]
    assert [at for at, _ in tags_of(sink, "mpdd_csi")] == [0, 109, 2000]


def test_overrides_add_up_and_keep_the_scale_and_the_phases():
    block = mpdd.scenario_channel(scene(**PLAIN))
    block.set_phases({"tx": PHASES.reshape(2, 6)})
    post(block, {"overrides": {"paths.0.gain": 2}, "at_sample": 10})
    post(block, {"overrides": {"paths.0.delay_samples": 1}, "at_sample": 20})
    (y,), _ = stream(np.arange(30), block)
    assert y[[9, 19, 20]] / gain_with(PHASES) == pytest.approx([9, 38, 38], rel=1e-5)
    assert np.array_equal(block.phases()["tx"].ravel(), PHASES)


def test_motion_goes_on_through_commands_until_paths_are_given():
    moving = scene(
        tx={"position_m": [0, 0, 0]}, rx={"position_m": [9, 0, 0], "velocity_mps": [90, 0, 0]}
    )
    x = np.ones(60000)
    (plain,), _ = stream(x, mpdd.scenario_channel(moving))
    block = mpdd.scenario_channel(moving)
    block.set_scenario(moving, {"seed": 3}, at_sample=12345)
    post(block, {"delay_samples": 0, "doppler_hz": 0, "gain": 1, "at_sample": 30000})
    block.set_snr_db(None, at_sample=35000)
    block.set_scenario(moving, {"rx.position_m": [0, 9, 0], "rx.velocity_mps": [0, 90, 0]}, 40000)
    (y,), _ = stream(x, block)
    assert np.array_equal(y[:30000], plain[:30000]) and np.all(y[30000:40000] == 1)
    assert y[40030:] == pytest.approx(plain[30:20000], rel=1e-4)


BAD_COMMANDS = """
import json, sys, numpy, pmt
from gnuradio import mpdd
from support import scene, sim, stream, tag
commands = json.loads(sys.argv[1])
tags = [tag(10 * i + 10, "mpdd_command", command) for i, command in enumerate(commands)]
block = mpdd.scenario_channel(scene(paths=[{}], tx=sim()))
(y,), (sink,) = stream(numpy.ones(500), block, tags=tags)
assert len(y) == 500 and numpy.all(y == y[0]) and len(sink.tags()) == 1
"""


def test_a_bad_command_is_logged_and_the_old_channel_runs_on():
    causes = {
        "cannot be read": {"scenario": "absent.yaml"},
        "scenario is 5": {"scenario": 5},
        "snr_db is 'loud'": {"snr_db": "loud", "overrides": {"paths.0.gain": 9}},
        "name is 'ris0'": {"phases": {"ris0": [0]}},
        "must be 2 x 6": {"phases": {"tx": [1, 2]}},
        "phases is 3": {"phases": 3},
        "received streams is 2": {"overrides": {"rx.antennas": 2}},
        "fractional=True": {"overrides": {"paths.0.delay_samples": 0.5}},
        "did you mean gain": {"overrides": {"paths.0.gian": 2}},
        "key is 'noise_power'": {"snr_db": 3, "noise_power": 1},
        "noise_power is -1": {"noise_power": -1},
        "must be a dictionary": "louder",
    }
    done = run(
        sys.executable, "-c", BAD_COMMANDS, json.dumps(list(causes.values())), cwd=ROOT / "tests"
    )
    assert done.returncode == 0, done.stderr
    assert all(cause in done.stdout + done.stderr for cause in causes), done.stdout


FLOOD = """
import numpy, pmt, time
from gnuradio import blocks, gr, mpdd
from support import scene, sim
block, graph = mpdd.scenario_channel(scene(paths=[{}], tx=sim())), gr.top_block()
source, sink, port = blocks.null_source(8), blocks.null_sink(8), pmt.intern("command")
graph.connect(source, block, sink)
graph.start()
for count in (3000, 10000):
    for i in range(count):
        paths = {"delay_samples": i % 9, "doppler_hz": i, "gain": 1}
        phases = {"phases": {"tx": numpy.full(12, i % 3.0)}}
        command = [paths, {"noise_power": i}, {"snr_db": i % 50}, phases][i % 4]
        block._channel._post(port, pmt.to_pmt(command))
        while i % 100 == 99 and block._channel.nmsgs(port):
            time.sleep(0.001)
    print(open("/proc/self/status").read().split("VmRSS:")[1].split()[0])
graph.stop()
graph.wait()
assert block._channel.nitems_read(0) == block._channel.nitems_written(0) > 0
"""


def test_floods_of_commands_leak_no_memory():
    done = run(sys.executable, "-c", FLOOD, cwd=ROOT / "tests")
    assert done.returncode == 0, done.stderr
    warm, after = map(int, done.stdout.split())
    assert after - warm < 500  # kB, or 50 bytes a command


def test_ten_thousand_commands_lose_no_sample():
    block, count = mpdd.channel([mpdd.Path(gain=0)], FS), 10000
    graph, (sink,) = wire(np.ones(13 * count), [block])
    for i in range(count):
        block.set_paths([mpdd.Path(gain=i)], at_sample=13 * i)
    finish(graph, 1000)
    assert np.array_equal(sink.data(), np.repeat(range(count), 13))
    assert len(tags_of(sink, "mpdd_csi")) == count


def test_the_tuner_follows_the_scene_while_the_stream_runs():
    scenario = scene(paths=[{"departure_deg": [20, 80]}], tx=sim(2, (6, 6)))
    turned = scenario.updated({"paths.0.departure_deg": [-40, 100]})
    block, tuner = mpdd.scenario_channel(scenario), mpdd.tuner(None, steps=60)
    graph, probe, throttle = gr.top_block(), blocks.probe_signal_c(), blocks.throttle(8, 2e6)
    graph.connect(blocks.vector_source_c([1], True), throttle, block, probe)
    graph.msg_connect(block, "scene", tuner, "scene")
    graph.msg_connect(tuner, "command", block, "command")

    def reaches(level_db, within=0.5):
        deadline = time.monotonic() + 90
        while abs(20 * np.log10(abs(probe.level()) + 1e-30) - level_db) > within:
            assert time.monotonic() < deadline
            time.sleep(0.005)
        return True

    graph.start()
    try:
        assert reaches(scenario.channel_gain_db, 0.01)
        tuner.set_objective("power")
        assert reaches(mpdd.optimize(scenario).channel_gain_db)
        block.set_scenario(turned)
        assert reaches(mpdd.optimize(turned).channel_gain_db)
        tuner.set_objective(None)
        assert reaches(turned.channel_gain_db, 0.01) and tuner.runs() >= 3
    finally:
        graph.stop()
        graph.wait()


@pytest.mark.slow
def test_the_tuner_keeps_a_ris_on_a_moving_car():
    scenario = mpdd.load_scenario(mpdd.example_path("street.yaml"), {"sample_rate_hz": 1e5})
    scenario = scenario.updated({"snr_db": None, "scatterers": None, "ris.0.atoms": [24, 24]})
    block, tuner = mpdd.scenario_channel(scenario), mpdd.tuner(steps=20)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c([1] * 80000), blocks.throttle(8, 1e4), block, sink)
    graph.msg_connect(block, "scene", tuner, "scene")
    graph.msg_connect(tuner, "command", block, "command")
    finish(graph, 200)
    left_alone = abs(scenario.paths(0.8)[0].gain.item())
    assert len(sink.data()) == 80000 and np.abs(sink.data()[-20000:]).max() > 3 * left_alone


@pytest.fixture
def calls(monkeypatch):
    """Counts the new scenarios, and the updates of a moving scene by their samples."""
    counts = collections.Counter()

    def count(owner, name, keys):
        plain = getattr(owner, name)

        def counted(*arguments):
            counts.update(keys(result := plain(*arguments)))
            return result

        monkeypatch.setattr(owner, name, counted)

    count(mpdd._model.channel_model.ChannelModel, "updates", lambda r: [u.sample for u in r[0]])
    count(mpdd.Scenario, "updated", lambda _: ["updated"])
    return counts


def street():
    return mpdd.load_scenario(mpdd.example_path("street.yaml"), {"optimize": None, "snr_db": None})


def test_snr_commands_leave_the_motion_as_it_was_planned(calls):
    x = np.ones(100_000)
    block = mpdd.scenario_channel(street())
    for i in range(1000):
        block.set_snr_db(250 + i / 1000, at_sample=100 * i)
    (y,), (sink,) = stream(x, block)
    states = dict(tags_of(sink, "mpdd_csi"))
    assert set(calls.values()) == {1}
    assert error_db(y, stream(x, mpdd.scenario_channel(street()))[0][0]) < -90
    assert [states[100 * i]["noise_power"][0] for i in range(1000)] == pytest.approx(
        10 ** (-25 - np.arange(1000) / 1e4), rel=1e-9, abs=0
    )


def test_frequent_phases_plan_little_ahead(calls):
    block = mpdd.scenario_channel(street())
    for i in range(50):
        block.set_phases({"ris0": np.full(1600, i / 50)}, at_sample=100 * i)
    block.set_scenario(scene(paths=[{}]), at_sample=5000)
    stream(np.ones(5000), block)
    assert calls.total() <= 2 * 50


@pytest.mark.parametrize("timing", [{}, {"at_sample": 0}])
def test_commands_that_wait_are_merged(calls, timing):
    block = mpdd.scenario_channel(scene(paths=[{}]))
    commands = [
        {"overrides": {key: i % 7}} | timing
        for i in range(1000)
        for key in ("paths.0.gain", "paths.0.delay_samples")
    ]
    (y,), _ = stream(np.arange(20), block, tags=[tag(0, "mpdd_command", c) for c in commands])
    assert y[19] == 5 * 14 and calls["updated"] == 2


@pytest.mark.parametrize(
    ("changes", "wanted"),
    [
        ([{"paths.0.gain": 2}, {"paths.0.gain": "loud"}], [2, 1, 1]),
        ([{"paths.0": None}, {"paths.0": None}], [1]),
        ([{"paths": [{"gain": 1}] * 4}, {"paths.3.gain": 5}, {"paths": [{"gain": 7}]}], [7]),
    ],
)
def test_merging_gives_what_one_command_after_another_would(changes, wanted):
    block = mpdd.scenario_channel(scene(paths=[{}] * 3))
    stream(ONES, block, tags=[tag(9, "mpdd_command", {"overrides": each}) for each in changes])
    assert gains_of(block.scenario).ravel() * np.sqrt(len(wanted)) == pytest.approx(wanted)


SNR, NOISE = {"snr_db": 10}, {"noise_power": 3}
GAIN, PATHS = {"overrides": {"paths.0.gain": 2}}, {"delay_samples": 0, "doppler_hz": 0, "gain": 7}


@pytest.mark.parametrize(
    ("commands", "noise_power", "gain"),
    [
        ([SNR, NOISE, SNR], 0.1, 1),
        ([NOISE, SNR, NOISE], 3, 1),
        ([SNR, NOISE, GAIN], 3, 2),
        ([GAIN, PATHS, GAIN], 0, 2),
        ([GAIN, PATHS, SNR], 0.1, 7),
        ([NOISE, {"snr_db": "loud"}], 3, 1),
    ],
)
@pytest.mark.parametrize("at", [0, 9])
def test_the_last_command_on_a_sample_wins(commands, noise_power, gain, at):
    tags = [tag(at, "mpdd_command", command) for command in commands]
    _, (sink,) = stream(ONES, mpdd.scenario_channel(scene(paths=[{}])), tags=tags)
    csi = tags_of(sink, "mpdd_csi")[-1][1]
    assert (*csi["noise_power"], *csi["gain"]) == pytest.approx((noise_power, gain))


def test_a_scenario_is_loaded_only_when_its_sample_is_near(tmp_path, capfd):
    block = mpdd.scenario_channel(scene(paths=[{}]))
    post(block, {"scenario": str(tmp_path / "absent.yaml"), "at_sample": 10**9})
    stream(ONES, block)
    assert "absent" not in "".join(capfd.readouterr())


def test_an_snr_that_the_blocks_own_hides_is_warned_of(capfd):
    block = mpdd.scenario_channel(scene(paths=[{}], snr_db=20), snr_db=5)
    stream(ONES, block, tags=[tag(9, "mpdd_command", {"overrides": {"snr_db": 30}})])
    assert "snr_db has no effect while the block's own, 5," in "".join(capfd.readouterr())
