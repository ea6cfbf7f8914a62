"""Packets to a radio's samples and back, on NumPy arrays."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Protocol

from numpy.typing import ArrayLike

from .. import _native
from .._base.types import Array
from .._native import Frame, Path

OVERSAMPLING = 4
LEAST_DENSE_SHARE = 0.1
LEVEL_DBFS = -14.0
FALSE_ALARM = 1e-9


def as_bytes(payload: Any) -> bytes:
    """`bytes(5)` would make five zeros, and an array of integers eight bytes for each."""
    try:
        view = memoryview(payload)
    except TypeError:
        view = None
    if view is None or view.itemsize != 1:
        raise TypeError(
            f"a packet must be bytes or an array of uint8, not {type(payload).__name__}"
        )
    return view.tobytes()


def warn_of_back_off(frame: Frame, asked_dbfs: float, used_dbfs: float) -> None:
    if used_dbfs < asked_dbfs:
        warnings.warn(
            f"level_dbfs is {asked_dbfs:g}, where clipping would destroy packets of "
            f"{frame.modulation} in this frame and code, so bursts go at {used_dbfs:g} dBFS; ask "
            "for that level, or for fec='ldpc' at a low code_rate",
            stacklevel=3,
        )


def warn_of_few_pilots(frame: Frame, pilot_share: float | None) -> None:
    if frame.bits_per_symbol > 4 and pilot_share is not None and pilot_share < LEAST_DENSE_SHARE:
        warnings.warn(
            f"pilot_share is {pilot_share:g}, where long packets of {frame.modulation} can be lost "
            f"even without noise; use at least {LEAST_DENSE_SHARE:g}",
            stacklevel=3,
        )


def as_code_rate(given: float | str | None) -> float | None:
    """Text may be a fraction, as in a file."""
    if not isinstance(given, str):
        return given
    try:
        return float(Fraction(given) if "/" in given else given)
    except (ValueError, ArithmeticError):
        raise ValueError(
            f"code_rate is {given!r}; it must be a number or a fraction, from 1/5 to 0.92"
        ) from None


def warn_of_few_antennas(tx_streams: int, rx_streams: int) -> None:
    if rx_streams < tx_streams:
        warnings.warn(
            f"rx_streams is {rx_streams}, fewer than the {tx_streams} sent streams, so packets can "
            "be lost even without noise; use an antenna for each stream",
            stacklevel=3,
        )


class Transmitter:
    """The kernel of `mpdd.transmitter`, with the same arguments but for `queue_length`."""

    __module__ = "gnuradio.mpdd.dsp"

    def __init__(
        self,
        frame: Frame,
        sample_rate_hz: float = 1.0,
        streams: int = 1,
        *,
        oversampling: int = OVERSAMPLING,
        offset_hz: float | None = None,
        fec: str = "none",
        pilot_spacing: int | None = None,
        level_dbfs: float = LEVEL_DBFS,
        padding_samples: int | None = None,
        pilot_share: float | None = None,
        burst_format: int | None = None,
        code_rate: float | str | None = None,
    ) -> None:
        air = _native.BurstFormat(frame, sample_rate_hz, streams, oversampling, offset_hz)
        self._writer = _native.BurstWriter(
            air,
            fec,
            level_dbfs,
            padding_samples,
            burst_format,
            pilot_spacing,
            pilot_share,
            as_code_rate(code_rate),
        )
        warn_of_back_off(frame, level_dbfs, self._writer.level_dbfs())
        warn_of_few_pilots(frame, pilot_share)
        self._sequence = 0
        self.offset_hz = air.offset_hz
        self.code_rate = self._writer.code_rate()
        self.padding_samples = self._writer.padding_samples()

    def burst(self, payload: bytes) -> Array:
        """The next packet's samples, padding included: (streams, samples)."""
        samples = self._writer.write(as_bytes(payload), self._sequence % 2**32)
        self._sequence += 1
        return samples


@dataclass(frozen=True)
class Packet:
    """A packet that passed its CRC, and what the receiver measured at its end."""

    __module__ = "gnuradio.mpdd.dsp"

    payload: bytes
    sequence: int
    start_sample: int
    snr_db: float
    carrier_offset_hz: float
    clock_offset_ppm: float
    paths: list[Path]
    advice: str = ""
    """Why the frame or the pilots do not suit the channel, and what would; empty if they do."""
    frames: _native.PacketFrames | None = field(default=None, repr=False, compare=False)
    """What `PacketRadar` needs of it, from a receiver with `sensing`."""


class LlrDetector(Protocol):
    """What the back end asks of a detector: `dsp.Detector` with LLRs as output, or a user's."""

    def set_channel(
        self, paths: Sequence[Path], rate_hz: float, noise_power: Any, reference: int, /
    ) -> None: ...

    def detect(self, y: Array, starts: Any, priors: Array | None = None, /) -> Array:
        """From (Nr, frames, N) to (Nt, frames, bits), which is the shape of `priors` too."""


