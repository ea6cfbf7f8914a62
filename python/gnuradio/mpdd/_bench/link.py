"""Whole links, from bits to error count, beside the stock chain that is only a channel."""

import contextlib
import os
import warnings
from collections.abc import Iterator
from statistics import median

import numpy as np

from .._base.types import Keys, Progress
from .._link.run import Link
from .._scenario.scenario import Scenario
from .channel import cpu_rate, stock_chain
from .common import SAMPLE_RATE_HZ, Row, cpu_seconds, five_paths, peak_mb

REQUIRED = {"lmmse": 0.35, "ep": 0.2, "gabp": 0.04}
SYMBOLS = {"lmmse": 5_000_000, "ep": 5_000_000, "gabp": 1_000_000}


def scenario(
    algorithm: str,
    waveform: str = "afdm",
    symbols: int = 256,
    streams: tuple[int, int] = (1, 1),
    threads: int = 1,
) -> Scenario:
    paths: list[Keys] = [
        {
            "delay_samples": path.delay_samples,
            "doppler_hz": path.doppler_hz,
            "gain": path.gain.item(),
        }
        | {"departure_deg": [out, 90], "arrival_deg": [back, 90]}
        for path, out, back in zip(
            five_paths(symbols), (-50, 30, -10, 60, 10), (20, -40, 65, -15, 0), strict=True
        )
    ]
    return Scenario(
        carrier_hz=28e9,
        sample_rate_hz=SAMPLE_RATE_HZ,
        snr_db=14,
        frame={"waveform": waveform, "symbols": symbols},
        tx={"antennas": streams[0]},
        rx={"antennas": streams[1]},
        paths=paths,
        detector={"algorithm": algorithm, "threads": threads},
    )


def on_tdl_c(algorithm: str, waveform: str) -> Scenario:
    """A 3GPP profile at 500 km/h and 3.5 GHz, whose fractional delays fill 30 taps or more."""
    paths = {"profile": "TDL-C", "delay_spread_s": 100e-9, "speed_mps": 140}
    changes = {"paths": paths, "carrier_hz": 3.5e9, "frame.prefix": 40}
    return scenario(algorithm, waveform).updated(changes)


def rates(case: Scenario, symbols: int) -> tuple[float, float]:
    """Millions of samples for each CPU second, and for each second by the clock."""
    frames = max(symbols // case.frame.symbols, 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # AFDM's paths can overlap at N = 64.
        link = Link(case, frames)
    spent = cpu_seconds(lambda: link.run(None))
    return frames * case.frame.samples / 1e6 / spent, link.result().samples_per_s / 1e6


@contextlib.contextmanager
def _on_cores(count: int) -> Iterator[None]:
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def _against_stock(
    case: Scenario, name: str, symbols: int, rounds: int, least: float | None = None
) -> Row:
    chain = stock_chain(five_paths(), SAMPLE_RATE_HZ)
    pairs = [(rates(case, symbols)[0], cpu_rate(chain, 0.3)) for _ in range(rounds)]
    ours, stock = map(median, zip(*pairs, strict=True))
    name = f"{name}, against the stock channel"
    return Row(name, ours, stock, "MS/CPU s", ours / stock, at_least=least)


def _by_the_clock(algorithm: str, symbols: int) -> Iterator[Row]:
    for sent, received in ((1, 1), (1, 4), (2, 2)):
        speeds = []
        for cores in (1, 2):
            with _on_cores(cores):
                case = scenario(algorithm, streams=(sent, received), threads=cores)
                speeds.append(rates(case, symbols // (sent * received))[1])
        name = f"{algorithm}, {sent}x{received}, two cores against one"
        yield Row(name, speeds[1], speeds[0], "MS/s", speeds[1] / speeds[0])


def _by_size(algorithm: str, symbols: int, rounds: int) -> Iterator[Row]:
    sizes = (64, 256, 1024, 4096)
    runs = [
        [rates(scenario(algorithm, symbols=size), symbols) for size in sizes] for _ in range(rounds)
    ]
    by_cpu, by_clock = np.median(runs, axis=0).T
    for size, speed in zip(sizes, by_clock, strict=True):
        yield Row(f"{algorithm}, N = {size}, by the clock", speed, None, "MS/s")
    cost, base = 1e3 / by_cpu[3], 1e3 / by_cpu[1]
    name = f"{algorithm}, a sample at N = 4096 against 256"
    yield Row(name, cost, base, "CPU ns", cost / base, at_most=None if algorithm == "gabp" else 2)


def measure(quick: bool, progress: Progress) -> list[Row]:
    shrink, rounds = (50, 1) if quick else (1, 5)
    rows: list[Row] = []
    for done, (algorithm, symbols) in enumerate(SYMBOLS.items()):
        progress(done, len(SYMBOLS))
        for waveform in ("afdm", "otfs"):
            name, count = f"{algorithm}, {waveform.upper()}", symbols // shrink
            few, fading = scenario(algorithm, waveform), on_tdl_c(algorithm, waveform)
            rows += [
                _against_stock(few, name, count, rounds, REQUIRED[algorithm]),
                _against_stock(fading, f"{name}, TDL-C", count // 8, min(rounds, 3)),
            ]
        rows += [
            *_by_the_clock(algorithm, symbols // shrink),
            *_by_size(algorithm, symbols // (2 * shrink), min(rounds, 3)),
        ]
    code = "from gnuradio.mpdd._bench import link; link.rates(link.scenario('ep'), {})"
    short, long = (peak_mb(code.format(times * SYMBOLS["ep"] // shrink)) for times in (1, 10))
    return [
        *rows,
        Row(
            "ep, peak memory of ten times the frames", long, short, "MB", long / short, at_most=1.05
        ),
    ]
