"""ZeroMQ nodes of the air: lockstep, exactness, and programs that misbehave."""

import contextlib
import json
import signal
import socket
import subprocess
import sys
import tempfile
import threading

import numpy as np
import pytest
import zmq
from gnuradio import blocks, gr, mpdd, zeromq

from support import (
    ROOT,
    command,
    error_db,
    free_port,
    gaussian,
    started,
    stream,
    wait_until,
)
from virtual_air import running_air
from zeromq_client import opened

RATES = {"carrier_hz": 3.5e9, "sample_rate_hz": 23.04e6}
PATIENT = RATES | {"timeout_s": 60}
TDL = {"profile": "TDL-A", "delay_spread_s": 100e-9, "speed_mps": 30}
LATENCY = 9


def client(air, node, antennas=1, ways="tx rx", **options):
    given = {way: [air.address(node, way, a) for a in range(antennas)] for way in ways.split()}
    words = sys.executable, ROOT / "tests/zeromq_client.py", json.dumps(given | options)
    return started(*words, stdout=subprocess.PIPE, stderr=None)


def exchanged(air, signals, **options):
    """What each node hears, while each sends its signal from a process of its own."""
    with contextlib.ExitStack() as stack:
        processes = []
        for seed, (node, x) in enumerate(signals.items()):
            files = {key: str(air.folder / f"{node}-{key}.npy") for key in ("sent", "heard")}
            np.save(files["sent"], x)
            own = client(air, node, len(x), seed=seed, samples=x.shape[1], **files | options)
            processes.append(stack.enter_context(own))
        assert [each.wait(120) for each in processes] == [0] * len(processes), air.log
    return {node: np.load(air.folder / f"{node}-heard.npy") for node in signals}


def noises(samples, **antennas):
    rng = np.random.default_rng(1)
    return {node: 0.1 * gaussian(rng, count, samples) for node, count in antennas.items()}


def through(paths, x, gain_db=0, back=False):
    paths = [
        mpdd.Path(p.delay_samples, p.doppler_hz, p.gain.T if back else p.gain, p.interpolator)
        for p in paths
    ]
    channel = mpdd.dsp.Channel(paths, RATES["sample_rate_hz"], fractional=True)
    return 10 ** (gain_db / 20) * channel.process(x)


@pytest.mark.parametrize(("antennas", "interpolator"), [(1, "standard"), (2, "wide")])
def test_a_base_and_two_terminals_get_the_offline_channel(antennas, interpolator):
    names, common = ["base", "phone", "car"], {"interpolator": interpolator}
    links = [
        {"between": ["base", "phone"], "gain_db": -10, "seed": 1, "paths": TDL},
        {
            "between": ["base", "car"],
            "gain_db": -20,
            "seed": 2,
            "paths": TDL | {"profile": "TDL-D"},
        },
    ]
    nodes = {name: {"zmq": "tx rx", "antennas": antennas} for name in names}
    x = noises(400_000, **dict.fromkeys(names, antennas))
    x["phone"][:, 1000:300_000] = 0  # An uplink is mostly silent.
    with running_air(PATIENT | common | {"nodes": nodes, "links": links, "wait_for": names}) as air:
        y = exchanged(air, x)
    wanted = dict.fromkeys(names, 0)
    for link in links:
        ends = {end: {"antennas": antennas} for end in ("tx", "rx")}
        keys = {"seed": link["seed"], "paths": link["paths"], "snr_reference": "ensemble"}
        paths, terminal = mpdd.Scenario(**RATES | common | ends | keys).paths(), link["between"][1]
        wanted[terminal] = through(paths, x["base"], link["gain_db"])
        wanted["base"] = wanted["base"] + through(paths, x[terminal], link["gain_db"], back=True)
    assert max(error_db(y[name], wanted[name]) for name in names) < -90


