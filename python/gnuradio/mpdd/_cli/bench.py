"""Measure the module beside its baselines, in one run."""

import argparse
import dataclasses
import platform

from gnuradio import gr

from .._base.errors import one_of, refuse
from .._native import SIMD_TARGET
from . import common

GROUPS = [
    "channel",
    "fading",
    "impairments",
    "gabp",
    "ldpc",
    "link",
    "scaling",
    "optimize",
    "radar",
    "radio",
    "air",
    "sweep",
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "groups", nargs="*", metavar="GROUP", help=f"{one_of(GROUPS)}; default: all"
    )
    parser.add_argument("--quick", action="store_true", help="far less work, for rough figures")


def run(arguments: argparse.Namespace) -> int:
    for group in arguments.groups:
        if group not in GROUPS:
            refuse("GROUP", group, one_of(GROUPS))
    from .._bench import measure

    machine = {"simd": SIMD_TARGET, "gnuradio": gr.version(), "machine": platform.machine()}
    if not arguments.json:
        print(f"GNU Radio {gr.version()}, {platform.machine()}, kernels on {SIMD_TARGET}")
    rows, interrupted = [], False
    try:
        for group in arguments.groups or GROUPS:
            with common.progress_bar(group, "step") as progress:
                found = measure(group, arguments.quick, progress)
            rows += [{"group": group, **dataclasses.asdict(row), "met": row.met} for row in found]
            if not arguments.json:
                print(f"\n{group}", *(f"  {row}" for row in found), sep="\n", flush=True)
    except KeyboardInterrupt:
        interrupted = True
        common.say("interrupted; the result covers the groups so far")
    if arguments.json:
        common.print_json(
            machine | {"quick": arguments.quick, "interrupted": interrupted, "results": rows}
        )
    return common.INTERRUPTED if interrupted else 0
