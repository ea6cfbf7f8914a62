"""A scenario's impairments round its channel, as blocks or on arrays."""

import math
import warnings
from collections.abc import Callable
from typing import Any

from .._base.types import Array, Keys
from .._native import Impairments
from .._scenario import impairments
from .._scenario.scenario import Scenario, source_of
from .guide import FRAME_RATE, RadioBand

_GROWING = ("carrier_offset_ppm", "carrier_offset_hz", "clock_offset_ppm", "linewidth_hz")
"""Their effect grows with time."""
_LOOK_AHEAD = 64
"""More samples than both ends' resamplers read ahead."""


def impairments_of(scenario: Scenario) -> dict[str, Keys]:
    return impairments.by_end(source_of(scenario).written)


def clock_ratio(scenario: Scenario) -> float:
    """The samples that are sent for each one that is received."""
    given = impairments_of(scenario)
    tx, rx = (1 + 1e-6 * given.get(end, {}).get("clock_offset_ppm", 0) for end in ("tx", "rx"))
    return float(tx / rx)


def spare_samples(scenario: Scenario, samples: int) -> int:
    """How many more must be sent, for so many to be received whatever the clocks do."""
    offsets = [each.get("clock_offset_ppm", 0) for each in impairments_of(scenario).values()]
    drift = 1.01e-6 * sum(map(abs, offsets))
    return math.ceil(drift * samples) + _LOOK_AHEAD if drift else 0


def _warn(scenario: Scenario, sentence: str, stacklevel: int) -> None:
    if names := impairments.in_force(source_of(scenario).written):
        warnings.warn(sentence.format(", ".join(names)), stacklevel=stacklevel + 1)


def warn_of_ideal_csi(scenario: Scenario, stacklevel: int) -> None:
    sentence = (
        "with ideal CSI the detector is told the paths and the noise, but not of {}, so the error "
        "rate is that of a receiver that corrects none of it; a sweep with knowledge: estimated "
        "runs one that synchronises"
    )
    _warn(scenario, sentence, stacklevel + 1)


def warn_of_nmse(scenario: Scenario) -> None:
    sentence = "nmse holds the estimate against the paths alone, so it counts {} as error"
    _warn(scenario, sentence, 1)


class Ends:
    """The stages before and after a channel. An end without the key `impairments` has none.

    kind: the block or its kernel.
    latency: the channel's. The receiver's oscillator and clock start after it, so that it turns
        and shifts nothing.
    """

    def __init__(
        self,
        scenario: Scenario,
        kind: Callable[..., Any],
        latency: int,
        band: RadioBand = FRAME_RATE,
    ) -> None:
        self._latency, self._band = latency, band
        self._rate_hz = band.oversampling * scenario.sample_rate_hz
        streams = {"tx": scenario.tx_streams, "rx": scenario.rx_streams}
        self.stages = {
            end: kind(self._rate_hz, end, streams[end], scenario.seed)
            for end in impairments_of(scenario)
        }
        self._ahead = dict.fromkeys(self.stages, 0)
        self.schedule(scenario, 0)

    def round(self, channel: Any) -> list[Any]:
        """All stages, in the signal's order."""
        stages = self.stages | {"channel": channel}
        return [stages[name] for name in ("tx", "channel", "rx") if name in stages]

    def schedule(self, scenario: Scenario, sample: int) -> None:
        """From that sample of the channel on, in place of what was scheduled from there."""
        # The oscillator is at the stream's centre, and the scenario's carrier at the signal's.
        carrier = {"carrier_hz": max(scenario.carrier_hz - self._band.offsets[0][1], 0)}
        for end, stage in self.stages.items():
            given, first = impairments_of(scenario).get(end, {}), sample
            if end == "rx" and sample < self._latency:
                steady = {key: value for key, value in given.items() if key not in _GROWING}
                stage._schedule(sample + self._ahead[end], self._rate_hz, **steady)
                first = self._latency
            stage._schedule(first + self._ahead[end], self._rate_hz, **given, **carrier)

    def hold_at(self, sample: int | None) -> None:
        """The transmitter runs ahead of the channel, and must not pass a change yet to be made."""
        if "tx" in self.stages:
            self.stages["tx"]._hold_at(None if sample is None else sample + self._ahead["tx"])

    def align(self, sample: int) -> None:
        """Each stage's next sample is that one of the channel: a restart empties the buffers."""
        self._ahead = {end: each._air_samples() - sample for end, each in self.stages.items()}


class ImpairedChannel:
    """A `dsp.Channel` between a scenario's ends."""

    def __init__(self, scenario: Scenario, channel: Any, band: RadioBand = FRAME_RATE) -> None:
        self._channel = channel
        self._stages = Ends(scenario, Impairments, channel.latency_samples(), band).round(channel)

    def latency_samples(self) -> int:
        return int(self._channel.latency_samples())

    def process(self, x: Array, last: bool = False) -> Array:
        for stage in self._stages:
            x = stage.process(x) if stage is self._channel else stage.process(x, last)
        return x
