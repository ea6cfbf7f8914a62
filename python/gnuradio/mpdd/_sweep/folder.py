"""A sweep's folder: the record of its inputs, the sums so far, and the results."""

import contextlib
import csv
import errno
import fcntl
import io
import json
import math
import os
import pathlib
import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio import gr

from .._base.errors import ScenarioError, prefixed, refuse, shown
from .._base.files import check_writable, write_arrays, write_whole
from .._base.types import FileName, Keys
from .._native import SIMD_TARGET, VERSION
from .._scenario import packed, snr_reference
from .._scenario.document import is_number
from .axes import Axis, Step, combinations
from .experiment import Experiment, Outline
from .own_code import OwnFunction
from .quantities import quantities_of
from .tally import Tally
from .trials import SEED_STEP

FORMAT = 1
RECORD, SUMS, CSV, MAT, PLOT = "record.json", "sums.json", "results.csv", "results.mat", "plot.png"
FILES = [CSV, MAT, PLOT, RECORD, SUMS]


def _difference(old: Any, new: Any, where: str = "") -> str:
    if old == new:
        return ""
    if isinstance(old, dict) and isinstance(new, dict):
        inner = (_difference(old.get(k), new.get(k), f"{where}.{k}".lstrip(".")) for k in old | new)
        return next(filter(None, inner), "")
    # A sweep that warned of the default reference may go on with it spelt out.
    if packed.same(old, new) or (
        where == "scenario.snr_reference"
        and (old or snr_reference.DEFAULT) == (new or snr_reference.DEFAULT)
    ):
        return ""
    if where.startswith("vary."):
        return f"the values of {where[5:]} differ"
    return f"{where} is {shown(old)} there, and {shown(new)} here"


def _definition(experiment: Experiment) -> Keys:
    """As a record gives it back."""
    return json.loads(json.dumps(experiment.definition()))


def _cell(value: Any) -> str:
    if isinstance(value, str):
        # A spreadsheet would run these as formulas.
        return f"'{value}" if re.match(r"\s*[-=+@]|[\t\r]", value) else value
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.10g}"
    return str(value)


def _read(file: pathlib.Path) -> Keys:
    with prefixed(f"{file} is damaged: ", ValueError):
        content = json.loads(file.read_bytes())
    if content["format"] > FORMAT:
        raise ScenarioError(f"{file} was written by a later gr-mpdd")
    return content


def _tallies(path: pathlib.Path, points: int) -> list[Tally]:
    tallies = [Tally(each["scenes"], each["sums"]) for each in _read(path / SUMS)["points"]]
    sums = [each for tally in tallies for each in tally.sums.values()]
    if len(tallies) != points or any(len(each) != 5 for each in sums):
        raise LookupError
    return tallies


@contextlib.contextmanager
def _readable(path: pathlib.Path) -> Iterator[None]:
    try:
        yield
    except (LookupError, TypeError, AttributeError):
        raise ScenarioError(
            f"{path}: {RECORD} or {SUMS} is damaged, or not a sweep's; give another folder"
        ) from None


class Stored:
    """A folder's results so far. Reading them needs no other file, and runs no user's code."""

    def __init__(self, name: FileName) -> None:
        self._path = path = pathlib.Path(name)
        if not (path / RECORD).is_file() or not (path / SUMS).is_file():
            refuse("the folder", str(path), f"a sweep's, with a {RECORD} and a {SUMS}")
        with _readable(path):
            record = _read(path / RECORD)
            self._given, self._definition = given, defined = (
                record["experiment"],
                record["definition"],
            )
            axes = [
                Axis(names.split(", "), [Step(*step) for step in steps])
                for names, steps in defined["vary"].items()
            ]
            on_grid = 'refine": false' in json.dumps([defined["scenario"], defined["vary"]])
            title, measures = str(given.get("title", "")), defined["measure"]
            self.outline = Outline(title, given.get("plot", {}), axes, measures, on_grid)
            labels = combinations(axes)
            self.rows = [
                each | tally.columns(quantities_of(measures))
                for each, tally in zip(labels, _tallies(path, len(labels)), strict=True)
            ]

    def experiment(self) -> Experiment:
        """Enough of it to draw its scenes again."""
        keys = {key: self._given[key] for key in ("vary", "cases", "measure") if key in self._given}
        with prefixed(f"{self._path} lacks the tables to draw its scenes again; see its {PLOT}: "):
            return Experiment(keys | {"scenario": self._definition["scenario"]}, {}, False, {})


