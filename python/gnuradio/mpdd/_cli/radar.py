"""Stream a scenario's echo, and print the targets beside the truth."""

import argparse
import pathlib
from dataclasses import asdict

import numpy as np

from .._base.errors import ScenarioError, prefixed
from .._link.sensing import RadarEstimate, TrueTarget, angles_note, cells_apart, heard_truth, sense
from .._native import WAVEFORMS
from .._scenario.scenario import Scenario
from . import common, radar_tracks

MOST_MISSED_LISTED = 32


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario_arguments(parser)
    parser.add_argument(
        "--frames", type=int, metavar="K", help="to integrate; default: the scenario's, or 1"
    )
    parser.add_argument(
        "--seconds", type=float, metavar="S", help="follow a moving scene so long, and give tracks"
    )
    parser.add_argument(
        "--interval",
        type=float,
        metavar="S",
        help=f"between estimates, with --seconds; default: {radar_tracks.INTERVAL_S}",
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="PNG",
        help="draw the range-velocity and range-angle maps, or the tracks",
    )


def _matches(
    scenario: Scenario, estimate: RadarEstimate, paths: list[TrueTarget]
) -> list[int | None]:
    """Each target's path: the nearest pairs first, and none more than a resolution cell apart."""
    apart = cells_apart(scenario, estimate.frames, estimate.targets, paths)
    pairs = sorted((cells, i, j) for (i, j), cells in np.ndenumerate(apart))
    matches: list[int | None] = [None] * len(estimate.targets)
    for cells, i, j in pairs:
        if cells <= 1 and matches[i] is None and j not in matches:
            matches[i] = j
    return matches


def _print_table(
    estimate: RadarEstimate, paths: list[TrueTarget], matches: list[int | None]
) -> None:
    first = paths[0]
    angles = [
        name for name in ("azimuth", "elevation") if getattr(first, f"{name}_deg") is not None
    ]
    heads = "".join(f"{f'{name} (deg)':>17}" for name in angles)
    width = 46 + len(heads)

    def true(path: TrueTarget) -> str:
        seen = "".join(f"{getattr(path, f'{name}_deg'):17.2f}" for name in angles)
        return f"{path.range_m:9.2f} {path.velocity_mps:+15.2f}{seen} {path.snr_db:9.1f}"

    print(f"\n{'found':{width}} | truth")
    print(
        f"      range (m)       velocity (m/s){heads}  SNR (dB) | "
        f"range (m)  velocity (m/s){heads}  SNR (dB)"
    )
    for target, match in zip(estimate.targets, matches, strict=True):
        where = f"{target.range_m:.2f} +- {target.range_std_m:.3f}"
        speed = f"{target.velocity_mps:+.2f} +- {target.velocity_std_mps:.3f}"
        values = [(getattr(target, f"{n}_deg"), getattr(target, f"{n}_std_deg")) for n in angles]
        cells = ["unknown" if v is None else f"{v:.2f} +- {std:.3f}" for v, std in values]
        seen = "".join(f"{cell:>17}" for cell in cells)
        beside = "no path here" if match is None else true(paths[match])
        print(f"{where:>15} {speed:>20}{seen} {target.snr_db:9.1f} | {beside}")
    missed = [path for index, path in enumerate(paths) if index not in matches]
    for path in missed[:MOST_MISSED_LISTED]:
        print(f"{'not found':>{width}} | {true(path)}")
    if len(missed) > MOST_MISSED_LISTED:
        print(f"and {len(missed) - MOST_MISSED_LISTED} more not found, which --json lists")


def run(arguments: argparse.Namespace) -> int:
    if arguments.interval is not None and arguments.seconds is None:
        raise ScenarioError("--interval needs --seconds")
    if arguments.frames is not None:
        arguments.set.append(f"radar.frames={arguments.frames}")
    keys = common.scenario_keys(arguments)
    if arguments.output is not None:
        common.check_picture("-o", arguments.output)
        common.check_outputs([arguments.output], arguments.scenario, keys)
    scenario = common.load(keys, arguments.scenario)
    if arguments.seconds is not None:
        return radar_tracks.run(arguments, scenario)
    with prefixed(f"{arguments.scenario}: radar: ", ValueError):
        estimate = sense(scenario)
    paths = heard_truth(scenario)
    matches = _matches(scenario, estimate, paths)

    if arguments.output:
        from .._plots import figures  # Matplotlib is slow to import.

        figures.save(
            figures.radar_figure(estimate, paths, pathlib.Path(arguments.scenario).name),
            arguments.output,
        )
    if arguments.json:
        targets = [
            asdict(target)
            | {"gain": [[g.real, g.imag] for g in target.gain.tolist()], "truth_index": match}
            for target, match in zip(estimate.targets, matches, strict=True)
        ]
        about = {"frames": estimate.frames, "blind_speed_mps": estimate.blind_speed_mps}
        lists = {"targets": targets, "truth": list(map(asdict, paths))}
        common.print_json(lists | about | common.gain_keys(scenario))
        return 0
    print(
        f"radar         {WAVEFORMS[scenario.frame.waveform].label}, "
        f"{estimate.frames} x {scenario.frame.symbols} symbols, "
        f"to {estimate.ranges_m[-1]:.1f} m and {np.abs(estimate.velocities_mps).max():.0f} m/s"
    )
    if estimate.blind_speed_mps:
        print(f"blind speed   {estimate.blind_speed_mps:.3g} m/s: slower targets lose over 3 dB")
    if note := angles_note(scenario):
        print(f"angles        {note}")
    print(common.gain_line(scenario))
    _print_table(estimate, paths, matches)
    if arguments.output:
        print(f"\nwrote         {arguments.output}")
    return 0
