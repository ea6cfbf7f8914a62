"""Streaming random bits through a scenario's link, and counting the errors."""

import contextlib
import operator
import threading
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import gr

from . import _native
from ._scenario import Scenario
from ._types import Keys, Progress

MAX_FRAMES = 10**12


@dataclass(frozen=True)
class LinkResult:
    """Bits and errors are summed over the sent streams."""

    ber: float
    bits: int
    errors: int
    frames: int
    channel_gain_db: float
    snr_db: float | None
    snr_reference: str
    samples_per_s: float
    """Samples of one antenna, prefixes included, by the clock."""


def _run_flowgraph(graph: Any, on_tick: Callable[[], None]) -> None:
    """Run to the end, and leave no thread behind if an exception or Ctrl-C comes first."""
    ended = threading.Event()

    def wait() -> None:
        # On the main thread this would swallow Ctrl-C, and leave no time for ticks.
        graph.wait()
        ended.set()

    graph.start()
    waiter = threading.Thread(target=wait, daemon=True)
    waiter.start()
    try:
        while not ended.wait(0.1):
            on_tick()
    finally:
        graph.stop()
        waiter.join()


class Link:
    """The flowgraph: source, mapper, modulator, channel, demodulator, detector, error counter."""

    def __init__(self, scenario: Scenario, frames: int) -> None:
        from gnuradio import analog, blocks, digital, fec

        if not 1 <= operator.index(frames) <= MAX_FRAMES:
            raise ValueError(f"frames is {frames}; it must be from 1 to {MAX_FRAMES:g}")
        self._scenario, self._frames, self._seconds = scenario, frames, 0.0
        frame, paths = scenario.frame, scenario.paths()
        # The block would only log a channel that is too large for it, and then erase every frame.
        _native.Detector(frame, scenario.tx_streams, scenario.rx_streams).set_channel(
            paths, scenario.sample_rate_hz
        )
        for warning in _native.frame_warnings(frame, paths):
            warnings.warn(warning, stacklevel=3)

        modulator = _native.modulator(frame, scenario.tx_streams)
        channel = _native.channel(
            paths, scenario.sample_rate_hz, scenario.noise_power, scenario.seed
        )
        demodulator = _native.demodulator(frame, scenario.rx_streams)
        options: Keys = {**scenario.detector, "output": "bits"}
        detector = _native.detector(frame, **options)
        detector.set_log_level("error")  # Its warnings are those above.
        self._blocks = modulator, channel, demodulator, detector
        self._graph = graph = gr.top_block("mpdd link")
        for port in range(scenario.rx_streams):
            graph.connect((channel, port), (demodulator, port), (detector, port))

        # Spare frames push the last counted one through the channel's latency.
        spare = -(-channel.latency_samples() // frame.samples)
        seeds = np.random.default_rng(scenario.seed).integers(1, 2**31, scenario.tx_streams)
        self._counters = [fec.ber_bf() for _ in seeds]

        def source(seed: int, count: int) -> Any:
            head = blocks.head(gr.sizeof_char, count * frame.symbols)
            graph.connect(analog.random_uniform_source_b(0, len(frame.points), seed), head)
            return head

        for port, (seed, counter) in enumerate(zip(seeds.tolist(), self._counters, strict=True)):
            mapper = digital.chunks_to_symbols_bc(frame.points.tolist())
            graph.connect(source(seed, frames + spare), mapper, (modulator, port), (channel, port))
            # A second source with the same seed cannot stall, as a branch round long frames can.
            graph.connect(
                source(seed, frames), blocks.unpack_k_bits_bb(frame.bits_per_symbol), (counter, 0)
            )
            graph.connect((detector, port), (counter, 1))
            graph.connect(counter, blocks.null_sink(gr.sizeof_float))

    def _bits(self) -> int:
        with contextlib.suppress(RuntimeError):  # Blocks have no counts before they start.
            return sum(counter.nitems_read(0) for counter in self._counters)
        return 0

    def _frames_done(self) -> int:
        frame = self._scenario.frame
        return self._bits() // (len(self._counters) * frame.symbols * frame.bits_per_symbol)

    def run(self, progress: Progress | None) -> None:
        began = time.perf_counter()
        try:
            _run_flowgraph(
                self._graph,
                lambda: progress(self._frames_done(), self._frames) if progress else None,
            )
        finally:
            self._seconds = time.perf_counter() - began
        for block in self._blocks:
            if block.failure():
                raise RuntimeError(f"{block.name()} failed: {block.failure()}")
        if erased := self._blocks[-1].erased_frames():
            warnings.warn(f"{erased} frames overflowed, and came out as zeros", stacklevel=3)

    def result(self) -> LinkResult:
        """What has been counted, also after an interrupted run."""
        scenario, bits, frames = self._scenario, self._bits(), self._frames_done()
        errors = sum(counter.total_errors() for counter in self._counters)
        return LinkResult(
            errors / bits if bits else float("nan"),
            bits,
            errors,
            frames,
            scenario.channel_gain_db,
            scenario.snr_db,
            scenario.snr_reference,
            frames * scenario.frame.samples / self._seconds if frames else 0.0,
        )


def run_link(
    scenario: Scenario, frames: int = 1000, progress: Progress | None = None
) -> LinkResult:
    """Stream `frames` frames through the blocks. The scenario's seed sets data and noise."""
    link = Link(scenario, frames)
    link.run(progress)
    return link.result()
