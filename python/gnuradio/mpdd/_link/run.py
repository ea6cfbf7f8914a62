"""Streaming random bits through a scenario's link, and counting the errors."""

import operator
import time
import warnings
from dataclasses import dataclass

from .. import _native
from .._base.types import Keys, Progress
from .._scenario.scenario import Scenario
from .chain import Chain
from .impaired import warn_of_ideal_csi

MAX_FRAMES = 10**12


@dataclass(frozen=True)
class LinkResult:
    """Bits and errors are summed over the sent streams."""

    ber: float
    bits: int
    errors: int
    frames: int
    channel_gain_db: float
    snr_db: float | None
    snr_reference: str
    samples_per_s: float
    """Samples of one antenna, prefixes included, by the clock."""


def warn_of_floor(scenario: Scenario, stacklevel: int) -> None:
    algorithm = scenario.detector.get("algorithm", "gabp")
    channel = scenario.paths(), scenario.sample_rate_hz, scenario.noise_power
    if warning := _native.floor_warning(scenario.frame, algorithm, *channel):
        warnings.warn(warning, stacklevel=stacklevel)


class Link:
    """A scenario's chain, then the detector and an error counter for each stream."""

    def __init__(self, scenario: Scenario, frames: int) -> None:
        if not 1 <= operator.index(frames) <= MAX_FRAMES:
            raise ValueError(f"frames is {frames}; it must be from 1 to {MAX_FRAMES:g}")
        self._scenario, self._frames, self._seconds = scenario, frames, 0.0
        frame = scenario.frame
        # The block would only log a channel that is too large for it, and then erase every frame.
        _native.Detector(frame, scenario.tx_streams, scenario.rx_streams).set_channel(
            scenario.paths(), scenario.sample_rate_hz
        )
        warn_of_floor(scenario, stacklevel=4)
        warn_of_ideal_csi(scenario, stacklevel=3)
        self._chain = chain = Chain(scenario, frames)
        options: Keys = {**scenario.detector, "output": "bits"}
        self._detector = _native.detector(frame, **options)
        self._detector.set_log_level("error")  # Its warnings are the chain's.
        for port in range(scenario.rx_streams):
            chain.graph.connect((chain.demodulator, port), (self._detector, port))

        self._counters = [_native.error_counter() for _ in range(scenario.tx_streams)]
        for port, counter in enumerate(self._counters):
            chain.graph.connect(chain.bits(port), (counter, 0))
            chain.graph.connect((self._detector, port), (counter, 1))

    def _bits(self) -> int:
        return sum(counter.items() for counter in self._counters)

    def _frames_done(self) -> int:
        frame = self._scenario.frame
        return self._bits() // (len(self._counters) * frame.symbols * frame.bits_per_symbol)

    def run(self, progress: Progress | None) -> None:
        began = time.perf_counter()
        try:
            self._chain.run(
                self._detector,
                lambda: progress(self._frames_done(), self._frames) if progress else None,
            )
        finally:
            self._seconds = time.perf_counter() - began
        if erased := self._detector.erased_frames():
            warnings.warn(f"{erased} frames overflowed, and came out as zeros", stacklevel=3)

    def result(self) -> LinkResult:
        """What has been counted, also after an interrupted run."""
        scenario, bits, frames = self._scenario, self._bits(), self._frames_done()
        errors = sum(counter.errors() for counter in self._counters)
        return LinkResult(
            errors / bits if bits else float("nan"),
            bits,
            errors,
            frames,
            scenario.channel_gain_db,
            scenario.snr_db,
            scenario.snr_reference,
            frames * scenario.frame.samples / self._seconds if frames else 0.0,
        )


def run_link(
    scenario: Scenario, frames: int = 1000, progress: Progress | None = None
) -> LinkResult:
    """Stream `frames` frames through the blocks. The scenario's seed sets data and noise."""
    link = Link(scenario, frames)
    link.run(progress)
    return link.result()
