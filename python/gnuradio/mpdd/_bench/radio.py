"""The burst receiver beside GNU Radio's own OFDM link, and beside the stock chain's speed."""

import time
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
from .channel import Clock, seconds_running, stock_chain, stream_rate
from .common import SAMPLE_RATE_HZ, Row, five_paths, peak_mb

SNR_DB = 25
FASTEST_BINS = (0, 0.01, 0.03, 0.12, 0.5, 1)
PACKETS_A_DRAW = 5
LEAST_RATIO = 0.015
USUAL_RATE_HZ = 500e3


def _heard(x: Array, paths: list[Path], factor: int, power: float, snr_db: float = SNR_DB) -> Array:
    noise = power * factor * 10 ** (-snr_db / 10)
    return Channel(paths, factor * SAMPLE_RATE_HZ, noise, 1).process(np.pad(x, (2000, 4000)))


def _bursts(frame: Frame, packets: list[bytes], **options: Any) -> Array:
    sender = Transmitter(frame, SAMPLE_RATE_HZ, padding_samples=0, **options)
    return np.hstack([sender.burst(packet)[0] for packet in packets])


def _eva(fastest_bins: float, seed: int = 0, factor: int = OVERSAMPLING) -> list[Path]:
    """For a frame's rate of 3.84 MS/s, where the last tap is at 9.6 samples."""
    rate = 3.84e6
    profile = {"profile": "EVA", "max_doppler_bins": fastest_bins}
    paths = Scenario(carrier_hz=4e9, sample_rate_hz=rate, seed=seed, paths=profile).paths()
    return [
        Path(path.delay_samples * factor, path.doppler_hz * SAMPLE_RATE_HZ / rate, path.gain)
        for path in paths
    ]


def _losses(draws: int) -> list[Row]:
    rng, frame = np.random.default_rng(1), Frame("afdm")
    packets = [rng.bytes(200) for _ in range(PACKETS_A_DRAW)]
    (x, power), bursts = stock_ofdm.transmit(packets), _bursts(frame, packets)
    rows = []
    for bins in FASTEST_BINS:
        ours = stock = 0
        for seed in range(draws):
            heard = stock_ofdm.receive(_heard(x, _eva(bins, seed, 1), 1, power))
            stock += len(set(heard) & set(packets))
            y = _heard(bursts, _eva(bins, seed), OVERSAMPLING, 10 ** (LEVEL_DBFS / 10))
            listener = Receiver(frame, SAMPLE_RATE_HZ)
            ours += len(listener.process(y) + listener.finish())
        lost = [100 - 100 * count / (draws * len(packets)) for count in (ours, stock)]
        rows.append(
            Row(f"AFDM against stock OFDM on EVA, {bins:g} bins", lost[0], lost[1], "% lost")
        )
    return rows


def replay_rate(
    samples: Array,
    connect: Callable[[Any, Any], Any],
    seconds: float,
    clock: Clock = time.process_time,
) -> float:
    """Millions of samples that a receiver takes for each second of `clock`, its source included."""
    graph, source = gr.top_block(), buffered(blocks.vector_source_c(samples.tolist(), True))
    connect(graph, source)
    spent = seconds_running(graph, seconds, clock)
    return source.nitems_written(0) / 1e6 / spent


def _ours(graph: Any, source: Any) -> Any:
    block = receiver(Frame(), SAMPLE_RATE_HZ)
    graph.connect(source, block)
    return block


def signal(length: int, paths: list[Path], snr_db: float = 20, **options: Any) -> Array:
    """Bursts back to back, over paths at the radio's rate, with no gap where the whole repeats."""
    rng = np.random.default_rng(2)
    x = _bursts(Frame(), [rng.bytes(length) for _ in range(30000 // length)], **options)
    return _heard(x, paths, OVERSAMPLING, 10 ** (LEVEL_DBFS / 10), snr_db)[2000 : 2000 + len(x)]


def _speeds(seconds: float, rounds: int) -> list[Row]:
    rng, least = np.random.default_rng(3), LEAST_RATIO
    five = [
        Path(OVERSAMPLING * each.delay_samples, each.doppler_hz, each.gain) for each in five_paths()
    ]
    coded = signal(1500, _eva(0.12), fec="ldpc")
    cases = {
        "EVA, 0.12 bin": (signal(1500, _eva(0.12)), least),
        "EVA, 0.12 bin, 200 bytes": (signal(200, _eva(0.12)), least),
        "EVA, 0.12 bin, LDPC": (coded, 2 * least),
        "one path": (signal(1500, [Path()]), least / 4),
        "five paths": (signal(1500, five), least / 4),
        "EVA, 0.5 bin": (signal(1500, _eva(0.5)), least / 4),
        "EVA, 1 bin, 30 dB": (signal(1500, _eva(1), 30), least / 4),
        "EVA, 2 bins, 30 dB": (signal(1500, _eva(2), 30), least / 4),
        "idle": (rng.normal(size=1 << 18).view(complex), 1 / OVERSAMPLING),
    }
    # A packet of 1,500 bytes overflows a buffer inside ofdm_tx, which then hangs.
    sent, power = stock_ofdm.transmit([rng.bytes(200) for _ in range(45)], gap=0)
    theirs = _heard(sent, [Path()], 1, power, 20)
    chain = stock_chain(five_paths(), SAMPLE_RATE_HZ)
    runs = [
        [
            stream_rate(chain, seconds),
            replay_rate(theirs, stock_ofdm.connect_receiver, seconds),
            replay_rate(coded, _ours, 2 * seconds, time.perf_counter) / OVERSAMPLING,
            *(replay_rate(each, _ours, 2 * seconds) / OVERSAMPLING for each, _ in cases.values()),
        ]
        for _ in range(rounds)
    ]
    stock, ofdm, by_clock, *rates = map(median, zip(*runs, strict=True))
    unit, usual = "MS/CPU s", USUAL_RATE_HZ / 1e6
    return [
        *(
            Row(f"receiver, {name}", rate, stock, unit, rate / stock, at_least=limit)
            for (name, (_, limit)), rate in zip(cases.items(), rates, strict=True)
        ),
        Row("receiver, EVA, 0.12 bin, LDPC, by the clock", by_clock, None, "MS/s"),
        Row("200 bytes on EVA, against ofdm_rx on one path", rates[1], ofdm, unit, rates[1] / ofdm),
        Row(
            "EVA, against 500 kS/s on one core", rates[0], usual, unit, rates[0] / usual, at_least=1
        ),
    ]


def measure(quick: bool, progress: Progress) -> list[Row]:
    progress(0, 3)
    rows = _losses(1 if quick else 40)
    progress(1, 3)
    rows += _speeds(*((0.1, 1) if quick else (0.7, 5)))
    progress(2, 3)
    code = (
        "from gnuradio.mpdd._bench import radio as r\n"
        "r.replay_rate(r.signal(1500, r._eva(0.12)), r._ours, {})"
    )
    short, long = (peak_mb(code.format(times * (0.1 if quick else 1))) for times in (1, 10))
    name = "peak memory over ten times as long"
    return [*rows, Row(name, long, short, "MB", long / short, at_most=1.05)]
