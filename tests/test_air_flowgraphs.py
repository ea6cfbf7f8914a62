"""The flowgraphs of examples/radio on the virtual air, each in a process of its own."""

import contextlib
import importlib.util
import pathlib
import re
import signal
import socket
import sys
import types

import numpy as np
import pytest
import yaml
from gnuradio import blocks, gr, mpdd

from screen import compile_flowgraphs, qt_environment
from support import ROOT, finish, free_port, run, started, wait_until
from virtual_air import running_air

RADIO = ROOT / "examples/radio"
PROC = pathlib.Path("/proc")
HOST = "127.0.0.1"
DATAGRAMS = [bytes([size % 251]) * size for size in (1, 200, 1400, 9000)]

# Hands a UDP socket of the new network namespace to the test, and becomes the flowgraph.
ISOLATED = """
import os, socket, subprocess, sys
subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
made = socket.socket(type=socket.SOCK_DGRAM)
made.bind(("", 52002))
socket.send_fds(socket.socket(fileno=os.dup(0)), [b"."], [made.fileno()])
os.execv(sys.executable, [sys.executable, *sys.argv[1:]])
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("radio")
    compile_flowgraphs(folder, *RADIO.glob("*.grc"))
    return folder


def needs(what, *words):
    if (done := run("unshare", "-rn", *words)).returncode:
        pytest.skip(f"this machine cannot make {what}: {done.stderr.strip()}")


def scene_for(family, loopback=False):
    """The example's, with nodes that the air waits for."""
    name = "air_zeromq_pair" if family == "zeromq" else "air_pair"
    keys = yaml.safe_load((RADIO / f"{name}.yaml").read_text()) | {"timeout_s": 30}
    if loopback:
        first = next(iter(keys["nodes"]))
        keys["nodes"], keys["links"][0]["between"] = {first: keys["nodes"][first]}, [first, first]
    for node in keys["nodes"].values():
        if family == "zeromq":
            node["zmq"] = "tx rx" if loopback else " ".join(node["zmq"])
        else:
            node["soapy"] = {"lockstep": True}
    return keys


class Clients(contextlib.ExitStack):
    def __init__(self, folder, air):
        super().__init__()
        self.folder, self.air, self.processes = folder, air, {}

    def log(self, node):
        return (self.air.folder / f"{node}.log").read_text()

    def wait_until(self, condition):
        def holds():
            for node, process in self.processes.items():
                assert process.poll() is None, f"{node} has ended"
            return condition()

        try:
            wait_until(holds)
        except AssertionError:
            print(self.air.log, self.air.control.status(), *map(self.log, self.processes), sep="\n")
            raise

    def start(self, name, node, *flags, isolated=False):
        """Returns a UDP socket in the flowgraph's network namespace."""
        family, side = name.split("_")
        device = f"node={node},air={self.air.name}"
        if family == "zeromq":
            ways = ["tx", "rx"] if side == "loopback" else [side]
            own = [f"--air-{way}={self.air.address(node, way)}" for way in ways]
        elif family == "soapy":
            own = ["--driver=mpdd", f"--device={device}"]
        else:
            assert isolated, "UHD searches the network"
            own = [f"--device=type=soapy,driver=mpdd,{device}"]
        words = [self.folder / f"{name}.py", *own, *flags]
        launcher = ["unshare", "-rn", sys.executable, "-c", ISOLATED]
        ours, theirs = socket.socketpair()
        with ours, open(self.air.folder / f"{node}.log", "w") as log:
            with theirs:
                self.processes[node] = self.enter_context(
                    started(
                        *(launcher if isolated else [sys.executable]),
                        *words,
                        stdin=theirs,
                        stdout=log,
                        stderr=log,
                        env=qt_environment(self.air.folder),
                    )
                )
            if not isolated:
                return None
            descriptors = socket.recv_fds(ours, 1, 1)[1]
        assert descriptors, self.log(node)
        return self.enter_context(socket.socket(fileno=descriptors[0]))

    def next_datagram(self, receiver):
        def came():
            with contextlib.suppress(BlockingIOError):
                return receiver.recv(1, socket.MSG_PEEK | socket.MSG_DONTWAIT)

        self.wait_until(came)
        return receiver.recvfrom(65535)


