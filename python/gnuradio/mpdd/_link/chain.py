"""The part of a flowgraph that a link and a radar share."""

import itertools
import threading
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import gr

from .. import _native
from .._base.types import Array
from .._scenario.scenario import Scenario, model_of, signal_of
from .guide import Guide
from .impaired import Ends, spare_samples

# A table that repeats is the cheapest stock source of data. Its length is a prime: each frame meets
# it at a new offset, as well as new noise and new fading.
DATA_PERIOD = 131071
SPARE_FRAMES = 3
"""Enough to push the last frame through the channel's latency, at any frame length."""


def buffered(block: Any) -> Any:
    """With default buffers, the scheduler costs more than the blocks do."""
    block.set_min_output_buffer(0, 65536)
    return block


def connect_ports(graph: Any, *stages: Any) -> None:
    """Every output of each stage, to the same input of the next."""
    for before, after in itertools.pairwise(stages):
        for port in range(before.output_signature().max_streams()):
            graph.connect((before, port), (after, port))


def data_table(scenario: Scenario, frames: int) -> Array:
    """The numbers of the symbols that each stream sends, over and over."""
    frame = scenario.frame
    shape = scenario.tx_streams, min(DATA_PERIOD, (frames + SPARE_FRAMES) * frame.symbols)
    return np.random.default_rng(scenario.seed).integers(len(frame.points), size=shape)


def bits_of(numbers: Array, frame: _native.Frame) -> Array:
    """With each symbol's bits in a row, along the last axis."""
    bits = numbers[..., None] >> np.arange(frame.bits_per_symbol)[::-1] & 1
    return bits.reshape(*numbers.shape[:-1], -1)


def check_frames(scenario: Scenario) -> None:
    if scenario.snr_db is not None:
        signal_of(scenario).check(0, scenario.sample_rate_hz, "the frames")


class Chain:
    """Random symbols, the modulator, the channel and the demodulator, for so many frames."""

    def __init__(self, scenario: Scenario, frames: int) -> None:
        from gnuradio import blocks

        self._frame, paths = scenario.frame, scenario.paths()
        for warning in _native.frame_warnings(self._frame, paths):
            warnings.warn(warning, stacklevel=4)
        check_frames(scenario)
        self._data = data_table(scenario, frames)
        modulator = _native.modulator(self._frame, scenario.tx_streams)
        channel = Guide(model_of(scenario)).emulator(
            _native.channel, scenario.noise_power, scenario.seed
        )
        self.demodulator = _native.demodulator(self._frame, scenario.rx_streams)
        self.demodulator._set_first_sample(channel.latency_samples())
        stages = Ends(scenario, _native.impairments, channel.latency_samples()).round(channel)
        self._blocks = modulator, *stages, self.demodulator

        self.graph = gr.top_block("mpdd")
        # Spare frames push the last one through the channel's latency.
        end = channel.latency_samples() + frames * self._frame.samples
        extra = spare_samples(scenario, end)
        sent = -(-(end + extra) // self._frame.samples)
        for port in range(scenario.tx_streams):
            self.graph.connect(self.symbols(port, sent), (modulator, port))
        connect_ports(self.graph, modulator, *stages)
        for port in range(scenario.rx_streams):
            # What a clock offset leaves of the spare frames must not be counted.
            head = [buffered(blocks.head(gr.sizeof_gr_complex, end))] if extra else []
            self.graph.connect((stages[-1], port), *head, (self.demodulator, port))
        for stage in stages:
            if stage is not channel:
                stage.set_log_level("error")  # The link gives its own warning.

    def bits(self, stream: int) -> Any:
        """A new, endless source of a stream's bits. Unlike a branch, a twin cannot stall."""
        from gnuradio import blocks

        return buffered(
            blocks.vector_source_b(bits_of(self._data[stream], self._frame).tolist(), True)
        )

    def symbols(self, stream: int, frames: int) -> Any:
        from gnuradio import blocks, digital

        source = blocks.vector_source_b(self._data[stream].tolist(), True)
        head = blocks.head(gr.sizeof_char, frames * self._frame.symbols)
        mapper = digital.chunks_to_symbols_bc(self._frame.points.tolist())
        self.graph.connect(*map(buffered, (source, head, mapper)))
        return mapper

    def run(self, last: Any, on_tick: Callable[[], None]) -> None:
        """Run to the end, and leave no thread behind. Raises if a block, or `last`, failed."""
        ended = threading.Event()

        def wait() -> None:
            # On the main thread this would swallow Ctrl-C, and leave no time for ticks.
            self.graph.wait()
            ended.set()

        self.graph.start()
        waiter = threading.Thread(target=wait, daemon=True)
        waiter.start()
        try:
            while not ended.wait(0.1):
                on_tick()
        finally:
            self.graph.stop()
            waiter.join()
        for block in (*self._blocks, last):
            if block.failure():
                raise RuntimeError(f"{block.name()} failed: {block.failure()}")
