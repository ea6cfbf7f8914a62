"""Functions that users write in Python: how they are loaded, called and told apart."""

import functools
import hashlib
import inspect
import os
import pathlib
import re
import sys
import traceback
import types
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from .._base.errors import ScenarioError, prefixed, refuse, suggestion
from .._base.text import read_text
from .._base.types import Keys
from .fingerprint import Fingerprint, fingerprint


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
class OwnFunction:
    kind: str
    """It is a detector, an estimator or a measure."""
    name: str
    function: Callable[..., Any]
    digest: str
    """Of its source text alone."""

    def __str__(self) -> str:
        return f"the {self.kind} {self.name}"

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self.function(*arguments)
        except Exception as error:
            raise ScenarioError(f"{self} raised {_explained(error)}") from None

    @property
    def key(self) -> str:
        """Among a record's fingerprints."""
        return self.name if self.kind == "detector" else f"{self.kind}s.{self.name}"

    @property
    def in_file(self) -> bool:
        return isinstance(self.function, _Written)

    def fingerprint(self) -> Fingerprint:
        """Of its code and the values that it reads, as they are now."""
        if isinstance(written := self.function, _Written):
            function = getattr(_module(written.source, written.file), written.name)
            return fingerprint(function, os.path.dirname(written.file))
        return fingerprint(self.function)


def _from_file(where: str, given: Any, folder: pathlib.Path) -> tuple[_Written, str]:
    file, _, function = str(given).rpartition(":")
    if not file.endswith(".py") or not function.isidentifier():
        refuse(where, given, "FILE.py:FUNCTION")
    file = str(folder / os.path.expanduser(file))
    with prefixed(f"{where}: {file}: "):
        source = read_text(file)
        known = [key for key, each in vars(_module(source, file)).items() if callable(each)]
        if function not in known:
            raise ScenarioError(f"it has no function {function}{suggestion(function, known)}")
    return _Written(source, file, function), _digest(f"{function}:{source}")


def _from_function(function: Any) -> tuple[Any, str]:
    inner, bound = function, ""
    if isinstance(function, functools.partial):
        inner, bound = function.func, repr((function.args, function.keywords))
    try:
        source = inspect.getsource(inner)
    except (OSError, TypeError):
        source = getattr(inner, "__qualname__", type(inner).__qualname__)
    return function, _digest(source + bound)


def gathered(
    kind: str,
    written: Keys,
    functions: Mapping[str, Callable[..., Any]],
    built_in: Iterable[str],
    folder: pathlib.Path,
) -> dict[str, OwnFunction]:
    """Those of one kind, from an experiment's file and from Python, by their names."""

    def bare(name: str) -> str:
        return re.sub(r"[-_\s]", "", name.lower())

    found = {}
    for name, given in {**written, **functions}.items():
        if not isinstance(name, str) or not name.strip():
            refuse(f"a name under {kind}s", name, "text")
        if bare(name) in map(bare, built_in):
            raise ScenarioError(f"{kind}s.{name} has the name of a built-in {kind}")
        found[name] = OwnFunction(
            kind,
            name,
            *(
                _from_function(given)
                if callable(given)
                else _from_file(f"{kind}s.{name}", given, folder)
            ),
        )
    return found
