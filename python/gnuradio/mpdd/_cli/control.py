"""Change a running air's links, positions or surfaces, and show its status."""

import argparse

from .._air.control import AirControl
from .._air.status import status_parts
from .._base.errors import one_of
from .._scenario.schema import OBJECTIVES
from . import common
from .air import add_air_argument, pairs_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_air_argument(parser)
    common.add_set_argument(parser, "links.0.gain_db=-30 or 'nodes.phone.position_m=[9, 0, 1]'")
    parser.add_argument(
        "--phases",
        action="append",
        default=[],
        metavar="SURFACE=FILE",
        help="a table for a RIS, or for the SIM of a node",
    )
    parser.add_argument(
        "--tune", metavar="LINK", help="tune the surfaces of a link, such as 0 or base,phone"
    )
    parser.add_argument(
        "--objective",
        choices=[*OBJECTIVES, "none"],
        metavar="NAME",
        help=f"for --tune: {one_of(OBJECTIVES)}, or none for the scene's phases; default: power",
    )
    parser.add_argument("--at-sample", type=int, metavar="N", help="default: at once")


def run(arguments: argparse.Namespace) -> int:
    overrides, at_sample = common.overrides_of(arguments), arguments.at_sample
    phases = pairs_of("--phases", arguments.phases, "SURFACE=FILE")
    if arguments.tune is None and arguments.objective:
        raise ValueError("--objective needs --tune")
    if arguments.tune is not None and (overrides or phases):
        raise ValueError(
            "--tune takes the scene as it is; give --set and --phases in a call before"
        )
    air = AirControl(arguments.air)
    if arguments.tune is not None:
        objective = None if arguments.objective == "none" else arguments.objective or "power"
        reached = air.tune(arguments.tune, objective, at_sample)
    else:
        reached = air.set(overrides, phases, at_sample)
    if at_sample is not None and reached > at_sample:
        common.say(f"warning: the air has passed sample {at_sample}, so this may have acted late")
    status = air.status()
    if arguments.json:
        common.print_json(status)
        return 0
    print(*status_parts(status), sep="\n")
    for number, link in enumerate(status["links"]):
        gain = "no gain" if link["gain_db"] is None else f"{link['gain_db']:.1f} dB"
        by = f", by {', '.join(link['surfaces'])}" * bool(link["surfaces"])
        print(f"link {number}, {' and '.join(link['between'])}: {gain}{by}")
    return 0
