"""Channel estimators that users write in Python, behind the interface of `dsp.Estimator`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _native
from .._base.errors import ScenarioError, prefixed, shown
from .._base.types import Array
from .._link.estimator import Estimate
from .._native import Frame, Path
from .._scenario.scenario import Scenario
from .options import PacketOptions
from .own_code import OwnFunction
from .packing import numbers_of

EstimateChannel = Callable[[Array, Array, Frame, float], Any]
"""From (y, pilots, frame, sample_rate_hz) to (paths, noise_power)."""


def _is_paths(value: Any) -> bool:
    return isinstance(value, list | tuple) and all(isinstance(each, Path) for each in value)


class OwnEstimator:
    """Hands all frames of a scene to a user's function."""

    def __init__(self, own: OwnFunction, scenario: Scenario, options: PacketOptions) -> None:
        self._own, self._frame, self._rate = own, scenario.frame, scenario.sample_rate_hz
        self._shape = scenario.rx_streams, scenario.tx_streams
        self._layout = _native.Estimator(
            self._frame,
            self._rate,
            scenario.tx_streams,
            1,
            options.method,
            pilot_share=options.share,
        ).layout

    def estimate(self, y: Array, starts: Array, feedback: Array | None) -> list[Estimate]:
        """A decoder's `feedback` is passed on to the detector. The user's function gets none."""
        frame = self._frame
        known, priors, places = self._layout(len(starts))
        known, priors = known.swapaxes(0, 1), priors.swapaxes(0, 1)
        pilots = known.astype(complex)
        np.put_along_axis(pilots, places[None], np.nan, axis=2)
        result = self._own(y.astype(complex), pilots.copy(), frame, self._rate)
        runs, noise = self._checked(result, len(starts))
        # As in the kernel: priors describe only constellation points, so those stand in for others.
        changes = np.where(
            np.isnan(pilots), 0, frame.points[numbers_of(priors > 0, frame)] - pilots
        )
        if feedback is not None:
            by_symbol = priors.reshape(*pilots.shape, -1)
            values = feedback.reshape(len(pilots), *places.shape, -1)
            np.put_along_axis(by_symbol, places[None, :, :, None], values, axis=2)
            priors = by_symbol.reshape(priors.shape)
        y, estimates = y.copy(), []
        for frames, paths in runs:
            first = int(starts[frames.start])
            for k in range(frames.start, frames.stop):
                if paths and np.abs(changes[:, k]).max() > 1e-6:
                    h = _native.effective_channel(frame, paths, self._rate, int(starts[k]) - first)
                    y[:, k] += (h @ changes[:, k].ravel()).reshape(len(y), -1)
            estimates.append(
                Estimate(
                    frames, paths, noise, first, y[:, frames], starts[frames], priors[:, frames]
                )
            )
        return estimates

    def _checked(
        self, result: Any, count: int
    ) -> tuple[list[tuple[slice, list[Path]]], list[float]]:
        """The runs of frames with their paths, and the noise power at each antenna."""
        own, shape = self._own, self._shape
        if not isinstance(result, tuple) or len(result) != 2:
            raise ScenarioError(f"{own} must return (paths, noise_power); it gave {shown(result)}")
        paths, noise = result
        if _is_paths(paths):
            runs = [(slice(0, count), list(paths))]
        elif isinstance(paths, list | tuple) and len(paths) == count and all(map(_is_paths, paths)):
            runs = [(slice(k, k + 1), list(each)) for k, each in enumerate(paths)]
        else:
            raise ScenarioError(
                f"{own} must return a list of mpdd.Path, or one for each of the {count} frames; "
                f"it gave {shown(paths)}"
            )
        for _, found in runs:
            for other in {path.gain.shape for path in found} - {shape}:
                raise ScenarioError(f"{own} returned a gain of shape {other}; it must be {shape}")
            if found:
                with prefixed(f"{own} returned paths that no detector takes: ", ValueError):
                    _native.leakage(self._frame, found)
        powers = np.asarray(
            noise if isinstance(noise, float | int | np.ndarray | np.number | list) else None
        )
        if (
            powers.dtype.kind not in "fiu"
            or powers.shape not in ((), shape[:1])
            or not np.all((powers >= 0) & np.isfinite(powers))
        ):
            raise ScenarioError(
                f"{own} returned the noise power {shown(noise)}; it must be a real number of 0 or "
                "more, or one for each received stream"
            )
        return runs, np.broadcast_to(powers, shape[:1]).astype(float).tolist()
