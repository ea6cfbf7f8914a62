"""The block that tunes a running channel's surfaces again whenever its scene has changed."""

import json
import threading
from concurrent.futures import BrokenExecutor, CancelledError, Future
from typing import Any

import pmt
from gnuradio import gr

from .._base.errors import refuse
from .._base.types import Keys
from .._model.scene import Phases
from .._scenario import schema
from .._scenario.document import checked
from .python_block import PythonBlock
from .tuner_worker import Searcher


class tuner(PythonBlock, gr.basic_block):
    """A channel's "scene" messages in; "command" messages with new phases out.

    objective: as for `optimize`; None gives the surfaces the scenario's own phases.
    interval_s: how far a moving scene's time runs before it is tuned again.
    Further keywords are those of `optimize`: method, weight, freeze, steps, decay and seed.

    The search runs in a process of its own at a low priority, and always takes the latest scene.
    """

    __module__ = "gnuradio.mpdd"

    def __init__(
        self, objective: str | None = "power", interval_s: float = 0.01, **options: Any
    ) -> None:
        if not interval_s >= 0:
            refuse("interval_s", interval_s, "0 or more")
        given = {key: value for key, value in options.items() if value is not None}
        self._options = checked(given, schema.OPTIMIZE, "tuner")
        self._interval_s, self._runs, self._stopping = interval_s, 0, False
        self._scene: Any = None
        self._failure = ""
        self._changed = threading.Condition()
        self._thread: threading.Thread | None = None
        self._searcher: Searcher | None = None
        self.set_objective(objective)
        super().__init__("mpdd_tuner", None, None)
        self.message_port_register_in(pmt.intern("scene"))
        self.message_port_register_out(pmt.intern("command"))
        self.set_msg_handler(pmt.intern("scene"), self._take)

    def set_objective(self, objective: str | None) -> None:
        if objective is not None:
            objective = checked({"objective": objective}, schema.OPTIMIZE, "tuner")["objective"]
        with self._changed:
            self._objective = objective
            self._changed.notify()

    def runs(self) -> int:
        """How many commands it has sent."""
        return self._runs

    def failure(self) -> str:
        """Why the last search gave no phases; empty if it did."""
        return self._failure

    def _take(self, message: Any) -> None:
        needed = ("scenario", "revision", "time_s", "phases")
        if not pmt.is_dict(message) or not all(
            pmt.dict_has_key(message, pmt.intern(key)) for key in needed
        ):
            self.logger.error("message ignored: it must come from a channel's scene port")
            return
        with self._changed:
            self._scene = message
            self._changed.notify()

    def start(self) -> bool:
        self._stopping = False
        self._thread = threading.Thread(target=self._work, name="mpdd_tuner", daemon=True)
        self._thread.start()
        return True

    def stop(self) -> bool:
        with self._changed:
            self._stopping = True
            self._changed.notify()
        if self._thread:
            self._thread.join()
        return True

    def _field(self, key: str) -> Any:
        return pmt.to_python(pmt.dict_ref(self._scene, pmt.intern(key), pmt.PMT_NIL))

    def _wanted(self) -> tuple[Any, ...]:
        return self._objective, self._field("revision")

    def _work(self) -> None:
        done, done_s = None, 0.0

        def is_due() -> bool:
            if self._stopping or self._scene is None:
                return self._stopping
            moved = self._objective and self._field("time_s") > done_s + self._interval_s
            return bool(moved) or self._wanted() != done

        while True:
            with self._changed:
                self._changed.wait_for(is_due)
                if self._stopping:
                    break
                done, done_s, scene = (
                    self._wanted(),
                    self._field("time_s"),
                    pmt.to_python(self._scene),
                )
            try:
                phases = self._tuned(scene, done[0]) if done[0] else None
            except CancelledError:  # The program is ending.
                break
            except Exception as error:  # Whatever the search raised; the flowgraph goes on.
                if not self._stopping:
                    self._failure = str(error) or type(error).__name__
                    self.logger.error(f"the phases stay as they are: {self._failure}")
                done_s = float("inf")
                continue
            self._failure = ""
            with self._changed:
                # Surfaces may have come or gone meanwhile.
                if (
                    done[0] == self._objective
                    and scene["shapes"] == self._field("shapes")
                    and phases != {}
                ):
                    self.message_port_pub(pmt.intern("command"), pmt.to_pmt({"phases": phases}))
                    self._runs += 1
        self._close_searcher()

    def _tuned(self, scene: Keys, objective: str) -> Phases:
        if not scene["phases"]:
            return {}
        options = self._options | {"objective": objective}
        if objective != "isac":
            options.pop("weight", None)
        job = json.loads(scene["scenario"].tobytes()), scene["time_s"], scene["phases"], options
        try:
            return self._search(*job)
        except BrokenExecutor:  # Its process was killed. A new one gets one more try.
            self._close_searcher()
            return self._search(*job)

    def _search(self, keys: Keys, time_s: float, start: Phases, options: Keys) -> Phases:
        """Gives no phases if the block is stopped first."""

        def wake(_: Future[Phases]) -> None:
            with self._changed:
                self._changed.notify()

        self._searcher = self._searcher or Searcher()
        future = self._searcher.submit(keys, time_s, start, options)
        future.add_done_callback(wake)
        with self._changed:
            self._changed.wait_for(lambda: self._stopping or future.done())
            return {} if self._stopping else future.result()

    def _close_searcher(self) -> None:
        if self._searcher:
            self._searcher.close()
        self._searcher = None
