"""The block that tunes a running channel's surfaces again whenever its scene has changed."""

import contextlib
import json
import pickle
import subprocess
import sys
import threading
from typing import Any

import pmt
from gnuradio import gr

from .._base.errors import refuse
from .._base.types import Keys
from .._scenario import schema
from .._scenario.document import checked
from .python_block import PythonBlock

_WORKER = """
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
from gnuradio.mpdd._blocks.tuner_worker import serve
serve()
"""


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
        self._worker: subprocess.Popen[bytes] | None = None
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
            if self._worker:
                self._worker.kill()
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
            except (OSError, EOFError, ValueError, pickle.UnpicklingError) as error:
                if not isinstance(error, ValueError):
                    self._end_worker()
                if not self._stopping:
                    self._failure = str(error)
                    self.logger.error(f"the phases stay as they are: {error}")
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
        self._end_worker()

    def _tuned(self, scene: Keys, objective: str) -> Keys:
        if not scene["phases"]:
            return {}
        with self._changed:
            if self._stopping:
                return {}
            if self._worker is None:
                # In a session of its own, it is spared the terminal's Ctrl-C.
                self._worker = subprocess.Popen(
                    [sys.executable, "-I", "-c", _WORKER],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    start_new_session=True,
                )
                assert self._worker.stdin
                pickle.dump(sys.path, self._worker.stdin)
        assert self._worker.stdin and self._worker.stdout
        options = self._options | {"objective": objective}
        if objective != "isac":
            options.pop("weight", None)
        keys = json.loads(scene["scenario"].tobytes())
        pickle.dump((keys, scene["time_s"], scene["phases"], options), self._worker.stdin)
        self._worker.stdin.flush()
        result = pickle.load(self._worker.stdout)
        if isinstance(result, str):
            raise ValueError(result)
        return result

    def _end_worker(self) -> None:
        if self._worker:
            with contextlib.suppress(OSError), self._worker as worker:
                worker.kill()
        self._worker = None
