"""Write a scenario's paths and phases for MATLAB or NumPy."""

import argparse

from .._base.errors import refuse
from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario_arguments(parser)
    parser.add_argument("-o", "--output", required=True, metavar="MAT", help="or .npz")


def run(arguments: argparse.Namespace) -> int:
    keys = common.scenario_keys(arguments)
    if not arguments.output.lower().endswith((".mat", ".npz")):
        refuse("-o", arguments.output, "a .mat or .npz file")
    common.check_outputs([arguments.output], arguments.scenario, keys)
    scenario = common.load(keys, arguments.scenario)
    scenario.export_paths(arguments.output)
    if arguments.json:
        common.print_json(common.gain_keys(scenario) | {"files": [arguments.output]})
    else:
        print(f"{common.gain_line(scenario)}\nwrote         {arguments.output}")
    return 0
