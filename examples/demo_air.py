"""Send a file between two packet radios on the virtual air, and tune a RIS on the way.

The air and the two radios are three processes. The radios are this file, with a role as argument.
"""

import contextlib
import hashlib
import itertools
import json
import pathlib
import random
import select
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import pmt
import yaml
from gnuradio import blocks, gr, mpdd, zeromq

FRAME = mpdd.Frame("afdm", 256, 16, modulation="16qam")
FRAME_RATE_HZ, RADIO_RATE_HZ = 250e3, 1e6
PIECES, PIECE_BYTES, NUMBER_BYTES = 100, 1000, 2
RIS_LINK = 1
ROW_S, UNTUNED_S, LEAST_TUNED_S, MOST_TUNED_S = 0.5, 3, 2, 20
"""In the air's time, so that the figures do not depend on the machine's speed."""
PATIENCE_S = 60


class Burst(NamedTuple):
    """One that the listener has heard."""

    time_s: float
    snr_db: float
    good: bool
    pieces: int
    """How many different ones it has by now."""


class Failure(Exception):
    pass


def send(address: str, file: pathlib.Path) -> None:
    """Nothing is acknowledged, so the pieces go round until the demo ends."""
    data, graph = file.read_bytes(), gr.top_block()
    transmitter = mpdd.transmitter(FRAME, FRAME_RATE_HZ, fec="ldpc", padding_samples=256, pace=1)
    graph.connect(transmitter, zeromq.rep_sink(gr.sizeof_gr_complex, 1, address, 100, False))
    for turn in itertools.count():
        number = turn % PIECES
        piece = data[number * PIECE_BYTES :][:PIECE_BYTES]
        transmitter.send(number.to_bytes(NUMBER_BYTES, "big") + piece)
        if turn == 0:
            graph.start()
        while transmitter.waiting() >= PIECES:
            time.sleep(0.05)


def listen(address: str, file: pathlib.Path) -> None:
    """Prints a line for each burst, and writes the file once it is whole."""
    graph, heard = gr.top_block(), blocks.message_debug()
    receiver = mpdd.receiver(FRAME, FRAME_RATE_HZ)
    graph.connect(zeromq.req_source(gr.sizeof_gr_complex, 1, address, 100, False), receiver)
    for port in ("packets", "stats"):
        graph.msg_connect(receiver, port, heard, "store")
    graph.start()
    pieces: dict[int, bytes] = {}
    good = 0
    for index in itertools.count():
        while heard.num_messages() <= index:
            time.sleep(0.02)
        message = heard.get_message(index)
        if pmt.is_u8vector(pmt.cdr(message)):
            payload = bytes(pmt.u8vector_elements(pmt.cdr(message)))
            pieces[int.from_bytes(payload[:NUMBER_BYTES], "big")] = payload[NUMBER_BYTES:]
            if len(pieces) == PIECES and not file.exists():
                file.write_bytes(b"".join(map(pieces.__getitem__, range(PIECES))))
        else:
            stats = pmt.to_python(message)
            time_s, arrived = stats["start_sample"] / RADIO_RATE_HZ, stats["packets_good"] > good
            print(json.dumps(Burst(time_s, stats["snr_db"], arrived, len(pieces))), flush=True)
            good = stats["packets_good"]


class Processes(contextlib.ExitStack):
    """They end with the block. Each has a session of its own, so Ctrl-C reaches only the demo."""

    def __init__(self, folder: pathlib.Path) -> None:
        super().__init__()
        self._folder = folder
        self._running: dict[str, subprocess.Popen[bytes]] = {}

    def start(self, name: str, *words: Any) -> subprocess.Popen[bytes]:
        with open(self._folder / f"{name}.log", "w") as log:
            process = subprocess.Popen(
                [sys.executable, *map(str, words)],
                bufsize=0,
                stdout=subprocess.PIPE if name == "listener" else log,
                stderr=log,
                start_new_session=True,
            )
        self._running[name] = self.enter_context(process)
        self.callback(process.kill)
        return process

    def check(self) -> None:
        for name, process in self._running.items():
            if process.poll() is not None:
                log = (self._folder / f"{name}.log").read_text()
                raise Failure(f"the {name} has ended, with status {process.returncode}\n{log}")

    def bursts(self) -> Iterator[Burst]:
        lines, last_s = self._running["listener"].stdout, time.monotonic()
        assert lines is not None
        while time.monotonic() < last_s + PATIENCE_S:
            self.check()
            # GNU Radio's log shares the listener's output.
            if select.select([lines], [], [], 0.2)[0] and (line := lines.readline())[:1] == b"[":
                yield Burst(*json.loads(line))
                last_s = time.monotonic()
        raise Failure(f"the listener has heard nothing for {PATIENCE_S} s")


