"""The Cramér-Rao lower bound (CRLB) of targets' delays, Doppler shifts and angles, for arrays.

It is the deterministic bound: the sent symbols are known, the noise is white, and each target's
gains are unknown constants. All targets are estimated jointly.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.types import Array
from . import waveforms
from .radar import Pulse

DELAY_STEP = 1e-3
"""Of the central difference, in samples. Its error is about 1e-6."""
SINGULAR = 1e-9
"""A slope of which the others explain all but this share cannot be told from them."""


@dataclass(frozen=True)
class Antennas:
    """One end of a radar. Without positions, each of its streams has a free gain."""

    streams: int = 1
    positions_wl: Array | None = None
    """[elements, 2]: along x and z."""
    weights: Array | None = None
    """[streams, elements]"""

    def responses(self, cosines: Array) -> Array:
        """[3, streams, free gains]: to a plane wave, and the slopes by its two cosines."""
        if self.positions_wl is None:
            return np.eye(self.streams) * np.array([1, 0, 0])[:, None, None]
        slopes = 2j * np.pi * self.positions_wl.T
        waves = np.exp(cosines @ slopes) * np.vstack([np.ones(slopes.shape[1]), slopes])
        return (waves if self.weights is None else waves @ self.weights.T)[..., None]


@dataclass(frozen=True)
class Reflection:
    """A true target. An angle is None where it is not estimated, and then counts as broadside."""

    delay_samples: float
    doppler: float
    """In turns a sample."""
    gain: Array
    """[received streams, sent streams], at sample 0."""
    azimuth_deg: float | None = None
    elevation_deg: float | None = None

    @property
    def cosines(self) -> Array:
        elevation_deg = 90 if self.elevation_deg is None else self.elevation_deg
        azimuth, elevation = np.radians([self.azimuth_deg or 0, elevation_deg])
        return np.array([np.sin(azimuth) * np.sin(elevation), np.cos(elevation)])

    @property
    def unknown(self) -> list[bool]:
        """Which of its delay, Doppler shift and two cosines are estimated."""
        return [True, True, self.azimuth_deg is not None, self.elevation_deg is not None]


def steered(target: Reflection, rx: Antennas, tx: Antennas) -> Array:
    """[3, rx, tx]: the nearest gain that a plane wave can have, and its slopes by the cosines."""
    heard, sent = rx.responses(target.cosines), tx.responses(target.cosines)
    free = np.linalg.pinv(heard[0]) @ target.gain @ np.linalg.pinv(sent[0]).T
    slopes = [heard[k] @ free @ sent[0].T + heard[0] @ free @ sent[k].T for k in (1, 2)]
    return np.array([heard[0] @ free @ sent[0].T, *slopes])


def _echoes(frame: Any, s: Array, target: Reflection, times: Array, pulse: Pulse | None) -> Array:
    """[3, sent streams, samples]: the windows' unit echo, and its slopes by delay and Doppler.

    The demodulator is unitary, so it would change no information. Each frame stands alone.
    """
    lags = np.arange(-frame.samples, frame.samples)

    def response(delay: float) -> Array:
        if pulse is not None:
            return pulse(lags - delay)
        return np.sum([w * (lags == tap) for tap, w in waveforms.taps(delay).items()], axis=0)

    here, late, early = (response(target.delay_samples + k * DELAY_STEP) for k in (0, 1, -1))
    window = frame.prefix - frame.advance + np.arange(frame.symbols)
    taken = window - np.arange(frame.samples)[:, None] + frame.samples
    ramp = np.exp(2j * np.pi * target.doppler * times)
    echo, slope = (ramp * (s @ each[taken]) for each in (here, (late - early) / (2 * DELAY_STEP)))
    # Time counts from the middle. Any other origin adds a slope that the gains take up.
    turning = 2j * np.pi * (times - times.mean()) * echo
    return np.reshape([echo, slope, turning], (3, len(s), -1))


def _error_factor(slopes: Array, nuisance: Array) -> tuple[Array, Array]:
    """F with F F' = the inverse of Re(S^H S), once the nuisance columns are projected out of the
    slopes S; and which parameters have no information of their own."""

    def lengths(columns: Array) -> Array:
        return np.maximum(np.linalg.norm(columns, axis=0), 1e-300)

    scale, nuisance = lengths(slopes), nuisance / lengths(nuisance)
    left = slopes / scale
    left = left - nuisance @ np.linalg.lstsq(nuisance, left, rcond=SINGULAR)[0]
    _, values, axes = np.linalg.svd(np.vstack([left.real, left.imag]), full_matrices=False)
    seen = values > SINGULAR
    return axes[seen].T / values[seen] / scale[:, None], np.linalg.norm(axes[~seen], axis=0) > 1e-4


def _to_degrees(target: Reflection) -> Array:
    """The Jacobian from (delay, Doppler, u, v) to (delay, Doppler, azimuth, elevation)."""
    u, v = target.cosines
    level = max(1 - v * v, 1e-30)
    ahead = np.sqrt(max(level - u * u, 1e-30))
    jacobian = np.eye(4)
    jacobian[2:, 2:] = np.degrees([[1 / ahead, u * v / level / ahead], [0, -1 / np.sqrt(level)]])
    return jacobian


def deviations(
    frame: Any,
    x: Array,
    targets: Sequence[Reflection],
    noise_power: float,
    rx: Antennas,
    tx: Antennas,
    starts: Array | None = None,
    dwell_starts: Array | None = None,
    pulse: Pulse | None = None,
) -> Array:
    """[targets, 4]: the bound's root for delay, Doppler shift, azimuth and elevation.

    The units are those of `Reflection`. An angle that is not estimated has NaN, and whatever the
    echo cannot tell has infinity. `x` is [sent streams, K, N], and `starts` has each frame's first
    sample after the prefix. A scan hears each stream later by its entry in `dwell_starts`.
    """
    starts = frame.samples * np.arange(x.shape[1]) if starts is None else starts
    dwells = np.zeros(rx.streams) if dwell_starts is None else dwell_starts
    times = np.add.outer(starts, np.arange(frame.symbols) - frame.advance)
    s = waveforms.modulate(frame, x)
    echoes = np.array([_echoes(frame, s, each, times, pulse) for each in targets])
    # Their coordinates in an orthonormal basis have the same inner products, and are far shorter.
    triangle: Any = np.linalg.qr(echoes.reshape(-1, times.size).T, "r")
    echoes = triangle.T.reshape(*echoes.shape[:3], -1)

    slopes, nuisance = [], []
    for target, (echo, by_delay, by_doppler) in zip(targets, echoes, strict=True):
        turn = np.exp(2j * np.pi * target.doppler * dwells)[:, None]
        gain, by_u, by_v = turn * steered(target, rx, tx)
        turning = gain @ by_doppler + 2j * np.pi * (dwells - dwells.mean())[:, None] * (gain @ echo)
        every = np.reshape([gain @ by_delay, turning, by_u @ echo, by_v @ echo], (4, -1))
        # Where a pattern is flat, its slope is only rounding.
        every[np.linalg.norm(every, axis=1) < SINGULAR * np.linalg.norm(gain @ echo)] = 0
        slopes.append(every[target.unknown])
        heard, sent = rx.responses(target.cosines)[0], tx.responses(target.cosines)[0]
        nuisance.append(np.kron((turn * heard).T, sent.T @ echo))
    factor, blind = _error_factor(np.vstack(slopes).T, np.vstack(nuisance).T)

    unknown = np.array([each.unknown for each in targets])
    errors = np.zeros((len(targets), 4, factor.shape[1]))
    errors[unknown] = factor * np.sqrt(noise_power / 2)
    jacobians, lost = np.array([_to_degrees(each) for each in targets]), np.zeros_like(unknown)
    lost[unknown] = blind
    # An azimuth is lost with its elevation, unless it does not depend on that.
    lost = ((np.abs(jacobians) > SINGULAR) & lost[:, None]).any(axis=2)
    result = np.where(lost, np.inf, np.linalg.norm(jacobians @ errors, axis=2))
    return np.where(unknown, result, np.nan)
