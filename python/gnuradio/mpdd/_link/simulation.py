"""A whole link on arrays, with every stage kept and aligned."""

import functools
import operator
import warnings
from dataclasses import dataclass

import numpy as np

from .. import _native
from .._base.errors import refuse
from .._base.types import Array, FileName, Keys
from .._scenario.scenario import Scenario, as_scenario
from .chain import bits_of
from .frames import MAX_SAMPLES, detect_with_ideal_csi, numbers_sent, received_samples, states
from .impaired import warn_of_ideal_csi
from .run import warn_of_floor

MAX_CHANNEL_ENTRIES = 1 << 28
"""2 GB of complex floats."""


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """Arrays are (streams, frames, items), and an index means the same frame in all of them."""

    __module__ = "gnuradio.mpdd"

    scenario: Scenario
    bits: Array
    symbols: Array
    samples: Array
    """As sent, each frame with its cyclic prefix."""
    received_samples: Array
    """The same frames after the channel, its noise and any impairments, without its latency."""
    received_symbols: Array
    """Demodulated."""
    estimated_symbols: Array
    """The detector's unbiased estimates of `symbols`."""
    llrs: Array
    """One for each of `bits`. A positive one means 1."""
    detected_bits: Array
    frame_starts: Array
    """The channel's count at each frame's first sample after the prefix: (frames,)."""

    @property
    def ber(self) -> float:
        return float(np.mean(self.detected_bits != self.bits))

    def channel(self, index: int) -> Array:
        """One frame's effective channel, from its symbols to the received ones, streams stacked."""
        scenario, count = self.scenario, len(self.frame_starts)
        if not -count <= operator.index(index) < count:
            raise IndexError(f"index is {index}; it must be from 0 to {count - 1}")
        start = self.frame_starts[[index]]
        _, paths, reference = next(states(scenario, start))
        return _native.effective_channel(
            scenario.frame, paths, scenario.sample_rate_hz, int(start[0]) - reference
        )

    @functools.cached_property
    def channels(self) -> Array:
        """Each frame's `channel`: (frames, Nr N, Nt N). It is computed when first asked for."""
        count = len(self.frame_starts)
        shape = count, self.received_symbols[:, 0].size, self.symbols[:, 0].size
        if np.prod(shape, dtype=float) > MAX_CHANNEL_ENTRIES:
            allowed = f"at most {MAX_CHANNEL_ENTRIES:,} entries; channel(index) gives one frame's"
            refuse("the size of channels", " x ".join(map(str, shape)), allowed)
        matrices = np.empty(shape, np.complex64)
        for index in range(count):
            matrices[index] = self.channel(index)
        return matrices

    def __repr__(self) -> str:
        return f"<Simulation: bits of shape {self.bits.shape}, BER {self.ber:.3g}>"


def simulate(scenario: Scenario | FileName, frames: int = 20) -> Simulation:
    """Send `frames` frames with ideal CSI, and the data and noise of `run_link`."""
    scenario = as_scenario(scenario)
    frame = scenario.frame
    most = MAX_SAMPLES // (frame.samples * max(scenario.tx_streams, scenario.rx_streams))
    if not 1 <= operator.index(frames) <= most:
        refuse("frames", frames, f"from 1 to {most:,} for this link; run_link takes more")
    for warning in _native.frame_warnings(frame, scenario.paths()):
        warnings.warn(warning, stacklevel=2)
    warn_of_floor(scenario, stacklevel=3)
    warn_of_ideal_csi(scenario, stacklevel=2)

    numbers = numbers_sent(scenario, frames)
    symbols = frame.points[numbers].astype(np.complex64)
    samples = _native.modulate(frame, symbols)
    heard, starts = received_samples(scenario, samples, frames)
    y = _native.demodulate(frame, heard)

    def detected(output: str) -> Array:
        options: Keys = scenario.detector | {"output": output}
        return detect_with_ideal_csi(scenario, _native.Detector(frame, **options), y, starts)

    llrs = detected("llr")
    return Simulation(
        scenario,
        bits_of(numbers[:, :frames], frame).astype(np.uint8),
        symbols[:, :frames],
        samples[:, :frames],
        heard,
        y,
        detected("symbols"),
        llrs,
        (llrs > 0).astype(np.uint8),
        starts,
    )
