"""What the tests share: random inputs, flowgraphs that cannot hang, and the command."""

import contextlib
import itertools
import pathlib
import signal
import socket
import subprocess
import sys
import threading
import time

import numpy as np
import pmt
from gnuradio import blocks, gr, mpdd
from gnuradio.mpdd._reference import waveforms
from hypothesis import strategies as st

FS = 20e6
ROOT = pathlib.Path(__file__).parent.parent
# Tests are crossed with the first three. The others share their code, and have a file of their own.
WAVEFORMS = ["ofdm", "otfs", "afdm"]
EVERY_WAVEFORM = [*WAVEFORMS, "ocdm", "dft-s-ofdm"]
MODULATIONS = ["bpsk", "qpsk", "16qam", "64qam", "256qam"]
PUBLIC_HEADERS = (ROOT / "cmake/public-headers.txt").read_text().split()
COMMAND = [sys.executable, "-m", "gnuradio.mpdd"]


def error_db(got, wanted):
    assert np.shape(got) == np.shape(wanted)
    error = np.sum(np.abs(got - wanted) ** 2) / np.sum(np.abs(wanted) ** 2)
    return 10 * np.log10(error + 1e-300)


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def make_paths(delays, bins, symbols, rx=1, tx=1, seed=0):
    """Random gains, with unit power at each receive antenna."""
    gains = gaussian(np.random.default_rng(seed), len(delays), rx, tx)
    gains *= np.sqrt(rx) / np.linalg.norm(gains)
    return list(map(mpdd.Path, delays, np.multiply(bins, FS / symbols), gains))


@st.composite
def frames(draw, most=48):
    symbols = draw(st.integers(4, most))
    prefix = draw(st.integers(0, symbols))
    return mpdd.Frame(
        draw(st.sampled_from(EVERY_WAVEFORM)),
        symbols,
        prefix,
        c1=draw(st.floats(-0.2, 0.2)),
        c2=draw(st.floats(0, 0.1)),
        doppler_bins=draw(st.sampled_from([d for d in range(1, symbols + 1) if symbols % d == 0])),
        advance=draw(st.integers(0, prefix)),
    )


def transmit(frame, paths, noise_power, count, seed=0):
    """Random data through the kernels: bits [Nt, K, B], symbols [Nr, K, N], and frame starts."""
    rx, tx = paths[0].gain.shape
    spare = -(-9 // frame.samples)
    shape = tx, count + spare, frame.symbols
    data = np.random.default_rng(seed).integers(len(frame.points), size=shape)
    channel = mpdd.dsp.Channel(paths, FS, noise_power, seed)
    heard = channel.process(mpdd.dsp.modulate(frame, frame.points[data]).reshape(tx, -1))
    first = channel.latency_samples()
    y = mpdd.dsp.demodulate(
        frame, heard[:, first : first + count * frame.samples].reshape(rx, count, -1)
    )
    bits = waveforms.bits_of(data[:, :count], frame.bits_per_symbol)
    return bits, y, first + frame.prefix + frame.samples * np.arange(count)


def detect(frame, paths, noise, y, starts, **options):
    detector = mpdd.dsp.Detector(frame, *paths[0].gain.shape[::-1], **options)
    detector.set_channel(paths, FS, noise)
    return detector.detect(y, starts)


def tag(offset, key, value=pmt.PMT_T):
    made = gr.tag_t()
    made.offset, made.key = offset, pmt.intern(key)
    made.value = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
    return made


def tags_of(sink, key):
    found = [each for each in sink.tags() if pmt.symbol_to_string(each.key) == key]
    return [
        (each.offset, pmt.to_python(each.value)) for each in sorted(found, key=lambda t: t.offset)
    ]


def finish(graph, chunk=10_000_000):
    graph.start(chunk)
    waiter = threading.Thread(target=graph.wait, daemon=True)
    waiter.start()
    waiter.join(120)
    hung = waiter.is_alive()
    graph.stop()
    assert not hung, "the flowgraph hung"


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline, "the flowgraph hung"
        time.sleep(0.002)


@contextlib.contextmanager
def holding_the_gil():
    """No other thread runs Python, as long as this one calls nothing that lets go of the GIL."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    time.sleep(2 * usual)  # A thread that was waiting already would still ask for it.
    try:
        yield
    finally:
        sys.setswitchinterval(usual)


def spin_until(condition):
    """As `wait_until`, but it keeps the GIL."""
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline, "another thread waits for the GIL"


def ports_out(block):
    return block.output_signature().max_streams()


def wire(inputs, chain, tags=()):
    """Rows of `inputs` through a chain of blocks. Tags go on port 0. Returns graph and sinks."""
    graph = gr.top_block()
    for port, row in enumerate(np.atleast_2d(inputs)):
        source = blocks.vector_source_c(
            row.astype(complex).tolist(), tags=[] if port else list(tags)
        )
        graph.connect(source, (chain[0], port))
    for before, after in itertools.pairwise(chain):
        for port in range(ports_out(before)):
            graph.connect((before, port), (after, port))
    size = chain[-1].output_signature().sizeof_stream_item(0)
    kind = {1: blocks.vector_sink_b, 4: blocks.vector_sink_f, 8: blocks.vector_sink_c}[size]
    sinks = [kind() for _ in range(ports_out(chain[-1]))]
    for port, sink in enumerate(sinks):
        graph.connect((chain[-1], port), sink)
    return graph, sinks


def stream(inputs, *chain, tags=(), chunk=10_000_000):
    """Run `wire`'s flowgraph. Returns its outputs as rows, and its sinks."""
    graph, sinks = wire(inputs, chain, tags)
    finish(graph, chunk)
    return np.array([sink.data() for sink in sinks]), sinks


def run(*command, **options):
    words = [str(word) for word in command]
    return subprocess.run(
        words, capture_output=True, text=True, timeout=600, check=False, **options
    )


@contextlib.contextmanager
def started(*command, **options):
    """A process that is killed when the block ends."""
    usual = {
        "stdout": subprocess.DEVNULL,
        "stderr": subprocess.DEVNULL,
        # A shell ignores Ctrl-C for its background jobs, and children inherit that.
        "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    }
    with subprocess.Popen([str(word) for word in command], **usual | options) as process:
        try:
            yield process
        finally:
            process.kill()


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def command(*arguments, **options):
    return run(*COMMAND, *arguments, **options)


def scene(**keys):
    return mpdd.Scenario(
        **{"carrier_hz": 28e9, "sample_rate_hz": FS, "snr_reference": "transmit"} | keys
    )


def gains_of(scenario):
    return np.array([path.gain for path in scenario.paths()])


def sim(layers=2, atoms=(3, 2), antennas=1, **keys):
    return {"antennas": antennas, "sim": {"layers": layers, "atoms": atoms, **keys}}


def drawn(count):
    return {"random": count, "max_delay_samples": 14, "max_doppler_bins": 2}
