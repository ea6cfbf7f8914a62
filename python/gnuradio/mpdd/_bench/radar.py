"""The radar beside the dense NumPy PDA and the Cramér-Rao bound, on the chapter's scene."""

import warnings
from collections.abc import Sequence
from functools import partial
from statistics import median
from typing import Any

import numpy as np

from .. import dsp
from .._base.types import Array, Progress
from .._native import Frame, Path
from .._reference import radar as reference
from .common import SAMPLE_RATE_HZ, Row, cpu_seconds, peak_mb

CARRIER_HZ = 28e9
METRES = reference.LIGHT_MPS / (2 * SAMPLE_RATE_HZ)
MPS = reference.LIGHT_MPS * SAMPLE_RATE_HZ / (2 * CARRIER_HZ)
TARGETS = [(37.5 / METRES, -54 / MPS, np.sqrt(0.5)), (97.5 / METRES, 54 / MPS, np.sqrt(0.5) * 1j)]
"""Delay in samples, Doppler in turns a sample, and gain."""
AZIMUTHS_DEG, LINE_WL = [-20, 35], np.arange(8) / 2


def _frame(waveform: str = "afdm", symbols: int = 144) -> Frame:
    return Frame(waveform, symbols, 40, advance=10)


def _radar(frame: Frame, refine: bool = True) -> dsp.Radar:
    return dsp.Radar(frame, SAMPLE_RATE_HZ, CARRIER_HZ, 150, 108, refine=refine)


def _echo(
    frame: Frame, frames: int, noise_power: float, seed: int, targets: Sequence[Any] = TARGETS
) -> tuple[Array, Array]:
    x = np.random.default_rng(seed).choice(frame.points, (frames + 1, frame.symbols))
    paths = [Path(delay, doppler * SAMPLE_RATE_HZ, gain) for delay, doppler, gain in targets]
    channel = dsp.Channel(paths, SAMPLE_RATE_HZ, noise_power, seed)
    heard = channel.process(dsp.modulate(frame, x).reshape(1, -1))[:, channel.latency_samples() :]
    y = dsp.demodulate(frame, heard[:, : frames * frame.samples].reshape(len(heard), frames, -1))
    return x[:-1], y[0] if len(y) == 1 else y


def _seen_by_line() -> list[Any]:
    """The same targets, at two azimuths before eight antennas."""
    waves = np.exp(2j * np.pi * np.outer(np.sin(np.radians(AZIMUTHS_DEG)), LINE_WL))
    return [(d, v, g * wave[:, None]) for (d, v, g), wave in zip(TARGETS, waves, strict=True)]


def _array_radar() -> dsp.Radar:
    return dsp.Radar(_frame(), SAMPLE_RATE_HZ, CARRIER_HZ, 150, 108, rx_positions_wl=LINE_WL)


def array_estimate_ms() -> float:
    radar, echoes = _array_radar(), (_echo(_frame(), 64, 0.1, s, _seen_by_line()) for s in range(7))
    return median(cpu_seconds(partial(radar.estimate, *echo)) for echo in echoes) * 1e3


def _azimuth_row(snr_db: float, trials: int) -> Row:
    radar, noise, misses = _array_radar(), 10 ** (-snr_db / 10), []
    for seed in range(trials):
        found = radar.estimate(*_echo(_frame(), 1, noise, seed, _seen_by_line()))
        angles = np.array([each.azimuth_deg for each in found])
        misses += [np.abs(angles - wanted).min() for wanted in AZIMUTHS_DEG]
    # The closed form for one target before a uniform line. Each has half of the power.
    count, energy = len(LINE_WL), _frame().symbols / 2 / noise
    slopes = np.pi * np.cos(np.radians(AZIMUTHS_DEG))
    bound = np.degrees(np.sqrt(np.mean(6 / (energy * count * (count**2 - 1) * slopes**2))))
    error = float(np.sqrt(np.mean(np.square(misses))))
    name = f"azimuth error at {snr_db} dB, against the bound"
    return Row(name, error, bound, "degrees", error / bound, at_most=1.3)


def crowd(count: int, snr_db: float = 20) -> tuple[dsp.Radar, Array, Array, Array]:
    """A radar, 64 frames sent and received, and the ranges and velocities of so many targets.

    They lie at random, at least a cell apart, and their powers span 10 dB.
    """
    frame, rng, places = _frame(), np.random.default_rng(count), np.empty((0, 2))
    cell = np.array([METRES, MPS / (64 * frame.samples)])
    while len(places) < count:
        place = rng.uniform([2, -105], [148, 105])
        if np.all(np.linalg.norm((places - place) / cell, axis=1) > 1):
            places = np.vstack([places, place])
    gains = 10 ** rng.uniform(-0.5, 0, count) * np.exp(2j * np.pi * rng.random(count))
    targets = list(zip(*(places / [METRES, MPS]).T, gains / np.linalg.norm(gains), strict=True))
    radar = dsp.Radar(frame, SAMPLE_RATE_HZ, CARRIER_HZ, 150, 108, max_targets=64)
    return radar, *_echo(frame, 64, 10 ** (-snr_db / 10), 0, targets), places