def test_positions_give_a_moving_scenario_both_ways_with_its_surfaces():
    sim = {"model": "passive", "layers": 2, "atoms": [4, 4], "phases": [[0.3] * 16, [0.1, 2] * 8]}
    ends = {
        "base": {"position_m": [0, 0, 8], "facing": [1, 0, 0], "antennas": 2, "sim": sim},
        "car": {"position_m": [30, 4, 1], "facing": [-1, 0, 0], "velocity_mps": [0, 25, 0]}
        | {"antennas": 2, "streams": 1, "beamformer": [["0.6"], ["0.8j"]]},
    }
    wall = {"model": "passive", "atoms": [8, 8], "position_m": [20, 9, 3], "facing": [0, -1, 0]}
    around = {"ris": [wall], "scatterers": [{"position_m": [50, -3, 2], "rcs_m2": 100}]}
    nodes = {name: end | {"zmq": "tx rx"} for name, end in ends.items()}
    x = noises(60_000, base=2, car=1)
    with running_air(PATIENT | around | {"nodes": nodes, "wait_for": list(nodes)}) as air:
        y = exchanged(air, x)
    # Each way is a scenario of its own here, which shows that the geometry is reciprocal.
    conjugate = {"beamformer": [["0.6"], ["-0.8j"]]}
    for tx, rx, receiver in (("base", "car", conjugate), ("car", "base", {})):
        keys = {"tx": ends[tx], "rx": ends[rx] | receiver, "snr_reference": "transmit"}
        wanted, _ = stream(x[tx], mpdd.scenario_channel(mpdd.Scenario(**RATES | around | keys)))
        assert error_db(y[rx], wanted) < -90


def test_each_node_has_its_own_noise_gains_and_leakage_and_is_recorded(tmp_path):
    nodes = {
        "a": {"zmq": "tx rx", "antennas": 2},
        "b": {"zmq": "tx rx", "noise_dbfs": -50, "tx_gain_db": -6, "rx_gain_db": 20},
    }
    links = [{"between": ["b", "b"], "paths": [{"gain": 0.1, "delay_samples": 3}]}]
    scene = PATIENT | {"noise_dbfs": -30, "nodes": nodes, "links": links, "wait_for": ["a", "b"]}
    x, file = noises(100_000, a=2, b=1), tmp_path / "a.sigmf-meta"
    with running_air(scene, "--record", f"a={file}", "--seconds", 100_000 / 23.04e6) as air:
        y = exchanged(air, x)
        status = air.ended(interrupt=False)
        assert "nodes.a is in no link" in air.log
    noise = y["b"][0] / 10 - 0.1 * 10 ** (-6 / 20) * np.pad(x["b"][0], (LATENCY + 3, 0))[:100_000]
    covariance = np.cov([*y["a"] / 10**-1.5, noise / 10**-2.5])
    assert np.abs(covariance - np.eye(3)).max() < 0.02
    assert abs(status["nodes"]["a"]["rx_dbfs"] + 30) < 0.1
    assert abs(status["nodes"]["a"]["tx_dbfs"] + 20) < 0.1
    recorded = np.fromfile(file.with_suffix(".sigmf-data"), np.complex64).reshape(-1, 2).T
    assert np.array_equal(recorded, y["a"])
    metadata = json.loads(file.read_text())
    assert metadata["global"]["core:sample_rate"] == 23.04e6
    assert metadata["captures"][0]["core:frequency"] == 3.5e9


def pair(**keys):
    nodes = {name: {"zmq": "tx rx"} for name in "ab"}
    return PATIENT | {"nodes": nodes, "links": [{"between": ["a", "b"]}]} | keys


def test_offsets_of_carrier_and_clock_keep_the_lockstep():
    scene = pair(wait_for=["a", "b"])
    scene["nodes"]["a"]["impairments"] = {"carrier_offset_ppm": 10, "clock_offset_ppm": 500}
    tone = 0.5 * np.exp(0.2j * np.pi * np.arange(200_000))[None]
    with running_air(scene) as air:
        y = exchanged(air, {"a": tone, "b": tone})
    offset = 35e3 / 23.04e6
    for node, wanted in (("b", (0.1 + offset) * 1.0005), ("a", 0.1 / 1.0005 - offset)):
        steady = y[node][0, 100:190_000]
        rest = steady * np.exp(-2j * np.pi * wanted * np.arange(len(steady)))
        assert error_db(rest, np.full(len(rest), 0.5 * rest[0] / abs(rest[0]))) < -55


