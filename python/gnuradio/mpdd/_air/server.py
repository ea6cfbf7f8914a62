"""Takes commands for a running air: a line of JSON each, on a socket that is the user's alone."""

import base64
import contextlib
import json
import os
import socketserver
import threading
from collections.abc import Iterator

import pmt

from .._base.types import Keys
from .control import socket_of
from .running import RunningAir


@contextlib.contextmanager
def serving(air: RunningAir) -> Iterator[None]:
    class Handler(socketserver.StreamRequestHandler):
        scene = pmt.PMT_NIL

        def answer(self, request: Keys) -> Keys:
            if "command" in request:
                air.obey(request["command"])
                return {"sample": air.status()["sample"]}
            if "scene" not in request:
                return air.status() | {"links": air.links()}
            scene = air.scene_message(request["scene"])
            if pmt.is_null(scene) or (request["if_new"] and pmt.eq(scene, self.scene)):
                return {}
            self.scene = scene
            return {"scene": base64.b64encode(pmt.serialize_str(scene)).decode()}

        def handle(self) -> None:
            with contextlib.suppress(ConnectionError):
                for line in self.rfile:
                    try:
                        answer = self.answer(json.loads(line))
                    except Exception as error:  # The air runs on, whatever a command raises.
                        answer = {"error": str(error) or type(error).__name__}
                    self.wfile.write(json.dumps(answer).encode() + b"\n")

    address = socket_of(air.folder)
    with contextlib.suppress(FileNotFoundError):
        os.unlink(address)  # An air that was killed leaves it.
    with socketserver.ThreadingUnixStreamServer(address, Handler) as server:
        server.daemon_threads, server.block_on_close = True, False
        thread = threading.Thread(target=server.serve_forever, args=[0.1], name="mpdd_control")
        thread.start()
        try:
            yield
        finally:
            server.shutdown()
            thread.join()
            os.unlink(address)
