"""Digests of a callable's code and of the values that it reads, the same in every process.

A pickle would not do: it names a function without its code, and its bytes depend on the order of
sets and on which strings are shared.
"""

import copyreg
import dis
import functools
import hashlib
import io
import pathlib
import random
import sys
import threading
import types
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

_CODE = "its code"
_LIBRARIES = {*sys.stdlib_module_names, "gnuradio", "numpy", "scipy"}
_INSTALLED = ("site-packages", "dist-packages")
_SCALARS = (type(None), bool, int, float, complex, str, bytes, type(...))
# These decide no result, or are seeded anew in each process.
_NO_STATE = (io.IOBase, type(threading.Lock()), type(threading.RLock()))
_SHARED_GENERATORS = (np.random.random.__self__, random.random.__self__)  # type: ignore[attr-defined]


@dataclass(frozen=True)
class Fingerprint:
    parts: dict[str, str]
    """A digest for the code, and one for each thing that it reads, by name."""
    values: list[str]
    """The parts that are neither code nor libraries."""
    opaque: list[str]
    """The types of the objects that do not show their state."""


def fingerprint(function: Any, home: str = "") -> Fingerprint:
    """home: a folder that may move, and so is left out of the names of files."""
    inner = function.func if isinstance(function, functools.partial) else function
    walk = _Walk(str(getattr(inner, "__module__", "")).partition(".")[0], home)
    if isinstance(function, types.FunctionType):
        parts = walk.reads(function)
    else:
        parts = {"code or state": function}
    digests = {
        name: walk.digest(value, {id(function): 0} if value is not function else {})
        for name, value in parts.items()
    }
    values = [
        name
        for name, value in parts.items()
        if name != _CODE
        and not isinstance(value, types.ModuleType)
        and not (callable(value) and hasattr(value, "__name__") and walk.is_library(value))
    ]
    return Fingerprint(digests, values, sorted(walk.opaque))


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    """With those of the functions and comprehensions inside."""
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _instructions(constant)


class _Walk:
    def __init__(self, package: str, home: str) -> None:
        self._package, self._home = package, home
        self.opaque: set[str] = set()

    def _is_installed(self, module: str) -> bool:
        """Whether a module is a library's. The detector's own package is none, wherever it is."""
        package = module.partition(".")[0]
        file = getattr(sys.modules.get(module), "__file__", None) or ""
        return package in _LIBRARIES or (
            package != self._package and any(place in file for place in _INSTALLED)
        )

    def is_library(self, value: Any) -> bool:
        return self._is_installed(getattr(value, "__module__", None) or type(value).__module__)

    def reads(self, function: types.FunctionType) -> dict[str, Any]:
        """Its code, defaults, closure and attributes, and the globals that it names."""
        code, found = function.__code__, {}
        if not self._is_installed(function.__globals__.get("__name__", "")):
            for each in _instructions(code):
                if (
                    each.opname in ("LOAD_GLOBAL", "LOAD_NAME")
                    and each.argval in function.__globals__
                ):
                    found[each.argval] = function.__globals__[each.argval]
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            try:
                found[name] = cell.cell_contents
            except ValueError:  # The variable has no value yet.
                found[name] = None
        arguments = reversed(code.co_varnames[: code.co_argcount])
        found |= zip(arguments, reversed(function.__defaults__ or ()), strict=False)
        found |= function.__kwdefaults__ or {}
        found |= {f".{name}": value for name, value in vars(function).items()}
        # Of the user's own modules, only what the code names counts.
        names = [each.argval for each in _instructions(code) if each.opcode in dis.hasname]
        modules = [item for item in found.items() if isinstance(item[1], types.ModuleType)]
        followed = set()
        for path, module in modules:
            if module not in followed and not self._is_installed(module.__name__):
                followed.add(module)
                for name in (name for name in names if name in vars(module)):
                    found[f"{path}.{name}"] = value = vars(module)[name]
                    if isinstance(value, types.ModuleType):
                        modules.append((f"{path}.{name}", value))
        found.pop("__name__", None)
        return {_CODE: code} | found

    def digest(self, root: Any, seen: dict[int, int]) -> str:
        """seen: a number for each object that has been met, by its id, which ends any cycle."""
        digest, waiting, alive = hashlib.sha256(), [root], []
        inner: list[Any]
        while waiting:
            value = waiting.pop()
            if id(value) in seen:
                label, inner = f"again {seen[id(value)]}", []
            else:
                if type(value) not in (*_SCALARS, tuple, frozenset, types.CodeType):
                    seen[id(value)] = len(seen)
                    alive.append(value)  # An id is unique only while its object lives.
                label, inner = self._opened(value, seen)
            digest.update(f"{label!a} {len(inner)};".encode())
            waiting += inner
        return digest.hexdigest()

    def _opened(self, value: Any, seen: dict[int, int]) -> tuple[str, list[Any]]:
        """A label for the value, and the values inside it."""
        kind = type(value)
        if kind is str or issubclass(kind, pathlib.PurePath):
            return f"text {str(value).replace(self._home, '')}", []
        if kind in _SCALARS:
            return hex(value) if kind is int else repr(value), []
        if kind in (list, tuple):
            return kind.__name__, list(value)
        if kind in (dict, types.MappingProxyType):
            return "dict", [part for item in value.items() for part in item]
        if kind in (set, frozenset):
            return "set", sorted(self.digest(each, dict(seen)) for each in value)
        if kind in (np.ndarray, np.memmap):
            label = f"array {value.dtype} {value.shape}"
            if value.dtype.hasobject:
                return label, value.ravel().tolist()
            return label, [hashlib.sha256(value.tobytes()).hexdigest()]
        if kind is types.CodeType:
            arguments = value.co_varnames[: value.co_argcount + value.co_kwonlyargcount]
            return "code", [value.co_code, value.co_consts, value.co_names, arguments]
        if kind is types.FunctionType:
            return "function", [self.reads(value)]
        if kind in (staticmethod, classmethod):
            return kind.__name__, [value.__func__]
        if kind in (property, functools.cached_property):
            return kind.__name__, [value.fget if kind is property else value.func]
        if isinstance(value, types.ModuleType):
            return f"module {value.__name__}", []
        if isinstance(value, type):
            if self.is_library(value):
                return f"class {value.__module__}.{value.__qualname__}", []
            # Python's own entries, such as __slotnames__, come and go.
            own = {
                name: each
                for name, each in vars(value).items()
                if isinstance(each, types.FunctionType) or not name.startswith(("__", "_abc_"))
            }
            return "class", [value.__bases__, own]
        if isinstance(value, _NO_STATE) or any(value is each for each in _SHARED_GENERATORS):
            return "no state", []
        return "object", [kind, *self._state(value)]

    def _state(self, value: Any) -> list[Any]:
        """What a copy of the object would be made from."""
        try:
            if hasattr(value, "detach") and hasattr(value, "cpu"):
                return [np.asarray(value.detach().cpu())]  # A tensor's pickle holds an address.
            reducer = copyreg.dispatch_table.get(type(value))
            state: Any = reducer(value) if reducer else value.__reduce_ex__(4)
            if isinstance(state, str):
                return [state, getattr(value, "__wrapped__", None)]
            return [*state[:3], *(list(items or ()) for items in state[3:5])]
        except Exception:  # Each kind of object refuses in a way of its own.
            self.opaque.add(type(value).__qualname__)
            return [getattr(value, "__dict__", None)]