@pytest.mark.parametrize("family", ["soapy", "zeromq", "uhd"])
def test_datagrams_cross_the_air(folder, family):
    if family == "uhd":
        needs("network namespaces", "true")
    keys = scene_for(family)
    sender, listener = keys["nodes"]
    with running_air(keys) as air, Clients(folder, air) as clients:
        if family == "uhd":
            port, near = 52001, clients.start("uhd_tx", sender, isolated=True)
            far = clients.start("uhd_rx", listener, isolated=True)
        else:
            near = far = clients.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            far.bind((HOST, 0))
            clients.start(f"{family}_tx", sender, "--port", port := free_port(socket.SOCK_DGRAM))
            clients.start(f"{family}_rx", listener, "--port", far.getsockname()[1])
        clients.wait_until(lambda: air.node(sender)["joins"] and air.node(listener)["rx_samples"])
        for datagram in DATAGRAMS:
            near.sendto(datagram, (HOST, port))
            assert clients.next_datagram(far)[0] == datagram
        # A stream that ran dry would hold the air up, and then underflow.
        faults = air.node(sender)
        assert (faults["underflows"], faults["stalls"], faults["late_bursts"]) == (0, 0, 0)


@pytest.mark.costly
@pytest.mark.parametrize("family", ["uhd", "zeromq", "soapy"])
def test_a_loopback_hears_its_own_packets(folder, family):
    if family == "uhd":
        needs("network namespaces", "true")
    keys = scene_for(family, loopback=True)
    (node,) = keys["nodes"]
    with running_air(keys) as air, Clients(folder, air) as clients:
        clients.start(f"{family}_loopback", node, isolated=family == "uhd")
        clients.wait_until(lambda: "(packets_good . 3)" in clients.log(node))
        assert set(re.findall(r"crc_failures \. (\d+)", clients.log(node))) == {"0"}


def test_udp_goes_through_the_tunnel_and_back(folder):
    needs("TUN devices in network namespaces", "ip", "tuntap", "add", "mode", "tun")
    addresses = {"left": "10.9.0.1", "right": "10.9.0.2"}
    with running_air(scene_for("soapy")) as air, Clients(folder, air) as clients:
        left, right = (
            clients.start("soapy_tunnel", node, f"--address={address}/24", isolated=True)
            for node, address in addresses.items()
        )
        clients.wait_until(lambda: all(air.node(node)["rx_samples"] for node in addresses))
        # The last one is cut into three IP packets.
        for datagram in (b"ping", bytes(range(256)) * 16):
            left.sendto(datagram, (addresses["right"], 52002))
            heard, origin = clients.next_datagram(right)
            assert (heard, origin[0]) == (datagram, addresses["left"])
            right.sendto(heard[::-1], origin)
            assert clients.next_datagram(left)[0] == datagram[::-1]


# What the drivers list, and which of those to use at 2.45 GHz. Only Lime's can remove DC.
ANTENNAS = {
    "hackrf": {"tx": "TX/RX", "rx": "TX/RX"},
    "plutosdr": {"tx": "A", "rx": "A_BALANCED"},
    "rtlsdr": {"rx": "RX"},
    "lime": {"tx": "BAND1", "rx": "LNAH"},
}


class TwoBuffers(gr.hier_block2):
    """What a HackRF would send first. Its driver passes on only whole buffers."""

    SAMPLES = 2 * 131_072

    def __init__(self):
        ports = gr.io_signature(1, 1, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0)
        super().__init__("two_buffers", *ports)
        self.sink = blocks.vector_sink_c()
        self.connect(self, blocks.head(gr.sizeof_gr_complex, self.SAMPLES), self.sink)


