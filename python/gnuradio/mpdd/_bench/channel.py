"""The channel block beside the same channel made of stock blocks, and while Python is busy."""

import ctypes
import time
from collections.abc import Callable, Sequence
from statistics import median
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .._base.types import Progress
from .._blocks.scenario_channel import scenario_channel
from .._link.chain import buffered
from .._native import Path, channel
from .._scenario.scenario import example_path
from .common import SAMPLE_RATE_HZ, Row, five_paths

HELD_RATE_HZ = 10e6

Clock = Callable[[], float]
Chain = Callable[[Any, Any], Any]
"""Connects a channel into a flowgraph after a source, and returns its last block."""


def stock_chain(paths: Sequence[Path], sample_rate_hz: float) -> Chain:
    def connect(graph: Any, source: Any) -> Any:
        total = buffered(blocks.add_cc())
        for port, path in enumerate(paths):
            delay = round(path.delay_samples)
            stages = [blocks.delay(gr.sizeof_gr_complex, delay)] if delay else []
            stages.append(blocks.rotator_cc(2 * np.pi * path.doppler_hz / sample_rate_hz))
            stages.append(blocks.multiply_const_cc(path.gain.item()))
            graph.connect(source, *map(buffered, stages), (total, port))
        return total

    return connect


def _our_chain(paths: Sequence[Path], noise_power: float = 0) -> Chain:
    def connect(graph: Any, source: Any) -> Any:
        block = buffered(channel(paths, SAMPLE_RATE_HZ, noise_power))
        graph.connect(source, block)
        return block

    return connect


def seconds_running(graph: Any, seconds: float, clock: Clock = time.process_time) -> float:
    began = clock()
    graph.start()
    try:
        time.sleep(seconds)
    finally:
        graph.stop()
        graph.wait()
    return clock() - began


def stream_rate(chain: Chain, seconds: float, clock: Clock = time.process_time) -> float:
    """Millions of samples for each second of `clock`, with the source and the sink included."""
    graph, sink = gr.top_block(), blocks.null_sink(gr.sizeof_gr_complex)
    graph.connect(chain(graph, buffered(blocks.null_source(gr.sizeof_gr_complex))), sink)
    spent = seconds_running(graph, seconds, clock)
    return sink.nitems_read(0) / 1e6 / spent


def _rate_while_the_gil_is_held(seconds: float) -> float:
    """In MS/s, of a moving scene that is offered 10."""
    block = scenario_channel(example_path("street.yaml"), {"optimize": None})
    graph, sink, size = gr.top_block(), blocks.null_sink(gr.sizeof_gr_complex), gr.sizeof_gr_complex
    graph.connect(blocks.null_source(size), blocks.throttle(size, HELD_RATE_HZ), block, sink)
    graph.start()
    try:
        time.sleep(seconds)
        first, began = sink.nitems_read(0), time.perf_counter()
        ctypes.PyDLL(None).usleep(round(seconds * 1e6))  # PyDLL keeps the GIL through its calls.
        return (sink.nitems_read(0) - first) / 1e6 / (time.perf_counter() - began)
    finally:
        graph.stop()
        graph.wait()


def measure(quick: bool, progress: Progress) -> list[Row]:
    paths = five_paths()
    between = [Path(path.delay_samples + 0.5, path.doppler_hz, path.gain) for path in paths]
    seconds, rounds = (0.1, 1) if quick else (0.4, 7)
    chains = [
        stock_chain(paths, SAMPLE_RATE_HZ),
        _our_chain(paths),
        _our_chain(paths, 0.1),
        _our_chain(between),
    ]
    rates = []
    for done in range(rounds):
        progress(done, rounds)
        rates.append([stream_rate(chain, seconds) for chain in chains])
    stock, plain, noisy, fractional = map(median, zip(*rates, strict=True))
    held, offered = _rate_while_the_gil_is_held(0.3 if quick else 1), HELD_RATE_HZ / 1e6
    unit = "MS/CPU s"
    return [
        Row("5 whole delays, against stock blocks", plain, stock, unit, plain / stock, at_least=6),
        Row("with noise, against stock blocks without", noisy, stock, unit, noisy / stock),
        Row(
            "5 fractional delays, against stock whole ones",
            fractional,
            stock,
            unit,
            fractional / stock,
        ),
        Row(
            "a moving scene while the GIL is held",
            held,
            offered,
            "MS/s",
            held / offered,
            at_least=0.99,
        ),
    ]
