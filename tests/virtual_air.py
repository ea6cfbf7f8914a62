"""Runs `mpdd air` for a test, in a process and a folder of its own."""

import contextlib
import json
import os
import pathlib
import signal
import subprocess
import tempfile
from dataclasses import dataclass

import yaml
from gnuradio import mpdd

from support import COMMAND, started, wait_until


@dataclass
class Air:
    process: subprocess.Popen
    folder: pathlib.Path

    @property
    def name(self):
        """For --air, the device argument `air`, and AirControl."""
        return str(self.folder / "air")

    @property
    def environment(self):
        return os.environ | {"MPDD_AIR": self.name}

    @property
    def log(self):
        return (self.folder / "log").read_text()

    @property
    def control(self):
        return mpdd.AirControl(self.name)

    def node(self, name):
        return self.control.status()["nodes"][name]

    def address(self, node, way, antenna=0):
        return f"ipc://{self.folder}/{node}-{way}{antenna}"

    def ended(self, interrupt=True):
        """The status of the whole run."""
        if interrupt:
            self.process.send_signal(signal.SIGINT)
        assert self.process.wait(60) == (130 if interrupt else 0), self.log
        return json.loads((self.folder / "out").read_text().splitlines()[-1])


@contextlib.contextmanager
def running_air(scene, *flags):
    """`scene` is a file or its keys. In keys, `zmq: "tx rx"` stands for those of `Air.address`."""
    # pytest's own folders can be too long a name for a socket.
    with tempfile.TemporaryDirectory(prefix="air") as name:
        air = Air(None, pathlib.Path(name))
        if isinstance(scene, dict):
            keys, scene = json.loads(json.dumps(scene)), air.folder / "scene.yaml"
            for node, own in keys["nodes"].items():
                if isinstance(own.get("zmq"), str):
                    streams = range(own.get("streams", own.get("antennas", 1)))
                    own["zmq"] = {
                        way: [air.address(node, way, each) for each in streams]
                        for way in own["zmq"].split()
                    }
            scene.write_text(yaml.safe_dump(keys, sort_keys=False))
        words = [*COMMAND, "air", scene, "--json", "--air", air.name, *flags]
        with (
            open(air.folder / "out", "w") as out,
            open(air.folder / "log", "w") as log,
            started(*words, stdout=out, stderr=log) as air.process,
        ):
            wait_until(lambda: "the air is up" in air.log or air.process.poll() is not None)
            assert "the air is up" in air.log, air.log
            yield air