def crowd_ms(count: int, rounds: int = 1) -> float:
    radar, x, y, _ = crowd(count)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # 64 is also the most that it looks for.
        return median(cpu_seconds(lambda: radar.estimate(x, y)) for _ in range(rounds)) * 1e3


def _against_dense(rounds: int) -> Row:
    frame = _frame()
    radar, (x, y) = _radar(frame, refine=False), _echo(frame, 1, 0.01, 0)
    # Our time includes building the dictionary. The baseline is handed its own.
    columns = reference.dictionary(frame, x, radar.ranges_m / METRES, radar.velocities_mps / MPS)
    dense, ours = [], []
    for _ in range(rounds):
        dense.append(cpu_seconds(partial(reference.pda, columns, y.ravel(), 0.01)) * 1e3)
        ours.append(cpu_seconds(lambda: [radar.estimate(x, y, 0.01) for _ in range(10)]) * 1e2)
    name = f"PDA on {columns.shape[1]} cells, against dense NumPy"
    return Row(name, median(ours), median(dense), "ms", median(dense) / median(ours), at_least=10)


def estimate_ms(symbols: int, frames: int) -> float:
    frame = _frame(symbols=symbols)
    radar, echoes = _radar(frame), (_echo(frame, frames, 0.1, seed) for seed in range(7))
    return median(cpu_seconds(partial(radar.estimate, *echo)) for echo in echoes) * 1e3


def _errors(snr_db: float, frames: int, trials: int) -> Array:
    """The rms errors of range and velocity, over the waveforms and both targets."""
    misses: list[Array] = []
    for waveform in ("ofdm", "otfs", "afdm"):
        frame = _frame(waveform)
        radar = _radar(frame)
        for _ in range(trials):
            found = radar.estimate(*_echo(frame, frames, 10 ** (-snr_db / 10), len(misses)))
            places = np.array([[each.range_m, each.velocity_mps] for each in found])
            for delay, doppler, _ in TARGETS:
                miss = places - [delay * METRES, doppler * MPS]
                misses.append(miss[np.abs(miss[:, 0]).argmin()])
    return np.sqrt(np.mean(np.square(misses), axis=0))


def measure(quick: bool, progress: Progress) -> list[Row]:
    trials, snrs_db = (3, [20]) if quick else (100, [10, 20, 30, 40])
    rows = [_against_dense(1 if quick else 9)]
    for done, snr_db in enumerate(snrs_db):
        progress(done, len(snrs_db) + 1)
        frame = _frame()
        draws = (_echo(frame, 1, 0, seed)[0] for seed in range(trials // 3))
        bounds = [reference.cramer_rao(frame, x, TARGETS, 10 ** (-snr_db / 10)) for x in draws]
        least = np.sqrt(np.mean(np.square(bounds), axis=(0, 1))) * [METRES, MPS]
        for name, unit, ours, bound in zip(
            ("range", "velocity"), ("m", "m/s"), _errors(snr_db, 1, trials), least, strict=True
        ):
            rows.append(
                Row(
                    f"{name} error at {snr_db} dB, against the bound",
                    ours,
                    bound,
                    unit,
                    ours / bound,
                    at_most=1.5,
                )
            )

    progress(len(snrs_db), len(snrs_db) + 1)
    one, many, more, most = (
        estimate_ms(144, frames) for frames in (1, 16, 64, 256 if quick else 1024)
    )
    rows += [
        Row(
            "velocity error of 64 frames at 10 dB",
            _errors(10, 64, trials // 3)[1],
            None,
            "m/s",
            at_most=0.1,
        ),
        Row("a refined estimate of one frame", one, None, "ms"),
        Row("64 frames, against 16", more, many, "ms", more / many),
        Row(f"{256 if quick else 1024} frames, against 64", most, more, "ms", most / more),
    ]
    rows += [_azimuth_row(snr_db, 3 * trials) for snr_db in ([20] if quick else [0, 10, 20, 30])]
    array = array_estimate_ms()
    few, lots = (crowd_ms(count, 1 if quick else 3) for count in (16, 64))
    rows += [
        Row("8 antennas with angles, against one", array, more, "ms", array / more, at_most=12),
        Row("64 targets, against 16", lots, few, "ms", lots / few, at_most=8),
    ]
    calls = {"N = 4096": "estimate_ms(4096, 1)", "256 frames": "estimate_ms(144, 256)"}
    calls |= {} if quick else {"8 antennas": "array_estimate_ms()", "64 targets": "crowd_ms(64)"}
    for name, call in calls.items():
        code = f"from gnuradio.mpdd._bench import radar; radar.{call}"
        rows.append(Row(f"peak memory with {name}", peak_mb(code), None, "MB", at_most=500))
    return rows
