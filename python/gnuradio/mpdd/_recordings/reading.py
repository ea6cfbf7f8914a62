"""Reading SigMF and raw recordings, a stretch at a time."""

import hashlib
import io
import re
import warnings
from collections.abc import Iterator

import numpy as np

from .._base.errors import ScenarioError, prefixed, refuse
from .._base.types import Array
from . import containers
from .names import STRETCH, TYPES, Facts

# The library's schema and parser both let through names such as cf32_lx and cu8c.
_DATATYPE = re.compile(r"[cr](f64|[fiu]32|[iu]16|[iu]8)(_le|_be)?")


def _raw_samples(content: bytes, datatype: str) -> Array:
    """Scaled as the SigMF library does, which a raw file must not need."""
    kind = np.dtype(TYPES[datatype])
    parts = np.frombuffer(content, kind).astype(np.float32)
    if kind.kind != "f":
        parts *= 2.0 ** (1 - 8 * kind.itemsize)
        parts -= kind.kind == "u"
    return parts.view(np.complex64)


def _sigmf_samples(content: bytes, datatype: str) -> Array:
    from sigmf import SigMFFile

    file = SigMFFile(global_info={"core:datatype": datatype})
    file.set_data_file(data_buffer=io.BytesIO(content), skip_checksum=True)
    return np.asarray(file.read_samples(), np.complex64)


class Recording:
    """`channels` and `raw_type` are for a raw file, which does not say."""

    def __init__(self, name: str, channels: int, raw_type: str | None = None) -> None:
        self.name = name
        with prefixed(f"{name}: "):
            raw_type = containers.raw_type_of(name, raw_type)
            self._dataset = containers.locate(name, raw_type is not None)
            self.files, self.metadata = self._dataset.files, self._dataset.metadata
            if metadata := self.metadata:
                from sigmf.sigmffile import dtype_info

                self.datatype: str = metadata.get("core:datatype")
                if not _DATATYPE.fullmatch(self.datatype or ""):
                    refuse("core:datatype", self.datatype, "one of SigMF's, such as ci16_le")
                self.channels = metadata.count("core:num_channels") or 1
                self.facts, self.captures = metadata.facts(), metadata.captures()
                self._width = dtype_info(self.datatype)["sample_size"] * self.channels
            else:
                self.datatype, self.channels = str(raw_type), channels
                self.facts, self.captures = Facts(), []
                self._width = 2 * np.dtype(TYPES[self.datatype]).itemsize * channels
            self._measure()
        self.sha512_matches: bool | None = None
        """Known once all samples have been read, where the metadata has a hash."""

    def _runs(self, size: int) -> Iterator[tuple[int, int]]:
        """The bytes of each header and of the samples after it, in the dataset's first `size`."""
        header, start = 0, 0
        for capture in self.captures:
            if capture.header_bytes:
                length = (capture.start - start) * self._width
                if header + length >= size:
                    break
                yield header, length
                size -= header + length
                header, start = capture.header_bytes, capture.start
        yield header, max(size - header, 0)

    def _measure(self) -> None:
        dataset, metadata = self._dataset, self.metadata
        size = dataset.size - (metadata.count("core:trailing_bytes") if metadata else 0)
        self._held = min(size, dataset.held)
        self.samples, odd = divmod(sum(run for _, run in self._runs(self._held)), self._width)
        if self.samples == 0:
            raise ScenarioError("it holds no samples")
        stated = sum(run for _, run in self._runs(size)) // self._width
        stated = max(stated, metadata.annotated_samples() if metadata else 0)
        self.cut_short: bool = stated > self.samples or odd > 0
        if self.cut_short:
            how = f"of {stated:,}" if stated > self.samples else "and part of another"
            warnings.warn(
                f"{self.name} is cut short: it holds {self.samples:,} samples {how}", stacklevel=2
            )

    def stretches(self) -> Iterator[Array]:
        """Each is (channels, samples), with full scale at 1. The hash is checked on the way."""
        decoded = _sigmf_samples if self.metadata else _raw_samples
        wanted = self.metadata and self.sha512_matches is None and self.metadata.get("core:sha512")
        digest, left = hashlib.sha512(), self._dataset.held
        with prefixed(f"{self.name}: "), self._dataset.open() as stream:

            def read(size: int) -> Iterator[bytes]:
                nonlocal left
                size, step = min(size, left), STRETCH * self._width
                left -= size
                for done in range(0, size, step):
                    content = stream.read(count := min(step, size - done))
                    if len(content) < count:
                        raise ScenarioError("it became shorter while it was read")
                    if wanted:
                        digest.update(content)
                    yield content

            def skip(size: int) -> None:
                for _ in read(size):
                    pass

            for header, run in self._runs(self._held):
                skip(header)
                for content in read(run - run % self._width):
                    with np.errstate(over="ignore", invalid="ignore"):
                        values = decoded(content, self.datatype)
                    yield values.reshape(-1, self.channels).T
            skip(left)
        if wanted:
            self.sha512_matches = digest.hexdigest() == str(wanted).strip().lower()
            if not self.sha512_matches and not self.cut_short:
                warnings.warn(
                    f"{self.name} does not match its core:sha512: the samples were changed, "
                    "damaged or cut short after it was written",
                    stacklevel=2,
                )
