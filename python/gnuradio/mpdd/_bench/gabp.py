"""GaBP beside the dense NumPy reference, on the same frames."""

import itertools
from functools import partial
from statistics import median

import numpy as np

from .. import dsp
from .._base.types import Progress
from .._native import Frame
from .._reference import detectors
from .common import SAMPLE_RATE_HZ, Row, cpu_seconds, five_paths

NOISE_POWER = 10 ** (-14 / 10)


def _compare(waveform: str, whole_doppler: bool, frames: int, rounds: int) -> Row:
    frame, paths = Frame(waveform), five_paths(whole_doppler=whole_doppler)
    sent = np.random.default_rng(1).choice(frame.points, frames * frame.symbols)
    heard = dsp.Channel(paths, SAMPLE_RATE_HZ, NOISE_POWER).process(dsp.modulate(frame, sent))
    y = dsp.demodulate(frame, heard).reshape(frames, -1)
    detector = dsp.Detector(frame, early_stop=False)
    detector.set_channel(paths, SAMPLE_RATE_HZ, NOISE_POWER)

    ours, dense = [], []
    for k in range(rounds):
        # Our time includes building each frame's channel. The baseline is handed its matrix.
        start = frame.prefix + k * frame.samples
        matrix = dsp.effective_channel(frame, paths, SAMPLE_RATE_HZ, start).astype(complex)
        dense.append(cpu_seconds(partial(detectors.gabp, matrix, y[k], NOISE_POWER, frame.points)))
        ours.append(cpu_seconds(partial(detector.detect, y)) / frames)
    kind = "whole" if whole_doppler else "fractional"
    name = f"{waveform.upper()}, {kind} Doppler, against dense NumPy"
    our_ms, dense_ms = median(ours) * 1e3, median(dense) * 1e3
    return Row(
        name,
        our_ms,
        dense_ms,
        "ms a frame",
        dense_ms / our_ms,
        at_least=400 if whole_doppler else 40,
    )


def measure(quick: bool, progress: Progress) -> list[Row]:
    cases = list(itertools.product((False, True), ("ofdm", "otfs", "afdm")))
    rows: list[Row] = []
    for whole_doppler, waveform in cases:
        progress(len(rows), len(cases))
        rows.append(_compare(waveform, whole_doppler, *((50, 1) if quick else (400, 7))))
    return rows
