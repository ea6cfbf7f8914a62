"""The burst receiver beside GNU Radio's own OFDM link, and beside the stock chain's speed."""

from collections.abc import Callable
from statistics import median
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .._base.types import Array, Progress
from .._blocks.radio import receiver
from .._link.chain import buffered
from .._link.radio import LEVEL_DBFS, OVERSAMPLING, Receiver, Transmitter
from .._native import Channel, Frame, Path
from .._scenario.scenario import Scenario
from . import stock_ofdm
from .channel import cpu_rate, cpu_seconds_running, stock_chain
from .common import SAMPLE_RATE_HZ, Row, five_paths, peak_mb

SNR_DB = 25
FASTEST_BINS = (0, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 2)
EVA_BINS = (0.01, 0.12, 0.5)


def _paths(fastest_bins: float, factor: int = 1) -> list[Path]:
    """A strong first path keeps every subcarrier out of a fade, so that only Doppler counts."""
    shares = zip((0, 3, 9), (0.4, -1, 1), (0.96, 0.25j, -0.125), strict=True)
    hertz = fastest_bins * SAMPLE_RATE_HZ / 256
    return [Path(delay * factor, share * hertz, gain) for delay, share, gain in shares]


def _heard(x: Array, paths: list[Path], factor: int, power: float, snr_db: float = SNR_DB) -> Array:
    noise = power * factor * 10 ** (-snr_db / 10)
    return Channel(paths, factor * SAMPLE_RATE_HZ, noise, 1).process(np.pad(x, (2000, 4000)))


def _bursts(frame: Frame, packets: list[bytes]) -> Array:
    sender = Transmitter(frame, SAMPLE_RATE_HZ, padding_samples=0)
    return np.hstack([sender.burst(packet)[0] for packet in packets])


def _eva(fastest_bins: float) -> list[Path]:
    """At the radio's rate, for a frame's rate of 3.84 MS/s: the last tap is at 9.6 samples."""
    rate = 3.84e6
    profile = {"profile": "EVA", "max_doppler_bins": fastest_bins}
    paths = Scenario(carrier_hz=4e9, sample_rate_hz=rate, paths=profile).paths()
    return [
        Path(path.delay_samples * OVERSAMPLING, path.doppler_hz * SAMPLE_RATE_HZ / rate, path.gain)
        for path in paths
    ]


def _our_loss(packets: list[bytes], paths: list[Path]) -> float:
    frame = Frame("afdm")
    y = _heard(_bursts(frame, packets), paths, OVERSAMPLING, 10 ** (LEVEL_DBFS / 10))
    listener = Receiver(frame, SAMPLE_RATE_HZ)
    return 100 - 100 * len(listener.process(y) + listener.finish()) / len(packets)


def _losses(count: int) -> list[Row]:
    rng = np.random.default_rng(1)
    packets = [rng.bytes(200) for _ in range(count)]
    x, power = stock_ofdm.transmit(packets)
    rows = []
    for bins in FASTEST_BINS:
        heard = stock_ofdm.receive(_heard(x, _paths(bins), 1, power))
        stock = 100 - 100 * len(set(heard) & set(packets)) / count
        name = f"AFDM against stock OFDM, Doppler to {bins:g} bins"
        ours = _our_loss(packets, _paths(bins, OVERSAMPLING))
        rows.append(Row(name, ours, stock, "% lost", at_most=1))
    for bins in EVA_BINS:
        ours = _our_loss(packets[: count // 5], _eva(bins))
        rows.append(Row(f"AFDM on EVA, Doppler to {bins:g} bins", ours, None, "% lost"))
    return rows


def replay_rate(samples: Array, connect: Callable[[Any, Any], Any], seconds: float) -> float:
    """Millions of samples that a receiver takes for each CPU second, its source included."""
    graph, source = gr.top_block(), buffered(blocks.vector_source_c(samples.tolist(), True))
    connect(graph, source)
    spent = cpu_seconds_running(graph, seconds)
    return source.nitems_written(0) / 1e6 / spent


def _ours(graph: Any, source: Any) -> Any:
    block = receiver(Frame(), SAMPLE_RATE_HZ, algorithm="lmmse")
    graph.connect(source, block)
    return block


def signal(length: int, paths: list[Path]) -> Array:
    """Bursts back to back at 20 dB, with no gap where the whole repeats."""
    rng = np.random.default_rng(2)
    x = _bursts(Frame(), [rng.bytes(length) for _ in range(9000 // length)])
    paths = [Path(each.delay_samples * OVERSAMPLING, each.doppler_hz, each.gain) for each in paths]
    return _heard(x, paths, OVERSAMPLING, 10 ** (LEVEL_DBFS / 10), 20)[2000 : 2000 + len(x)]


def _speeds(seconds: float, rounds: int) -> list[Row]:
    rng = np.random.default_rng(3)
    cases = {
        "1,500 bytes, one path": (signal(1500, [Path()]), 0.04),
        "1,500 bytes, five paths": (signal(1500, five_paths()), 0.04),
        "200 bytes, one path": (signal(200, [Path()]), 0.04),
        "200 bytes, five paths": (signal(200, five_paths()), 0.04),
        "idle": (rng.normal(size=1 << 18).view(complex), 1),
    }
    # A packet of 1,500 bytes overflows a buffer inside ofdm_tx, which then hangs.
    sent, power = stock_ofdm.transmit([rng.bytes(200) for _ in range(45)], gap=0)
    theirs = _heard(sent, [Path()], 1, power, 20)
    chain = stock_chain(five_paths(), SAMPLE_RATE_HZ)
    runs = [
        [
            cpu_rate(chain, seconds),
            replay_rate(theirs, stock_ofdm.connect_receiver, seconds),
            *(replay_rate(samples, _ours, seconds) for samples, _ in cases.values()),
        ]
        for _ in range(rounds)
    ]
    stock, ofdm, *rates = map(median, zip(*runs, strict=True))
    unit, slow = "MS/CPU s", rates[2] / OVERSAMPLING
    return [
        *(
            Row(f"lmmse, {name}", rate, stock, unit, rate / stock, at_least=least)
            for (name, (_, least)), rate in zip(cases.items(), rates, strict=True)
        ),
        Row("200 bytes at the frame's rate, against ofdm_rx", slow, ofdm, unit, slow / ofdm),
    ]


def measure(quick: bool, progress: Progress) -> list[Row]:
    progress(0, 3)
    rows = _losses(10 if quick else 200)
    progress(1, 3)
    rows += _speeds(*((0.1, 1) if quick else (0.7, 5)))
    progress(2, 3)
    code = (
        "from gnuradio.mpdd._bench import radio as r\n"
        "r.replay_rate(r.signal(1500, r.five_paths()), r._ours, {})"
    )
    short, long = (peak_mb(code.format(times * (0.1 if quick else 1))) for times in (1, 10))
    name = "peak memory over ten times as long"
    return [*rows, Row(name, long, short, "MB", long / short, at_most=1.05)]
