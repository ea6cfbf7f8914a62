"""The blocks' kernels on NumPy arrays, without a flowgraph. Frames run along the last axis."""

from ._native import Channel, Detector, Radar, Target, demodulate, effective_channel, modulate, taps

__all__ = [
    "Channel",
    "Detector",
    "Radar",
    "Target",
    "demodulate",
    "effective_channel",
    "modulate",
    "taps",
]
