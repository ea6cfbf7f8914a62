"""Prints the public interface of the build that runs it, as JSON.

usage: interface.py FOLDER, where FOLDER is a release's `written`

It goes through public names alone, so the package's private modules are free to move.
`breaks.py` says how two such descriptions are compared.
"""

import argparse
import contextlib
import csv
import dataclasses
import importlib
import inspect
import io
import json
import os
import pathlib
import re
import runpy
import shutil
import sys
import tempfile
import time
from unittest import mock

import numpy as np
import pmt
import scipy.io
import yaml
from gnuradio import blocks, gr, mpdd

Parameter = inspect.Parameter
BY_NAME = (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)
SCENE = "links/echo.yaml"
SCENARIO_SECTIONS = ["", "frame.", "detector.", "radar.", "optimize.", "tx.", "tx.sim.", "paths."]
SCENARIO_SECTIONS += ["ris.0.", "ris.0.incoming.0.", "scatterers.0."]
EXPERIMENT_SECTIONS = ["", "stop.", "per_scene.", "plot."]


def as_set(items):
    return dict.fromkeys(map(str, items))


def pybind_parameters(text):
    """From the `a: T, b: T = 1, *, c: T = None` of a docstring."""
    count = 1
    while count:  # Types hold commas, and may be C++'s.
        text, count = re.subn(r"(?<=\w)(\[[^][]*\]|<[^<>]*>)|(?<=\[)\[[^][]*\]", "", text)
    scope = {}
    exec(f"def function({re.sub(r': [^,=]+', '', text)}): pass", scope)
    return inspect.signature(scope["function"])


def overloads(function):
    if inspect.isfunction(function):
        return [inspect.signature(function)]
    heads = re.findall(rf"^(?:\d+\. )?{function.__name__}\((.*)\) -> ", function.__doc__, re.M)
    return [pybind_parameters(head) for head in heads]


def signatures(function):
    found = []
    for signature in overloads(function):
        given = [each for each in signature.parameters.values() if each.name != "self"]
        named = [each for each in given if each.kind in BY_NAME]
        found.append(
            {
                "order": [each.name for each in given if each.kind < Parameter.VAR_POSITIONAL],
                "names": as_set(each.name for each in named),
                "defaults": {
                    each.name: {"is": each.default}
                    for each in named
                    if each.default is not each.empty
                },
                "required": [each.name for each in named if each.default is each.empty],
            }
        )
    return {"overloads": found}


def members(kind):
    """The package's own, without what GNU Radio's classes bring."""
    ours = [each for each in kind.__mro__ if each.__module__.startswith("gnuradio.mpdd")]
    theirs = {name for each in kind.__mro__ if each not in ours for name in vars(each)}
    found = {}
    if dataclasses.is_dataclass(kind):
        found = {field.name: "attribute" for field in dataclasses.fields(kind)}
    for name in sorted({name for each in ours for name in vars(each)}):
        if name == "__init__" or not (name.startswith("_") or name in theirs):
            member = getattr(kind, name)
            found[name] = signatures(member) if callable(member) else "attribute"
    built_in = [each.__name__ for each in kind.__mro__ if each.__module__ == "builtins"]
    return found | {"is a": as_set(built_in)}


def python_names():
    found = {}
    for name in ("mpdd", "mpdd.dsp", "mpdd.qt"):
        module = importlib.import_module(f"gnuradio.{name}")
        for key in module.__all__:
            value = getattr(module, key)
            describe = members if inspect.isclass(value) else signatures
            found[f"{name}.{key}"] = describe(value) if callable(value) else "attribute"
    return found


def section_keys(load, base, section):
    """From the error for an unknown key, which lists the known ones."""
    keys = {"unknown": 0}
    for step in reversed(section.split(".")[:-1]):
        keys = [keys | {"atoms": [1, 1]}] if step == "0" else {step: keys}  # A RIS needs atoms.
    try:
        load(base | keys)
    except mpdd.ScenarioError as error:
        return as_set(re.search("the keys here are (.*)", str(error))[1].split(", "))
    raise AssertionError(f"{section}unknown was taken")


def file_keys():
    rates = {"carrier_hz": 1, "sample_rate_hz": 1}
    return {
        "scenarios": {
            each: section_keys(lambda keys: mpdd.Scenario(**keys), rates, each)
            for each in SCENARIO_SECTIONS
        },
        "experiments": {
            each: section_keys(mpdd.sweep, {"scenario": rates}, each)
            for each in EXPERIMENT_SECTIONS
        },
    }