def test_gnu_radios_stock_blocks_join_over_tcp():
    tx, rx = (f"tcp://127.0.0.1:{free_port()}" for _ in range(2))
    nodes = {"a": {"zmq": {"tx": tx.replace("127.0.0.1", "*")}}, "b": {"zmq": {"rx": rx}}}
    x = noises(50_000, a=1)["a"][0]
    with running_air(pair(nodes=nodes, wait_for=["a", "b"])):
        graph, sink, size = gr.top_block(), blocks.vector_sink_c(), gr.sizeof_gr_complex
        graph.connect(blocks.vector_source_c(x), zeromq.rep_sink(size, 1, tx, 100, False))
        graph.connect(zeromq.req_source(size, 1, rx, 100, False), sink)
        graph.start()
        wait_until(lambda: sink.nitems_read(0) == len(x))
        graph.stop()
        graph.wait()
    assert error_db(np.array(sink.data())[LATENCY:], x[:-LATENCY]) < -120


class Counter(threading.Thread):
    """Node `a` sends a count, and checks that its own leakage brings every number back in turn.

    The numbers are in I, and what the others send is in Q.
    """

    def __init__(self, air):
        super().__init__(daemon=True)
        self.air, self.count, self.wrong, self.other, self.stops = air, 0, 0, 0, False

    def run(self):
        with zmq.Context() as context:
            ways = [self.air.address("a", "tx")], [self.air.address("a", "rx")]
            (tx,), (rx,) = opened(context, *ways)
            rx.send(b"0")
            for sent in range(0, 10**12, 500):
                if self.stops:
                    break
                tx.recv()
                tx.send((np.arange(sent, sent + 500) % 4093).astype(np.complex64))
                while self.count < sent + 500:
                    y = np.frombuffer(rx.recv(), np.complex64)
                    rx.send(b"0")
                    wanted = np.maximum(self.count + np.arange(len(y)) - LATENCY, 0) % 4093
                    self.wrong += np.count_nonzero(y.real != wanted)
                    self.count, self.other = self.count + len(y), y[-1].imag
            context.destroy()


@contextlib.contextmanager
def counting(**keys):
    links = [{"between": ["a", "a"]}, {"between": ["a", "b"], "paths": [{"gain": "1j"}]}]
    with running_air(pair(links=links, **keys)) as air:
        counter = Counter(air)
        counter.start()
        wait_until(lambda: counter.count)
        yield air, counter
        reached = counter.count
        wait_until(lambda: counter.count > reached + 5000)
        counter.stops = True
        counter.join()
        assert counter.wrong == 0


def test_a_client_is_killed_and_rejoins_twenty_times_and_the_others_lose_no_sample():
    with counting() as (air, counter):
        for visit in range(1, 21):
            with client(air, "b", level=visit, seed=visit, sizes=[1, 100, 3000]):
                wait_until(lambda visit=visit: counter.other == visit)
        wait_until(lambda: counter.other == 0)
        assert (air.node("b")["joins"], air.node("b")["state"]) == (20, "absent")
        assert air.node("a")["joins"] == 1 and "stalled" not in air.log


