"""Run a scene with many nodes, which radio programs join by ZeroMQ or SoapySDR."""

import argparse
import json
import math
import shutil
import sys
import time

from .._air.running import RunningAir
from .._air.scene import Scene, load_scene
from .._air.server import serving
from .._air.status import status_parts
from .._base.errors import refuse
from .._base.types import Keys
from .._recordings.names import files_of
from . import common

POLL_S, STATUS_S, LOGGED_STATUS_S = 0.05, 1, 10


def add_air_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--air",
        default="",
        metavar="NAME",
        help="the air's name, or the folder of its sockets; default: $MPDD_AIR, or else default",
    )


def pairs_of(flag: str, given: list[str], form: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in given:
        name, _, value = text.partition("=")
        if not name.strip() or not value or name.strip() in pairs:
            refuse(flag, text, f"{form}, once for each name")
        pairs[name.strip()] = value
    return pairs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scene", metavar="SCENE", help="a file with nodes and links")
    common.add_set_argument(parser, "noise_dbfs=-70 or links.0.gain_db=-30")
    add_air_argument(parser)
    parser.add_argument(
        "--seconds", type=float, metavar="S", help="of the scene's time; default: until Ctrl-C"
    )
    parser.add_argument(
        "--record",
        action="append",
        default=[],
        metavar="NODE=FILE",
        help="write what a node's antennas hear as SigMF",
    )


def _introduce(scene: Scene, air: str) -> None:
    for name, node in scene.nodes.items():
        ways = [f"{way} {' '.join(each)}" for way, each in node.addresses.items() if each]
        device = f"open driver=mpdd,node={name}" + f",air={air}" * bool(air)
        common.say(f"{name}: {', '.join(ways) or device}")
    awaited = scene.keys.get("wait_for")
    common.say("the air is up" + "; time starts once the nodes of wait_for join" * bool(awaited))


def _watch(air: RunningAir, as_json: bool) -> None:
    live, shown_at = sys.stderr.isatty() and not as_json, -math.inf
    clear = "\r\x1b[K" * live
    try:
        while True:
            ended, status = air.has_ended(), air.status()
            for message in air.take_messages():
                print(end=clear, file=sys.stderr)
                common.say(message)
            if ended:
                return
            if time.monotonic() >= shown_at + (STATUS_S if live or as_json else LOGGED_STATUS_S):
                shown_at, line = time.monotonic(), " | ".join(status_parts(status))
                if as_json:
                    print(json.dumps(status), flush=True)
                elif live:
                    width = shutil.get_terminal_size().columns - 1
                    print(end=clear + line[:width], file=sys.stderr, flush=True)
                else:
                    common.say(line)
            time.sleep(POLL_S)
    finally:
        print(end=clear, file=sys.stderr)


def run(arguments: argparse.Namespace) -> int:
    if arguments.seconds is not None and not 0 < arguments.seconds <= 1e9:
        refuse("--seconds", arguments.seconds, "above 0 and at most 1e9")
    recordings = pairs_of("--record", arguments.record, "NODE=FILE")
    scene = load_scene(arguments.scene, common.overrides_of(arguments))
    files = [str(file) for name in recordings.values() for file in files_of(name)]
    common.check_outputs(files, arguments.scene, scene.keys)
    interrupted = False
    with RunningAir(scene, arguments.air, arguments.seconds, recordings) as air, serving(air):
        try:
            _introduce(scene, arguments.air)
            _watch(air, arguments.json)
        except KeyboardInterrupt:
            interrupted = True
    for message in air.take_messages():
        common.say(message)
    air.has_ended()
    result: Keys = air.status(whole_run=True)
    if arguments.json:
        print(json.dumps(result | {"ended": True, "interrupted": interrupted}))
    else:
        print(*status_parts(result), sep="\n")
    return common.INTERRUPTED if interrupted else 0
