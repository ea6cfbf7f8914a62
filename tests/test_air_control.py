"""An air's scenes, and the commands that change it while it runs."""

import json
import pathlib
import threading

import numpy as np
import pytest
from gnuradio import gr, mpdd
from gnuradio.mpdd._air.scene import load_scene, scene_of

from support import ROOT, command, error_db, wait_until
from virtual_air import running_air
from zeromq_client import main as radio

RATES = {"carrier_hz": 3e9, "sample_rate_hz": 1e6}
LIGHT_MPS = 299_792_458
WALL = {"name": "wall", "model": "passive", "atoms": [8, 8]}


def by_wall(departure_deg):
    legs = {"incoming": [{"arrival_deg": [-30, 90], "gain": 1}]}
    return [
        {"name": "wall", "outgoing": [{"departure_deg": [departure_deg, 90], "gain": 1}]} | legs
    ]


def shared(kind=None):
    nodes = {name: kind or {"zmq": "tx" if name == "base" else "rx"} for name in ("base", "a", "b")}
    links = [
        {"between": ["base", name], "gain_db": -50, "ris": by_wall(angle)}
        for name, angle in (("a", -20), ("b", 65))
    ]
    return RATES | {"nodes": nodes, "ris": [WALL], "links": links, "timeout_s": 60}


def constant_heard(air, sender, receivers, samples):
    """The gain from the sender to each receiver at each sample."""
    jobs = [{"tx": [air.address(sender, "tx")], "level": 1}] + [
        {"rx": [air.address(name, "rx")], "heard": str(air.folder / name)} for name in receivers
    ]
    threads = [threading.Thread(target=radio, kwargs=job | {"samples": samples}) for job in jobs]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    return [np.load(air.folder / f"{name}.npy")[0] for name in receivers]


def levels_db(y, *samples):
    return list(20 * np.log10(np.abs(y[list(samples)])))


def test_commands_act_at_their_samples_in_any_order_and_a_shared_ris_is_in_both_links():
    with running_air(shared() | {"wait_for": ["base", "a", "b"]}) as air:
        control = air.control
        control.set({"links.0.gain_db": -60}, at_sample=3e3)
        control.tune(["a", "base"], at_sample=2000)
        control.tune("base,b", at_sample=4000)
        control.tune(1, None, at_sample=5000)
        control.set({"links[1].gain_db": -45})
        with pytest.raises(mpdd.ScenarioError, match=r"links\[1\], where tx is base.*not a known"):
            control.set({"links.0.gain_db": 0, "links.1.ris.0.incoming.0.gian": 2})
        assert [round(link["gain_db"]) for link in control.status()["links"]] == [-50, -45]
        a, b = constant_heard(air, "base", "ab", 6000)
    rises = []
    for angle in (-20, 65):
        (ris,) = [WALL | each for each in by_wall(angle)]
        alone = mpdd.Scenario(**RATES, ris=[{key: ris[key] for key in ris if key != "name"}])
        rises.append(mpdd.optimize(alone).channel_gain_db - alone.channel_gain_db)
    assert min(rises) > 10
    wanted = [-50, -50 + rises[0], -50 + rises[0], -60 + rises[0], -60]
    assert levels_db(a, 1999, 2000, 2999, 3000, 5000) == pytest.approx(wanted, abs=0.01)
    assert levels_db(b, 1999, 4000, 5000) == pytest.approx([-45, -45 + rises[1], -45], abs=0.01)
    assert b[1999] != b[2000] and levels_db(a, 4000)[0] < wanted[3] - 10