def test_a_stalled_client_is_paused_and_goes_on_in_step():
    x = noises(3_000_000, b=1)["b"]
    links = [{"between": ["b", "b"]}, {"between": ["a", "a"]}]
    with running_air(pair(links=links, timeout_s=0.3)) as air, client(air, "a", level=0.1):
        files = {key: str(air.folder / f"{key}.npy") for key in ("sent", "heard")}
        np.save(files["sent"], x)
        with client(air, "b", samples=x.shape[1], sizes=[1000], **files) as process:
            process.stdout.readline()
            process.send_signal(signal.SIGSTOP)
            wait_until(lambda: "b: stalled: it has sent nothing for 0.3 s" in air.log)
            paused_at = air.node("a")["rx_samples"]
            wait_until(lambda: air.node("a")["rx_samples"] > paused_at + 1_000_000)
            assert air.node("b")["state"] == "paused"
            process.send_signal(signal.SIGCONT)
            assert process.wait(60) == 0
        stalls, y = air.node("b")["stalls"], np.load(files["heard"])
    # Only the samples that were on their way at a pause are gone.
    assert np.count_nonzero(abs(y[0, LATENCY:] - x[0, :-LATENCY]) > 1e-6) <= stalls * LATENCY


def test_a_receiver_that_stops_reading_is_paused():
    with counting(timeout_s=0.5) as (air, _), zmq.Context() as context:
        _, (rx,) = opened(context, rx=[air.address("b", "rx")])
        rx.send(b"0")
        wait_until(lambda: "b: stalled: it has read nothing" in air.log)
        assert f"b: goes on without {air.address('b', 'tx')}" in air.log
        rx.close()


def test_bad_replies_and_nan_are_named_and_harm_nobody():
    replies = {
        "has 19 bytes, which is no whole number": bytes(19),
        "has 4194305 samples, and the limit is 4194304": bytes(8 * (2**22 + 1)),
        "it sends NaN": np.array([np.nan, np.inf, 1e30, 1j * np.nan] * 500, np.complex64),
    }
    with counting() as (air, _), zmq.Context() as context:
        (tx,), (rx,) = opened(context, [air.address("b", "tx")], [air.address("b", "rx")])
        rx.send(b"0")
        for words, reply in replies.items():
            tx.recv()
            tx.send(reply)
            wait_until(lambda words=words: words in air.log)
        wait_until(lambda: air.node("b")["invalid_samples"] == 2000)
        assert air.node("b")["bad_replies"] == 2
        context.destroy()


def test_a_second_receiver_waits_its_turn():
    with running_air(pair(nodes={"a": {"zmq": "rx"}}, links=[])) as air, zmq.Context() as context:
        _, (first, second) = opened(context, rx=[air.address("a", "rx")] * 2)
        first.send(b"0")
        assert first.recv()
        second.send(b"0")
        wait_until(lambda: "a second program reads" in air.log)
        assert not second.poll(50)
        first.close()
        assert second.recv()
        second.close()


def test_a_port_in_use_is_named_and_an_old_recording_stays(tmp_path):
    old = tmp_path / "old.sigmf"
    old.write_text("precious")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"tcp://127.0.0.1:{taken.getsockname()[1]}"
        (scene := tmp_path / "scene.yaml").write_text(
            json.dumps(pair(nodes={"a": {"zmq": {"rx": address}}}, links=[{"between": ["a"] * 2}]))
        )
        with tempfile.TemporaryDirectory() as folder:
            done = command("air", scene, "--air", folder, "--record", f"a={old}")
    assert done.returncode == 2 and old.read_text() == "precious"
    assert f"nodes.a.zmq.rx: cannot use {address}: Address already in use" in done.stderr


def test_a_second_air_of_one_name_is_refused_and_a_killed_one_leaves_its_name_free():
    with running_air(pair()) as air:
        again = ["air", ROOT / "examples/air_soapy.yaml", "--air", air.name, "--seconds", 0.01]
        done, control = command(*again), air.control
        assert done.returncode == 2 and "another air runs there" in done.stderr
        assert control.status()["sample"] == 0
        air.process.kill()
        air.process.wait()
        with pytest.raises(ConnectionError, match="has ended"):
            control.status()
        done = command("control", "--air", air.name)
        assert done.returncode == 2 and "no air runs at" in done.stderr
        assert command(*again).returncode == 0
