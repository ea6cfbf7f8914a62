"""Pass a recording through a scenario's channel."""

import argparse

from .._recordings import passing, writing
from .._recordings.names import files_of
from . import common, recordings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario_arguments(parser)
    parser.add_argument("input", metavar="IN", help=recordings.NAMES)
    parser.add_argument("output", metavar="OUT", help="likewise")
    recordings.add_band_arguments(parser, "IN's, else ")
    parser.add_argument(
        "--signal-power-dbfs",
        type=float,
        metavar="DB",
        help="IN's mean power, to which snr_db refers; default: IN's, else measured",
    )
    recordings.add_type_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    keys, outputs = common.scenario_keys(arguments), files_of(arguments.output)
    writing.check_type(arguments.output, arguments.type)
    untuned = common.load_untuned(keys, arguments.scene)
    recording = recordings.open_recording(arguments.input, untuned.tx_streams, "sent")
    common.check_outputs(outputs, arguments.scene, keys, recording.files)
    facts = recordings.facts_of(recording, untuned, arguments)
    scenario = common.load(keys, arguments.scene)
    with common.progress_bar("applying", "sample") as progress:
        stretches, facts = passing.through(
            scenario, recording, facts, arguments.type != "cf32", progress
        )
        samples = writing.write(
            arguments.output, stretches, arguments.type, facts, scenario.carrier_hz
        )
    if arguments.json:
        result = {"samples": samples, "signal_power_dbfs": facts.signal_power_dbfs}
        result |= {"snr_db": scenario.snr_db, "cut_short": recording.cut_short}
        common.print_json(result | common.gain_keys(scenario) | {"files": outputs})
    else:
        print(f"samples       {samples:,}\n{common.gain_line(scenario)}")
    return int(recording.cut_short)
