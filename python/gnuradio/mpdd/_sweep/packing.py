"""How a point's packets are coded and laid into frames, and how long they are on the air."""

import numpy as np

from .. import _native
from .._base.errors import refuse
from .._base.types import Array
from .._link.estimator import Estimator
from .._link.radio import OVERSAMPLING, Transmitter
from .._native import Frame
from .options import PacketOptions
from .schema import FORMAT_1_SPACING

GAP_SAMPLES = 1024
PULSE_TAILS = 16
"""The samples of a burst that hold only the rise and the fall of its pulse-shaping filter."""


def numbers_of(bits: Array, frame: Frame) -> Array:
    """The symbols' numbers, from their bits in a row along the last axis."""
    width = frame.bits_per_symbol
    return bits.reshape(*bits.shape[:-1], -1, width) @ (1 << np.arange(width)[::-1])


class Packing:
    """Each packet starts a frame, and filler completes its last one."""

    def __init__(
        self, frame: Frame, rate_hz: float, tx: int, rx: int, options: PacketOptions
    ) -> None:
        self._frame, self._rate_hz, self._tx, self._options = frame, rate_hz, tx, options
        self.codec = _native.PayloadCodec(
            frame,
            options.packet_bytes,
            options.fec,
            options.pilot_spacing or FORMAT_1_SPACING,
            options.code_rate,
        )
        self.estimator = None
        if options.inserts_pilots:
            for key in ("pilot_spacing", "burst_format"):
                if (value := getattr(options, key)) is not None:
                    reason = f"with estimator: {options.estimator}, which has no bursts"
                    refuse(key, value, f"left out {reason}")
            self.estimator = Estimator(
                frame, rate_hz, tx, rx, options.method, pilot_share=options.share
            )
        self.data_symbols = self.estimator.data_symbols if self.estimator else frame.symbols
        frame_bits = tx * self.data_symbols * frame.bits_per_symbol
        self.frames = -(-self.codec.coded_bits() // frame_bits)
        """For each packet. A burst has more."""
        self.bits = self.frames * frame_bits

    def transmitter(self) -> Transmitter:
        options = self._options
        return Transmitter(
            self._frame,
            self._rate_hz,
            self._tx,
            fec=options.fec,
            code_rate=options.code_rate,
            padding_samples=GAP_SAMPLES,
            pilot_spacing=options.pilot_spacing,
            pilot_share=options.pilot_share,
            burst_format=options.burst_format,
        )

    def samples(self) -> int:
        """A packet's air time, with all its overhead but the gap between two bursts."""
        if not self._options.sends_bursts:
            return self.frames * self._frame.samples
        burst = self.transmitter().burst(bytes(self._options.packet_bytes))
        return (burst.shape[1] - GAP_SAMPLES) // OVERSAMPLING - PULSE_TAILS

    def with_pilots(self, data: Array) -> Array:
        return self.estimator.insert_pilots(data) if self.estimator else data
