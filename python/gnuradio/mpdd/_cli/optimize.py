"""Tune a scenario's surfaces, and save it with the new phases."""

import argparse
import dataclasses
import pathlib

from .._base.errors import prefixed, refuse
from .._base.types import Keys
from .._optimize.report import TuningReport
from .._scenario import schema
from .._scenario.phase_tables import check_export
from .._scenario.scenario import Scenario, TuningInterrupted, model_of, optimize
from . import common

MOST_PATHS_LISTED = 32


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario_arguments(parser)
    add = parser.add_argument
    add("-o", "--output", required=True, metavar="OUT", help="the tuned scenario")
    add(
        "--objective",
        type=str.lower,
        choices=schema.OBJECTIVES,
        help="default: the scenario's, or power",
    )
    add(
        "--method", type=str.lower, choices=schema.METHODS, help="default: the scenario's, or lbfgs"
    )
    add("--weight", type=float, help="for isac: from 0 (weakest) to 1 (power); default: 0.5")
    add(
        "--freeze",
        action="append",
        metavar="SURFACE",
        help="leave tx, rx, ris0, ... or all ris alone",
    )
    add("--steps", type=int, help="the effort; default: 1200, or 100 for ascent and 10 for greedy")
    add("--decay", type=float, help="how steps shrink; default: 0.95 for ascent, 0.35 for greedy")
    add("--seed", type=int, help="for the starts of lbfgs; default: the scenario's")
    add("--plot", metavar="PNG", help="draw the convergence, phases and beams")
    add(
        "--export",
        metavar="NAME.csv",
        help="write NAME_tx.csv and so on, for each surface; or .npy",
    )
    add("--export-unit", choices=["radians", "states"], default="radians", help="default: radians")
    add(
        "--export-layout",
        choices=["atoms", "panel"],
        default="atoms",
        help="a row for each layer (the default), or each layer as it looks",
    )


def _options(arguments: argparse.Namespace, in_file: Keys) -> Keys:
    """The file's options under the flags', less those that belong to what a flag replaced."""
    flags = {key: getattr(arguments, key) for key in schema.OPTIMIZE["properties"]}
    flags = {key: value for key, value in flags.items() if value is not None}
    stale = []
    if flags.get("method", in_file.get("method")) != in_file.get("method"):
        stale += ["steps", "decay"] + (
            ["objective", "weight"] if flags["method"] == "greedy" else []
        )
    if flags.get("objective", "isac") != "isac":
        stale += ["weight"]
    return {key: value for key, value in in_file.items() if key not in stale} | flags


def _exports(arguments: argparse.Namespace, scenario: Scenario) -> dict[str, str]:
    if arguments.export is None:
        return {}
    base = pathlib.Path(arguments.export)
    if base.suffix.lower() not in (".csv", ".npy"):
        refuse("--export", arguments.export, "a .csv or .npy file")
    surfaces = model_of(scenario).scene.surfaces
    for name, surface in surfaces.items():
        with prefixed("--export: "):
            check_export(surface, base.suffix.lower(), arguments.export_layout)
        if arguments.export_unit == "states" and surface.states is None:
            refuse(
                "--export-unit",
                "states",
                f"radians, since {name} has no phase_bits or phase_states",
            )
    return {name: str(base.with_stem(f"{base.stem}_{name}")) for name in surfaces}


def run(arguments: argparse.Namespace) -> int:
    keys = common.scenario_keys(arguments)
    options = _options(arguments, keys.pop("optimize", {}))
    scenario = common.load(keys, arguments.scenario)
    exports = _exports(arguments, scenario)
    if arguments.plot is not None:
        common.check_picture("--plot", arguments.plot)
    files = [arguments.output, *exports.values(), *([arguments.plot] if arguments.plot else [])]
    common.check_outputs(files, arguments.scenario, keys)

    try:
        with common.progress_bar("tuning", "step") as progress, prefixed(f"{arguments.scenario}: "):
            tuned = optimize(scenario, **options, progress=progress)
    except TuningInterrupted as interruption:
        tuned = interruption.scenario
        common.say("interrupted; saving the best phases so far")
    report = tuned.tuning
    assert report is not None

    tuned.save(arguments.output)
    for name, file in exports.items():
        tuned.export_phases(name, file, arguments.export_unit, arguments.export_layout)
    if arguments.plot:
        from .._plots import figures  # Matplotlib is slow to import.

        figures.save(
            figures.tuning_figure(tuned, report, pathlib.Path(arguments.scenario).name),
            arguments.plot,
        )

    if arguments.json:
        result = dataclasses.asdict(report)
        del result["history_db"]
        common.print_json(result | common.gain_keys(tuned) | {"files": files})
    else:
        _print_report(tuned, report)
        print(f"\nwrote         {', '.join(files)}")
    return common.INTERRUPTED if report.interrupted else 0


def _print_report(tuned: Scenario, report: TuningReport) -> None:
    def value(level_db: float) -> str:
        bits = f" ({10 ** (level_db / 10):.4g} bit/s/Hz)" if report.objective == "capacity" else ""
        return f"{level_db:.2f} dB{bits}"

    print(
        f"{report.objective:13} {value(report.before_db)} before, "
        f"{value(report.after_db)} after {report.method}"
    )
    if report.bound_db is not None:
        print(
            f"upper bound   {value(report.bound_db)}, "
            f"{max(report.bound_db - report.after_db, 0):.2f} dB above the result"
        )
    print(common.gain_line(tuned))
    print("\npath  delay (samples)  Doppler (Hz)  before (dB)  after (dB)")
    rows = list(zip(tuned.paths(), report.paths_before_db, report.paths_after_db, strict=True))
    for index, (path, before, after) in enumerate(rows[:MOST_PATHS_LISTED]):
        print(
            f"{index:4}  {path.delay_samples:15.6g}  {path.doppler_hz:12.1f}  "
            f"{before:11.2f}  {after:10.2f}"
        )
    if len(rows) > MOST_PATHS_LISTED:
        print(f"and {len(rows) - MOST_PATHS_LISTED} more, which --json lists")
