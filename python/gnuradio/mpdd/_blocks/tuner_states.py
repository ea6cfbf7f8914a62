"""A surface's states as a PDU of packed bits, for a socket or a serial port."""

from typing import Any

import numpy as np
import pmt

from .._base.errors import ScenarioError, refuse
from .._base.types import Array, Keys
from .._model.geometry import Grid
from .._model.surfaces import Surface
from .._scenario.hardware import states_of
from .._scenario.table_layouts import as_panel

_WIRINGS = "atoms, panel, or a list of each atom's number once, in the order in which they are sent"


class Wiring:
    """The order in which a controller takes the atoms. A SIM's layers follow each other."""

    def __init__(self, order: Any) -> None:
        self._order: str | Array = order
        if not isinstance(order, str):
            listed = np.array(list(order) if np.iterable(order) else [], object).ravel()
            whole = all(isinstance(each, int | np.integer) for each in listed)
            if not (listed.size and whole and sorted(listed) == list(range(listed.size))):
                refuse("wiring", order, f"{_WIRINGS}, counted from 0")
            self._order = listed.astype(int)
        elif order not in ("atoms", "panel"):
            refuse("wiring", order, _WIRINGS)

    def order(self, x: int, z: int) -> Array:
        if isinstance(self._order, str):
            atoms = np.arange(x * z)
            return atoms if self._order == "atoms" else as_panel(atoms, x, z).ravel()
        if len(self._order) != x * z:
            refuse("the length of wiring", len(self._order), f"{x * z}, the number of atoms")
        return self._order

    def pdu(self, states: Array, shape: tuple[int, int], bits: int, meta: Keys) -> Any:
        """The most significant bit comes first, in a state and in a byte. Zeros fill the last."""
        order = self.order(*shape)
        sent = states.reshape(-1, len(order))[:, order].astype(np.uint8).reshape(-1, 1)
        packed = np.packbits(np.unpackbits(sent, axis=1)[:, -bits:])
        return pmt.cons(pmt.to_pmt(meta), pmt.init_u8vector(len(packed), packed.tolist()))

    def pdu_of_phases(self, name: str, keys: Keys, phases: Any) -> Any:
        """keys: the surface's, as a scenario writes them out."""
        if (states := states_of(keys, name)) is None:
            raise ScenarioError(f"{name} has no phase_bits or phase_states")
        (x, z), bits = keys["atoms"], (len(states) - 1).bit_length()
        surface = Surface(name, Grid(x, z, keys["pitch_wl"]), np.ones((1, x * z)), states)
        numbers = surface.state_numbers(np.ravel(phases))
        return self.pdu(numbers, (x, z), bits, {"surface": name})
