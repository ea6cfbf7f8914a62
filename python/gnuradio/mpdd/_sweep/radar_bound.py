"""The Cramér-Rao lower bound (CRLB) of a scene's true targets, in the radar's units."""

import math
import warnings

import numpy as np

from .. import _native
from .._base.errors import refuse
from .._base.types import LIGHT_MPS, Array
from .._link.guide import Guide
from .._link.sensing import true_targets
from .._reference.radar_bound import Antennas, Reflection, deviations, steered
from .._scenario.scenario import model_of
from .quantities import QUANTITIES, Sums
from .radar_looks import Look, Looks

MOST_SYMBOLS = 4096
MOST_ENTRIES = 1 << 25
"""Of any one dense matrix."""
MOST_MISFIT = 0.01
"""The share of an echo's power that may differ from a plane wave's without a warning."""


def _wide_pulse(times: Array) -> Array:
    """The wide interpolator's, at times that are whole samples apart."""
    fraction = -times[0] % 1
    first, weights = _native.taps(fraction, "wide")
    taps = first + np.arange(len(weights))
    return np.interp(np.round(times + fraction), taps, weights, left=0, right=0)


class RadarBound:
    """It reads the scene and the sent symbols, and nothing that the radar has estimated."""

    def __init__(self, looks: Looks, prefix: str) -> None:
        self._scenario = scenario = looks.scenario
        self._scan, self._prefix = looks.scan, prefix
        if scenario.snr_db is None:
            refuse("snr_db", None, "given for the measure radar_bound")
        if (symbols := scenario.frame.symbols) > MOST_SYMBOLS:
            refuse("frame.symbols", symbols, f"at most {MOST_SYMBOLS} for the measure radar_bound")

        def antennas(end: str, streams: int) -> Antennas:
            positions = scenario.radar.get(f"{end}_positions_wl")
            return Antennas(streams, None if positions is None else np.array(positions))

        if self._scan:
            rx, tx = (
                Antennas(looks.streams, self._scan.positions_wl, self._scan.weights),
                Antennas(),
            )
        else:
            rx, tx = antennas("rx", scenario.rx_streams), antennas("tx", scenario.tx_streams)
        self._ends = rx, tx
        paths, samples = len(scenario.paths()), looks.frames * symbols
        gains = math.prod(end.streams for end in self._ends if end.positions_wl is None)
        echoes = 3 * paths * tx.streams
        entries = echoes * max(samples, rx.streams * paths * (gains + 4))
        if entries > MOST_ENTRIES:
            allowed = f"at most {MOST_ENTRIES:,}; take fewer paths, streams or radar.frames"
            refuse("the number of entries in radar_bound's matrix", entries, allowed)

    def _reflections(self, time_s: float) -> list[Reflection]:
        scenario, model = self._scenario, model_of(self._scenario)
        paths = scenario.paths(time_s)
        seen = [paths]
        if self._scan:
            seen = [model.with_phases(beam).paths(time_s) for beam in self._scan.beams]
        return [
            Reflection(
                paths[p].delay_samples,
                paths[p].doppler_hz / scenario.sample_rate_hz,
                np.vstack([each[p].gain for each in seen]).astype(complex),
                true.azimuth_deg,
                true.elevation_deg,
            )
            for p, true in enumerate(true_targets(scenario, paths, time_s))
        ]

    def _warn_of_misfit(self, targets: list[Reflection]) -> None:
        for target in targets:
            misfit = np.linalg.norm(target.gain - steered(target, *self._ends)[0]) ** 2
            if misfit > MOST_MISFIT * np.linalg.norm(target.gain) ** 2:
                warnings.warn(
                    f"{self._prefix}an echo is no plane wave from its target's direction, so "
                    "radar_bound holds only for the part of it that is one",
                    stacklevel=1,
                )

    def sums(self, look: Look) -> Sums:
        scenario, model = self._scenario, model_of(self._scenario)
        rate, targets = scenario.sample_rate_hz, self._reflections(look.time_s)
        self._warn_of_misfit(targets)
        gains_at = look.time_s * rate + (Guide(model).lead if model.moves and not self._scan else 0)
        table = deviations(
            scenario.frame,
            look.x,
            targets,
            scenario.noise_power,
            *self._ends,
            look.starts - gains_at,
            self._scan.dwell_starts if self._scan else None,
            _wide_pulse if model.interpolator == "wide" else None,
        )
        if np.isinf(table).any():
            warnings.warn(
                f"{self._prefix}radar_bound is infinite, since a path has no power or cannot be "
                "told from another, or the beams cannot tell one of its angles",
                stacklevel=1,
            )
        table[:, :2] *= LIGHT_MPS / 2 * np.array([1 / rate, rate / scenario.carrier_hz])
        return {
            name: (np.nansum(column**2), np.count_nonzero(~np.isnan(column)))
            for name, column in zip(QUANTITIES["radar_bound"], table.T, strict=True)
        }
