"""The tuner's search from power readings: probes go out as messages, and readings come in."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pmt

from .._base.errors import ScenarioError
from .._base.types import Array, Keys
from .._optimize.measured import MeasuredSearch
from .tuner_readings import Readings
from .tuner_states import Wiring

PATIENCE_S = 5.0
"""How long a probe waits for its reading before the tuner says what it is waiting for."""
_SETTLED = pmt.intern("mpdd_settled")


class Dropped(Exception):
    """The block was stopped, or asked for another search."""


@dataclass(frozen=True)
class Prober:
    block: Any
    search: MeasuredSearch
    readings: Readings
    wiring: Wiring
    changed: threading.Condition
    """The block's. It guards the readings."""

    def take(self, message: Any) -> None:
        """The handler of the port `power`."""
        with self.changed:
            if pmt.is_pair(message) and pmt.eq(pmt.car(message), _SETTLED):
                return self.readings.settle(pmt.to_long(pmt.cdr(message)))
            self.readings.take(message)
            if self.readings.is_answered():
                self.changed.notify()

    def run(self, is_wanted: Callable[[], bool], report: Callable[[str], None]) -> None:
        """Sends the probes and then the result. `report` gets each trouble, and "" at its end."""
        readings = self.readings

        def is_answered_within(timeout_s: float | None) -> bool:
            self.changed.wait_for(lambda: readings.is_answered() or not is_wanted(), timeout_s)
            if not is_wanted():
                raise Dropped
            return readings.is_answered()

        def measure(states: Array) -> float:
            with self.changed:
                readings.expect(states)
                if is_wanted() and not readings.fault:
                    self._send(states, {"probe": readings.probe})
                if readings.settle_s is not None and not is_answered_within(readings.settle_s):
                    # It queues behind all readings so far, however late they are handled.
                    mark = pmt.cons(_SETTLED, pmt.from_long(readings.probe))
                    self.block.to_basic_block()._post(pmt.intern("power"), mark)  # noqa: SLF001
                if not is_answered_within(PATIENCE_S):
                    report(f"probe {readings.probe} waits for {readings.awaited()}")
                    is_answered_within(None)
                    report("")
                if readings.fault or readings.level_db is None:
                    raise ScenarioError(readings.fault)
                return readings.level_db

        report("")
        states, doubt = self.search.run(measure)
        with self.changed:
            if not is_wanted():
                raise Dropped
            self._send(states, {})
            report(doubt)

    def _send(self, states: Array, meta: Keys) -> None:
        panel, name = self.search.panel, self.readings.surface
        pdu = self.wiring.pdu(states, panel.shape, panel.phase_bits, meta | {"surface": name})
        command = {"phases": {name: panel.phases[states]}}
        self.block.message_port_pub(pmt.intern("command"), pmt.to_pmt(command))
        self.block.message_port_pub(pmt.intern("states"), pdu)
