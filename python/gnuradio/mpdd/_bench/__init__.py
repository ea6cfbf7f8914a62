"""Measurements for `mpdd bench`. docs/speed.md gives the method of each."""

from threadpoolctl import threadpool_limits

from .._base.types import Progress
from . import (
    air,
    channel,
    fading,
    gabp,
    impairments,
    ldpc,
    link,
    optimize,
    radar,
    radio,
    scaling,
    sweep,
)
from .common import Row

_GROUPS = {
    "channel": channel.measure,
    "fading": fading.measure,
    "impairments": impairments.measure,
    "gabp": gabp.measure,
    "ldpc": ldpc.measure,
    "link": link.measure,
    "scaling": scaling.measure,
    "optimize": optimize.measure,
    "radar": radar.measure,
    "radio": radio.measure,
    "air": air.measure,
    "sweep": sweep.measure,
}


def measure(group: str, quick: bool, progress: Progress) -> list[Row]:
    # Idle BLAS threads spin, which would count as CPU time.
    with threadpool_limits(1):
        return _GROUPS[group](quick, progress)