def command(*words):
    """What `python -m gnuradio.mpdd` prints, without the cost of another process."""
    with (
        mock.patch.object(sys, "argv", ["mpdd", *map(str, words)]),
        contextlib.redirect_stdout(io.StringIO()) as printed,
        contextlib.suppress(SystemExit),
    ):
        runpy.run_module("gnuradio.mpdd", run_name="__main__")
    return printed.getvalue()


def flags_of(parser):
    def describe(action):
        choices = {} if action.choices is None else {"choices": as_set(action.choices)}
        return {"values": str(action.nargs), "default": {"is": action.default}} | choices

    actions = [each for each in parser._actions if each.nargs != argparse.PARSER]
    places = [each for each in actions if not each.option_strings]
    return {
        "flags": {flag: describe(each) for each in actions for flag in each.option_strings},
        "places": [describe(each) for each in places],
        "required": [
            each.option_strings[-1] for each in actions if each.required and each not in places
        ]
        + [f"place {i}" for i, each in enumerate(places) if each.required and each.nargs != "*"],
    }


def flags():
    """From the parsers that `--help` prints."""

    def parser_of(*words):
        with mock.patch.object(argparse.ArgumentParser, "print_help", autospec=True) as shown:
            command(*words, "--help")
        return shown.call_args.args[0]

    top = parser_of()
    (names,) = [each.choices for each in top._actions if each.nargs == argparse.PARSER]
    return {"mpdd": flags_of(top)} | {f"mpdd {name}": flags_of(parser_of(name)) for name in names}


def json_shape(value):
    """A list has the shape of its first item. A null may stand for any type."""
    if isinstance(value, dict):
        return {key: json_shape(item) for key, item in value.items()}
    if isinstance(value, list):
        return [json_shape(item) for item in value[:1]]
    return {bool: "boolean", int: "number", float: "number", str: "text"}.get(type(value))


def command_results():
    """The keys that commands print and write, and the values that their defaults decide."""

    def result(line):
        return json.loads(command(*line.split(), "--json"))

    radio = "links/one_path.yaml"
    pathlib.Path("file").write_bytes(bytes(1001))
    printed = {
        "link": result(f"link {SCENE}"),
        "optimize": result(f"optimize {SCENE} -o tuned.yaml --steps 2 --export phases.npy"),
        "radar": result(f"radar {SCENE}"),
        "show": result(f"show {SCENE} -o scene.svg"),
        "export": result(f"export {SCENE} -o paths.mat"),
        "sweep": result("sweep experiments/every_key.yaml -o swept --quick --workers 0"),
        "tx": result(f"tx {radio} file sent.sigmf-meta"),
        "apply": result(f"apply {radio} sent.sigmf-meta heard.cf32"),
        "bench": result("bench gabp --quick"),
        "examples": result("examples"),
        "doctor": result("doctor"),
    }
    # Without the first packet, `missing` has an entry.
    pathlib.Path("late.cf32").write_bytes(pathlib.Path("heard.cf32").read_bytes()[80_000:])
    printed["rx"] = result(f"rx {radio} late.cf32 file.copy")
    result(f"tx {radio} file integers.sigmf --type ci16")
    result(f"apply {radio} integers.sigmf heard.sigmf-meta")
    sigmf, heard = (
        json.loads(pathlib.Path(f"{name}.sigmf-meta").read_text())["global"]
        for name in ("sent", "heard")
    )
    with open("swept/results.csv", newline="") as table:
        columns = next(csv.reader(table))

    def arrays(file):
        return as_set(name for name in scipy.io.loadmat(file) if not name.startswith("__"))

    return {
        "json": json_shape(printed),
        "defaults": {
            "link": printed["link"]["frames"],
            "optimize": [printed["optimize"][key] for key in ("objective", "method")],
            "export unit": np.load("phases_tx.npy").dtype.kind,
            "radar": printed["radar"]["frames"],
            "tx": [printed["tx"][key] for key in ("packets", "samples", "sample_rate_hz")],
            "type": [each["core:datatype"] for each in (sigmf, heard)],
        },
        "sigmf": {key: value for key, value in sigmf.items() if key.startswith("mpdd:")},
        "exported arrays": arrays("paths.mat"),
        "sweep": {
            "files": as_set(sorted(os.listdir("swept"))),
            "columns": as_set(columns),
            "arrays": arrays("swept/results.mat"),
        },
        "examples": as_set(printed["examples"]["files"]),
    }


