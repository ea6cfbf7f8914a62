"""How far one draw of a scene's random gains lies from the mean over all draws."""

from collections.abc import Collection

import numpy as np

from ._power import PowerSum
from ._scene import Phases, Scene
from ._tuning.bounds import Bounds
from ._types import product


def fading_power(scene: Scene, phases: Phases, tuned: Collection[str]) -> float:
    """This draw's channel gain over its mean, for the same delays, Dopplers and directions.

    Surfaces that are `tuned` follow each draw, and the mean of that has no closed form. Each path
    then counts as if they served it alone. The mean of the result is 1 either way.
    """
    if tuned:
        norms = Bounds(scene, phases, tuned).path_norms()
        drawn, mean = (
            float((np.abs(norms * gains) ** 2).sum())
            for gains in (scene.path_gains, scene.rms_gains)
        )
    else:
        drawn = scene.power(scene.gains(phases))
        typical = product(scene.rms_gains[:, None, None], scene.unit_gains(phases)[0])
        mean = PowerSum(scene.delays_samples, scene.dopplers_hz, scene.draws)(typical)
    return drawn / mean if mean > 0 else 1.0
