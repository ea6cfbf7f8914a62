"""An air that runs: its emulator, the guides of its links, its recordings and its control."""

import contextlib
import errno
import fcntl
import os
import threading
from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .. import _native
from .._base.errors import prefixed, refuse
from .._base.types import Keys, to_db
from .._blocks.live_guide import LiveGuide
from .commands import LinkSetting, link_commands, link_number
from .recorder import Recorder
from .scene import Scene, check_node
from .status import Reading, status_keys

CLOCKED_TIMEOUT_S, LOCKSTEP_TIMEOUT_S = 1, 10
"""A Soapy program expects its samples on time. A stack stops reading for seconds as it starts."""
WINDOW_S = 0.5
"""Levels are over one or two of these."""


@contextlib.contextmanager
def _claimed(folder: str) -> Iterator[None]:
    """The folder stays afterwards, since the lock is on it."""
    with contextlib.suppress(FileExistsError):
        os.mkdir(folder, 0o700)
    _native.check_private(folder)
    fd = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            cause = "another air runs there; give this one a name of its own with --air"
            raise OSError(errno.EADDRINUSE, cause, folder) from None
        yield
    finally:
        os.close(fd)


class RunningAir(contextlib.ExitStack):
    """It starts when it is made, and stops when it is closed."""

    def __init__(
        self,
        scene: Scene,
        name: str = "",
        seconds: float | None = None,
        recordings: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__()
        self.scene, self.folder = scene, _native.air_folder(name)
        self._commanding, self._reading = threading.Lock(), threading.Lock()
        self._recorders: dict[int, Recorder] = {}
        try:
            self.enter_context(_claimed(self.folder))
            self._start(seconds, recordings or {})
        except BaseException:
            self.close()
            raise

    def _start(self, seconds: float | None, recordings: Mapping[str, str]) -> None:
        scene, keys, numbers = self.scene, self.scene.keys, list(self.scene.nodes).index
        rate_hz, carrier_hz = keys["sample_rate_hz"], keys["carrier_hz"]
        for node, file in recordings.items():
            check_node("the node to record", node, scene.nodes)
            recorder = Recorder(file, scene.nodes[node].streams, rate_hz, carrier_hz)
            self._recorders[numbers(node)] = recorder
            self.callback(recorder.close)
        self._guides, links = [], []
        for link in scene.links:
            setting = LinkSetting.of(link)
            self._guides.append(guide := LiveGuide(setting, fractional=True))
            self.callback(guide.end, "the air has stopped")
            guide.start(takes_messages=False)
            tx, rx = map(numbers, link.between)
            links.append(_native.AirLink(tx, rx, setting.model.paths(), guide.queue))
        clocked = any(node.is_soapy for node in scene.nodes.values())
        self._air = _native.Air(
            rate_hz,
            carrier_hz,
            [node.native(keys) for node in scene.nodes.values()],
            links,
            self.folder,
            keys.get("pace", 1 if clocked else None),
            keys.get("timeout_s", CLOCKED_TIMEOUT_S if clocked else LOCKSTEP_TIMEOUT_S),
            None if seconds is None else min(round(seconds * rate_hz), 2**63),
            {number: recorder.fd for number, recorder in self._recorders.items()},
        )
        self.callback(self._air.stop)
        for recorder in self._recorders.values():
            recorder.keep()
        self._first = Reading(self._air.status())
        self._readings = deque([self._first], maxlen=2)
        self._air.start()

    def take_messages(self) -> list[str]:
        return self._air.take_messages()

    def has_ended(self) -> bool:
        """Raises if the emulator or a recording has failed."""
        status = self._air.status()
        if status.failure:
            raise RuntimeError(f"the air has stopped: {status.failure}")
        for recorder in self._recorders.values():
            if recorder.failure:
                raise recorder.failure
        return status.ended

    def status(self, whole_run: bool = False) -> Keys:
        with self._reading:
            now = Reading(self._air.status())
            if now.clock_s >= self._readings[-1].clock_s + WINDOW_S:
                self._readings.append(now)
            return status_keys(self.scene, now, self._first if whole_run else self._readings[0])

    def links(self) -> list[Keys]:
        """With the mean power gain that each has now."""
        result = []
        for link, guide in zip(self.scene.links, self._guides, strict=True):
            gains = np.array([path.gain for path in guide.paths()])
            power = guide.setting().model.scene.power(gains)
            gain_db = float(to_db(power)) if power > 0 else None
            surfaces = list(dict.fromkeys(link.surfaces.values()))
            result.append({"between": link.between, "gain_db": gain_db, "surfaces": surfaces})
        return result

    def scene_message(self, link: Any) -> Any:
        """What a channel's port `scene` would last have given."""
        return self._air.scene(link_number(self.scene, link))

    def obey(self, command: Keys) -> None:
        """Raises, and changes nothing, if it is wrong for any link."""
        at_sample = command.get("at_sample")
        if isinstance(at_sample, float) and at_sample.is_integer():  # Seconds times a rate.
            at_sample = int(at_sample)
        if at_sample is not None and not (type(at_sample) is int and 0 <= at_sample < 2**63):
            refuse("at_sample", at_sample, "a whole number from 0 to 2^63 - 1")
        with self._commanding:
            commands = link_commands(self.scene, command)
            for index, own in list(commands.items())[1:]:
                with prefixed(self.scene.links[index].prefix):
                    self._guides[index].setting().after(own, True)
            for index, own in commands.items():
                with prefixed(self.scene.links[index].prefix):
                    self._guides[index].submit(own, at_sample)
