"""What the commands share: scenario arguments, output checks, progress and JSON."""

import argparse
import contextlib
import json
import math
import os
import pathlib
import sys
from collections.abc import Iterator, Sequence
from typing import Any

from tqdm import tqdm

from _mpdd_launcher import stopping

from .._base.errors import prefixed, refuse
from .._base.files import check_writable
from .._base.types import FileName, Keys, Progress
from .._scenario import document, yaml_io
from .._scenario.scenario import Scenario, from_keys, read_keys

INTERRUPTED = stopping.INTERRUPTED


def say(message: str) -> None:
    tqdm.write(f"mpdd: {message}", file=sys.stderr)


def add_scenario_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="a scenario file")
    add_set_argument(parser)


def add_set_argument(
    parser: argparse.ArgumentParser, examples: str = "frame.waveform=otfs or paths.0.gain=0.5"
) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help=f"change a key, as in {examples}; null removes it",
    )


def overrides_of(arguments: argparse.Namespace) -> Keys:
    overrides: Keys = {}
    for setting in arguments.set:
        key, _, text = setting.partition("=")
        if not key.strip() or not text.strip():
            refuse("--set", setting, "KEY=VALUE, such as snr_db=10")
        overrides.pop(key, None)  # The last setting of a key is also the last to apply.
        # A file named on the command line is looked for from here first.
        if text.lower().endswith(document.TABLES) and os.path.isfile(text):
            overrides[key] = os.path.abspath(text)
        else:
            with prefixed(f"--set {key}: "):
                overrides[key] = yaml_io.parse(text)
    return overrides


def scenario_keys(arguments: argparse.Namespace) -> Keys:
    return read_keys(arguments.scenario, overrides_of(arguments))


def load(keys: Keys, file: str) -> Scenario:
    with progress_bar("tuning", "step") as progress:
        return from_keys(keys, file, progress)


def load_untuned(keys: Keys, file: str) -> Scenario:
    """For what needs only the frame and the streams."""
    return from_keys({key: value for key, value in keys.items() if key != "optimize"}, file)


def _identity(file: FileName) -> Any:
    """The same for every name of one file."""
    try:
        status = os.stat(file)
        return status.st_dev, status.st_ino
    except OSError:
        return os.path.realpath(file)


def check_outputs(
    outputs: list[str], scenario_file: str, keys: Keys, inputs: Sequence[str] = ()
) -> None:
    """Each can be written, and is neither an input nor another output."""
    folder = pathlib.Path(scenario_file).parent
    taken = {_identity(file) for file in (scenario_file, *inputs)}

    def take(name: str) -> str:
        taken.add(_identity(folder / os.path.expanduser(name)))
        return name

    document.with_tables(keys, take)
    for output in outputs:
        check_writable(output)
        if _identity(output) in taken:
            raise ValueError(
                f"{output}: this run also reads or writes that file; give another name"
            )
        taken.add(_identity(output))


def check_picture(flag: str, file: str) -> None:
    if pathlib.Path(file).suffix.lower() not in (".png", ".pdf", ".svg"):
        refuse(flag, file, "a .png, .pdf or .svg file")


@contextlib.contextmanager
def progress_bar(what: str, unit: str) -> Iterator[Progress]:
    """Shows only once the work has lasted a moment, and sparingly where stderr is a log."""
    live = sys.stderr.isatty()
    pause = 0.2 if live else 5
    with tqdm(
        desc=what, unit=unit, leave=False, delay=0.5 if live else 2, mininterval=pause
    ) as bar:

        def advance(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield advance


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(result: Keys) -> None:
    """JSON has no infinity, so the gain of a dead channel is null."""
    print(json.dumps(_finite(result), indent=2))


def gain_keys(scenario: Scenario) -> Keys:
    return {"channel_gain_db": scenario.channel_gain_db, "snr_reference": scenario.snr_reference}


def gain_line(scenario: Scenario) -> str:
    return (
        f"channel gain  {scenario.channel_gain_db:.2f} dB before scaling; "
        f"SNR reference: {scenario.snr_reference}"
    )
