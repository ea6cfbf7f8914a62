"""The parts of a scene that steer: each has a forward pass, and a backward pass for gradients.

A backward pass takes the sensitivity S of a real value to the part's output, such that
d value = Re sum(S d output), and gives the same for each atom's exp(j phase).
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .._base.types import Array, phase_of, product
from .antennas import Aperture
from .geometry import Grid
from .propagation import Gap

Backward = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Surface:
    """The hardware of a SIM or a RIS, which is one layer. Arrays are [layers, atoms]."""

    name: str
    grid: Grid
    amplitudes: Array
    """What losses leave; 0 for a dead atom."""
    states: Array | None = None
    """The only phases that an atom can take."""
    matrices: dict[int, Array] = field(default_factory=dict)
    """Beyond-diagonal layers: each matrix stands in place of its layer's phases."""
    frozen: bool = False
    group_size: int = 1
    """How many atoms are connected to each other. Only a `ConnectedSurface` has more than one."""

    @property
    def layers(self) -> int:
        return len(self.amplitudes)

    @property
    def shape(self) -> tuple[int, int]:
        """That of its phases."""
        return self.layers, self.grid.atoms

    def tunable(self) -> Array:
        """Which atoms have a phase that can change anything."""
        free = (self.amplitudes > 0) & (not self.frozen)
        free[list(self.matrices)] = False
        return free

    def responses(self, phases: Array) -> Array:
        return self.amplitudes * np.exp(1j * phases)

    def through(self, layer: int, responses: Array, fields: Array, back: bool = False) -> Array:
        """Pass [..., atoms] through a layer, or through its transpose."""
        if layer not in self.matrices:
            return product(fields, responses[layer])
        return fields @ (self.matrices[layer] if back else self.matrices[layer].T)

    def sensitivity(self, layer: int, arriving: Array, leaving: Array) -> Array:
        """A layer's, from the fields on it and the sensitivity to those that leave: [n, atoms]."""
        return product(leaving, arriving).sum(axis=0, keepdims=True) * self.amplitudes[layer]

    def gradient(self, phases: Array, sensitivity: Array) -> Array:
        return -product(sensitivity, np.exp(1j * phases)).imag

    def aligned(self, sensitivity: Array) -> Array:
        """The best phases for a value that is linear in the responses."""
        return -phase_of(sensitivity)

    def most_through(self, arriving: Array, leaving: Array) -> Array:
        """The most that any phases pass from each row of one to each of the other."""
        size = self.group_size
        first, second = (
            np.linalg.norm((rows * weights).reshape(len(rows), -1, size), axis=2)
            for rows, weights in ((arriving, self.amplitudes > 0), (leaving, self.amplitudes))
        )
        return first @ second.T

    def largest_gain(self, layer: int) -> float:
        if layer in self.matrices:
            return float(np.linalg.norm(self.matrices[layer], 2))
        return float(self.amplitudes[layer].max())

    def state_numbers(self, phases: Array) -> Array:
        """The index of the nearest state to each phase."""
        assert self.states is not None
        return np.cos(phases[..., None] - self.states).argmax(axis=-1)

    def nearest(self, phases: Array) -> Array:
        """The nearest phases that the hardware can take."""
        return phases if self.states is None else self.states[self.state_numbers(phases)]


@dataclass(frozen=True, eq=False)
class End:
    """A transmitter or a receiver. The model is reciprocal, so one class serves both."""

    aperture: Aperture
    """The antennas or, with a SIM, its outer layer."""
    weights: Array
    """[antennas, streams]: the beamformer."""
    apertures: Array
    """[directions, ports]: from the antennas, or the outer layer, to each direction."""
    directions_deg: Array
    sim: Surface | None = None
    gap: Gap | None = None
    first_layer: Array | None = None
    """[atoms, antennas]: from the antennas to the SIM."""
    follows: bool = False
    """Whether its beamformer follows the channel."""

    @functools.cached_property
    def feed(self) -> Array:
        """[streams, ports]: from each stream to the antennas or, with a SIM, its first layer."""
        return (self.weights if self.first_layer is None else self.first_layer @ self.weights).T

    def radiate(self, phases: Array | None) -> tuple[Array, Backward | None]:
        """The field of each stream on the last ports, [streams, ports], and the backward pass."""
        sim, gap = self.sim, self.gap
        if sim is None or gap is None or phases is None:
            return self.feed, None
        responses = sim.responses(phases)
        arriving, fields = [], self.feed
        for layer in range(sim.layers):
            arriving.append(gap(fields) if layer else fields)
            fields = sim.through(layer, responses, arriving[-1])

        def backward(sensitivity: Array) -> Array:
            result = np.empty_like(responses)
            for layer in reversed(range(sim.layers)):
                result[layer] = sim.sensitivity(layer, arriving[layer], sensitivity)
                if layer:
                    sensitivity = gap(sim.through(layer, responses, sensitivity, back=True))
            return result

        return fields, backward

    def pattern(self, phases: Array | None) -> Callable[[Array], Array]:
        """From any directions to what each stream sends there: [directions, streams]."""
        outer = self.aperture.smoothed(self.radiate(phases)[0])
        return lambda directions: self.aperture.steering(directions) @ outer.T

    def stack_gain(self) -> float:
        """The most by which the SIM can lengthen a field, whatever its phases."""
        if self.sim is None or self.gap is None:
            return 1.0
        layers = np.prod([self.sim.largest_gain(q) for q in range(self.sim.layers)])
        return float(layers * self.gap.largest_gain ** (self.sim.layers - 1))


@dataclass(frozen=True, eq=False)
class Reflector:
    """A RIS."""

    surface: Surface
    aperture: Aperture
    incoming: Array
    """[legs, atoms] of steering; in the near field, [the transmitter's ports, atoms]."""
    outgoing: Array
    incoming_deg: Array
    outgoing_deg: Array

    @property
    def paths(self) -> int:
        return len(self.incoming_deg) * len(self.outgoing_deg)

    def reflect(self, phases: Array) -> tuple[Array, Backward]:
        """J b_out^T Phi b_in for each pair, incoming index slowest, and the backward pass."""
        leaving = self.surface.through(0, self.surface.responses(phases), self.incoming)

        def backward(sensitivity: Array) -> Array:
            by_pair = sensitivity.reshape(len(self.incoming), -1)
            return self.surface.sensitivity(0, self.incoming, by_pair @ self.outgoing)

        return (leaving @ self.outgoing.T).ravel(), backward

    def reflect_along(self, responses: Array, arrivals_deg: Array, departures_deg: Array) -> Array:
        """The same in the far field for any directions: one value for each row of the two."""
        leaving = self.surface.through(0, responses, self.aperture.steering(arrivals_deg))
        return product(leaving, self.aperture.steering(departures_deg)).sum(axis=1)
