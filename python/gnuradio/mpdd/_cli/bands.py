"""A recording's sample rate and its signal's offset: from flags, from metadata, or assumed."""

import argparse
import dataclasses
import itertools
import warnings
from dataclasses import dataclass

from .._base.errors import ScenarioError, prefixed, refuse
from .._link.radio import OVERSAMPLING
from .._native import MAX_OVERSAMPLING, BurstFormat, Frame
from .._recordings import resampling
from .._recordings.names import Facts, Offsets
from .._recordings.reading import Recording
from .._scenario.scenario import Scenario
from .common import say

_CLOCK_ERROR = 1e-4
"""A radio's true rate misses its nominal one by less than this."""
_MOST_RATIO = 10_000
"""Of the two rates, either way. Past it, one of them is likely not in hertz."""


def add_arguments(parser: argparse.ArgumentParser, default: str = "") -> None:
    parser.add_argument(
        "--oversampling",
        type=int,
        metavar="K",
        help=f"the radio's sample rate over the scenario's; default: {default}{OVERSAMPLING}",
    )
    parser.add_argument(
        "--sample-rate",
        type=float,
        metavar="HZ",
        help="the radio's sample rate, in place of --oversampling; the ratio need not be whole",
    )
    parser.add_argument(
        "--offset-hz",
        type=float,
        metavar="HZ",
        help=f"from the radio's centre to the signal's; default: {default}0.8 sample_rate_hz, or 0 "
        "under an oversampling of 3",
    )


@dataclass(frozen=True)
class Band:
    rate_hz: float
    offsets: Offsets
    facts: Facts
    """What may be stored. It has the offset only where that does not follow from core:frequency."""
    from_frequency: bool = False

    @property
    def is_converted(self) -> bool:
        """Whether the packet radio needs a resampler and a mixer to reach this band."""
        factor = self.facts.oversampling
        return not factor or factor > MAX_OVERSAMPLING or len(self.offsets) > 1

    def of_packet_radio(self, scenario: Scenario, max_cfo: float = 0) -> tuple[int, float]:
        """The oversampling and the offset for the transmitter or the receiver.

        `max_cfo` is how far the receiver searches, in frame rates.
        """
        if not self.is_converted:
            return self.facts.oversampling or 1, self.offsets[0][1]
        frame_rate = scenario.sample_rate_hz
        resampling.check_band(self.rate_hz / frame_rate, frame_rate, self.offsets)
        return resampling.baseband_oversampling(max_cfo), 0.0

    def with_usual_offset(self, scenario: Scenario) -> "Band | None":
        """For a radio that was tuned to carrier_hz itself, with the bursts where `tx` puts them."""
        usual = [(0, _usual_offset_hz(scenario, self.rate_hz))]
        differs = self.from_frequency and usual != self.offsets
        return dataclasses.replace(self, offsets=usual) if differs else None


def _usual_offset_hz(scenario: Scenario, rate_hz: float) -> float:
    """The packet radio's own default, which is the same from OVERSAMPLING up."""
    factor = int(rate_hz / scenario.sample_rate_hz * (1 + _CLOCK_ERROR))
    factor = min(max(factor, 1), OVERSAMPLING)
    return BurstFormat(Frame(), scenario.sample_rate_hz, 1, factor, None).offset_hz


def _settled(
    stored: Facts, scenario: Scenario, arguments: argparse.Namespace, slack: float
) -> Facts:
    """Flags come first, then what is stored. A ratio within `slack` of a whole one counts as it."""
    wanted, rate, factor = scenario.sample_rate_hz, arguments.sample_rate, arguments.oversampling
    if rate is None:
        rate = stored.sample_rate_hz
        # Only bursts are bound to the rate of the scenario that they were made for.
        if factor is None and (stored.frame or rate is None):
            factor = stored.oversampling
    if factor is not None and not 1 <= factor <= _MOST_RATIO:
        refuse("the oversampling", factor, f"from 1 to {_MOST_RATIO}")
    if rate is None:
        rate = (factor or OVERSAMPLING) * wanted
    if not 1 / _MOST_RATIO <= rate / wanted <= _MOST_RATIO:
        allowed = f"within a factor of {_MOST_RATIO} of the scenario's {wanted:.10g}"
        refuse("the sample rate", rate, f"in hertz, such as 2.4e6, and {allowed}")
    if factor and abs(rate / (factor * wanted) - 1) > _CLOCK_ERROR:
        raise ScenarioError(
            f"its sample rate is {rate:.10g} Hz; it must be {factor} times the scenario's "
            f"sample_rate_hz, which is {wanted:.10g}, unless --sample-rate alone gives it"
        )
    whole = max(round(rate / wanted), 1)
    given = {key: getattr(arguments, key, None) for key in ("offset_hz", "signal_power_dbfs")}
    facts = dataclasses.replace(
        stored,
        sample_rate_hz=rate,
        oversampling=whole if abs(rate / (whole * wanted) - 1) <= slack else None,
        **{key: value for key, value in given.items() if value is not None},
    )
    if not abs(facts.offset_hz or 0) <= rate / 2:
        refuse("the offset in hertz", facts.offset_hz, f"within {rate / 2:g} of 0")
    if not abs(facts.signal_power_dbfs or 0) <= 250:
        refuse("the signal's power in dBFS", facts.signal_power_dbfs, "from -250 to 250")
    return facts


