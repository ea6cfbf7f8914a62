"""The impairments block beside the stock five-path chain, and what it costs when it is off."""

from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .._base.types import Keys, Progress
from .._link.chain import buffered
from .._native import impairments
from .channel import Chain, stock_chain, stream_rate
from .common import SAMPLE_RATE_HZ, Row, five_paths

EVERY: Keys = {
    "carrier_offset_hz": 7e4,
    "clock_offset_ppm": 20,
    "linewidth_hz": 30,
    "iq_gain_db": 0.5,
    "iq_phase_deg": 2,
    "dc_dbfs": -40,
    "saturation_dbfs": 6,
    "quantiser_bits": 12,
}


def _chain(*makers: Callable[[], Any]) -> Chain:
    def connect(graph: Any, source: Any) -> Any:
        made = [make() for make in makers]
        graph.connect(source, *made)
        return made[-1]

    return connect


def measure(quick: bool, progress: Progress) -> list[Row]:
    seconds, rounds = (0.1, 1) if quick else (0.3, 5)

    def every(*ends: str) -> Chain:
        # The source's zeros would be no fair load for an amplifier, so a constant is added.
        return _chain(
            lambda: buffered(blocks.add_const_cc(np.exp(1j) / 2)),
            *(partial(impairments, SAMPLE_RATE_HZ, end, **EVERY) for end in ends),
        )

    chains = [
        stock_chain(five_paths(), SAMPLE_RATE_HZ),
        every("tx"),
        every("rx"),
        every("tx", "rx"),
        _chain(lambda: impairments(SAMPLE_RATE_HZ)),
        _chain(lambda: buffered(blocks.copy(gr.sizeof_gr_complex))),
    ]
    rates = []
    for done in range(rounds):
        progress(done, rounds)
        rates.append([stream_rate(chain, seconds) for chain in chains])
    stock, tx, rx, both, idle, copy = map(median, zip(*rates, strict=True))
    unit = "MS/CPU s"
    return [
        Row("all at a transmitter, against stock paths", tx, stock, unit, tx / stock, at_least=0.5),
        Row("all at a receiver, against stock paths", rx, stock, unit, rx / stock, at_least=0.5),
        Row("all at both ends", both, stock, unit, both / stock, at_least=0.5),
        Row(
            "the block with none, against a stock copy", idle, copy, unit, idle / copy, at_least=0.8
        ),
    ]
