"""Warnings of comparisons that favour one waveform by the way that they are set up."""

import warnings

from .._scenario.frames import SPACING, frame_of
from .experiment import Experiment
from .points import counts_in_bins

NOTABLE_DOPPLER = 0.1
"""Of the subcarrier spacing. A Jakes spectrum then puts the ICI 18 dB under the signal."""


def check(experiment: Experiment, dopplers_hz: list[float]) -> None:
    """`dopplers_hz` has the largest Doppler shift of each group's first scene."""
    points = [
        (point, group, frame_of(group.keys | point.keys), doppler_hz)
        for group, doppler_hz in zip(experiment.groups, dopplers_hz, strict=True)
        for point in group.points.values()
        if group.detects
    ]
    spaced = [(group, frame) for p, group, frame, _ in points if SPACING in p.keys.get("frame", {})]
    in_bins = {frame.symbols for _, group, frame, _ in points if counts_in_bins(group.keys)}
    if len(in_bins) > 1 and any(counts_in_bins(group.keys) for group, _ in spaced):
        warnings.warn(
            "the paths give their Doppler shifts in bins of each point's own frame, so a wider "
            "subcarrier spacing meets a faster channel; give them in hertz or as a speed",
            stacklevel=1,
        )
    if any(frame.waveform == "ofdm" for _, frame in spaced):
        return
    others = {frame.symbols for _, _, frame, _ in points if frame.waveform != "ofdm"}
    for _, group, frame, doppler_hz in points:
        spacing_hz = group.keys["sample_rate_hz"] / frame.symbols
        shares_length = frame.waveform == "ofdm" and frame.symbols in others
        if shares_length and doppler_hz > NOTABLE_DOPPLER * spacing_hz:
            warnings.warn(
                f"OFDM is one long symbol here, of the other waveforms' {frame.symbols} samples, "
                f"and the Doppler reaches {doppler_hz / spacing_hz:.2g} of its subcarrier spacing "
                f"of {spacing_hz:.6g} Hz; a real OFDM would have shorter symbols, so for a fair "
                f"comparison give it a case with frame.{SPACING}",
                stacklevel=1,
            )
            return
