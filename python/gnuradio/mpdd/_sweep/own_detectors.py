"""Detectors that users write in Python, behind the interface of the kernel."""

import functools
import hashlib
import inspect
import os
import pathlib
import sys
import traceback
import types
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.errors import ScenarioError, prefixed, refuse, suggestion
from .._base.text import read_text
from .._base.types import Array, Keys, product
from .._link.chain import bits_of
from .._native import Detector, Frame, Path, effective_channel
from .fingerprint import Fingerprint, fingerprint

Detect = Callable[[Array, Array, float, Array], Any]
"""From (y, h, noise_power, points) to the estimates, or to (estimates, variances)."""


def _explained(error: Exception) -> str:
    place = traceback.extract_tb(error.__traceback__)[-1]
    where = "" if isinstance(error, SyntaxError) else f" ({place.filename}, line {place.lineno})"
    return f"{type(error).__name__}: {error}{where}"


@functools.lru_cache(32)
def _module(source: str, file: str) -> types.ModuleType:
    module = types.ModuleType(f"_mpdd_detector_{_digest(source)[-12:]}")
    module.__file__, sys.modules[module.__name__] = file, module
    if os.path.dirname(file) not in sys.path:
        sys.path.append(os.path.dirname(file))
    try:
        exec(compile(source, file, "exec"), module.__dict__)
    except Exception as error:
        raise ScenarioError(_explained(error)) from None
    return module


def _digest(source: str) -> str:
    return f"sha256:{hashlib.sha256(source.encode()).hexdigest()}"


@dataclass(frozen=True)
class _Written:
    """A function that travels to the workers as its file's text."""

    source: str
    file: str
    name: str

    def __call__(self, *arguments: Any) -> Any:
        return getattr(_module(self.source, self.file), self.name)(*arguments)


@dataclass(frozen=True)
class OwnDetector:
    name: str
    function: Detect
    digest: str
    """Of its source text alone."""

    @property
    def in_file(self) -> bool:
        return isinstance(self.function, _Written)

    def fingerprint(self) -> Fingerprint:
        """Of its code and the values that it reads, as they are now."""
        if isinstance(written := self.function, _Written):
            function = getattr(_module(written.source, written.file), written.name)
            return fingerprint(function, os.path.dirname(written.file))
        return fingerprint(self.function)


def _from_file(name: str, given: Any, folder: pathlib.Path) -> OwnDetector:
    file, _, function = str(given).rpartition(":")
    if not file.endswith(".py") or not function.isidentifier():
        refuse(f"detectors.{name}", given, "FILE.py:FUNCTION")
    file = str(folder / os.path.expanduser(file))
    with prefixed(f"detectors.{name}: {file}: "):
        source = read_text(file)
        known = [key for key, each in vars(_module(source, file)).items() if callable(each)]
        if function not in known:
            raise ScenarioError(f"it has no function {function}{suggestion(function, known)}")
    return OwnDetector(name, _Written(source, file, function), _digest(f"{function}:{source}"))


def _from_function(name: str, function: Any) -> OwnDetector:
    inner, bound = function, ""
    if isinstance(function, functools.partial):
        inner, bound = function.func, repr((function.args, function.keywords))
    try:
        source = inspect.getsource(inner)
    except (OSError, TypeError):
        source = getattr(inner, "__qualname__", type(inner).__qualname__)
    return OwnDetector(name, function, _digest(source + bound))


def gathered(
    written: Keys, functions: Mapping[str, Detect], folder: pathlib.Path
) -> dict[str, OwnDetector]:
    found = {}
    for name, given in {**written, **functions}.items():
        try:
            Detector(Frame(symbols=4), algorithm=name)
        except ValueError:
            found[name] = (
                _from_function(name, given) if callable(given) else _from_file(name, given, folder)
            )
        else:
            raise ScenarioError(f"detectors.{name} has the name of a built-in detector")
    return found


class DenseDetector:
    """Hands each frame and its matrix to a user's function, and gives max-log LLRs."""

    def __init__(self, own: OwnDetector, frame: Frame) -> None:
        self._own, self._frame = own, frame
        self._ones = bits_of(np.arange(len(frame.points))[:, None], frame).T == 1

    def set_channel(
        self, paths: Sequence[Path], rate_hz: float, noise_power: Any, reference: int
    ) -> None:
        self._paths, self._rate, self._reference = paths, rate_hz, reference
        self._noise_power = float(np.mean(noise_power))

    def detect(self, y: Array, starts: Sequence[int], priors: Array | None = None) -> Array:
        """A user's function takes no priors, and meets the pilots as data."""
        llrs = [self._llrs(y[:, k].ravel(), int(start)) for k, start in enumerate(starts)]
        return np.reshape(llrs, (len(llrs), self._paths[0].gain.shape[1], -1)).swapaxes(0, 1)

    def _llrs(self, y: Array, start: int) -> Array:
        turn = 2j * np.pi * (start - self._reference) / self._rate
        paths = [
            Path(
                path.delay_samples,
                path.doppler_hz,
                product(path.gain, np.exp(turn * path.doppler_hz)),
            )
            for path in self._paths
        ]
        h = effective_channel(self._frame, paths, self._rate).astype(complex)
        points, name = self._frame.points.astype(complex), f"the detector {self._own.name}"
        try:
            result = self._own.function(y.astype(complex), h, self._noise_power, points.copy())
        except Exception as error:
            raise ScenarioError(f"{name} raised {_explained(error)}") from None
        given: Any = result if isinstance(result, tuple) and len(result) == 2 else (result, None)
        estimates, variances = np.asarray(given[0]), given[1]
        if estimates.shape != h.shape[1:] or np.shape(variances) not in ((), estimates.shape):
            raise ScenarioError(
                f"{name} must return {h.shape[1]} estimates, or those and their variances; "
                f"it gave the shape {estimates.shape}"
            )
        if estimates.dtype.kind not in "fc" or not np.isfinite(estimates).all():
            raise ScenarioError(f"{name} must return finite complex symbols, not bits or numbers")
        distances = np.abs(estimates[:, None] - points) ** 2
        if variances is None:
            variances = distances.min(axis=1).mean()
        if not np.all(np.real(variances) >= 0):
            raise ScenarioError(f"{name} returned a variance that is negative or NaN")
        llrs = [
            distances[:, ~one].min(axis=1) - distances[:, one].min(axis=1) for one in self._ones
        ]
        return np.transpose(llrs / np.clip(np.real(variances), 1e-6, 1e30))
