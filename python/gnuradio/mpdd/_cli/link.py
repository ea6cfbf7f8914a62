"""Stream a scenario's link, and count its bit errors."""

import argparse
import dataclasses

from .._link.run import Link
from .._native import WAVEFORMS
from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario_arguments(parser)
    parser.add_argument("--frames", type=int, default=1000, metavar="N", help="default: 1000")


def run(arguments: argparse.Namespace) -> int:
    scenario = common.load(common.scenario_keys(arguments), arguments.scenario)
    try:
        link = Link(scenario, arguments.frames)
    except ValueError as error:
        raise ValueError(f"{arguments.scenario}: {error}") from None
    interrupted = False
    try:
        with common.progress_bar("streaming", "frame") as progress:
            link.run(progress)
    except KeyboardInterrupt:
        interrupted = True
        common.say("interrupted; the result covers the frames so far")

    result, frame = link.result(), scenario.frame
    if arguments.json:
        common.print_json(dataclasses.asdict(result) | {"interrupted": interrupted})
    else:
        noise = "no noise" if result.snr_db is None else f"SNR {result.snr_db:g} dB"
        print(
            f"link          {WAVEFORMS[frame.waveform].label}, {frame.modulation.upper()}, "
            f"N = {frame.symbols}, "
            f"{scenario.tx_streams} to {scenario.rx_streams} streams, {noise}\n"
            f"{common.gain_line(scenario)}\n"
            f"error rate    {result.ber:.3e}: {result.errors:,} of {result.bits:,} bits, "
            f"in {result.frames:,} frames\n"
            f"speed         {result.samples_per_s / 1e6:.3g} MS/s"
        )
    return common.INTERRUPTED if interrupted else 0
