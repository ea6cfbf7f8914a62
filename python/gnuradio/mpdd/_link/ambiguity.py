"""The periodic ambiguity function of a frame, and its peak sidelobe levels."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._base.errors import refuse
from .._base.types import Array, to_db

MOST_ENTRIES = 1 << 26
MOST_SYMBOLS = 4096
"""For the sidelobes, whose time grows with the square of this."""
FLOOR_DB = -100
"""A sidelobe under this is the modulator's rounding."""
_DELAYS_AT_ONCE = 128


def _unit_samples(frame: _native.Frame, x: ArrayLike) -> Array:
    """Without the prefix, and with unit energy in each frame."""
    if not isinstance(frame, _native.Frame):
        raise TypeError(f"frame is a {type(frame).__name__}; it must be an mpdd.Frame")
    samples = _native.modulate(frame, np.asarray(x))[..., frame.prefix :].astype(complex)
    lengths = np.linalg.norm(samples, axis=-1, keepdims=True)
    if not np.all(np.isfinite(lengths) & (lengths > 0)):
        raise ValueError("x has a frame that is all zeros, or not finite")
    return samples / lengths


def _axis(name: str, given: ArrayLike) -> Array:
    values = np.atleast_1d(given)
    if values.ndim > 1 or values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        refuse(name, given, "a finite real number, or a list of them")
    return values


def ambiguity(
    frame: _native.Frame, x: ArrayLike, delays_samples: ArrayLike, dopplers_bins: ArrayLike
) -> Array:
    """The periodic ambiguity function of each frame of the symbols x: [..., delays, Dopplers].

    A(d, f) = sum over n of s[n] conj(s[n - d]) exp(-j 2 pi f n / N) / sum over n of |s[n]|^2

    x is [..., N], and s has a frame's N samples after its prefix. The delay d is cyclic, as behind
    a cyclic prefix, and band-limited between samples. A Doppler bin is the sample rate / N.
    """
    s, size = _unit_samples(frame, x), frame.symbols
    delays, dopplers = (
        _axis("delays_samples", delays_samples),
        _axis("dopplers_bins", dopplers_bins),
    )
    rows = s.size // size * len(delays)
    if (entries := max(rows * max(size, len(dopplers)), size * len(dopplers))) > MOST_ENTRIES:
        allowed = f"at most {MOST_ENTRIES:,}; give fewer frames, delays or Dopplers at once"
        refuse("the number of entries", entries, allowed)
    shifts = np.exp(-2j * np.pi * np.outer(delays, np.fft.fftfreq(size, 1)))
    delayed = np.fft.ifft(np.fft.fft(s)[..., None, :] * shifts)
    ramps = np.exp(-2j * np.pi * np.outer(np.arange(size), dopplers) / size)
    return (s[..., None, :] * delayed.conj()) @ ramps


class Sidelobes(NamedTuple):
    """Peak sidelobe levels against the main lobe, at whole delays and Doppler bins."""

    peak_sidelobe_db: float
    delay_sidelobe_db: float
    """At zero Doppler."""
    doppler_sidelobe_db: float
    """At zero delay."""


def check_symbols(frame: _native.Frame) -> None:
    if frame.symbols > MOST_SYMBOLS:
        refuse(
            "frame.symbols", frame.symbols, f"at most {MOST_SYMBOLS} for the peak sidelobe level"
        )


def _peaks(s: Array) -> Array:
    # |A(-d, -f)| is |A(d, f)|, so half of the delays hold every value.
    n, peaks = np.arange(len(s)), np.zeros(3)
    for first in range(0, len(s) // 2 + 1, _DELAYS_AT_ONCE):
        delays = n[: len(s) // 2 + 1][first : first + _DELAYS_AT_ONCE]
        power = np.abs(np.fft.fft(s * s[n - delays[:, None]].conj())) ** 2
        if not first:
            power[0, 0] = 0
            peaks[2] = power[0].max()
        peaks[:2] = np.maximum(peaks[:2], [power.max(), power[:, 0].max()])
    return peaks


def sidelobes(frame: _native.Frame, x: Array) -> Sidelobes:
    """The means, in dB, over the frames of the symbols x."""
    check_symbols(frame)
    peaks = [_peaks(s) for s in _unit_samples(frame, x).reshape(-1, frame.symbols)]
    return Sidelobes(*to_db(np.maximum(peaks, 10 ** (FLOOR_DB / 10))).mean(axis=0).tolist())
