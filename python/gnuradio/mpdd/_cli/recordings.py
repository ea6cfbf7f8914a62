"""What `tx`, `apply` and `rx` share: a recording's name and type, and its fit to the scenario."""

import argparse
from typing import Any

from .._base.errors import ScenarioError
from .._base.types import Keys
from .._native import WAVEFORMS
from .._recordings.names import TYPES
from .._recordings.reading import Recording
from .._scenario.scenario import Scenario

NAMES = "NAME.sigmf-meta (a pair), NAME.sigmf (an archive), or raw: NAME.cf32, .cs16, .cu8, .iq..."


def _datatype(text: str) -> str:
    """SigMF's whole name for a type is taken too, and a raw file's suffix."""
    return text.lower().removesuffix("_le").replace("cs", "ci")


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="IN", help=f"{NAMES}; also NAME.sigmf.gz, .xz or .zip")
    parser.add_argument(
        "--input-type", type=_datatype, choices=TYPES, help="of a raw IN; default: its suffix's"
    )


class _StoreGiven(argparse.Action):
    """Tells a --type that was given from the default, which alone yields to a raw file's suffix."""

    def __call__(self, _: Any, arguments: argparse.Namespace, value: Any, __: Any = None) -> None:
        arguments.type, arguments.type_given = value, True


def add_type_argument(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(type_given=False)
    parser.add_argument(
        "--type",
        action=_StoreGiven,
        type=_datatype,
        choices=TYPES,
        default="cf32",
        help="of OUT; default: cf32, unless its suffix names another",
    )


def frame_keys(scenario: Scenario) -> Keys:
    """What both ends must agree on."""
    own = WAVEFORMS[scenario.frame.waveform].own_keys
    names = ("waveform", "symbols", "prefix", "modulation", *own)
    return {name: getattr(scenario.frame, name) for name in names} | {
        "streams": scenario.tx_streams
    }


def state_keys(recording: Recording) -> Keys:
    return {"cut_short": recording.cut_short, "sha512_matches": recording.sha512_matches}


def open_recording(arguments: argparse.Namespace, streams: int, side: str) -> Recording:
    recording = Recording(arguments.input, streams, arguments.input_type)
    if recording.channels != streams:
        raise ScenarioError(
            f"{recording.name}: it has {recording.channels} channels, but the scenario has "
            f"{streams} {side} streams"
        )
    return recording
