"""Digital up- and down-conversion of bursts, for the rates that the packet radio does not take."""

import itertools
import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

from .._base.errors import refuse
from .._base.types import Array
from .._native import MAX_OVERSAMPLING
from .names import STRETCH, Offsets

BASEBAND_OVERSAMPLING = 2
"""The packet radio's least, on its side of the conversion: it holds a burst with no CFO."""
BURST_BAND = 1.35
"""A burst's width in frame rates, with its pulse's roll-off of 0.35."""
_STOPBAND_DB = 70
_LEAST_TRANSITION = 0.15
"""In frame rates. It bounds the filter's length, and takes only the foot of the roll-off."""
_LARGEST_TERM = 1 << 16
"""Of the fraction that stands for the ratio, which is then within 8 ppm."""


def room_of(ratio: float) -> float:
    """How far off the centre a burst fits, in frame rates, at a radio `ratio` times as fast."""
    return max(ratio - BURST_BAND, 0) / 2 * (1 + 1e-9)


def baseband_oversampling(max_cfo: float) -> int:
    """With room for a carrier frequency offset (CFO) of up to `max_cfo` frame rates each way."""
    return min(math.ceil(BASEBAND_OVERSAMPLING + 2 * max_cfo), MAX_OVERSAMPLING)


def check_band(ratio: float, frame_rate_hz: float, offsets: Offsets) -> None:
    if ratio < BURST_BAND:
        allowed = f"the scenario's sample_rate_hz, or at least {BURST_BAND * frame_rate_hz:.10g}"
        refuse("the sample rate", ratio * frame_rate_hz, f"{allowed}, so that a burst fits")
    room = room_of(ratio) * frame_rate_hz
    for _, offset_hz in offsets:
        if abs(offset_hz) > room:
            refuse("the offset in hertz", offset_hz, f"within {room:g} of 0, so that a burst fits")


def _mixed(stretches: Iterable[Array], offsets: Offsets, rate_hz: float) -> Iterator[Array]:
    """Shifted up by the offsets; down, for a negative rate."""
    starts, hertz = np.array(offsets).T
    done = 0
    for stretch in stretches:
        times = done + np.arange(stretch.shape[1])
        cycles = hertz[np.searchsorted(starts, times, "right") - 1] / rate_hz * times
        # The filter would spread what is not finite.
        finite = np.where(np.isfinite(stretch), stretch, 0)
        yield finite * np.exp(2j * np.pi * (cycles % 1)).astype(np.complex64)
        done += len(times)


def _resampled(
    stretches: Iterable[Array], before: float, after: float, band: float
) -> Iterator[Array]:
    """Polyphase resampling without delay, in blocks that overlap. The unit is the frame's rate."""
    from scipy import signal

    low, high = sorted((before, after))
    terms = Fraction(low / high).limit_denominator(_LARGEST_TERM).as_integer_ratio()
    up, down = terms if after < before else terms[::-1]
    if up == down:
        yield from stretches
        return
    width = max(low - band, _LEAST_TRANSITION)
    count, beta = signal.kaiserord(_STOPBAND_DB, 2 * width / (before * up))
    taps = signal.firwin(count | 1, low / 2, window=("kaiser", beta), fs=before * up)
    # Both are multiples of `down`, so that each block starts on an output sample.
    margin = down * math.ceil(len(taps) / (2 * up * down))
    block = down * (STRETCH // max(up, down))

    def converted(samples: Array, count: int) -> Array:
        output = signal.resample_poly(samples, up, down, axis=1, window=taps.astype(np.float32))
        return output[:, margin * up // down :][:, : -(-count * up // down)]

    stretches = iter(stretches)
    first = next(stretches)
    held = np.zeros((len(first), margin), np.complex64)
    for stretch in itertools.chain([first], stretches):
        held = np.hstack([held, stretch])
        while held.shape[1] >= block + 2 * margin:
            yield converted(held[:, : block + 2 * margin], block)
            held = held[:, block:]
    yield converted(held, held.shape[1] - margin)


def upconverted(
    baseband: Iterable[Array], frame_rate_hz: float, rate_hz: float, offsets: Offsets
) -> Iterator[Array]:
    """From BASEBAND_OVERSAMPLING and no offset to a radio's rate and offsets."""
    faster = _resampled(baseband, BASEBAND_OVERSAMPLING, rate_hz / frame_rate_hz, BURST_BAND)
    return _mixed(faster, offsets, rate_hz)


def downconverted(
    heard: Iterable[Array],
    frame_rate_hz: float,
    rate_hz: float,
    offsets: Offsets,
    max_cfo: float = 0,
) -> Iterator[Array]:
    """The reverse of `upconverted`, to `baseband_oversampling(max_cfo)`."""
    centred = _mixed(heard, offsets, -rate_hz)
    return _resampled(
        centred, rate_hz / frame_rate_hz, baseband_oversampling(max_cfo), BURST_BAND + 2 * max_cfo
    )
