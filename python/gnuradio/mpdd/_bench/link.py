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
from .channel import stock_chain, stream_rate
from .common import SAMPLE_RATE_HZ, Row, cpu_seconds, five_paths, peak_mb

FIVE_PATHS = "five paths"
# A 3GPP profile at 500 km/h, whose fractional delays fill 30 taps or more.
_TDL_C: Keys = {
    "paths": {"profile": "TDL-C", "delay_spread_s": 100e-9, "speed_mps": 140},
    "carrier_hz": 3.5e9,
    "frame.prefix": 40,
}
CHANNELS: dict[str, Keys] = {
    FIVE_PATHS: {},
    "TDL-C, 3.5 GHz": _TDL_C,
    "TDL-C, 28 GHz": _TDL_C | {"carrier_hz": 28e9},
    "TDL-C, 3.5 GHz, 2x2": _TDL_C | {"tx.antennas": 2, "rx.antennas": 2},
}
LINKS = [
    # The detector, the channel, the waveforms, and the least ratio to the stock chain.
    ("ep", "TDL-C, 3.5 GHz", ("afdm", "otfs", "ofdm"), 0.15),
    ("ep", "TDL-C, 28 GHz", ("afdm", "otfs"), 0.08),
    ("ep", "TDL-C, 3.5 GHz, 2x2", ("afdm", "otfs"), 0.04),
    ("ep", FIVE_PATHS, ("afdm", "otfs"), 0.2),
    ("gabp", "TDL-C, 28 GHz", ("afdm", "otfs"), 0.03),
    ("gabp", FIVE_PATHS, ("afdm",), 0.04),
    ("lmmse", "TDL-C, 3.5 GHz", ("afdm",), None),
    ("lmmse", FIVE_PATHS, ("afdm",), None),
]
SYMBOLS = 8_000_000
"""For a link at a fifth of the stock chain's speed. Slower ones get fewer."""


def scenario(algorithm: str, waveform: str = "afdm", symbols: int = 256) -> Scenario:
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
        paths=paths,
        detector={"algorithm": algorithm},
    )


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
    case: Scenario, name: str, symbols: int, rounds: int, least: float | None
) -> Iterator[Row]:
    chain, threaded = (
        stock_chain(five_paths(), SAMPLE_RATE_HZ),
        case.updated({"detector.threads": 2}),
    )
    runs = []
    for _ in range(rounds):
        with _on_cores(1):
            one = rates(case, symbols)[1]
        with _on_cores(2):
            two = rates(threaded, symbols)[1]
        runs.append(
            (rates(case, symbols)[0], stream_rate(chain, 0.3 if rounds > 1 else 0.05), one, two)
        )
    ours, stock, one, two = map(median, zip(*runs, strict=True))
    yield Row(name, ours, stock, "MS/CPU s", ours / stock, at_least=least)
    yield Row("  by the clock, two cores against one", two, one, "MS/s", two / one, at_least=1.5)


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
    symbols, rounds = (SYMBOLS // 200, 1) if quick else (SYMBOLS, 5)
    rows: list[Row] = []
    for done, (algorithm, channel, waveforms, least) in enumerate(LINKS):
        progress(done, len(LINKS) + 1)
        for waveform in waveforms:
            case = scenario(algorithm, waveform).updated(CHANNELS[channel])
            name, count = (
                f"{algorithm}, {waveform.upper()}, {channel}",
                symbols * (least or 0.06) / 0.2,
            )
            rows += _against_stock(case, name, int(count), rounds, least)
    progress(len(LINKS), len(LINKS) + 1)
    for algorithm, share in (("ep", 3), ("gabp", 12)):
        rows += _by_size(algorithm, symbols // share, min(rounds, 3))
    code = "from gnuradio.mpdd._bench import link; "
    code += "link.rates(link.scenario('ep').updated(link.CHANNELS['TDL-C, 3.5 GHz']), {})"
    short, long = (peak_mb(code.format(times * symbols // 2)) for times in (1, 10))
    return [
        *rows,
        Row(
            "ep, peak memory of ten times the frames", long, short, "MB", long / short, at_most=1.05
        ),
    ]
