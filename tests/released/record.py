"""Records the build that runs it as a release: see docs/compatibility.md.

usage: ./run python tests/released/record.py [FOLDER]
"""

import contextlib
import json
import os
import pathlib
import pickle
import shutil
import subprocess
import sys
import tempfile

import numpy as np
import pmt
import yaml
from gnuradio import blocks, gr, mpdd
from gnuradio.grc.core.platform import Platform

import readings

HERE = pathlib.Path(__file__).resolve().parent
ENCODINGS = {"utf-16": "\r\n", "cp1252": "\r\n", "utf-8-sig": "\n"}
ENCODED = ["typed.yaml", "rays.yaml", "rays.csv", "rays.tsv", "tables.yaml", "degrees.csv"]
ENCODED += ["states.txt"]


def run(*words):
    return subprocess.run(list(map(str, words)), check=True, stdout=subprocess.PIPE).stdout


def command(*words):
    return run(sys.executable, "-m", "gnuradio.mpdd", *words)


def write_json(file, value):
    file.write_text(json.dumps(value, indent=1) + "\n")


def refuse_gaps(kind, missing):
    if missing:
        sys.exit(f"no file in written/ uses these {kind}; add them: {', '.join(sorted(missing))}")


def keys_in(value):
    if isinstance(value, dict):
        yield from value
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from keys_in(item)


def record_interface(written, out):
    interface = json.loads(run(sys.executable, HERE / "interface.py", written))
    flowgraph = yaml.safe_load((written / "every_block.grc").read_text())
    refuse_gaps("blocks", interface["blocks"].keys() - {each["id"] for each in flowgraph["blocks"]})
    for kind, sections in interface["keys"].items():
        files = [yaml.safe_load(file.read_text()) for file in written.glob(f"{kind}/*.yaml")]
        refuse_gaps("keys", set().union(*sections.values()) - set(keys_in(files)))
    write_json(out / "interface.json", interface)


def record_scenarios(written, out):
    for file in sorted(written.glob("scenarios/*.yaml")):
        scenario, saved = mpdd.load_scenario(file), out / file.name
        scenario.save(saved)
        write_json(saved.with_suffix(".json"), readings.settings(scenario))
        np.savez_compressed(saved.with_suffix(".npz"), **readings.arrays(scenario))


def record_encoded(written, out):
    for encoding, newline in ENCODINGS.items():
        (out / encoding).mkdir()
        shutil.copy(written / "scenarios/rays.npz", out / encoding)
        for name in ENCODED:
            text = (written / "scenarios" / name).read_text("utf-8")
            (out / encoding / name).write_text(text, encoding, newline=newline)


def record_tables(written, out):
    scenario = mpdd.load_scenario(written / "scenarios/hardware.yaml")
    for surface in ("tx", "ris0"):
        for unit in ("radians", "states"):
            for suffix in ("csv", "npy"):
                scenario.export_phases(surface, out / f"{surface}_{unit}.{suffix}", unit)


def record_bursts(written, out):
    recipes = yaml.safe_load((written / "bursts.yaml").read_text())
    for seed, (name, recipe) in enumerate(recipes.items()):
        recording = out / name
        file = recording.with_suffix(".bytes")
        file.write_bytes(np.random.default_rng(seed).bytes(recipe["size"]))
        with tempfile.TemporaryDirectory() as scratch:
            sent = f"{scratch}/sent.sigmf" if "apply" in recipe else recording
            command(*readings.burst_words(written, recipe, "tx"), file, sent)
            if "apply" in recipe:
                command(*readings.burst_words(written, recipe, "apply"), sent, recording)


def record_sweeps(written, out):
    def interrupt(done, total):
        if done > 0:
            raise KeyboardInterrupt

    for file in sorted(written.glob("experiments/*.yaml")):
        folder = out / file.stem
        rows = readings.sweep(file, folder / "finished")
        write_json(folder / "rows.json", rows)
        (folder / "finished/plot.png").unlink()  # It is large, and is never read.
        with contextlib.suppress(KeyboardInterrupt):
            readings.sweep(file, folder / "half_done", progress=interrupt)


