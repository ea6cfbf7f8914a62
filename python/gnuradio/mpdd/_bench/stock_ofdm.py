"""GNU Radio's own `ofdm_tx` and `ofdm_rx`, with 256 bins, a prefix of 16 and QPSK."""

import itertools
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, digital, gr

from .._base.types import Array, Keys

_KEY = "packet_len"


def _options() -> Keys:
    # 208 of 256 carriers, as the default has 52 of 64, with as many pilots among them.
    used = [carrier for carrier in range(-104, 105) if carrier]
    pilots = used[6::13]
    return {
        "fft_len": 256,
        "cp_len": 16,
        "occupied_carriers": ([carrier for carrier in used if carrier not in pilots],),
        "pilot_carriers": (pilots,),
        "pilot_symbols": ([(-1) ** (i * i // 3) for i in range(len(pilots))],),
        "bps_payload": 2,
        "packet_length_tag_key": _KEY,
        "scramble_bits": True,
    }


def _lengths(sink: Any) -> list[tuple[int, int]]:
    found = [tag for tag in sink.tags() if pmt.symbol_to_string(tag.key) == _KEY]
    return sorted((tag.offset, tag.offset + pmt.to_long(tag.value)) for tag in found)


def transmit(packets: list[bytes], gap: int = 600) -> tuple[Array, float]:
    """The samples, with `gap` zeros after each burst, and a burst's mean power."""
    starts = itertools.accumulate(map(len, packets), initial=0)
    tags = [
        gr.python_to_tag((start, pmt.intern(_KEY), pmt.from_long(len(packet))))
        for start, packet in zip(starts, packets, strict=False)
    ]
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    source = blocks.vector_source_b(list(b"".join(packets)), tags=tags)
    sender = digital.ofdm_tx(**_options())
    graph.connect(source, sender, sink)
    graph.run()
    x = np.array(sink.data(), np.complex64)
    spaced = [np.pad(x[first:last], (0, gap)) for first, last in _lengths(sink)]
    return np.concatenate(spaced), float(np.mean(np.abs(x) ** 2))


def connect_receiver(graph: Any, source: Any, sink: Any = None) -> Any:
    block = digital.ofdm_rx(**_options())
    graph.connect(source, block, sink or blocks.null_sink(1))
    return block


def receive(y: Array) -> list[bytes]:
    """The packets that passed their CRC."""
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    connect_receiver(graph, blocks.vector_source_c(y.tolist()), sink)
    graph.run()
    data = bytes(sink.data())
    return [data[first:last] for first, last in _lengths(sink)]
