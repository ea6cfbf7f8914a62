"""Tuning a RIS from power readings alone, with no model of the scene."""

import math
import numbers
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.errors import refuse, shown
from .._base.types import Array
from .measured_checks import Evidence
from .measured_fit import fitted, strongest_plane_wave

Measure = Callable[[Array], float]

MOST_ATOMS, MOST_BITS = 65536, 8
FEWEST_PROBES, MOST_PROBES = 32, 100_000
MOST_PROBED_ATOMS = 1 << 25
"""Probes times atoms: the fit holds each as a complex float, which is 256 MB."""
ROUNDS = 8
RANDOM_SHARE, CHECK_SHARE = 0.3, 0.04
"""Of the probes: those of random states at the start, and those that check the end's candidates."""
REFERENCE_GAIN = 8
"""A probe keeps up to this many times sqrt(atoms) of the best states, and draws the others.

Those that are kept add up to a reference, against which the others show linearly. A stronger one
would drown them, since the error of a reading in dB grows with its amplitude."""


@dataclass(frozen=True)
class Panel:
    shape: tuple[int, int]
    phase_bits: int

    @property
    def atoms(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def phases(self) -> Array:
        return np.linspace(0, 2 * np.pi, 2**self.phase_bits, endpoint=False)


def is_whole(value: Any, least: int, most: float = math.inf) -> bool:
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    return whole and least <= int(value) <= most


class MeasuredSearch:
    """Random probes, then rounds of phase retrieval and of probes near its best states.

    Two fits compete, one with a sparse angular prior and one with none. Their states are measured,
    so the result never rests on a fit alone.
    """

    def __init__(self, atoms: Any, phase_bits: Any, probes: Any, seed: Any = 0) -> None:
        sides = list(atoms) if np.iterable(atoms) else [atoms, 1]
        if len(sides) != 2 or not all(is_whole(side, 1) for side in sides):
            refuse("atoms", atoms, "[x, z] or a count, in whole numbers from 1")
        if not is_whole(phase_bits, 1, MOST_BITS):
            refuse("phase_bits", phase_bits, f"a whole number from 1 to {MOST_BITS}")
        self.panel = Panel((int(sides[0]), int(sides[1])), int(phase_bits))
        if self.panel.atoms > MOST_ATOMS:
            refuse("atoms", atoms, f"at most {MOST_ATOMS:,} in all")
        most = min(MOST_PROBES, MOST_PROBED_ATOMS // self.panel.atoms)
        if not is_whole(probes, FEWEST_PROBES, most):
            allowed = f"from {FEWEST_PROBES} to {most:,} for {self.panel.atoms:,} atoms"
            refuse("probes", probes, f"a whole number {allowed}")
        if not is_whole(seed, 0):
            refuse("seed", seed, "a whole number, 0 or more")
        self._probes, self._seed = int(probes), int(seed)
        self._phasors = np.exp(1j * self.panel.phases).astype(np.complex64)
        self._states: list[Array] = []
        self._levels_db: list[float] = []

    def strongest(self) -> Array:
        """The states of the highest reading so far; zeros before the first."""
        if not self._levels_db:
            return np.zeros(self.panel.atoms, int)
        return self._states[int(np.argmax(self._levels_db))].astype(int)

    def run(self, measure: Measure) -> tuple[Array, str]:
        """The best states, and why they are in doubt; empty if they are not."""
        self._states, self._levels_db = [], []
        rng, panel, count = np.random.default_rng(self._seed), self.panel, len(self._phasors)
        opening = max(round(RANDOM_SHARE * self._probes), min(self._probes * 5 // 8, 64))
        repeats = int(np.clip(CHECK_SHARE * self._probes // 3, 2, 16))
        middle = self._probes - opening - 3 * repeats
        for _ in range(opening):
            self._read(measure, rng.integers(count, size=panel.atoms))
        random_db = np.array(self._levels_db)
        if (heard := int(np.isfinite(random_db).sum())) < 4:
            raise ValueError(
                f"only {heard} of the first {opening} readings were finite; "
                "the receiver must hear the signal while the states are random"
            )
        # The scale is from quantiles, which one wild reading does not move.
        top_db = float(np.quantile(random_db[np.isfinite(random_db)], 0.84))
        spread = max(1 - float(np.quantile(10 ** ((random_db - top_db) / 20), 0.16)), 0.02) / 2

        def readings() -> tuple[Array, Array]:
            above_db = np.minimum(np.array(self._levels_db) - top_db, 100)
            return self._phasors[np.array(self._states)], 10 ** (above_db / 20) / spread

        responses, amplitudes = readings()
        leader = strongest_plane_wave(
            responses, np.minimum(amplitudes, 1 / spread + 4), panel.shape
        )
        sparse = white = leader
        rounds = int(np.clip(middle // 12, 1, ROUNDS))
        most_kept = min(REFERENCE_GAIN / math.sqrt(panel.atoms), 0.6)
        best, history_db = self.strongest(), [-math.inf]
        for size in [*map(len, np.array_split(range(middle), rounds)), 0]:
            data = readings()
            sparse = fitted(fitted(leader, *data, sparse=True), *data, sparse=True)
            white = fitted(white, *data, sparse=False)
            candidates = [fit.best_states(self._phasors) for fit in (sparse, white)]
            if not size:
                break
            levels_db = np.nan_to_num([self._read(measure, s) for s in candidates], nan=-np.inf)
            winner = int(np.argmax(levels_db))
            leader = (sparse, white)[winner]
            if levels_db[winner] > history_db[-1]:
                best = candidates[winner]
            history_db.append(max(levels_db[winner], history_db[-1]))
            for kept in rng.uniform(0, most_kept, size - 2):
                drawn = rng.integers(count, size=panel.atoms)
                keep = rng.random(panel.atoms) < kept
                self._read(measure, np.where(keep, candidates[winner], drawn))
        states, tuned_db, noise_db = self._checked(measure, [*candidates, best], repeats)
        heard_db = random_db[np.isfinite(random_db)]
        evidence = Evidence(heard_db, history_db[1:], tuned_db, noise_db)
        return states, evidence.doubt(panel.atoms, count)

    def _read(self, measure: Measure, states: Array) -> float:
        reading: Any = measure(states.astype(int))
        value = np.asarray(reading)
        if value.size != 1 or value.dtype.kind not in "iuf" or value.item() == math.inf:
            raise ValueError(
                f"a reading is {shown(reading)}; it must be one real number of dB, "
                "-inf for no power, or NaN for no reading"
            )
        if not math.isnan(level_db := float(value.item())):
            self._states.append(states.astype(np.uint8))
            self._levels_db.append(level_db)
        return level_db

    def _checked(
        self, measure: Measure, candidates: list[Array], repeats: int
    ) -> tuple[Array, Array, float]:
        """The best candidate, its readings, and the standard deviation of a reading in dB.

        The candidates take turns, so that a drift of the level favours none.
        """
        table = np.array([[self._read(measure, s) for s in candidates] for _ in range(repeats)])
        columns = [column[np.isfinite(column)] for column in table.T]
        medians_db = [np.median(column) if column.size else -np.inf for column in columns]
        winner = int(np.argmax(medians_db))
        squares = sum(column.var() * column.size for column in columns if column.size)
        freedom = sum(column.size - 1 for column in columns if column.size)
        noise_db = math.sqrt(squares / freedom) if freedom else math.inf
        states = candidates[winner] if columns[winner].size else self.strongest()
        return states, columns[winner], noise_db


class MeasuringInterrupted(KeyboardInterrupt):
    """Ctrl-C ended `optimize_measured`. `states` are those of the highest reading so far."""

    def __init__(self, states: Array) -> None:
        super().__init__()
        self.states = states


def optimize_measured(
    measure: Measure, atoms: int | Sequence[int], phase_bits: int, probes: int, seed: int = 0
) -> Array:
    """The states of a RIS that give the most received power, found from readings alone.

    measure: sets the surface to the states that it is given, and returns the power in dB, or NaN
        if it has no reading. It is called at most `probes` times.
    atoms: [x, z], or a count for a line or an unknown layout.

    States are integers, one for each atom, in the order ix * z + iz. State k is a lag of
    2 pi k / 2^phase_bits. The surface is left in the last probe's states: set it to the result.
    It warns if the readings put the result in doubt. Ctrl-C raises a KeyboardInterrupt whose
    `states` are the best so far.
    """
    if not callable(measure):
        refuse("measure", measure, "a function from states to dB")
    search = MeasuredSearch(atoms, phase_bits, probes, seed)
    try:
        states, doubt = search.run(measure)
    except KeyboardInterrupt:
        raise MeasuringInterrupted(search.strongest()) from None
    if doubt:
        warnings.warn(doubt, stacklevel=2)
    return states