class Folder:
    def __init__(self, path: pathlib.Path, experiment: Experiment) -> None:
        self.path, self._experiment = path, experiment
        self._definition = _definition(experiment)
        self._runs: list[Keys] = []
        self._own = {own.key: own for own in experiment.own_functions}
        # A function may change as it runs, as one with a cache does. So each has a list of them.
        self._fingerprints: dict[str, list[dict[str, str]]] = {}
        self.tallies = [Tally() for _ in experiment.points]
        for name in FILES:
            check_writable(path / name)
        if (path / RECORD).exists():
            with _readable(path):
                self._resume()
        elif taken := [name for name in FILES if (path / name).exists()]:
            raise ScenarioError(f"{path} has a {taken[0]} but no {RECORD}; give another folder")

    def _resume(self) -> None:
        record, stop = _read(self.path / RECORD), self._experiment.stop
        self._fingerprints = record.get("fingerprints", {})
        kept_format_1 = False
        if "burst_format" not in record["definition"]:
            kept_format_1 = self._experiment.keep_format_1()
            self._definition = _definition(self._experiment)
        for key, own in self._own.items():
            # A function's text can hold addresses, or other statements on the line of a lambda.
            if key in self._fingerprints and not own.in_file:
                record["definition"][f"{own.kind}s"][own.name] = own.digest
        if difference := _difference(record["definition"], self._definition):
            raise ScenarioError(
                f"{self.path} holds a different experiment: {difference}; give another folder"
            )
        for own in self._own.values():
            self._check_same(own)
        for key, limit in stop.limits().items():
            if limit < record["stop"][key]:
                raise ScenarioError(
                    f"{self.path} holds this experiment with stop.{key} {record['stop'][key]}, "
                    f"which can be raised but not lowered to {limit}; give another folder"
                )
        if kept_format_1:
            warnings.warn(
                f"{self.path} was begun with burst format 1, and keeps it; "
                "give another folder for format 2",
                stacklevel=2,
            )
        self._runs = record["software"]
        if (version := self._runs[-1]["gr-mpdd"]) != VERSION:
            warnings.warn(f"{self.path} has results of gr-mpdd {version} too", stacklevel=2)
        if (self.path / SUMS).exists():
            self.tallies = _tallies(self.path, len(self.tallies))

    def _check_same(self, own: OwnFunction) -> None:
        now, known = own.fingerprint(), self._fingerprints.get(own.key)
        if known and now.parts not in known:
            part = next(
                key for key in now.parts | known[0] if now.parts.get(key) != known[0].get(key)
            )
            raise ScenarioError(
                f"{self.path} holds a different experiment: {own} differs "
                f"in {part}; give another folder"
            )
        # A folder without fingerprints has only the digest of the function's text.
        if doubts := now.opaque if known else [] if own.in_file else now.values:
            warnings.warn(
                f"{self.path} is resumed, but it cannot show that {own} "
                f"still has the same {', '.join(doubts)}; if not, give another folder",
                stacklevel=2,
            )

    def _write(self, name: str, content: Keys, indent: int | None = None) -> None:
        text = json.dumps({"format": FORMAT} | content, indent=indent, default=repr)
        write_whole(self.path / name, text.encode())

    def write_record(self) -> None:
        experiment = self._experiment
        software = {"gr-mpdd": VERSION, "gnuradio": gr.version(), "numpy": np.__version__}
        software["simd"] = SIMD_TARGET
        for key, own in self._own.items():
            known = self._fingerprints.setdefault(key, [])
            if (parts := own.fingerprint().parts) not in known:
                known.append(parts)
        record = {
            "software": self._runs + [software] * (software not in self._runs[-1:]),
            "seeds": {"first": experiment.scenario.get("seed", 0), "step": SEED_STEP},
            "stop": experiment.stop.limits() | {"counted": experiment.stop.counted},
            "experiment": experiment.given,
            "definition": self._definition,
            "fingerprints": self._fingerprints,
        }
        self._write(RECORD, record, 1)

    def clear(self) -> None:
        """After a run that counted nothing, so that the mended experiment may have the folder."""
        if not (self.path / CSV).exists():
            for name in (SUMS, RECORD):
                (self.path / name).unlink(missing_ok=True)

    def write_sums(self) -> None:
        points = [{"scenes": tally.trials, "sums": tally.sums} for tally in self.tallies]
        self._write(SUMS, {"points": points})

    def write_results(self, rows: list[Keys]) -> None:
        text = io.StringIO()
        csv.writer(text).writerows(map(_cell, each) for each in [rows[0], *map(dict.values, rows)])
        write_whole(self.path / CSV, text.getvalue().encode(errors="replace"))
        arrays = {}
        for name in rows[0]:
            column = [row[name] for row in rows]
            arrays[re.sub(r"\W", "_", name)] = (
                np.array(column, float)
                if all(isinstance(each, float) or is_number(each) for each in column)
                else np.array(list(map(str, column)), object)
            )
        write_arrays(self.path / MAT, arrays)


@contextlib.contextmanager
def opened(name: FileName, experiment: Experiment) -> Iterator[Folder]:
    """The folder, made if need be, and locked against another sweep."""
    path = pathlib.Path(name)
    if path.exists() and not path.is_dir():
        raise NotADirectoryError(errno.ENOTDIR, "it is a file, not a folder", str(name))
    path.mkdir(parents=True, exist_ok=True)
    handle = os.open(path, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ScenarioError(f"another sweep is running in {path}") from None
        except OSError:
            pass  # Some network file systems have no locks.
        yield Folder(path, experiment)
    finally:
        os.close(handle)