def test_a_new_position_moves_that_node_alone():
    nodes = {
        "base": {"zmq": "tx", "position_m": [0, 0, 0], "velocity_mps": [-20, 0, 0]},
        "a": {"zmq": "rx", "position_m": [10, 0, 0], "velocity_mps": [30, 0, 0]},
        "b": {"zmq": "rx", "position_m": [0, 15, 0]},
    }
    with running_air(RATES | {"nodes": nodes, "wait_for": list(nodes), "timeout_s": 60}) as air:
        assert [link["between"] for link in air.control.status()["links"]] == [
            ["base", "a"],
            ["base", "b"],
        ]
        flags = ["--air", air.name, "--at-sample", 100_000, "--json"]
        done = command("control", *flags, "--set", "nodes.a.position_m=[50, 0, 0]")
        assert json.loads(done.stdout)["sample"] == 0
        air.control.set({"nodes.base.velocity_mps": [0, 0, 0]}, at_sample=150_000)
        a, b = constant_heard(air, "base", "ab", 200_000)
    t = np.arange(200_000) / 1e6
    base, own = -20 * np.minimum(t, 0.15), np.where(t < 0.1, 10 + 30 * t, 50 + 30 * (t - 0.1))
    wavelength = LIGHT_MPS / 3e9
    for y, length in ((a, own - base), (b, np.hypot(base, 15))):
        wanted = wavelength / (4 * np.pi * length) * np.exp(-2j * np.pi * length / wavelength)
        assert error_db(y[100:], wanted[100:]) < -45


def test_the_tuner_block_drives_a_link():
    with running_air(shared({"soapy": True})) as air:
        graph, link, tuner = gr.top_block(), mpdd.air_link("base,b", air.name), mpdd.tuner()
        graph.msg_connect(link, "scene", tuner, "scene")
        graph.msg_connect(tuner, "command", link, "command")
        graph.start()
        try:
            wait_until(lambda: air.control.status()["links"][1]["gain_db"] > -40)
            air.control.set({"links.1.ris.0.outgoing.0.departure_deg": [-20, 90]})
            wait_until(lambda: air.control.status()["links"][0]["gain_db"] > -40)
            tuner.set_objective(None)
            wait_until(lambda: abs(air.control.status()["links"][0]["gain_db"] + 50) < 0.01)
            air.ended()
            wait_until(link.failure)
        finally:
            graph.stop()
            graph.wait()


def test_the_command_line_sets_phases_and_names_what_is_wrong(tmp_path):
    np.savetxt(tmp_path / "flat.csv", np.full((1, 64), 0.5), delimiter=",")
    with running_air(shared({"soapy": True})) as air:

        def control(*words):
            return command("control", *words, env=air.environment, cwd=tmp_path)

        assert "link 0, base and a: -50.0" not in control("--tune", "0").stdout
        assert (
            "link 0, base and a: -50.0 dB, by wall" in control("--phases", "wall=flat.csv").stdout
        )
        done = control("--set", "noise_dbfs=-20")
        assert done.returncode == 2 and "cannot set noise_dbfs while the air runs" in done.stderr
        for arguments, words in (
            (({"links.2.gain_db": 0},), r"must be 0 \(base,a\) or 1 \(base,b\)"),
            (({"links.0.gain_db": "loud"},), "links.0.gain_db is 'loud'"),
            (({"nodes.c.position_m": [0, 0, 0]},), "a node's name: base, a or b"),
            (({"nodes.a.position_m": [0, 0, 0]},), "no link follows from its position"),
            (({}, {"floor": [0]}), "it must be wall"),
            (({}, {"wall": [0.5]}), "64"),
            (({}, {}, -1), "at_sample is -1"),
        ):
            with pytest.raises(mpdd.ScenarioError, match=words):
                air.control.set(*arguments)


