"""The picture of a simulated link."""

from typing import Any

import numpy as np

from .._link.simulation import Simulation
from .._native import WAVEFORMS
from .figures import Figure

MOST_POINTS = 20_000


def link_figure(result: Simulation, title: str) -> Figure:
    frame = result.scenario.frame
    figure = Figure(figsize=(12, 4), layout="constrained")
    figure.suptitle(
        f"{title}: {WAVEFORMS[frame.waveform].label}, {frame.modulation.upper()}, "
        f"BER {result.ber:.3g}",
        parse_math=False,
        usetex=False,
    )
    axes: Any = figure.subplots(1, 3)
    estimates = result.estimated_symbols.ravel()
    estimates = estimates[:: -(-estimates.size // MOST_POINTS)]
    axes[0].plot(estimates.real, estimates.imag, ".", ms=2, alpha=0.4, rasterized=True)
    axes[0].plot(frame.points.real, frame.points.imag, "r+", ms=4)
    reach = (-2, 2)
    axes[0].set(title="Estimated symbols", xlabel="I", ylabel="Q", xlim=reach, ylim=reach, aspect=1)

    most = float(np.abs(result.llrs).max()) or 1
    for bit in (0, 1):
        llrs = result.llrs[result.bits == bit]
        axes[1].hist(
            llrs, 80, (-most, most), histtype="step", log=llrs.size > 0, label=f"sent {bit}"
        )
    axes[1].set(title="LLRs", xlabel="LLR", ylabel="bits")
    axes[1].set_ylim(bottom=0.5)
    axes[1].legend()

    errors = np.count_nonzero(result.detected_bits != result.bits, axis=(0, 2))
    axes[2].plot(errors, ".")
    axes[2].set(title="Errors", xlabel="frame", ylabel="wrong bits")
    axes[2].locator_params(integer=True, min_n_ticks=1)
    return figure
