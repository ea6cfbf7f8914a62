"""Writes what a node hears to a recording."""

import os
import threading
import warnings
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from .._base.types import Array
from .._recordings import writing
from .._recordings.metadata import Metadata
from .._recordings.names import TYPES, Facts

STRETCH_SAMPLES = 1 << 16


class Recorder:
    """The air writes to the pipe `fd`, and so waits for a slow disk."""

    def __init__(self, name: str, streams: int, rate_hz: float, carrier_hz: float) -> None:
        datatype = writing.type_for(name, "cf32", insist=False)
        reading, self.fd = os.pipe()
        self.failure: Exception | None = None
        self._name, self._clipped = name, 0
        clips = np.dtype(TYPES[datatype]).kind != "f"

        def stretches(pipe: BinaryIO) -> Iterator[Array]:
            yield np.zeros((streams, 0))
            while content := pipe.read(STRETCH_SAMPLES * streams * 8):
                if clips:
                    over = np.abs(np.frombuffer(content, np.float32)) > 1
                    self._clipped += int(np.count_nonzero(over[::2] | over[1::2]))
                yield np.frombuffer(content, np.complex64).reshape(-1, streams).T
            if not self._keeps:
                raise InterruptedError

        def write() -> None:
            try:
                with open(reading, "rb") as pipe:
                    facts, metadata = Facts(rate_hz), Metadata.new(carrier_hz)
                    writing.write(name, stretches(pipe), datatype, facts, metadata)
            except Exception as error:
                self.failure = error

        self._keeps = False
        self._thread = threading.Thread(target=write, name="mpdd_recorder")
        self._thread.start()

    def keep(self) -> None:
        """The air has started. Otherwise an older file of that name stays."""
        self._keeps = True

    def close(self) -> None:
        """After the air has stopped."""
        os.close(self.fd)
        self._thread.join()
        if self._clipped and not self.failure:
            warnings.warn(
                f"{self._name}: {self._clipped:,} samples clipped at full scale; record as "
                ".sigmf-meta or .cf32, which do not clip",
                stacklevel=2,
            )
