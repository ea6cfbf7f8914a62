"""Get a file back from a recording."""

import argparse
import collections

from .._files import whole_file
from .._input.errors import ScenarioError, shown
from .._radio import Packet, Receiver
from .._recordings.pieces import Rebuilt
from .._recordings.reading import Recording
from .._scenario import Scenario
from .._types import Keys
from . import common, recordings

_MEANS = ("snr_db", "carrier_offset_hz", "clock_offset_ppm")
_MOST_GAPS_SAID = 20


class _NothingToKeep(Exception):
    pass


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario_arguments(parser)
    parser.add_argument("input", metavar="IN", help=recordings.NAMES)
    parser.add_argument("output", metavar="OUT", help="the file; missing parts are zeros")
    recordings.add_band_arguments(parser, "IN's, else ")


def _receiver(scenario: Scenario, recording: Recording, arguments: argparse.Namespace) -> Receiver:
    facts = recordings.facts_of(recording, scenario, arguments)
    for key, ours in recordings.frame_keys(scenario).items():
        if (theirs := (facts.frame or {}).get(key, ours)) != ours:
            raise ScenarioError(
                f"{recording.name}: it was sent with {key} {shown(theirs)}, but the scenario has "
                f"{shown(ours)}"
            )
    options = {key: value for key, value in scenario.detector.items() if key != "output"}
    options |= {"oversampling": facts.oversampling, "offset_hz": facts.offset_hz}
    return Receiver(scenario.frame, scenario.sample_rate_hz, **options)


def _listen(receiver: Receiver, recording: Recording, file: Rebuilt) -> Keys:
    sums: dict[str, float] = collections.defaultdict(float)

    def keep(packets: list[Packet]) -> None:
        for packet in packets:
            file.add(packet.payload)
            for key in _MEANS:
                sums[key] += getattr(packet, key)

    done, interrupted = 0, False
    try:
        with common.progress_bar("receiving", "sample") as progress:
            for stretch in recording.stretches():
                keep(receiver.process(stretch))
                done += stretch.shape[1]
                progress(done, recording.samples)
        keep(receiver.finish())
    except KeyboardInterrupt:
        interrupted = True
        common.say("interrupted; the file has the packets so far")
    counts = receiver.counts()
    good = counts["packets_good"]
    return (
        {"packets": good, "crc_failures": counts["crc_failures"], "bytes": file.size}
        | {"missing": file.missing(), "complete": not file.missing() and file.is_intact()}
        | {key: sums[key] / good if good else None for key in _MEANS}
        | {"cut_short": recording.cut_short, "interrupted": interrupted}
    )


def _why_nothing(receiver: Receiver, result: Keys) -> str:
    if result["packets"]:
        return f"its {result['packets']} packets are not pieces of a file from `mpdd tx`"
    if result["crc_failures"]:
        return f"all {result['crc_failures']} packets failed their CRC; try `mpdd tx --fec conv`"
    if bits := receiver._reader.other_modulation():
        return f"its bursts have {bits} bits a symbol; check frame.modulation"
    if found := receiver._reader.header_failures():
        return f"no header of {found} bursts could be read; check the frame and the oversampling"
    return "no whole burst was found; check --oversampling, --offset-hz and the signal's level"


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
    keys = common.scenario_keys(arguments)
    scenario = common.load_untuned(keys, arguments.scene)
    recording = recordings.open_recording(arguments.input, scenario.rx_streams, "received")
    common.check_outputs([arguments.output], arguments.scene, keys, recording.files)
    receiver = _receiver(scenario, recording, arguments)
    try:
        with whole_file(arguments.output) as stream:
            file = Rebuilt(stream)
            result = _listen(receiver, recording, file)
            if file.size is None:
                raise _NothingToKeep
        _report(result, file, arguments.output)
    except _NothingToKeep:
        common.say(f"{recording.name}: {_why_nothing(receiver, result)}; nothing was written")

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
