"""Legs, which are the straight runs of a scene, and the paths that they form."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from .._base.types import Array, product


@dataclass(frozen=True, eq=False)
class Legs:
    """Direct paths, or those on one side of a RIS.

    Arrays are [legs], or [times, legs] for a scene that moves. Directions add (azimuth, elevation).
    """

    delays_samples: Array
    dopplers_hz: Array
    gains: Array
    departures_deg: Array
    arrivals_deg: Array
    antenna_gains: Mapping[str, Array] = field(default_factory=dict)
    """[legs, antennas] at "tx" or "rx", in place of steering, from a profile or a ray tracer."""
    of_profile: bool = False
    drawn_rms: Array | None = None
    """The rms value of each gain that is drawn at random, and 0 for the others."""

    def __len__(self) -> int:
        return self.gains.shape[-1]

    def _arrays(self) -> tuple[Array, Array, Array, Array, Array]:
        return (
            self.delays_samples,
            self.dopplers_hz,
            self.gains,
            self.departures_deg,
            self.arrivals_deg,
        )

    def at_start(self) -> "Legs":
        """Those of the first time."""
        delays, dopplers, gains, leaving, arriving = (each[0] for each in self._arrays())
        return Legs(delays, dopplers, gains, leaving, arriving)

    def chosen(self, indices: Array) -> "Legs":
        delays, dopplers, gains, leaving, arriving = (
            each.take(indices, self.gains.ndim - 1) for each in self._arrays()
        )
        return Legs(delays, dopplers, gains, leaving, arriving)

    @staticmethod
    def joined(parts: Sequence["Legs"]) -> "Legs":
        """All of them in one list."""
        delays, dopplers, gains, leaving, arriving = (
            np.concatenate(each, parts[0].gains.ndim - 1)
            for each in zip(*map(Legs._arrays, parts), strict=True)
        )
        return Legs(delays, dopplers, gains, leaving, arriving)

    def then(self, other: "Legs") -> "Legs":
        """Each of these, followed by its like in `other`."""
        return Legs(
            self.delays_samples + other.delays_samples,
            self.dopplers_hz + other.dopplers_hz,
            product(self.gains, other.gains),
            self.departures_deg,
            other.arrivals_deg,
        )


@dataclass(frozen=True, eq=False)
class Routes:
    """All legs of a scene. Each pair of a RIS's incoming and outgoing legs is one path."""

    direct: Legs
    by_ris: Sequence[tuple[Legs, Legs]]

    def at_start(self) -> "Routes":
        return Routes(
            self.direct.at_start(), [(a.at_start(), b.at_start()) for a, b in self.by_ris]
        )

    def at_end(self, end: str) -> list[Legs]:
        """The legs that touch "tx" or "rx"."""
        return [self.direct, *(sides[end == "rx"] for sides in self.by_ris)]

    def counts(self) -> list[int]:
        """How many paths are direct, and how many go by each RIS."""
        return [len(self.direct), *(len(a) * len(b) for a, b in self.by_ris)]

    def taken(self, end: str) -> Array:
        """For each path, which of the legs `at_end` it takes. A RIS's incoming one runs slowest."""
        indices, first = [np.arange(len(self.direct))], len(self.direct)
        for sides in self.by_ris:
            pairs = np.indices((len(sides[0]), len(sides[1]))).reshape(2, -1)
            indices.append(first + pairs[int(end == "rx")])
            first += len(sides[end == "rx"])
        return np.concatenate(indices)

    def by_each_ris(self) -> list[Legs]:
        paths = []
        for incoming, outgoing in self.by_ris:
            first, second = np.indices((len(incoming), len(outgoing))).reshape(2, -1)
            paths.append(incoming.chosen(first).then(outgoing.chosen(second)))
        return paths

    def paths(self) -> Legs:
        """From end to end: the direct ones, and then those of each RIS."""
        return Legs.joined([self.direct, *self.by_each_ris()])
