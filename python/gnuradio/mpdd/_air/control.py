"""Commands to a running air, from another process."""

import base64
import json
import os
import socket
import threading
import time
import weakref
from collections.abc import Mapping, Sequence
from typing import Any

import pmt
from numpy.typing import ArrayLike

from .._base.errors import ScenarioError, refuse
from .._base.types import FileName, Keys
from .._blocks.tuner_worker import tuned_phases
from .._native import air_folder, check_private
from .._scenario import document

LinkName = int | str | Sequence[str]
PATIENCE_S = 120
"""A command's scenario may be slow to build."""


def socket_of(folder: str) -> str:
    return f"{folder}/control"


class Client:
    """One connection, for any thread."""

    def __init__(self, air: FileName | None) -> None:
        self._folder, self._lock = air_folder(os.fspath(air or "")), threading.Lock()
        check_private(self._folder)
        self._socket = socket.socket(socket.AF_UNIX)
        self._lines = self._socket.makefile("rb")
        weakref.finalize(self, self._lines.close)
        weakref.finalize(self, self._socket.close)
        try:
            self._socket.connect(socket_of(self._folder))
        except (FileNotFoundError, ConnectionRefusedError):
            cause = f"no air runs at {self._folder}; start `mpdd air SCENE` first"
            raise ConnectionError(cause) from None
        self._socket.settimeout(PATIENCE_S)

    def ask(self, request: Keys) -> Keys:
        # The air has another working folder.
        plain = document.with_tables(document.plain(request), _found)
        with self._lock:
            try:
                self._socket.sendall(json.dumps(plain).encode() + b"\n")
                line = self._lines.readline()
            except OSError:
                line = b""
        if not line.endswith(b"\n"):
            raise ConnectionError(f"the air at {self._folder} has ended, or does not answer")
        if "error" in (answer := json.loads(line)):
            raise ScenarioError(answer["error"])
        return dict(answer)

    def scene(self, link: LinkName, if_new: bool) -> Any:
        """A message for a tuner; None if there is no new one."""
        text = self.ask({"scene": link, "if_new": if_new}).get("scene")
        return pmt.deserialize_str(base64.b64decode(text)) if text else None


def _found(file: str) -> str:
    return os.path.abspath(file) if os.path.isfile(file) else file


class AirControl:
    """Watches and changes a running `mpdd air`.

    air: its name, or its folder. None takes the variable MPDD_AIR, or else the usual air.

    A wrong command raises ScenarioError and changes nothing. No air raises ConnectionError.
    """

    __module__ = "gnuradio.mpdd"

    def __init__(self, air: FileName | None = None) -> None:
        self._client = Client(air)

    def status(self) -> Keys:
        """The time, each node's levels and faults, and each link's gain."""
        return self._client.ask({})

    def set(
        self,
        overrides: Mapping[str, Any] | None = None,
        phases: Mapping[str, ArrayLike | FileName] | None = None,
        at_sample: int | None = None,
    ) -> int:
        """Acts at that sample of the air, or at once. Returns the sample that the air has reached.

        overrides: keys of the scene, as in {"links.0.gain_db": -30}.
        phases: radians or a table's file, by the name of a RIS, or of a node with a SIM.
        """
        command = {"overrides": overrides, "phases": phases or {}, "at_sample": at_sample}
        return int(self._client.ask({"command": command})["sample"])

    def tune(
        self,
        link: LinkName,
        objective: str | None = "power",
        at_sample: int | None = None,
        **options: Any,
    ) -> int:
        """Tunes a link's surfaces to its paths as they are now. Returns as `set` does.

        link: its number, or its two nodes' names.
        objective, and further keywords: as for `optimize`. None brings back the scene's phases.
        """
        phases = None
        if objective is not None:
            while (message := self._client.scene(link, if_new=False)) is None:
                time.sleep(0.01)  # The air has only just started.
            scene = pmt.to_python(message)
            if not scene["phases"]:
                refuse("the link", link, "one with a RIS or a SIM, to be tuned")
            keys, options = (
                json.loads(scene["scenario"].tobytes()),
                options | {"objective": objective},
            )
            phases = tuned_phases(keys, scene["time_s"], scene["phases"], options)
        command = {"link": link, "phases": phases, "at_sample": at_sample}
        return int(self._client.ask({"command": command})["sample"])
