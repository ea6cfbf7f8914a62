"""The peak-to-average power ratio (PAPR) of the frames that are sent."""

import numpy as np

from .. import _native
from .._base.types import Array, to_db

OVERSAMPLING = 4
"""The usual factor, at which the samples miss few of the continuous signal's peaks."""


def papr_db(frame: _native.Frame, x: Array) -> Array:
    """Of each frame of the symbols `x`, without its prefix, by band-limited interpolation."""
    size = frame.symbols
    spectrum = np.fft.fftshift(np.fft.fft(_native.modulate(frame, x)[..., frame.prefix :]), -1)
    # Zeros at one end alone shift the signal in frequency, which leaves its envelope.
    power = np.abs(np.fft.ifft(spectrum, OVERSAMPLING * size)) ** 2
    return to_db(power.max(axis=-1) / power.mean(axis=-1))
