"""Get a file back from a recording."""

import argparse
import collections
from collections.abc import Iterator
from dataclasses import dataclass

from .. import _native
from .._base.errors import ScenarioError, refuse, shown
from .._base.files import whole_file
from .._base.types import Array, Keys, Progress
from .._link.radio import ReceiverChain, Reception, good_packets, warn_of_few_antennas
from .._recordings import resampling
from .._recordings.pieces import Rebuilt
from .._recordings.reading import Recording
from .._scenario.scenario import Scenario
from . import bands, common, recordings

_MEANS = ("snr_db", "carrier_offset_hz", "clock_offset_ppm")
_MOST_GAPS_SAID = 20
_MOST_ADVICE_SAID = 3
_USUAL_MAX_CFO = 0.25


class _NothingToKeep(Exception):
    pass


@dataclass
class _Damage:
    """Of the packets that failed their CRC."""

    count: int = 0
    uncoded: int = 0
    ldpc: int = 0
    snr_sum_db: float = 0

    def add(self, reception: Reception) -> None:
        self.count += 1
        self.uncoded += reception.decoded.fec == "none"
        self.ldpc += reception.decoded.fec == "ldpc"
        self.snr_sum_db += reception.report.snr_db

    def advice(self) -> list[str]:
        if not self.count:
            return []
        cure = "a stronger signal or a lower modulation"
        if self.uncoded:
            cure = "`mpdd tx --fec conv` or `--fec ldpc`"
        elif self.ldpc:
            cure = f"more --turbo-rounds, a lower `mpdd tx --code-rate`, {cure}"
        cause = "so noise, a fade or interference is the likely cause"
        snr_db = self.snr_sum_db / self.count
        return [f"the damaged packets had a mean SNR of {snr_db:.1f} dB, {cause}; try {cure}"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario_arguments(parser)
    recordings.add_input_arguments(parser)
    parser.add_argument("output", metavar="OUT", help="the file; missing parts are zeros")
    bands.add_arguments(parser, "IN's, else ")
    parser.add_argument(
        "--max-carrier-offset-hz",
        type=float,
        metavar="HZ",
        help="how far each way the carrier is searched; default: 0.25 sample_rate_hz",
    )
    parser.add_argument(
        "--turbo-rounds",
        type=int,
        default=0,
        metavar="N",
        help=f"of turbo equalisation for LDPC packets that fail, up to {_native.MAX_TURBO_ROUNDS}; "
        "default: 0",
    )


def _check_frame(scenario: Scenario, recording: Recording) -> None:
    for key, ours in recordings.frame_keys(scenario).items():
        if (theirs := (recording.facts.frame or {}).get(key, ours)) != ours:
            raise ScenarioError(
                f"{recording.name}: it was sent with {key} {shown(theirs)}, but the scenario has "
                f"{shown(ours)}"
            )


def _max_cfo_hz(scenario: Scenario, band: bands.Band, given_hz: float | None) -> float:
    rate = scenario.sample_rate_hz
    if given_hz is None:
        return _USUAL_MAX_CFO * rate
    most = max(
        (min(band.rate_hz, _native.MAX_OVERSAMPLING * rate) - rate) / 2, _USUAL_MAX_CFO * rate
    )
    if not 0 <= given_hz <= most:
        refuse("--max-carrier-offset-hz", given_hz, f"from 0 to {most:.10g} at this sample rate")
    return given_hz


def _receiver(
    scenario: Scenario, band: bands.Band, max_cfo_hz: float, turbo_rounds: int
) -> ReceiverChain:
    factor, offset_hz = band.of_packet_radio(scenario, max_cfo_hz / scenario.sample_rate_hz)
    frame, tx, rx = scenario.frame, scenario.tx_streams, scenario.rx_streams
    air = _native.BurstFormat(frame, scenario.sample_rate_hz, tx, factor, offset_hz)
    options: Keys = {"algorithm": "ep"} | scenario.detector | {"output": "llr"}
    receiver = ReceiverChain(
        air,
        rx,
        lambda: _native.Detector(frame, **options),
        max_carrier_offset_hz=max_cfo_hz,
        turbo_rounds=turbo_rounds,
    )
    warn_of_few_antennas(tx, rx)
    return receiver


def _counted(recording: Recording, progress: Progress) -> Iterator[Array]:
    done = 0
    for stretch in recording.stretches():
        yield stretch
        done += stretch.shape[1]
        progress(done, recording.samples)


def _listen(
    scenario: Scenario,
    recording: Recording,
    band: bands.Band,
    max_cfo_hz: float,
    turbo_rounds: int,
    file: Rebuilt,
) -> tuple[ReceiverChain, Keys]:
    receiver = _receiver(scenario, band, max_cfo_hz, turbo_rounds)
    damage = _Damage()
    sums: dict[str, float] = collections.defaultdict(float)

    def keep(receptions: list[Reception]) -> None:
        for reception in receptions:
            if not reception.decoded.crc_ok:
                damage.add(reception)
        for packet in good_packets(receptions):
            file.add(packet.payload)
            for key in _MEANS:
                sums[key] += getattr(packet, key)

    interrupted = False
    try:
        with common.progress_bar("receiving", "sample") as progress:
            stretches = _counted(recording, progress)
            if band.is_converted:
                rate = scenario.sample_rate_hz
                stretches = resampling.downconverted(
                    stretches, rate, band.rate_hz, band.offsets, max_cfo_hz / rate
                )
            for stretch in stretches:
                keep(receiver.process(stretch))
        keep(receiver.finish())
    except KeyboardInterrupt:
        interrupted = True
        common.say("interrupted; the file has the packets so far")
    counts = receiver.back_end.counts()
    good = counts["packets_good"]
    complete = not file.missing() and file.is_intact()
    advice = [each for each, _ in receiver.advice.most_common(_MOST_ADVICE_SAID)] or damage.advice()
    return receiver, (
        {"packets": good, "crc_failures": counts["crc_failures"], "bytes": file.size}
        | {"missing": file.missing(), "complete": complete}
        | {key: sums[key] / good if good else None for key in _MEANS}
        | recordings.state_keys(recording)
        | {"interrupted": interrupted, "advice": [] if complete else advice}
    )


def _why_nothing(receiver: ReceiverChain, result: Keys) -> str:
    if result["packets"]:
        return f"its {result['packets']} packets are not pieces of a file from `mpdd tx`"
    if result["crc_failures"]:
        return f"all {result['crc_failures']} packets failed their CRC"
    if bits := receiver.front_end.other_modulation():
        return f"its bursts have {bits} bits a symbol; check frame.modulation"
    if found := receiver.front_end.header_failures():
        return (
            f"no header of {found} bursts could be read; check the frame and the oversampling, "
            "and --offset-hz and --max-carrier-offset-hz"
        )
    return (
        "no whole burst was found; check --oversampling, --offset-hz, --max-carrier-offset-hz and "
        "the signal's level"
    )


def _span(pair: list[int]) -> str:
    return str(pair[0]) if pair[0] == pair[1] else f"{pair[0]}-{pair[1]}"


def _report(result: Keys, file: Rebuilt, output: str) -> None:
    if file.strangers:
        common.say(f"warning: {file.strangers} packets belong to another file, and were left out")
    if gaps := result["missing"]:
        said = [
            f"{_span(gap['packets'])} (bytes {_span(gap['bytes'])})"
            for gap in gaps[:_MOST_GAPS_SAID]
        ]
        more = f" and {len(gaps) - len(said)} more runs, which --json lists" * (
            len(gaps) > len(said)
        )
        common.say(f"{output} has zeros for the missing packets: {', '.join(said)}{more}")
    elif not result["complete"]:
        common.say(f"{output} fails the file's checksum; did the file change while it was sent?")


def run(arguments: argparse.Namespace) -> int:
    if not 0 <= (rounds := arguments.turbo_rounds) <= _native.MAX_TURBO_ROUNDS:
        refuse("--turbo-rounds", rounds, f"from 0 to {_native.MAX_TURBO_ROUNDS}")
    keys = common.scenario_keys(arguments)
    scenario = common.load_untuned(keys, arguments.scenario)
    recording = recordings.open_recording(arguments, scenario.rx_streams, "received")
    common.check_outputs([arguments.output], arguments.scenario, keys, recording.files)
    band = bands.of_recording(recording, scenario, arguments, bursts=True)
    _check_frame(scenario, recording)
    max_cfo_hz = _max_cfo_hz(scenario, band, arguments.max_carrier_offset_hz)
    try:
        with whole_file(arguments.output) as stream:
            file = Rebuilt(stream)
            receiver, result = _listen(scenario, recording, band, max_cfo_hz, rounds, file)
            # A burst that is a frame rate away can show as a damaged one, so those do not count.
            heard = result["packets"] or result["interrupted"]
            if not heard and (usual := band.with_usual_offset(scenario)):
                common.say(
                    f"{recording.name} has no packet where core:frequency puts carrier_hz; trying "
                    f"the usual --offset-hz, {usual.offsets[0][1]:.10g}"
                )
                again = _listen(scenario, recording, usual, max_cfo_hz, rounds, file)
                if any(again[1][key] for key in ("packets", "interrupted")) or not result["advice"]:
                    receiver, result = again
            if file.size is None:
                raise _NothingToKeep
        _report(result, file, arguments.output)
    except _NothingToKeep:
        common.say(f"{recording.name}: {_why_nothing(receiver, result)}; nothing was written")
    for sentence in result["advice"]:
        common.say(sentence)

    if arguments.json:
        common.print_json(result)
    else:
        print(
            f"packets       {result['packets']:,} good, {result['crc_failures']:,} failed the CRC"
        )
        if file.size is not None:
            state = "whole" if result["complete"] else "damaged"
            print(
                f"file          {file.size:,} bytes, {state}\n"
                f"SNR           {result['snr_db']:.1f} dB\n"
                f"offsets       carrier {result['carrier_offset_hz']:.0f} Hz, "
                f"clock {result['clock_offset_ppm']:.1f} ppm"
            )
    return common.INTERRUPTED if result["interrupted"] else int(not result["complete"])
