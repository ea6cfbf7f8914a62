"""Companion's blocks and the example flowgraphs: compiled by grcc, run and controlled."""

import contextlib
import json
import socket
import sys

import pytest
import yaml

from screen import PREAMBLE, check_clean_exit, compile_flowgraphs, qt_environment
from support import ROOT, free_port, run, started

# Runs a generated flowgraph, and reads its error rate after each call of a setter.
DRIVER = """
import gc, importlib, json
from gnuradio import blocks
application = Qt.QApplication([])
name = sys.argv[1]
graph = getattr(importlib.import_module(name), name)()
sink = blocks.vector_sink_f()
graph.connect(graph.mean, sink)
texts = blocks.message_debug()
if hasattr(graph, "describe"):
    graph.msg_connect(graph.describe, "text", texts, "store")
graph.start()
graph.show()
rates = []
for setter, value in json.loads(sys.argv[2]):
    getattr(graph, setter)(value)
    # The buffers hold up to about three windows of samples from before the change.
    wanted = len(sink.data()) + 8
    wait_until(lambda: len(sink.data()) >= wanted)
    # The radar may still be at an estimate that began before the change.
    fresh = texts.num_messages() + 2 * hasattr(graph, "describe")
    wait_until(lambda: texts.num_messages() >= fresh)
    seen = texts.num_messages()
    rates.append([sink.data()[wanted - 1], seen and str(texts.get_message(seen - 1))])
graph.stop()
graph.wait()
print(json.dumps(rates), flush=True)
del graph
gc.collect()
"""


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    return qt_environment(tmp_path_factory.mktemp("home"))


def drive(file, folder, environment, steps):
    (name,) = compile_flowgraphs(folder, file)
    words = [sys.executable, "-c", PREAMBLE + DRIVER, name, json.dumps(steps)]
    done = run(*words, cwd=folder, env=environment)
    check_clean_exit(done)
    return json.loads(done.stdout.splitlines()[-1])


def edited(folder, **changes):
    graph = yaml.safe_load((ROOT / "examples/siso_link.grc").read_text())
    for block in graph["blocks"]:
        block["parameters"] |= changes.get(block["name"], {})
    (folder / "edited.grc").write_text(yaml.safe_dump(graph))
    return folder / "edited.grc"


@pytest.mark.slow
@pytest.mark.parametrize(
    "file", sorted((ROOT / "examples").glob("*_link.grc")), ids=lambda file: file.name
)
def test_an_example_runs_and_follows_its_slider(tmp_path, environment, file):
    (noisy, _), (clean, _) = drive(
        file, tmp_path, environment, [("set_snr_db", -12), ("set_snr_db", 20)]
    )
    assert 0.1 < noisy < 0.45 and clean < 1e-4


@pytest.mark.slow
def test_the_isac_example_follows_its_tuning(tmp_path, environment):
    steps = [("set_goal", goal) for goal in ("weakest", "power", None)]
    rates, texts = zip(
        *drive(ROOT / "examples/isac_link.grc", tmp_path, environment, steps), strict=True
    )
    assert rates[1] < rates[0] < 0.02 and rates[2] > 0.4
    assert [text.count("m/s") for text in texts] == [2, 1, 0]


def test_the_radios_blocks_pass_on_the_code_rate_and_the_turbo_rounds(tmp_path):
    graph = yaml.safe_load((ROOT / "examples/radio/zeromq_loopback.grc").read_text())
    changes = {
        "transmitter": {"fec": "ldpc", "code_rate": "3/4"},
        "receiver": {"turbo_rounds": "2"},
    }
    for block in graph["blocks"]:
        block["parameters"] |= changes.get(block["name"], {})
    (tmp_path / "coded.grc").write_text(yaml.safe_dump(graph))
    (name,) = compile_flowgraphs(tmp_path, tmp_path / "coded.grc")
    program = (tmp_path / f"{name}.py").read_text()
    assert all(each in program for each in ("fec='ldpc'", "code_rate=(3/4)", "turbo_rounds=2"))


@pytest.mark.slow
def test_a_link_without_a_scenario_file(tmp_path, environment):
    file = edited(
        tmp_path,
        frame={
            "source": "parameters",
            "waveform": "otfs",
            "modulation": "16qam",
            "doppler_bins": "8",
        },
        channel={"source": "paths", "paths": "[mpdd.Path(2, 1e4, snr_db)]", "noise_power": "1"},
    )
    (weak, _), (strong, _) = drive(
        file, tmp_path, environment, [("set_snr_db", 2), ("set_snr_db", 30)]
    )
    assert 0.1 < weak < 0.2 and strong == 0


@pytest.mark.slow
def test_grcc_refuses_a_wrong_parameter_with_a_sentence(tmp_path, environment):
    file = edited(tmp_path, channel={"overrides": "{'rx.antennas': 2}"})
    done = run("grcc", "-o", tmp_path, file, env=environment)
    assert done.returncode != 0 and "1 sent and 2 received streams" in done.stdout + done.stderr


@pytest.mark.slow
def test_every_radio_flowgraph_compiles(tmp_path):
    files = sorted((ROOT / "examples/radio").glob("*.grc"))
    compile_flowgraphs(tmp_path, *files)
    assert len(files) == 12
    for file in files:
        compile((tmp_path / f"{file.stem}.py").read_text(), file.name, "exec")


@pytest.mark.slow
def test_datagrams_cross_the_zeromq_pair(tmp_path, environment):
    files = [ROOT / f"examples/radio/zeromq_{side}.grc" for side in ("tx", "rx")]
    compile_flowgraphs(tmp_path, *files)
    with contextlib.ExitStack() as stack:
        ours = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        ours.bind(("127.0.0.1", 0))
        ours.settimeout(0.5)
        ports = free_port(socket.SOCK_DGRAM), ours.getsockname()[1]
        address = f"tcp://127.0.0.1:{free_port()}"
        for file, port in zip(files, ports, strict=True):
            words = [sys.executable, f"{file.stem}.py", "--address", address, "--port", str(port)]
            stack.enter_context(started(*words, cwd=tmp_path, env=environment))

        def crosses(datagram, tries):
            ours.sendto(datagram, ("127.0.0.1", ports[0]))
            for _ in range(tries):
                with contextlib.suppress(TimeoutError):
                    while ours.recv(65535) != datagram:
                        pass
                    return True
            return False

        assert any(crosses(b"ready?", 1) for _ in range(120))
        assert all(crosses(bytes([size % 251]) * size, 40) for size in (1, 200, 1400, 9000))
