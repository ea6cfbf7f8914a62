"""Draw a scenario's paths, phases, beams and effective channel."""

import argparse
import pathlib
import warnings

from .._native import frame_warnings
from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario_arguments(parser)
    parser.add_argument("-o", "--output", required=True, metavar="PNG", help="or .pdf or .svg")


def run(arguments: argparse.Namespace) -> int:
    keys = common.scenario_keys(arguments)
    common.check_picture("-o", arguments.output)
    common.check_outputs([arguments.output], arguments.scenario, keys)
    scenario = common.load(keys, arguments.scenario)
    for warning in frame_warnings(scenario.frame, scenario.paths()):
        warnings.warn(warning, stacklevel=1)

    from .._plots import figures  # Matplotlib is slow to import.

    figures.save(
        figures.scenario_figure(scenario, pathlib.Path(arguments.scenario).name), arguments.output
    )
    if arguments.json:
        common.print_json(common.gain_keys(scenario) | {"files": [arguments.output]})
    else:
        print(f"{common.gain_line(scenario)}\nwrote         {arguments.output}")
    return 0
