"""The blocks' kernels on NumPy arrays, without a flowgraph. Frames run along the last axis."""

from ._link.ambiguity import ambiguity
from ._link.estimator import Estimate, Estimator
from ._link.radio import Packet, Receiver, Transmitter
from ._link.tracker import Track, Tracker
from ._native import (
    Channel,
    Detector,
    Impairments,
    Ldpc,
    PacketRadar,
    Radar,
    Target,
    demodulate,
    effective_channel,
    modulate,
    taps,
)

__all__ = [
    "Channel",
    "Detector",
    "Estimate",
    "Estimator",
    "Impairments",
    "Ldpc",
    "Packet",
    "PacketRadar",
    "Radar",
    "Receiver",
    "Target",
    "Track",
    "Tracker",
    "Transmitter",
    "ambiguity",
    "demodulate",
    "effective_channel",
    "modulate",
    "taps",
]
