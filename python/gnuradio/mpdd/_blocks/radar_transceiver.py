"""The radar with a front end for radios, as a hierarchical block."""

from typing import Any

import pmt
from gnuradio import gr

from .. import _native
from .._link.radio import LEVEL_DBFS, OVERSAMPLING
from .._native import Frame

_REFUSED = {
    "pulse": "it measures the pulse",
    "pulse_oversampling": "it measures the pulse",
    "loop_delay_samples": "it measures the loop's delay",
    "noise_power": "it measures the noise",
    "tx_streams": "it sends on one antenna",
    "tx_positions_wl": "it sends on one antenna",
    "tx_weights": "it sends on one antenna",
    "dwell_starts": "it cannot scan",
}


class radar_transceiver(gr.hier_block2):
    """A radar for a full-duplex radio: samples to send out; its samples in, one port an antenna.

    It finds the loop's latency and the pulse from the transmitter's leakage, and cancels that.
    "targets", "map" and "angle_map" are those of `mpdd.radar`, and come only while it is locked to
    the leakage. "status" comes whenever the lock or its reason changes.

    sample_rate_hz: the frame's. The radio runs `oversampling` times as fast.
    carrier_hz: the signal's centre. Tune both ends of the radio `offset_hz` below it.
    offset_hz: None takes 0.8 sample_rate_hz, which is clear of DC, or 0 where the oversampling is
        under 3.
    level_dbfs: the mean power that is sent, up to -12.
    leakage_spread_samples: how many of the frame's samples the radio's filters spread the leakage
        to each side. Whatever is at rest within about twice that counts as leakage.
    max_carrier_offset_hz: how far the radio's two ends may differ in frequency. An echo with a
        larger Doppler shift is not taken as leakage.
    remove: "leakage", or all static "clutter".
    every_frame: wait for each estimate, instead of skipping frames. That is for simulations.
    frames, and any further keywords: those of `mpdd.radar`.
    """

    __module__ = "gnuradio.mpdd"

    def __init__(
        self,
        frame: Frame,
        sample_rate_hz: float,
        carrier_hz: float,
        max_range_m: float | None = None,
        max_speed_mps: float | None = None,
        *,
        rx_streams: int = 1,
        oversampling: int = OVERSAMPLING,
        offset_hz: float | None = None,
        level_dbfs: float = LEVEL_DBFS,
        leakage_spread_samples: float = 1.0,
        max_carrier_offset_hz: float = 5.0,
        frames: int = 16,
        remove: str = "leakage",
        every_frame: bool = False,
        **radar: Any,
    ) -> None:
        for key in radar:
            if key in _REFUSED:
                raise ValueError(f"radar_transceiver takes no {key}: {_REFUSED[key]}")
        radar |= {"frames": frames, "remove": remove, "rx_streams": rx_streams}
        like = _native.radar(frame, sample_rate_hz, carrier_hz, max_range_m, max_speed_mps, **radar)
        air = _native.BurstFormat(frame, sample_rate_hz, 1, oversampling, offset_hz)
        self._source = _native.radar_source(air, level_dbfs)
        self._sink = _native.radar_sink(
            air, like, rx_streams, leakage_spread_samples, max_carrier_offset_hz, every_frame
        )
        super().__init__(
            "mpdd_radar_transceiver",
            gr.io_signature(rx_streams, rx_streams, gr.sizeof_gr_complex),
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
        )
        self.connect(self._source, self)
        for port in range(rx_streams):
            self.connect((self, port), (self._sink, port))
        for name in ("targets", "map", "angle_map", "status"):
            self.message_port_register_hier_out(name)
            self.msg_connect(self._sink, name, self, name)

    def status(self) -> dict[str, Any]:
        """The keys of the "status" message, as of the last estimate or search."""
        return dict(pmt.to_python(self._sink.status()))

    def failure(self) -> str:
        """Why the block ended its stream early; empty if it did not."""
        return self._source.failure() or self._sink.failure()
