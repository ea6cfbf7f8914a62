"""What `tx`, `apply` and `rx` share: a recording's flags, and its fit to the scenario."""

import argparse
import dataclasses

from .._input.errors import ScenarioError, prefixed, refuse
from .._radio import OVERSAMPLING
from .._recordings.names import TYPES, Facts
from .._recordings.reading import Recording
from .._scenario import Scenario
from .._types import Keys

NAMES = "NAME.sigmf-meta (a pair), NAME.sigmf (an archive) or NAME.cf32 (raw)"


def add_band_arguments(parser: argparse.ArgumentParser, default: str = "") -> None:
    parser.add_argument(
        "--oversampling",
        type=int,
        metavar="K",
        help=f"the radio's sample rate over the scenario's; default: {default}{OVERSAMPLING}",
    )
    parser.add_argument(
        "--offset-hz",
        type=float,
        metavar="HZ",
        help=f"from the radio's centre to the signal's; default: {default}0.8 sample_rate_hz",
    )


def add_type_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--type", choices=TYPES, default="cf32", help="of OUT; default: cf32")


def frame_keys(scenario: Scenario) -> Keys:
    """What both ends must agree on."""
    own = {"afdm": ("c1", "c2"), "otfs": ("doppler_bins",)}.get(scenario.frame.waveform, ())
    names = ("waveform", "symbols", "prefix", "modulation", *own)
    return {name: getattr(scenario.frame, name) for name in names} | {
        "streams": scenario.tx_streams
    }


def facts_of(recording: Recording, scenario: Scenario, arguments: argparse.Namespace) -> Facts:
    """Flags come first, then what is stored. The rate and the oversampling are always known."""
    given = {
        key: getattr(arguments, key, None)
        for key in ("oversampling", "offset_hz", "signal_power_dbfs")
    }
    facts = dataclasses.replace(
        recording.facts, **{key: value for key, value in given.items() if value is not None}
    )
    wanted, rate = scenario.sample_rate_hz, facts.sample_rate_hz
    factor = facts.oversampling
    if factor is None:
        factor = max(round(rate / wanted), 1) if rate else OVERSAMPLING
    with prefixed(f"{recording.name}: "):
        if factor < 1:
            refuse("the oversampling", factor, "1 or more")
        # A radio's true rate misses its nominal one by less than this.
        if rate and abs(rate / (factor * wanted) - 1) > 1e-4:
            times = f"{factor} times" if facts.oversampling else "a whole multiple of"
            raise ScenarioError(
                f"its sample rate is {rate:.10g} Hz; it must be {times} the scenario's "
                f"sample_rate_hz, which is {wanted:.10g}"
            )
        if not abs(facts.offset_hz or 0) <= factor * wanted / 2:
            refuse("the offset in hertz", facts.offset_hz, f"within {factor * wanted / 2:g} of 0")
        if not abs(facts.signal_power_dbfs or 0) <= 250:
            refuse("the signal's power in dBFS", facts.signal_power_dbfs, "from -250 to 250")
    return dataclasses.replace(facts, oversampling=factor, sample_rate_hz=factor * wanted)


def open_recording(name: str, streams: int, side: str) -> Recording:
    recording = Recording(name, streams)
    if recording.channels != streams:
        raise ScenarioError(
            f"{name}: it has {recording.channels} channels, but the scenario has {streams} "
            f"{side} streams"
        )
    return recording
