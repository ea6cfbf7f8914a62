"""The block that tunes surfaces in a running flowgraph, from its scene, readings or tracks."""

import atexit
import contextlib
import json
import threading
import weakref
from collections.abc import Mapping, Sequence, Sized
from concurrent.futures import BrokenExecutor, CancelledError, Future
from typing import Any

import pmt
from gnuradio import gr

from .._base.errors import ScenarioError, one_of, refuse
from .._base.types import Keys
from .._model.scene import Phases
from .._native import Frame
from .._optimize.measured import MeasuredSearch
from .._scenario import schema
from .._scenario.build import surface_keys
from .._scenario.document import checked
from .python_block import PythonBlock
from .tracker import fields_of
from .tuner_probes import Dropped, Prober
from .tuner_readings import Readings
from .tuner_states import Wiring
from .tuner_tracks import TRACKS_KEYS, Beams, Follower
from .tuner_worker import Searcher

MEASURED, TRACKS = "measured", "tracks"
_PROBING: "weakref.WeakSet[tuner]" = weakref.WeakSet()


@atexit.register
def _end_probing() -> None:
    """A fit must not come back from C++ while the interpreter is being torn down."""
    for block in list(_PROBING):
        block.stop()


class tuner(PythonBlock, gr.basic_block):
    """Messages "scene", "power" or "tracks" in; new phases out, as "command" and as "states" PDUs.

    objective: as for `optimize`; "measured" searches as `optimize_measured` does, from the
        readings in dB on the "power" port; "tracks" scans with a SIM, and then points it at a
        track from the "tracks" port; None gives the surfaces the scenario's own phases.
    interval_s: how far a moving scene's time runs before it is tuned again.
    surface: the one whose states are sent, and that "measured" or "tracks" tunes. For "tracks"
        it is "rx", or else "tx".
    wiring: the order of the atoms in a PDU: "atoms", "panel", or a list of their numbers.
    atoms, phase_bits, probes: for "measured", as for `optimize_measured`.
    settle_s: for readings from a real receiver, the longest time from states out to readings in.
    window_samples: for readings of a channel's stream, the samples that each one covers.
    sim, frame: for "tracks", the keys of the SIM, which has one antenna, and the radar's Frame.
    scan: the sector to search, as in {"azimuth_deg": [-60, 60], "elevation_deg": [90, 90]}.
    lead_estimates: the estimates between one that has come and the one that gets its phases.
    min_speed_mps: it takes up no track whose range changes more slowly.
    Further keywords are those of `optimize`: method, weight, freeze, steps, decay and seed.

    A scene's search runs in a process of its own at a low priority, and takes the latest scene.
    """

    __module__ = "gnuradio.mpdd"

    def __init__(
        self,
        objective: str | None = "power",
        interval_s: float = 0.01,
        *,
        surface: str = "ris0",
        wiring: str | Sequence[int] = "atoms",
        atoms: int | Sequence[int] | None = None,
        phase_bits: int = 1,
        probes: int = 1000,
        settle_s: float | None = None,
        window_samples: int | None = None,
        sim: Mapping[str, Any] | None = None,
        frame: Frame | None = None,
        scan: Mapping[str, Any] | None = None,
        lead_estimates: int = 1,
        min_speed_mps: float = 0.0,
        **options: Any,
    ) -> None:
        if not interval_s >= 0:
            refuse("interval_s", interval_s, "0 or more")
        if not isinstance(surface, str):
            refuse("surface", surface, "a name, such as ris0")
        given = {key: value for key, value in options.items() if value is not None}
        self._options = checked(given, schema.OPTIMIZE, "tuner")
        self._surface, self._wiring = surface, Wiring(wiring)
        self._changed = threading.Condition()
        self._prober: Prober | None = None
        if atoms is not None:
            search = MeasuredSearch(atoms, phase_bits, probes, self._options.get("seed", 0))
            if isinstance(wiring, str) and wiring == "panel" and not isinstance(atoms, Sized):
                refuse("atoms", atoms, "[x, z], for the wiring panel")
            self._wiring.order(*search.panel.shape)
            readings = Readings(search.panel, surface, settle_s, window_samples)
            self._prober = Prober(self, search, readings, self._wiring, self._changed)
        self._follower: Follower | None = None
        if sim is not None:
            beams = Beams(sim, scan, self._options)
            self._follower = Follower(beams, frame, lead_estimates, min_speed_mps)
        self._interval_s, self._runs, self._stopping = interval_s, 0, False
        self._scene: Any = None
        self._failure, self._requests = "", 0
        self._thread: threading.Thread | None = None
        self._searcher: Searcher | None = None
        self.set_objective(objective)
        super().__init__("mpdd_tuner", None, None)
        handlers = {"scene": self._take, "power": self._take_power, "tracks": self._take_tracks}
        for port, handler in handlers.items():
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)
        for port in ("command", "states"):
            self.message_port_register_out(pmt.intern(port))

    def set_objective(self, objective: str | None) -> None:
        """Each call with "measured" starts a new search."""
        if isinstance(objective, str) and objective.lower() == MEASURED:
            objective = MEASURED
            if self._prober is None:
                refuse("atoms", None, "[x, z] or a count, for the objective measured")
        elif isinstance(objective, str) and objective.lower() == TRACKS:
            objective = TRACKS
            if self._follower is None:
                refuse("sim", None, "the SIM's keys, for the objective tracks")
        elif objective is not None:
            objective = checked({"objective": objective}, schema.OPTIMIZE, "tuner")["objective"]
        with self._changed:
            self._objective = objective
            self._requests += 1
            self._changed.notify()

    def runs(self) -> int:
        """How many results it has sent. Probes do not count."""
        return self._runs

    def failure(self) -> str:
        """Why the last search gave no phases, or doubtful ones, or waits; else empty."""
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
            if self._prober:
                self._prober.readings.take_scene(pmt.to_python(message))
            self._changed.notify()

    def _take_power(self, message: Any) -> None:
        if self._prober:
            self._prober.take(message)

    def _take_tracks(self, message: Any) -> None:
        """Each message gets one command, at once: a `command_gate` waits for it."""
        follower, name = self._follower, "rx" if self._surface == "rx" else "tx"
        if follower is None:
            return
        try:
            estimate = fields_of(message, TRACKS_KEYS, "a tracker behind a radar")
            phases, at_sample = follower.answer(estimate)
        except (ScenarioError, LookupError, TypeError) as error:
            self._failure = f"message ignored: {error}"
            self.logger.error(self._failure)
            return
        command = pmt.dict_add(pmt.make_dict(), pmt.intern("at_sample"), pmt.from_uint64(at_sample))
        if self._objective == TRACKS:
            command = pmt.dict_add(command, pmt.intern("phases"), pmt.to_pmt({name: phases}))
            self._runs += 1
            if follower.doubt and follower.doubt != self._failure:
                self.logger.warn(follower.doubt)
            self._failure = follower.doubt
            self._publish_states(name, {name: follower.beams.keys}, {name: phases})
        else:
            command = pmt.dict_add(command, pmt.intern("phases"), pmt.PMT_NIL)
        if self._objective in (TRACKS, None):
            self.message_port_pub(pmt.intern("command"), command)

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
        if self._objective == MEASURED:
            return MEASURED, self._requests
        return self._objective, self._field("revision")

    def _work(self) -> None:
        done, done_s = None, 0.0

        def is_due() -> bool:
            nonlocal done
            if self._objective == MEASURED:
                return self._stopping or self._wanted() != done
            if self._objective == TRACKS:  # The handler of its port does the work.
                done = None
                return self._stopping
            if self._stopping or self._scene is None:
                return self._stopping
            moved = self._objective and self._field("time_s") > done_s + self._interval_s
            return bool(moved) or self._wanted() != done

        while True:
            with self._changed:
                self._changed.wait_for(is_due)
                if self._stopping:
                    break
                done = self._wanted()
                if done[0] != MEASURED:
                    done_s, scene = self._field("time_s"), pmt.to_python(self._scene)
            try:
                if done[0] == MEASURED:
                    self._tune_measured(done)
                    continue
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
                    self._send_states(scene, phases)
                    self._runs += 1
        self._close_searcher()

    def _send_states(self, scene: Keys, phases: Phases | None) -> None:
        if self._has_listener("states"):
            surfaces = surface_keys(json.loads(scene["scenario"].tobytes()))
            self._publish_states(self._surface, surfaces, phases)

    def _has_listener(self, port: str) -> bool:
        return not pmt.is_null(self.message_subscribers(pmt.intern(port)))

    def _publish_states(self, name: str, surfaces: dict[str, Keys], phases: Phases | None) -> None:
        if not self._has_listener("states"):
            return
        try:
            if name not in surfaces:
                refuse("surface", name, one_of(list(surfaces) or ["in a scene with one"]))
            given = phases[name] if phases else surfaces[name]["phases"]
            pdu = self._wiring.pdu_of_phases(name, surfaces[name], given)
        except ScenarioError as error:
            self._failure = f"no states were sent: {error}"
            self.logger.error(self._failure)
        else:
            self.message_port_pub(pmt.intern("states"), pdu)

    def _tune_measured(self, request: tuple[Any, ...]) -> None:
        def is_wanted() -> bool:
            return not self._stopping and (self._objective, self._requests) == request

        def report(trouble: str) -> None:
            self._failure = trouble
            if trouble:
                self.logger.warn(trouble)

        assert self._prober is not None
        _PROBING.add(self)
        with contextlib.suppress(Dropped):
            self._prober.run(is_wanted, report)
            self._runs += 1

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
