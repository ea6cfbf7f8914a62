"""The packet radio's transmitter and receiver, as hierarchical blocks."""

from typing import Any

from gnuradio import gr

from .. import _native
from .._link.radio import (
    FALSE_ALARM,
    LEVEL_DBFS,
    OVERSAMPLING,
    as_bytes,
    as_code_rate,
    warn_of_back_off,
    warn_of_few_antennas,
    warn_of_few_pilots,
)
from .._native import Frame


def _ports(count: int) -> Any:
    return gr.io_signature(count, count, gr.sizeof_gr_complex if count else 0)


class transmitter(gr.hier_block2):
    """PDUs of up to 65,535 bytes in on "packets"; bursts out, one port a stream.

    A PDU's `tx_time` is the time of its burst's first chirp sample.

    sample_rate_hz: the frame's. The radio runs `oversampling` times as fast.
    offset_hz: from the radio's centre to the signal's. None takes 0.8 sample_rate_hz, which is
        clear of DC, or 0 where the oversampling is under 3.
    fec: "none", "conv" for the rate-1/2 convolutional code, or "ldpc" for the 5G NR LDPC code.
    code_rate: of "ldpc", from 1/5 to 0.92, as 0.75 or "3/4". None takes 1/2.
    pilot_share: the share of each frame's symbols that are pilots, from 0.02 to 0.5. None takes
        0.2. Faster fading and more streams need more.
    burst_format: 2, with pilots in every frame, or 1, which receivers of release 0.1.0 read too.
        None takes 2, unless `pilot_spacing` is given.
    pilot_spacing: in format 1, the data frames between two pilot frames. None takes 4.
    level_dbfs: a burst's mean power. No sample's magnitude passes 0.9. Where that clipping would
        destroy QAM with little or no coding, the level is lowered, with a warning.
    padding_samples: zeros after each burst. None takes enough to flush a radio: 4,096 or more.
    queue_length: the most packets that may wait. They never take over 256 MiB, which is the only
        bound for None. A packet that finds the queue full is dropped, and `dropped()` counts it.
    pace: None puts out nothing between bursts. A number fills the gaps with zeros, and is the most
        seconds of samples in a second of the clock: 1 is real time, and `math.inf` leaves the speed
        to the blocks that follow. The only tag is then `burst_len`, and a `tx_time` counts from the
        stream's first sample.
    """

    __module__ = "gnuradio.mpdd"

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
        queue_length: int | None = None,
        code_rate: float | str | None = None,
        pace: float | None = None,
    ) -> None:
        air = _native.BurstFormat(frame, sample_rate_hz, streams, oversampling, offset_hz)
        self._source = _native.burst_source(
            air,
            fec,
            level_dbfs,
            padding_samples,
            burst_format,
            pilot_spacing,
            pilot_share,
            as_code_rate(code_rate),
            queue_length,
            pace,
        )
        warn_of_back_off(frame, level_dbfs, self._source.level_dbfs())
        warn_of_few_pilots(frame, pilot_share)
        super().__init__("mpdd_transmitter", _ports(0), _ports(streams))
        for port in range(streams):
            self.connect((self._source, port), (self, port))
        self.message_port_register_hier_in("packets")
        self.msg_connect(self, "packets", self._source, "packets")

    def send(self, payload: bytes) -> None:
        """Queue a packet from a script, before the flowgraph starts or while it runs.

        Raises RuntimeError if the queue is full.
        """
        self._source.send(as_bytes(payload))

    def waiting(self) -> int:
        """How many packets are queued."""
        return self._source.waiting()

    def dropped(self) -> int:
        """How many packets found the queue full, or missed their `tx_time` in a paced stream.

        The receiver counts them as lost.
        """
        return self._source.dropped()

    def close(self) -> None:
        """End the stream after the packets that are queued."""
        self._source.close()

    def failure(self) -> str:
        """Why the block ended its stream early; empty if it did not."""
        return self._source.failure()


class receiver(gr.hier_block2):
    """A radio's samples in, one port an antenna; "packets" and "stats" messages out.

    Where the radio writes `rx_time` tags, both have the time of the burst's first chirp sample.
    It takes both burst formats. If the frame or the pilots do not suit the channel, `advice` in
    "stats" says so, and the block logs it.

    sample_rate_hz, oversampling, offset_hz: as at the transmitter.
    algorithm, and any further keywords: those of `mpdd.detector`.
    false_alarm: bounds the chance that noise starts a search for a header, at each of the frame's
        samples.
    max_carrier_offset_hz: how far each way the carrier frequency offset is searched. None takes a
        quarter of sample_rate_hz, and each further quarter takes another preamble search.
    queue_length: a block that has so many of a port's messages waiting misses the next ones, and
        `dropped()` counts them.
    turbo_rounds: up to 16. An LDPC packet that fails is estimated, detected and decoded again so
        many times, with the decoder's LLRs as priors.
    sensing: adds the port "frames", which hands each good packet to `mpdd.packet_radar`.
    """

    __module__ = "gnuradio.mpdd"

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
        queue_length: int = _native.RECEIVER_QUEUE_LENGTH,
        turbo_rounds: int = 0,
        sensing: bool = False,
        **detector: Any,
    ) -> None:
        air = _native.BurstFormat(frame, sample_rate_hz, tx_streams, oversampling, offset_hz)
        self._sync = _native.burst_sync(
            air, rx_streams, false_alarm, max_carrier_offset_hz, bool(turbo_rounds), sensing
        )
        self._sink = _native.packet_sink(
            air,
            _native.Detector(frame, tx_streams, rx_streams, algorithm, "llr", **detector),
            queue_length,
            turbo_rounds,
        )
        warn_of_few_antennas(tx_streams, rx_streams)
        super().__init__("mpdd_receiver", _ports(rx_streams), _ports(0))
        for port in range(rx_streams):
            self.connect((self, port), (self._sync, port), (self._sink, port))
        self._sensing = sensing
        for name in ("packets", "stats", "frames") if sensing else ("packets", "stats"):
            self.message_port_register_hier_out(name)
            self.msg_connect(self._sink, name, self, name)

    def counts(self) -> dict[str, int]:
        """packets_good, packets_lost and crc_failures, so far."""
        return self._sink.counts()

    def dropped(self) -> dict[str, int]:
        """What was passed over to bound memory and time, so far.

        packets_dropped and stats_dropped are messages that found a queue full. preambles_dropped
        are preambles that came faster than their headers could be tried. With `sensing` there is
        frames_dropped too: the packets that a slow radar missed.
        """
        dropped = self._sink.dropped() | {"preambles_dropped": self._sync.preambles_dropped()}
        if self._sensing:
            dropped["frames_dropped"] = self._sink.frames_dropped()
        return dropped

    def failure(self) -> str:
        """Why the block ended its stream early; empty if it did not."""
        return self._sync.failure() or self._sink.failure()
