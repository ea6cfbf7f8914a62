"""The radar beside the dense NumPy PDA and the Cramér-Rao bound, on the chapter's scene."""

from functools import partial
from statistics import median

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


def _frame(waveform: str = "afdm", symbols: int = 144) -> Frame:
    return Frame(waveform, symbols, 40, advance=10)


def _radar(frame: Frame, refine: bool = True) -> dsp.Radar:
    return dsp.Radar(frame, SAMPLE_RATE_HZ, CARRIER_HZ, 150, 108, refine=refine)


def _echo(frame: Frame, frames: int, noise_power: float, seed: int) -> tuple[Array, Array]:
    x = np.random.default_rng(seed).choice(frame.points, (frames + 1, frame.symbols))
    paths = [Path(delay, doppler * SAMPLE_RATE_HZ, gain) for delay, doppler, gain in TARGETS]
    channel = dsp.Channel(paths, SAMPLE_RATE_HZ, noise_power, seed)
    heard = channel.process(dsp.modulate(frame, x).ravel())[channel.latency_samples() :]
    return x[:-1], dsp.demodulate(frame, heard[: frames * frame.samples].reshape(frames, -1))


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
    for name, sizes in (("N = 4096", "4096, 1"), ("256 frames", "144, 256")):
        code = f"from gnuradio.mpdd._bench import radar; radar.estimate_ms({sizes})"
        rows.append(Row(f"peak memory with {name}", peak_mb(code), None, "MB", at_most=500))
    return rows
