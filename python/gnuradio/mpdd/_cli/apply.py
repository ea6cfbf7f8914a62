"""Pass a recording through a scenario's channel."""

import argparse
import dataclasses
import warnings

from .._link.impaired import clock_ratio
from .._recordings import passing, writing
from .._recordings.metadata import Metadata
from .._recordings.names import files_of
from .._recordings.reading import Recording
from .._scenario.scenario import Scenario, signal_of
from . import bands, common, recordings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario_arguments(parser)
    recordings.add_input_arguments(parser)
    parser.add_argument("output", metavar="OUT", help="likewise, but not compressed")
    bands.add_arguments(parser, "IN's; for a raw file, ")
    parser.add_argument(
        "--signal-power-dbfs",
        type=float,
        metavar="DB",
        help="the power to which snr_db refers; default: the scenario's, IN's, or measured",
    )
    recordings.add_type_argument(parser)


def _band(recording: Recording, scenario: Scenario, arguments: argparse.Namespace) -> bands.Band:
    band = bands.of_recording(recording, scenario, arguments, bursts=False)
    stated = arguments.offset_hz is not None or recording.facts.offset_hz is not None
    if not stated and len(band.offsets) == 1:
        offset_hz = band.offsets[0][1]
        found = passing.signal_elsewhere_hz(
            recording, band.rate_hz, scenario.sample_rate_hz, offset_hz
        )
        if found is not None:
            # To a tenth of the band, so that a signal at DC is said to be at 0.
            step = scenario.sample_rate_hz / 10
            warnings.warn(
                f"{recording.name} has its power near {round(found / step) * step:.10g} Hz, but "
                f"its signal is taken to be at {offset_hz:.10g} Hz, which gives delayed paths "
                "other phases; give the signal's centre with --offset-hz",
                stacklevel=2,
            )
    return band


def run(arguments: argparse.Namespace) -> int:
    keys, outputs = common.scenario_keys(arguments), files_of(arguments.output)
    datatype = writing.type_for(arguments.output, arguments.type, arguments.type_given)
    untuned = common.load_untuned(keys, arguments.scenario)
    recording = recordings.open_recording(arguments, untuned.tx_streams, "sent")
    common.check_outputs(outputs, arguments.scenario, keys, recording.files)
    band = _band(recording, untuned, arguments)
    if recording.datatype.startswith("r"):
        common.say(
            f"{recording.name} is real, and is read with Q = 0; the output is complex, and the "
            "signal's power includes its mirror image"
        )
    if recording.metadata:
        metadata = recording.metadata.until(recording.samples).resampled(clock_ratio(untuned))
    else:
        metadata = Metadata.new(untuned.carrier_hz - band.offsets[0][1])
    scenario = common.load(keys, arguments.scenario)
    facts = band.facts
    if arguments.signal_power_dbfs is None:
        level = signal_of(scenario, facts.signal_power_dbfs).power_dbfs
        facts = dataclasses.replace(facts, signal_power_dbfs=level)
    with common.progress_bar("applying", "sample") as progress:
        stretches, facts = passing.through(
            scenario, recording, facts, band.offsets, "f" not in datatype, progress
        )
        samples = writing.write(arguments.output, stretches, datatype, facts, metadata)
    if arguments.json:
        result = {"samples": samples, "signal_power_dbfs": facts.signal_power_dbfs}
        result |= {"snr_db": scenario.snr_db, "sample_rate_hz": band.rate_hz}
        result |= recordings.state_keys(recording) | common.gain_keys(scenario)
        common.print_json(result | {"files": outputs})
    else:
        print(f"samples       {samples:,}\n{common.gain_line(scenario)}")
    return int(recording.cut_short or recording.sha512_matches is False)
