"""Transforms, prefixes, constellations and channels as dense matrices.

A `frame` is anything with the attributes of `mpdd.Frame`, and a path likewise.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._base.types import Array


def dft(size: int) -> Array:
    n = np.arange(size)
    return np.exp(-2j * np.pi * np.outer(n, n) / size) / np.sqrt(size)


def synthesis(frame: Any) -> Array:
    """The unitary N x N matrix from symbols to samples."""
    size = frame.symbols
    if frame.waveform == "ocdm":
        # The inverse of the discrete Fresnel transform.
        gap = np.arange(size) + size % 2 / 2 - np.arange(size)[:, None]
        return np.exp(1j * np.pi * (0.25 - gap**2 / size)) / np.sqrt(size)
    if frame.waveform == "dft-s-ofdm":
        return dft(size).conj().T @ dft(size)
    if frame.waveform == "otfs":
        return np.kron(dft(frame.doppler_bins).conj().T, np.eye(size // frame.doppler_bins))
    matrix = dft(size).conj().T
    if frame.waveform == "afdm":
        square = np.arange(size) ** 2
        matrix *= np.exp(2j * np.pi * np.add.outer(frame.c1 * square, frame.c2 * square))
    return matrix


def prefix_phase(frame: Any, i: Array) -> Array:
    """s[-i] / s[N - i]."""
    c1 = frame.c1 if frame.waveform == "afdm" else 0.0
    return np.exp(-2j * np.pi * c1 * (frame.symbols**2 - 2 * frame.symbols * i))


def modulate(frame: Any, x: Array) -> Array:
    """[..., N] symbols to [..., prefix + N] samples."""
    s = x @ synthesis(frame).T
    i = np.arange(frame.prefix, 0, -1)
    return np.concatenate([s[..., frame.symbols - i] * prefix_phase(frame, i), s], axis=-1)


def demodulate(frame: Any, r: Array) -> Array:
    first = frame.prefix - frame.advance
    return r[..., first : first + frame.symbols] @ synthesis(frame).conj()


def points(modulation: str) -> Array:
    """The formulas of 3GPP TS 38.211 section 5.1, but with BPSK on the real axis."""
    count = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8}[modulation]
    s = 1 - 2 * bits_of(np.arange(2**count)[:, None], count).T.astype(float)
    if count == 1:
        return s[0] + 0j
    if count == 2:
        return (s[0] + 1j * s[1]) / np.sqrt(2)
    if count == 4:
        return (s[0] * (2 - s[2]) + 1j * s[1] * (2 - s[3])) / np.sqrt(10)
    if count == 6:
        return (s[0] * (4 - s[2] * (2 - s[4])) + 1j * s[1] * (4 - s[3] * (2 - s[5]))) / np.sqrt(42)
    re, im = s[:2] * (8 - s[2:4] * (4 - s[4:6] * (2 - s[6:])))
    return (re + 1j * im) / np.sqrt(170)


def bits_of(indices: Array, count: int) -> Array:
    """[..., N] indices to [..., N count] bits, first bit highest."""
    bits = indices[..., None] >> np.arange(count - 1, -1, -1) & 1
    return bits.reshape(*indices.shape[:-1], -1).astype(np.uint8)


def taps(delay: float) -> dict[int, float]:
    """{whole delay: weight}: one tap, or 20 of a sinc under a Kaiser window."""
    if abs(delay - round(delay)) <= 1e-6:
        return {round(delay): 1.0}
    whole = np.arange(-9, 11) + int(np.floor(delay))
    t = whole - delay
    weights = np.sinc(t) * np.i0(6.2 * np.sqrt(1 - (t / 10) ** 2)) / np.i0(6.2)
    return dict(zip(whole.tolist(), weights, strict=True))


def stream(
    x: Array, paths: Iterable[Any], sample_rate_hz: float, latency: int = 0, first_sample: int = 0
) -> Array:
    """[Nt, samples] through the channel, without noise, to [Nr, samples]."""
    n = np.arange(x.shape[-1])
    y: Any = 0
    for path in paths:
        delayed = np.zeros(x.shape, complex)
        for delay, weight in taps(path.delay_samples).items():
            source = n - latency - delay
            delayed[:, source >= 0] += weight * x[:, source[source >= 0]]
        turn = np.exp(2j * np.pi * path.doppler_hz * (n + first_sample) / sample_rate_hz)
        y = y + turn * (path.gain @ delayed)
    return y


def effective_channel(
    frame: Any, paths: Iterable[Any], sample_rate_hz: float, start_sample: int = 0
) -> Array:
    """The sum over paths of G (x) A^H Omega Theta Pi A, for the synthesis matrix A."""
    size, a = frame.symbols, synthesis(frame)
    n = np.arange(size) - frame.advance
    total: Any = 0
    for path in paths:
        shift = np.zeros((size, size), complex)
        for delay, weight in taps(path.delay_samples).items():
            source = n - delay
            own = (source >= -frame.prefix) & (source < size)
            phase = np.where(source < 0, prefix_phase(frame, -source), 1)
            shift[own, source[own] % size] += weight * phase[own]
        turn = np.exp(2j * np.pi * path.doppler_hz * (n + start_sample) / sample_rate_hz)
        total = total + np.kron(path.gain, a.conj().T @ (turn[:, None] * shift) @ a)
    return total