def with_stand_in(folder, way, **parameters):
    """The flowgraph as `main` builds it, around a block that notes what is asked of the radio."""
    spec = importlib.util.spec_from_file_location("flowgraph", folder / f"soapy_{way}.py")
    module, asked = importlib.util.module_from_spec(spec), {}
    spec.loader.exec_module(module)
    radio = TwoBuffers() if way == "tx" else blocks.vector_source_c([])

    class StandIn:
        to_basic_block = radio.to_basic_block

        def __getattr__(self, name):
            if not name.startswith("set_"):
                raise AttributeError(name)
            return lambda *arguments: asked.update({name: arguments[-1]})

    module.soapy = types.SimpleNamespace(sink=lambda *_: StandIn(), source=lambda *_: StandIn())
    graph = getattr(module, f"soapy_{way}")(port=free_port(socket.SOCK_DGRAM), **parameters)
    getattr(module, "snippets_main_after_init", id)(graph)
    return graph, radio, asked


@pytest.mark.parametrize(("driver", "way"), [(d, way) for d in ANTENNAS for way in ANTENNAS[d]])
def test_a_real_driver_is_asked_only_for_what_it_has(folder, driver, way):
    asked = with_stand_in(folder, way, driver=driver)[2]
    assert asked["set_antenna"] == ANTENNAS[driver][way]
    if way == "rx":
        assert asked["set_dc_offset_mode"] is False and asked["set_gain_mode"] is False
    else:
        # With it, GNU Radio 3.10.5's sink reads a count that it never set, and drops a burst.
        assert "set_length_tag_name" not in asked


@pytest.mark.parametrize(
    ("way", "low", "named"), [("tx", "BAND2", "BAND2"), ("rx", "LNAW", "LNAL")]
)
def test_the_antenna_follows_the_carrier_unless_it_is_named(folder, way, low, named):
    assert with_stand_in(folder, way, carrier=868e6)[2]["set_antenna"] == low
    assert with_stand_in(folder, way, **{f"{way}_antenna": named})[2]["set_antenna"] == named


def test_a_lone_packet_fills_a_hackrfs_buffers(folder):
    graph, radio, _ = with_stand_in(folder, "tx", driver="hackrf")
    graph.msg_disconnect(graph.datagrams, "pdus", graph.transmitter, "packets")
    graph.transmitter.send(b"alone")
    finish(graph)
    sent = np.array(radio.sink.data())
    receiver = mpdd.dsp.Receiver(graph.frame, graph.frame_rate)
    packets = receiver.process(sent)
    assert len(sent) == radio.SAMPLES and [packet.payload for packet in packets] == [b"alone"]


@pytest.mark.parametrize("name", ["loopback", "tunnel"])
def test_the_other_soapy_flowgraphs_set_their_radios_up_alike(folder, name):
    def setup(side):
        text = (folder / f"soapy_{side}.py").read_text()
        pattern = r".*(?:_connector = |set_antenna|offset_mode|length_tag).*"
        lines = re.findall(pattern, re.sub(r"[rt]x_carrier", "carrier", text))
        return {*lines, *re.findall(r"pace=.*", text)}

    assert setup(name) == setup("tx") | setup("rx") and len(setup(name)) > 5


DEMO = [sys.executable, ROOT / "examples/demo.py", "--air"]


@pytest.mark.slow
def test_the_demos_throughput_rises_with_the_ris():
    done = run(*DEMO)
    assert done.returncode == 0 and not done.stderr, done.stdout + done.stderr
    untuned, tuned = re.search(r"(\d+) kbit/s untuned, (\d+) kbit/s tuned", done.stdout).groups()
    assert 0 < 2 * int(untuned) < int(tuned) and "arrived intact" in done.stdout


def test_ctrl_c_leaves_nothing_of_the_demo(tmp_path):
    out = tmp_path / "out"
    with open(out, "w") as log, started(*DEMO, stdout=log, stderr=log) as demo:
        wait_until(lambda: "untuned" in out.read_text())
        pids = (PROC / f"{demo.pid}/task/{demo.pid}/children").read_text().split()
        words = (PROC / pids[0] / "cmdline").read_text().split("\0")
        (scene,) = (pathlib.Path(word) for word in words if word.endswith("scene.yaml"))
        demo.send_signal(signal.SIGINT)
        assert demo.wait(60) == 130 and "Traceback" not in out.read_text()
    assert len(pids) == 3 and not any((PROC / pid).exists() for pid in pids)
    assert not scene.parent.exists()