def pmt_shape(value):
    if pmt.is_pair(value) and pmt.is_uniform_vector(pmt.cdr(value)):
        return {"metadata": pmt_shape(pmt.car(value)), "data": pmt_shape(pmt.cdr(value))}
    if pmt.is_vector(value):
        return [pmt_shape(pmt.vector_ref(value, 0))] if pmt.length(value) else []
    if pmt.is_uniform_vector(value):
        return f"{pmt.to_python(value).dtype} vector"
    if pmt.is_dict(value):
        keys = sorted(pmt.to_python(value) or ())
        return {key: pmt_shape(pmt.dict_ref(value, pmt.intern(key), pmt.PMT_NIL)) for key in keys}
    kinds = ("bool", "symbol", "uint64", "integer", "real", "complex", "tuple")
    return next(kind for kind in kinds if getattr(pmt, f"is_{kind}")(value))


def tags_and_messages():
    """The first of each that the blocks give, by its port."""
    scenario, graph = mpdd.load_scenario(SCENE), gr.top_block()
    frame = scenario.frame
    symbols = np.random.default_rng(0).choice(frame.points, 8 * frame.symbols)
    made = {
        "modulator": mpdd.modulator(frame),
        "scenario_channel": mpdd.scenario_channel(scenario),
        "demodulator": mpdd.demodulator(frame),
        "radar": mpdd.radar(frame, **scenario.radar, every_frame=True),
        "transmitter": mpdd.transmitter(frame),
        "channel": mpdd.channel([mpdd.Path()], 1, 1e-4),
        "receiver": mpdd.receiver(frame),
    }
    # Blocks that have ended take no messages, so the symbols go on.
    source, chain = blocks.throttle(gr.sizeof_gr_complex, 10e3), list(made.values())
    graph.connect(blocks.vector_source_c(symbols, True), source)
    graph.connect(source, *chain[:3], (made["radar"], 1))
    graph.connect(source, made["radar"])
    graph.connect(*chain[4:])
    streams = ["modulator", "scenario_channel", "demodulator", "transmitter", "channel"]
    sinks = {name: blocks.vector_sink_c() for name in streams}
    for name, sink in sinks.items():
        graph.connect(made[name], sink)
    ports = ["channel csi", "scenario_channel csi", "scenario_channel scene", "radar targets"]
    ports += ["radar map", "receiver packets", "receiver stats"]
    stores = {port: blocks.message_debug() for port in ports}
    for name, store in stores.items():
        block, port = name.split()
        graph.msg_connect(made[block], port, store, "store")
    packet = pmt.cons(pmt.to_pmt({"tx_time": (1, 0.5)}), pmt.init_u8vector(1, [0]))
    strobe = blocks.message_strobe(packet, 200)
    graph.msg_connect(strobe, "strobe", made["transmitter"], "packets")

    def is_complete():
        tags = [{str(tag.key) for tag in sink.tags()} for sink in sinks.values()]
        ended = all(each & {"mpdd_frame", "tx_eob"} for each in tags)
        return ended and all(store.num_messages() for store in stores.values())

    graph.start()
    deadline = time.monotonic() + 60
    while not is_complete() and time.monotonic() < deadline:
        time.sleep(0.02)
    graph.stop()
    graph.wait()
    return {
        "tags": {
            name: {str(tag.key): pmt_shape(tag.value) for tag in sink.tags()}
            for name, sink in sinks.items()
        },
        "messages": {
            port: pmt_shape(store.get_message(0))
            for port, store in stores.items()
            if store.num_messages()
        },
    }


def block_files():
    def ports(given):
        messages = [port for port in given if port["domain"] == "message"]
        return {
            "streams": [port["dtype"] for port in given if port not in messages],
            "messages": as_set(port["id"] for port in messages),
            "required": [port["id"] for port in messages if not port.get("optional")],
        }

    def parameter(given):
        options = {"choices": as_set(given["options"])} if "options" in given else {}
        return {"default": str(given.get("default", ""))} | options

    folder = pathlib.Path(os.environ["GRC_BLOCKS_PATH"].split(os.pathsep)[0])
    files = [yaml.safe_load(file.read_text()) for file in sorted(folder.glob("mpdd_*.block.yml"))]
    return {
        block["id"]: {"parameters": {each["id"]: parameter(each) for each in block["parameters"]}}
        | {side: ports(block.get(side, [])) for side in ("inputs", "outputs")}
        for block in files
    }


def describe(written):
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(shutil.copytree(written, pathlib.Path(scratch, "written")))
        found = {"python": python_names(), "blocks": block_files(), "flags": flags()}
        return found | {"keys": file_keys()} | command_results() | tags_and_messages()


if __name__ == "__main__":
    print(json.dumps(describe(sys.argv[1]), default=repr))