def _say_if_assumed(
    opening: str, stored: Facts, rate_hz: float, arguments: argparse.Namespace
) -> None:
    known = (
        arguments.sample_rate,
        arguments.oversampling,
        stored.sample_rate_hz,
        stored.oversampling,
    )
    if not any(known):
        say(
            f"{opening} {rate_hz / 1e6:.10g} MS/s, {OVERSAMPLING} times the scenario's rate; "
            "--oversampling or --sample-rate gives another"
        )


def _fixed(facts: Facts, scenario: Scenario) -> Band:
    """With the offset of the facts, else the usual one."""
    assert facts.sample_rate_hz
    rate, offset_hz = facts.sample_rate_hz, facts.offset_hz
    if offset_hz is None:
        offset_hz = _usual_offset_hz(scenario, rate)
    return Band(rate, [(0, offset_hz)], dataclasses.replace(facts, offset_hz=offset_hz))


def to_send(scenario: Scenario, arguments: argparse.Namespace) -> Band:
    band = _fixed(_settled(Facts(), scenario, arguments, slack=1e-12), scenario)
    _say_if_assumed(f"{arguments.output} is written at", Facts(), band.rate_hz, arguments)
    return band


def _warn_far(recording: Recording, scenario: Scenario, centres_hz: list[float], so: str) -> None:
    if centres_hz:
        first = f" in the first of {len(centres_hz):,} such captures" * (len(centres_hz) > 1)
        warnings.warn(
            f"{recording.name}: core:frequency is {centres_hz[0] / 1e6:.10g} MHz{first}, too far "
            f"from the scenario's carrier_hz of {scenario.carrier_hz / 1e6:.10g} MHz; {so}",
            stacklevel=2,
        )


def _by_frequency(recording: Recording, scenario: Scenario, facts: Facts, bursts: bool) -> Band:
    """The signal is at carrier_hz in each capture that has that in its band."""
    assert facts.sample_rate_hz
    rate, frame_rate = facts.sample_rate_hz, scenario.sample_rate_hz
    reach = resampling.room_of(rate / frame_rate) * frame_rate if bursts else rate / 2
    otherwise = _usual_offset_hz(scenario, rate) if bursts else 0.0
    found: dict[int, float] = {}
    far = []
    for capture in recording.captures:
        offset_hz = otherwise
        if capture.centre_hz is not None:
            if abs(scenario.carrier_hz - capture.centre_hz) <= reach:
                offset_hz = scenario.carrier_hz - capture.centre_hz
            else:
                far.append(capture.centre_hz)
        found[capture.start if found else 0] = offset_hz
    so = f"the signal is taken to be {otherwise:.10g} Hz from the centre; see --offset-hz"
    _warn_far(recording, scenario, far, so)
    runs = itertools.groupby((found or {0: otherwise}).items(), lambda each: each[1])
    return Band(rate, [next(run) for _, run in runs], facts, from_frequency=True)


def of_recording(
    recording: Recording, scenario: Scenario, arguments: argparse.Namespace, bursts: bool
) -> Band:
    """`bursts` is whether the packet radio is to read it."""
    name, stored = recording.name, recording.facts
    with prefixed(f"{name}: "):
        facts = _settled(stored, scenario, arguments, _CLOCK_ERROR)
    band = _fixed(facts, scenario)
    rate, offset_hz = band.rate_hz, band.offsets[0][1]
    _say_if_assumed(
        f"{name} does not store its sample rate, so it is read at", stored, rate, arguments
    )
    if stored.sample_rate_hz not in (None, rate):
        warnings.warn(
            f"{name}: --sample-rate replaces its core:sample_rate of {stored.sample_rate_hz:.10g}",
            stacklevel=2,
        )
    if facts.offset_hz is None and recording.metadata:
        return _by_frequency(recording, scenario, facts, bursts)
    if facts.offset_hz is None and offset_hz:
        say(
            f"{name} does not store where its signal is, so that is taken to be {offset_hz:.10g} "
            "Hz above the centre, as `mpdd tx` puts it; for a signal at DC, give --offset-hz 0"
        )
    centres = [each.centre_hz for each in recording.captures if each.centre_hz is not None]
    far = [each for each in centres if abs(scenario.carrier_hz - each) > rate / 2]
    _warn_far(recording, scenario, far, "the scenario is used as it is")
    return band