@dataclass(frozen=True)
class Reception:
    """A packet that arrived whole, with its LLRs, whether or not its CRC holds."""

    decoded: _native.DecodedPacket
    report: _native.BurstReport


def good_packets(receptions: Iterable[Reception]) -> list[Packet]:
    return [
        Packet(
            each.decoded.payload,
            each.decoded.sequence,
            each.report.start_sample,
            each.report.snr_db,
            each.report.carrier_offset_hz,
            each.report.clock_offset_ppm,
            each.report.paths,
            each.report.advice,
            each.decoded.frames,
        )
        for each in receptions
        if each.decoded.crc_ok
    ]


class ReceiverChain:
    """The receiver's front end and back end on arrays, round any detector.

    The front end counts the preambles and headers that it met, and the back end the packets.
    `make_detector` is called once the streams have passed the burst's limits, which are tighter
    than a detector's. `advice` counts the bursts that gave each sentence.
    """

    def __init__(
        self,
        air: _native.BurstFormat,
        rx_streams: int,
        make_detector: Callable[[], LlrDetector],
        false_alarm: float = FALSE_ALARM,
        max_carrier_offset_hz: float | None = None,
        turbo_rounds: int = 0,
        sensing: bool = False,
    ) -> None:
        self.front_end = _native.BurstReader(
            air, rx_streams, false_alarm, max_carrier_offset_hz, bool(turbo_rounds), sensing
        )
        self.back_end = _native.BackEnd(air, rx_streams, make_detector(), turbo_rounds)
        self.advice: Counter[str] = Counter()
        self.on_segment: Callable[[_native.Segment], None] | None = None
        self._advised_start: int | None = None
        self._finished = False

    def process(self, y: ArrayLike) -> list[Reception]:
        if self._finished:
            raise RuntimeError("the receiver has finished; a new stream needs a new one")
        self.front_end.push(y)
        return self._receptions()

    def finish(self) -> list[Reception]:
        self._finished = True
        self.front_end.finish()
        receptions = self._receptions()
        self.back_end.abandon()
        return receptions

    def _receptions(self) -> list[Reception]:
        receptions = []
        while (segment := self.front_end.next()) is not None:
            self._count_advice(segment)
            if self.on_segment:
                self.on_segment(segment)
            if (decoded := self.back_end.process(segment)) is not None:
                receptions.append(Reception(decoded, segment.report))
        return receptions

    def _count_advice(self, segment: _native.Segment) -> None:
        """Several segments of a burst can repeat its advice."""
        report = segment.report
        if not report.advice or report.start_sample == self._advised_start:
            return
        self.advice[report.advice] += 1
        if segment.fec is not None:
            self._advised_start = report.start_sample


class Receiver:
    """The kernels of `mpdd.receiver`, with the same arguments but for `queue_length`."""

    __module__ = "gnuradio.mpdd.dsp"

    def __init__(
        self,
        frame: Frame,
        sample_rate_hz: float = 1.0,
        tx_streams: int = 1,
        rx_streams: int = 1,
        algorithm: str = "ep",
        *,
        oversampling: int = OVERSAMPLING,
        offset_hz: float | None = None,
        false_alarm: float = FALSE_ALARM,
        max_carrier_offset_hz: float | None = None,
        turbo_rounds: int = 0,
        sensing: bool = False,
        **detector: Any,
    ) -> None:
        air = _native.BurstFormat(frame, sample_rate_hz, tx_streams, oversampling, offset_hz)
        self._chain = ReceiverChain(
            air,
            rx_streams,
            lambda: _native.Detector(frame, tx_streams, rx_streams, algorithm, "llr", **detector),
            false_alarm,
            max_carrier_offset_hz,
            turbo_rounds,
            sensing,
        )
        warn_of_few_antennas(tx_streams, rx_streams)

    def process(self, y: ArrayLike) -> list[Packet]:
        """Take the next samples, (Nr, samples), and return the packets that they complete."""
        return good_packets(self._chain.process(y))

    def finish(self) -> list[Packet]:
        """End the stream, and return the packets that were still under way."""
        return good_packets(self._chain.finish())

    def counts(self) -> dict[str, int]:
        """packets_good, packets_lost and crc_failures."""
        return self._chain.back_end.counts()

    def dropped(self) -> dict[str, int]:
        """preambles_dropped, as in `mpdd.receiver`."""
        return {"preambles_dropped": self._chain.front_end.preambles_dropped()}

    def advice(self) -> dict[str, int]:
        """Why the frame or the pilots did not suit the channel: each sentence, and its bursts."""
        return dict(self._chain.advice.most_common())
