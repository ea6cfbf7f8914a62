"""The ambiguity functions of several frames, side by side."""

import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import refuse
from .._base.types import Array, to_db
from .._link.ambiguity import ambiguity, sidelobes
from .._native import WAVEFORMS, Frame
from .figures import RANGE_DB, Figure

MOST_FRAMES = 10
"""There are so many colours."""
DRAWS = 32
REACH = 12
"""In samples and in bins, each way."""
STEPS = 6
"""For each sample and bin."""


class Compared(NamedTuple):
    label: str
    frame: Frame
    peak_sidelobe_db: float


def _data(frame: Frame) -> Array:
    return np.random.default_rng(0).choice(frame.points, (DRAWS, frame.symbols))


def compared(given: Frame | Sequence[Frame]) -> list[Compared]:
    frames: Any = given if isinstance(given, list | tuple) else [given]
    for each in frames:
        if not isinstance(each, Frame):
            raise TypeError(
                f"frames has a {type(each).__name__}; give mpdd.Frame, or a list of them"
            )
    if not 1 <= len(frames) <= MOST_FRAMES:
        refuse("the number of frames", len(frames), f"from 1 to {MOST_FRAMES}")
    return [
        Compared(
            f"{WAVEFORMS[each.waveform].label}, {each.symbols} {each.modulation.upper()}",
            each,
            sidelobes(each, _data(each)).peak_sidelobe_db,
        )
        for each in frames
    ]


def ambiguity_figure(entries: Sequence[Compared]) -> Figure:
    """One frame of random data for each, over both cuts through the peak, as means over frames."""
    wide = min(len(entries), 5)
    high = -(-len(entries) // wide)
    figure = Figure(figsize=(max(2.7 * wide + 1.2, 9), 3 * high + 3.6), layout="constrained")
    upper, lower = figure.subfigures(2, 1, height_ratios=[high, 1.1])
    maps: Any = upper.subplots(high, wide, squeeze=False)
    cuts: Any = lower.subplots(1, 2, sharey=True)
    for axes, (label, frame, peak_db) in zip(maps.flat, entries, strict=False):
        reach, x = min(REACH, max(frame.symbols // 2, 1)), _data(frame)
        steps, edge = np.arange(-reach * STEPS, reach * STEPS + 1) / STEPS, reach + 0.5 / STEPS
        image = axes.imshow(
            to_db(np.abs(ambiguity(frame, x[0], steps, steps).T) ** 2 + 1e-30),
            vmin=-RANGE_DB,
            vmax=0,
            origin="lower",
            extent=(-edge, edge, -edge, edge),
        )
        title = f"{textwrap.fill(label, 28)}\npeak sidelobe {peak_db:.1f} dB"
        axes.set_title(title, fontsize="medium", parse_math=False, usetex=False)
        axes.set_xlabel("delay (samples)")
        for cut, along in zip(cuts, [(steps, np.zeros(1)), (np.zeros(1), steps)], strict=True):
            power = np.mean([np.abs(ambiguity(frame, each, *along)) ** 2 for each in x], axis=0)
            cut.plot(steps, to_db(power.ravel() + 1e-30), linewidth=1)
    for axes in maps.flat[len(entries) :]:
        axes.set_axis_off()
    for axes in maps[:, 0]:
        axes.set_ylabel("Doppler (bins)")
    upper.colorbar(image, ax=maps, label="power against the peak (dB)", shrink=0.8)
    cuts[0].set(title="At zero Doppler", xlabel="delay (samples)", ylim=(-RANGE_DB, 1))
    cuts[0].set_ylabel(f"mean power of {DRAWS} frames (dB)")
    cuts[1].set(title="At zero delay", xlabel="Doppler (bins)")
    for cut in cuts:
        cut.grid(alpha=0.3)
    # Given to `legend` itself, a name that begins with an underscore would be dropped.
    legend = cuts[1].legend(["x"] * len(entries), loc="upper left", bbox_to_anchor=(1, 1))
    for text, entry in zip(legend.get_texts(), entries, strict=True):
        text.set(text=textwrap.fill(entry.label, 26), parse_math=False, usetex=False)
    return figure
