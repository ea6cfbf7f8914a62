"""The block through which a flowgraph watches and changes one link of a running air."""

import threading
from typing import Any

import pmt
from gnuradio import gr

from .._base.errors import one_of, refuse
from .._base.types import FileName
from .._blocks.python_block import PythonBlock
from .control import Client, LinkName

POLL_S = 0.02
_KEYS = ("overrides", "phases", "at_sample")


class air_link(PythonBlock, gr.basic_block):
    """A link of a running `mpdd air`, with a channel's ports "scene" and "command", for a tuner.

    link: its number, or its two nodes' names.
    air: as for `AirControl`.

    A command's `phases` are named as in "scene": tx, rx, ris0 and so on. Its `overrides` are keys
    of the air's scene.
    """

    __module__ = "gnuradio.mpdd"

    def __init__(self, link: LinkName = 0, air: FileName | None = None) -> None:
        self._link, self._client, self._failure = link, Client(air), ""
        self._client.scene(link, if_new=False)
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        super().__init__("mpdd_air_link", None, None)
        self.message_port_register_in(pmt.intern("command"))
        self.set_msg_handler(pmt.intern("command"), self._take)
        self.message_port_register_out(pmt.intern("scene"))

    def failure(self) -> str:
        """Why it has lost the air; empty if it has not."""
        return self._failure

    def start(self) -> bool:
        self._stopping.clear()
        self._thread = threading.Thread(target=self._watch, name="mpdd_air_link", daemon=True)
        self._thread.start()
        return True

    def stop(self) -> bool:
        self._stopping.set()
        if self._thread:
            self._thread.join()
        return True

    def _watch(self) -> None:
        told = False
        try:
            while not self._stopping.wait(POLL_S):
                if (scene := self._client.scene(self._link, if_new=told)) is not None:
                    self.message_port_pub(pmt.intern("scene"), scene)
                    told = True
        except ConnectionError as error:
            self._failure = str(error)
            self.logger.error(self._failure)

    def _take(self, message: Any) -> None:
        try:
            if not isinstance(command := pmt.to_python(message), dict):
                refuse("the message", command, "a dictionary")
            for key in command.keys() - _KEYS:
                refuse("a key", key, one_of(_KEYS))
            self._client.ask({"command": command | {"link": self._link}})
        except (ValueError, TypeError, ConnectionError) as error:
            self.logger.error(f"command ignored: {error}")
