"""The part of a flowgraph that a link and a radar share."""

import threading
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import gr

from . import _native
from ._scenario import Scenario


class Chain:
    """Random symbols, the modulator, the channel and the demodulator, for so many frames."""

    def __init__(self, scenario: Scenario, frames: int) -> None:
        self._frame, paths = scenario.frame, scenario.paths()
        for warning in _native.frame_warnings(self._frame, paths):
            warnings.warn(warning, stacklevel=4)
        self._seeds = np.random.default_rng(scenario.seed).integers(1, 2**31, scenario.tx_streams)
        modulator = _native.modulator(self._frame, scenario.tx_streams)
        channel = _native.channel(
            paths, scenario.sample_rate_hz, scenario.noise_power, scenario.seed
        )
        self.demodulator = _native.demodulator(self._frame, scenario.rx_streams)
        self._blocks = modulator, channel, self.demodulator

        self.graph = gr.top_block("mpdd")
        # Spare frames push the last one through the channel's latency.
        spare = -(-channel.latency_samples() // self._frame.samples)
        for port in range(scenario.tx_streams):
            self.graph.connect(
                self.symbols(port, frames + spare), (modulator, port), (channel, port)
            )
        for port in range(scenario.rx_streams):
            self.graph.connect((channel, port), (self.demodulator, port))

    def data(self, stream: int, frames: int) -> Any:
        """A new source of a stream's point numbers. Unlike a branch, a twin cannot stall."""
        from gnuradio import analog, blocks

        source = analog.random_uniform_source_b(
            0, len(self._frame.points), int(self._seeds[stream])
        )
        head = blocks.head(gr.sizeof_char, frames * self._frame.symbols)
        self.graph.connect(source, head)
        return head

    def symbols(self, stream: int, frames: int) -> Any:
        from gnuradio import digital

        mapper = digital.chunks_to_symbols_bc(self._frame.points.tolist())
        self.graph.connect(self.data(stream, frames), mapper)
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