def record_values(written, out):
    frames = [mpdd.Frame("ofdm", 64, 8, "bpsk"), mpdd.Frame("otfs", doppler_bins=8, advance=3)]
    frames += [mpdd.Frame("afdm", 128, 40, "16qam", 1, c2=0.001)]
    paths = [mpdd.Path(2.5, -300, 0.5j), mpdd.Path(1, 20, [[1, 2j, 3], [4, 5, -6j]])]
    (out / "frames.pickle").write_bytes(pickle.dumps(frames))
    write_json(out / "frames.json", list(map(readings.frame_keys, frames)))
    (out / "paths.pickle").write_bytes(pickle.dumps(paths))
    plain = [(each.delay_samples, each.doppler_hz, each.gain.tolist()) for each in paths]
    (out / "paths.txt").write_text(f"{plain}\n")

    # The demodulator's output with its tags, as a File Meta Sink would hold them.
    frame = mpdd.Frame(symbols=64)
    data = np.random.default_rng(0).integers(4, size=3 * frame.symbols)
    paths = [mpdd.Path(0, 2e5, 0.8), mpdd.Path(5, -3e5, 0.5j)]
    chain = mpdd.modulator(frame), mpdd.channel(paths, 20e6, 1e-3), mpdd.demodulator(frame)
    sink = readings.streamed(frame.points[data], {}, *chain, blocks.vector_sink_c())
    np.savez(out / "demodulated.npz", symbols=np.complex64(sink.data()), data=np.uint8(data))
    for tag in sink.tags():
        (out / f"{tag.key}.pmt").write_bytes(pmt.serialize_str(tag.value))


def record_commands(written, out):
    paths = {"delay_samples": np.array([1.0, 4]), "doppler_hz": np.array([0.0, 50])}
    paths |= {"gain": np.array([1, 0.5j]), "reference_sample": 7}
    keys = {
        "paths": paths | {"noise_power": 0.25, "at_sample": 40},
        "scene": {"snr_db": 3.0, "overrides": {"paths.0.delay_samples": 2}},
        "phases": {"phases": {"tx": np.pi * np.array([0, 0.25, 0.5, 1])}, "at_sample": 60},
    }
    for name, each in keys.items():
        order = pmt.to_pmt(each)
        offset, csi = readings.csi_after(written, order)
        whole = pmt.make_tuple(order, pmt.from_uint64(offset), csi)
        (out / f"{name}.pmt").write_bytes(pmt.serialize_str(whole))


def record_flowgraph(written, out):
    """As Companion saves it, with every parameter, and as grcc compiles it."""
    platform = Platform(version=gr.version(), prefs=gr.prefs())
    platform.build_library()
    saved = out / "every_block.grc"
    flowgraph = platform.make_flow_graph(str(written / saved.name))
    flowgraph.rewrite()
    platform.save_flow_graph(str(saved), flowgraph)
    run("grcc", "-o", out, saved)


def record(folder):
    written = folder / "written"
    if not written.is_dir():
        sys.exit(f"{written} is missing; copy the last release's, and add what is new")
    if len(list(folder.iterdir())) > 1:
        sys.exit(f"{folder} is recorded already; a release's files never change")
    parts = [record_scenarios, record_encoded, record_tables, record_bursts, record_sweeps]
    parts += [record_values, record_commands, record_flowgraph]
    with tempfile.TemporaryDirectory() as scratch:
        stage = pathlib.Path(scratch)
        os.chdir(written)
        record_interface(written, stage)
        for part in parts:
            out = stage / part.__name__.removeprefix("record_")
            out.mkdir()
            part(written, out)
        for each in stage.iterdir():
            shutil.move(each, folder)


if __name__ == "__main__":
    record(pathlib.Path(sys.argv[1]).resolve() if sys.argv[1:] else HERE / mpdd.__version__)