def built(**changes):
    nodes = {"a": {"soapy": True}, "b": {"zmq": {"rx": "tcp://localhost:2001"}}}
    keys = RATES | {"nodes": nodes, "links": [{"between": ["a", "b"]}]}
    overrides = {key.replace("__", "."): value for key, value in changes.items()}
    return scene_of(keys, overrides, pathlib.Path())


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"links__0__between": ["a", "bb"]}, r"between is 'bb'; it must be a node's name: a or b"),
        ({"nodes__a__soapy": None}, "nodes.a needs either zmq"),
        ({"nodes__b__soapy": True}, "nodes.b needs either zmq"),
        ({"nodes__a__antenas": 2}, r"nodes.a.antenas is not a known key \(did you mean antennas"),
        ({"nodes__b__antennas": 2}, "nodes.b.zmq.rx .* 2 addresses, one for each antenna"),
        ({"nodes__b__zmq__tx": "127.0.0.1:2000"}, "an address such as tcp://"),
        ({"nodes__b__zmq__tx": "tcp://127.0.0.1:70000"}, "an address such as tcp://"),
        ({"nodes__b__zmq__tx": "tcp://*:2001"}, "an address of its own"),
        ({"nodes__a__impairments": {"dc_phase_deg": 3}}, "nodes.a.impairments.dc_phase_deg has no"),
        ({"nodes__a__sim": {"layers": 1, "atoms": [2, 2], "phases": [[0]]}}, "nodes.a.sim.phases"),
        ({"nodes__a,b": {"soapy": True}}, "a node's name is 'a,b'"),
        (
            {"nodes": {f"n{i}": {"soapy": True} for i in range(65)}},
            "nodes is 65; it must be at most",
        ),
        ({"links__0__paths": {"profile": "TDL-A"}}, r"links\[0\], where tx is a.*delay_spread_s"),
        ({"links__0__ris": [{"name": "wall"}]}, "needs atoms, or the name of a shared RIS"),
        ({"ris": [WALL]}, "no link passes the RIS wall"),
        ({"scatterers": [{"position_m": [1, 2, 3]}]}, "scatterers need a link"),
        ({"wait_for": "c"}, "wait_for is 'c'"),
        ({"snr_db": 20}, "snr_db is not a known key"),
        ({"format": 2}, "a later format needs a later gr-mpdd"),
        (
            {"nodes": {f"n{i}": {"soapy": True, "position_m": [i, 0, 0]} for i in range(33)}}
            | {"links": None},
            "the number of links is 528",
        ),
    ],
)
def test_a_wrong_scene_is_refused(changes, words):
    with pytest.raises(mpdd.ScenarioError, match=words):
        built(**changes)


def test_links_fade_apart_and_share_their_nodes_hardware():
    sim = {"layers": 1, "atoms": [3, 3], "model": "passive", "phases": "random"}
    links = [{"between": pair, "paths": {"profile": "EPA"}} for pair in (["a", "b"], ["c", "a"])]
    first, second = built(nodes__a__sim=sim, nodes__c={"soapy": True}, links=links).links
    assert np.array_equal(first.scenario.phases()["tx"], second.scenario.phases()["rx"])
    assert first.scenario.phases()["tx"].std() > 0.5 and first.scenario.seed != second.scenario.seed


@pytest.mark.parametrize("file", sorted(ROOT.glob("examples/air_*.yaml")), ids=lambda f: f.name)
def test_the_example_scenes_load_and_are_no_scenarios(file):
    assert load_scene(file, {}).links
    with pytest.raises(mpdd.ScenarioError, match="`mpdd air` runs it"):
        mpdd.load_scenario(file)


def test_a_recording_of_integers_tells_how_many_samples_clipped(tmp_path):
    scene = RATES | {"nodes": {"a": {"soapy": True}}, "noise_dbfs": 0}
    for name in ("a.cf32", "a.ci16"):
        with running_air(scene, "--seconds", 0.01, "--record", f"a={tmp_path / name}") as air:
            air.ended(interrupt=False)
            parts = np.fromfile(tmp_path / "a.cf32", np.float32).reshape(-1, 2)
            clipped = np.count_nonzero(abs(parts).max(1) > 1)
            assert (f"{name}: {clipped:,} samples clipped" in air.log) == (name == "a.ci16")