def kbit_per_s(bursts: list[Burst], start_s: float, end_s: float) -> float:
    good = sum(each.good for each in bursts if start_s <= each.time_s < end_s)
    return good * PIECE_BYTES * 8e-3 / (end_s - start_s)


def print_row(bursts: list[Burst], end_s: float, tuned_s: float) -> None:
    own = [each for each in bursts if end_s - ROW_S <= each.time_s < end_s]
    state = "untuned" if end_s <= tuned_s else "tuned" if end_s - ROW_S >= tuned_s else "both"
    snr = f"{statistics.median(each.snr_db for each in own):4.1f} dB" if own else ""
    pieces = max((each.pieces for each in bursts if each.time_s < end_s), default=0)
    rate = kbit_per_s(bursts, end_s - ROW_S, end_s)
    print(
        f"{end_s:6.1f} s  {state:7}  {snr:>10}  {pieces / PIECES:4.0%}  {rate:6.0f}  "
        + "#" * round(rate / 10),
        flush=True,
    )


def watch(bursts: Iterator[Burst], air: pathlib.Path) -> None:
    """Prints the rows, and has the RIS tuned, until the file is whole."""
    print("air time  RIS      median SNR  file  kbit/s", flush=True)
    seen: list[Burst] = []
    end_s, tuned_s, tuning = ROW_S, float("inf"), ""
    for burst in bursts:
        while burst.time_s >= end_s:
            print_row(seen, end_s, tuned_s)
            if end_s >= tuned_s + LEAST_TUNED_S and seen[-1].pieces == PIECES:
                print(f"\n{tuning}")
                before, after = kbit_per_s(seen, 0, tuned_s), kbit_per_s(seen, tuned_s, end_s)
                print(f"Throughput: {before:.0f} kbit/s untuned, {after:.0f} kbit/s tuned.")
                return
            if end_s >= tuned_s + MOST_TUNED_S:
                raise Failure(f"the file is not whole {MOST_TUNED_S} s after the tuning")
            if end_s >= UNTUNED_S and not tuning:
                tuned_s = mpdd.AirControl(air).tune(RIS_LINK) / RADIO_RATE_HZ
                tuning = f"AirControl().tune({RIS_LINK}) set the RIS's phases at {tuned_s:.2f} s."
            end_s += ROW_S
        seen.append(burst)


def show(folder: pathlib.Path) -> None:
    scene = yaml.safe_load(pathlib.Path(mpdd.example_path("radio/air_ris.yaml")).read_text())
    # Sockets in a private folder need no free port.
    tx, rx = f"ipc://{folder}/tx", f"ipc://{folder}/rx"
    scene["nodes"] = {"sender": {"zmq": {"tx": tx}}, "listener": {"zmq": {"rx": rx}}}
    (folder / "scene.yaml").write_text(yaml.safe_dump(scene))
    sent, received, air = folder / "sent", folder / "received", folder / "air"
    sent.write_bytes(random.Random(0).randbytes(PIECES * PIECE_BYTES))
    print(
        f"A file of {PIECES * PIECE_BYTES:,} bytes crosses examples/radio/air_ris.yaml:\n"
        "AFDM, 16-QAM and LDPC at 250 kS/s, over TDL-A fading and by a RIS of 16 x 16 atoms.\n",
        flush=True,
    )
    with Processes(folder) as processes:
        processes.start("air", "-m", "gnuradio.mpdd", "air", folder / "scene.yaml", "--air", air)
        processes.start("sender", __file__, "send", tx, sent)
        processes.start("listener", __file__, "listen", rx, received)
        watch(processes.bursts(), air)
    if received.read_bytes() != sent.read_bytes():
        raise Failure("the file that arrived differs from the one that was sent")
    digest = hashlib.sha256(received.read_bytes()).hexdigest()
    print(f"The file arrived intact (SHA-256 {digest[:16]}...).")


def main() -> None:
    if sys.argv[1:]:
        role, address, file = sys.argv[1:]
        return {"send": send, "listen": listen}[role](address, pathlib.Path(file))
    for ending in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, lambda number, _: sys.exit(128 + number))
    try:
        with tempfile.TemporaryDirectory(prefix="air") as folder:
            show(pathlib.Path(folder))
    except (Failure, ConnectionError) as error:
        sys.exit(f"demo: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
