"""The air with ZeroMQ nodes over TCP, beside the stock five-path chain.

The nodes are stock blocks in another process, so the CPU time is that of the air and its sockets.
"""

import contextlib
import json
import os
import pathlib
import socket
import subprocess
import sys
import tempfile
import time
from statistics import median

from .._air.running import RunningAir
from .._air.scene import scene_of
from .._base.types import Keys, Progress
from .channel import stock_chain, stream_rate
from .common import SAMPLE_RATE_HZ, Row, five_paths

RATE_HZ = 23.04e6
PATIENCE_S = 60
_RADIOS = """
import json, sys
import numpy as np
from gnuradio import blocks, gr, zeromq
graph, size = gr.top_block(), gr.sizeof_gr_complex
signal = np.random.default_rng(0).normal(0, 0.1, 2 * 23040).view(complex)
for node in json.loads(sys.argv[1]).values():
    sent = blocks.vector_source_c(signal, True)
    heard = zeromq.req_source(size, 1, node["zmq"]["rx"], 100, False)
    for source in (sent, heard):
        source.set_min_output_buffer(0, 2 * 23040)
    graph.connect(sent, zeromq.rep_sink(size, 1, node["zmq"]["tx"], 100, False))
    graph.connect(heard, blocks.null_sink(size))
graph.start()
sys.stdin.read()
"""


def _scene(terminals: int) -> Keys:
    names = ["base", *(f"terminal{number}" for number in range(terminals))]
    with contextlib.ExitStack() as stack:

        def address() -> str:
            probe = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
            return f"tcp://127.0.0.1:{probe.getsockname()[1]}"

        nodes = {name: {"zmq": {"tx": address(), "rx": address()}} for name in names}
    paths = {"profile": "TDL-A", "delay_spread_s": 100e-9, "speed_mps": 30}
    links = [{"between": ["base", name], "gain_db": -20, "paths": paths} for name in names[1:]]
    rest = {"noise_dbfs": -60, "timeout_s": PATIENCE_S, "wait_for": names}
    return {"carrier_hz": 3.5e9, "sample_rate_hz": RATE_HZ, "nodes": nodes, "links": links} | rest


def _resident_mb() -> float:
    pages = int(pathlib.Path("/proc/self/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def _run(terminals: int, samples: int) -> tuple[float, float]:
    """The air's samples for each CPU second, and its growth in MB, after as many to warm up."""
    keys = _scene(terminals)
    with (
        tempfile.TemporaryDirectory() as folder,
        RunningAir(scene_of(keys, {}, pathlib.Path()), folder) as air,
        subprocess.Popen(
            [sys.executable, "-c", _RADIOS, json.dumps(keys["nodes"])],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
        ) as radios,
    ):

        def reach(sample: int) -> tuple[int, float, float]:
            deadline = time.monotonic() + PATIENCE_S
            while (now := air.status()["sample"]) < sample:
                if radios.poll() is not None or air.has_ended() or time.monotonic() > deadline:
                    raise RuntimeError("the air's bench failed; it needs GNU Radio's ZeroMQ blocks")
                time.sleep(0.05)
            return now, time.process_time(), _resident_mb()

        try:
            first = reach(samples)
            last = reach(first[0] + samples)
        finally:
            radios.kill()
    return (last[0] - first[0]) / (last[1] - first[1]), last[2] - first[2]


def measure(quick: bool, progress: Progress) -> list[Row]:
    samples, rounds = (2_000_000, 1) if quick else (20_000_000, 3)
    results = []
    for done in range(rounds):
        progress(done, rounds)
        stock = stream_rate(stock_chain(five_paths(), SAMPLE_RATE_HZ), 0.1 if quick else 0.4)
        results.append((stock, *_run(2, samples), _run(20, samples // 8)[0]))
    stock, rate, growth_mb, crowded = map(median, zip(*results, strict=True))
    summed, few_ns, many_ns = 4 * rate / 1e6, 1e9 / rate, 1e9 / crowded
    return [
        Row(
            "4 links of TDL-A, against stock paths",
            summed,
            stock,
            "MS/CPU s",
            summed / stock,
            at_least=0.6,
        ),
        Row(
            "against 23.04 MS/s in real time", rate / 1e6, RATE_HZ / 1e6, "MS/CPU s", rate / RATE_HZ
        ),
        Row("40 links against 4", many_ns, few_ns, "ns a sample", many_ns / few_ns, at_most=10),
        Row("memory that the run's second half adds", growth_mb, None, "MB", at_most=20),
    ]
