"""The matched-filter bound (MFB) on the bit error rate without a code.

It is the rate of a symbol that meets no interference, and gathers the mean energy that its stream
has over the frame, at all delays and antennas. The rate is convex in that energy, so no waveform
that spreads it unevenly over its symbols does better.
"""

import math

import numpy as np

from .._base.types import Array
from .._native import Frame
from .._scenario.scenario import Scenario
from .taps import true_channels

INSTANTS_PER_BIN = 24
"""The midpoint rule then misses under 0.3% of the fastest beat between two paths."""
MOST_ENTRIES = 1 << 20
"""About so many gains are held at a time."""


def awgn_ber(frame: Frame, snr: Array) -> Array:
    """The exact rate at each Es/N0, as a plain ratio. Each axis is a PAM of its own."""
    from scipy import special

    numbers = np.arange(len(frame.points))
    in_a_row = numbers[frame.points.imag == frame.points[0].imag]
    labels = in_a_row[np.argsort(frame.points[in_a_row].real)]
    levels = frame.points[labels].real.astype(float)
    wrong = np.array([[int(sent ^ taken).bit_count() for taken in labels] for sent in labels])
    # Each threshold that the noise carries a level past changes the count of wrong bits.
    distances = (levels[1:] + levels[:-1]) / 2 - levels[:, None]
    steps = np.diff(wrong) * np.sign(distances)
    passed = special.ndtr(-np.abs(distances) * np.sqrt(2 * np.asarray(snr))[..., None, None])
    return (steps * passed).sum(axis=(-2, -1)) / (len(levels) * math.log2(len(levels)))


def mean_ber(scenario: Scenario, starts: Array) -> float:
    """Over the streams, and the frames that start at those samples."""
    frame, energies = scenario.frame, []
    for start, channel in zip(starts, true_channels(scenario, starts), strict=True):
        beat_bins = np.ptp(channel.dopplers) * frame.symbols
        count = min(frame.symbols, math.ceil(INSTANTS_PER_BIN * max(beat_bins, 0.1)))
        instants = (np.arange(count) + 0.5) * frame.symbols / count - 0.5
        times, energy = start - frame.advance + instants, np.zeros(scenario.tx_streams)
        width = (len(channel.delays) + np.ptp(channel.delays)) * scenario.rx_streams * len(energy)
        for part in np.array_split(times, min(count, math.ceil(count * width / MOST_ENTRIES))):
            powers = np.abs(channel.taps(part).gains) ** 2
            energy += powers.reshape(-1, len(energy)).sum(axis=0)
        energies.append(energy / count)
    return float(awgn_ber(frame, np.array(energies) / scenario.noise_power).mean())
