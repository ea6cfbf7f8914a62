"""The radar's front end on the virtual air: by ZeroMQ, and in the flowgraphs of examples/radio."""

import json
import sys

import pytest
import yaml
from gnuradio import gr, zeromq
from radar_loop import LATENCY, LIGHT, RATE, Listener, transceiver, worst_error

from screen import PREAMBLE, check_clean_exit, compile_flowgraphs, qt_environment
from support import ROOT, run, wait_until
from virtual_air import running_air

RADIO = ROOT / "examples/radio"
INTERPOLATOR_LATENCY = 9


def scene_with(node):
    keys = yaml.safe_load((RADIO / "air_radar.yaml").read_text())
    return keys | {"nodes": {"radar": node}, "timeout_s": 30}


def test_three_targets_and_no_ghosts_at_a_known_latency(pytestconfig):
    keys = scene_with({"zmq": "tx rx"})
    for path in keys["links"][0]["paths"]:
        delay = 2 * path.pop("range_m") / LIGHT * 4 * RATE
        path["delay_samples"] = LATENCY - INTERPOLATOR_LATENCY + delay
    count = 200 if pytestconfig.getoption("full") else 10
    with running_air(keys | {"wait_for": ["radar"]}) as air:
        graph, radar = gr.top_block(), transceiver(every_frame=True)
        source = zeromq.req_source(gr.sizeof_gr_complex, 1, air.address("radar", "rx"), 100, False)
        sink = zeromq.rep_sink(gr.sizeof_gr_complex, 1, air.address("radar", "tx"), 100, False)
        graph.connect(source, radar, sink)
        heard = Listener(graph, radar)
        graph.start()
        try:
            for wanted in range(1, count + 1):
                wait_until(lambda wanted=wanted: heard.count() >= wanted)
        finally:
            graph.stop()
            graph.wait()
    (status,) = heard["status"]
    errors = worst_error(heard["targets"][:count])
    print(f"{count} estimates: the worst errors are {errors} cells; {status}")
    assert status["latency_samples"] == pytest.approx(LATENCY, abs=0.02) and max(errors) < 0.1


# Runs a generated flowgraph until the radar has made ten estimates.
DRIVER = """
import importlib, json
from radar_loop import Listener
application = Qt.QApplication([])
name = sys.argv[1]
graph = getattr(importlib.import_module(name), name)(**json.loads(sys.argv[2]))
heard = Listener(graph, graph.radar)
graph.start()
wait_until(lambda: heard.count() >= 10 and " m at " in graph.range_map.widget.summary)
graph.stop()
graph.wait()
print("\\n" + json.dumps([heard["targets"], heard["status"]], default=str), flush=True)
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The compiled flowgraphs, with a rate of false alarms that no run of the tests will see."""
    folder = tmp_path_factory.mktemp("radar")
    for file in RADIO.glob("*_radar.grc"):
        graph = yaml.safe_load(file.read_text())
        (radar,) = (each for each in graph["blocks"] if each["name"] == "radar")
        radar["parameters"]["false_alarm"] = "1e-8"
        (folder / file.name).write_text(yaml.safe_dump(graph))
    compile_flowgraphs(folder, *folder.glob("*.grc"))
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("family", ["soapy", "uhd"])
def test_the_flowgraphs_find_the_scenes_targets(folder, tmp_path, family):
    # UHD searches the network, so it gets a namespace without one.
    launcher = ["unshare", "-rn"] if family == "uhd" else []
    if launcher and (done := run(*launcher, "true")).returncode:
        pytest.skip(f"this machine cannot make network namespaces: {done.stderr.strip()}")
    # A flowgraph that stops can hold the air up for `timeout_s`, and the radar survives a stall.
    with running_air(scene_with({"soapy": {"lockstep": True}}) | {"timeout_s": 3}) as air:
        device = f"node=radar,air={air.name}"
        arguments = {
            "soapy": {"driver": "mpdd", "device": device},
            "uhd": {"device": f"type=soapy,driver=mpdd,{device}"},
        }[family]
        script = f"import sys; sys.path.append({str(ROOT / 'tests')!r})" + PREAMBLE + DRIVER
        words = [sys.executable, "-c", script, f"{family}_radar", json.dumps(arguments)]
        done = run(*launcher, *words, cwd=folder, env=qt_environment(tmp_path))
    check_clean_exit(done)
    estimates, statuses = json.loads(done.stdout.splitlines()[-1])
    errors = worst_error(estimates)
    print(f"{len(estimates)} estimates: the worst errors are {errors} cells; {statuses}")
    assert max(errors) < 0.1 and any(each["locked"] for each in statuses)
    assert "(locked . #t)" in done.stdout
