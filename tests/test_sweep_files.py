"""An experiment's file, the faults that it may have, and the folder of its results."""

import csv
import json
import re
import shutil

import matplotlib.figure
import numpy as np
import pytest
import yaml
from gnuradio import mpdd
from gnuradio.mpdd._sweep.plot import sweep_figure
from gnuradio.mpdd._sweep.schema import EXPERIMENT
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io

from support import FS, ROOT, command, drawn, sim

SCENE = {
    "carrier_hz": 28e9,
    "sample_rate_hz": FS,
    "snr_db": 5,
    "paths": drawn(3),
    "snr_reference": "received",
}
BASE = {"scenario": SCENE, "vary": {"snr_db": [0, 6]}, "stop": {"scenes": 3}}


def sweep(folder=None, overrides=None, **keys):
    return mpdd.sweep(BASE | keys, folder, overrides, workers=0)


def written(folder, text):
    (folder / "scene.yaml").write_text(yaml.safe_dump(SCENE))
    (folder / "e.yaml").write_text(f"scenario: scene.yaml\nstop: {{scenes: 2}}\n{text}")
    return folder / "e.yaml"


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0:2:5", [0, 2, 4]),
        ("[0:2:4]", [0, 2, 4]),
        ("-1:1", [-1, 0, 1]),
        ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]),
        ("{from: 10, to: 0, step: -5}", [10, 5, 0]),
        ("7", [7]),
        ("['1', 2.5, null]", [1, 2.5, "null"]),
    ],
)
def test_ways_to_write_values(tmp_path, text, values):
    file = written(tmp_path, f"measure: gain\nvary:\n  snr_db: {text}")
    assert [row["snr_db"] for row in mpdd.sweep(file, workers=0)] == values


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"vary": {"snr_bd": [1]}}, r"vary.snr_bd is not a known key \(did you mean snr_db"),
        ({"vary": {"ebno_db": [1]}}, "did you mean ebn0_db"),
        ({"vary": {"waveform": ["ofdm"]}}, "it is a key of frame"),
        ({"vary": {"frame.wavefrom": ["ofdm"]}}, "did you mean waveform"),
        ({"vary": {"frame.waveform": ["ofdm", "oftdm"]}}, "at frame.waveform = oftdm: "),
        ({"vary": {"frame.waveform": "ofdm, otfs"}}, r"\[ofdm, otfs\]"),
        ({"vary": {"frame.prefix": [4, 999]}}, "prefix is 999"),
        ({"vary": {"detector.algorithm": ["ep", "mine"]}}, "algorithm is"),
        ({"vary": {"snr_db": []}}, "is empty"),
        ({"vary": {"snr_db": None}}, "is empty"),
        ({"vary": {"snr_db": "10:2:0"}}, "empty range"),
        ({"vary": {"snr_db": {"from": 0, "to": 5, "step": 0}}}, "empty range"),
        ({"vary": {"snr_db": "0:1e-9:5"}}, "the limit is 10,000"),
        ({"vary": {"snr_db": "0:200", "seed": "0:200"}}, "number of points"),
        ({"vary": {"snr_db": [1, 1.0]}}, "twice"),
        ({"vary": {"fec": ["polar"]}}, "none, conv or ldpc"),
        ({"ebn0_db": 3}, "ebn0_db sets snr_db"),
        ({"cases": {"a": {"snr_db": 1}}}, "also under vary"),
        ({"cases": {"a": {"optimize": {}}}}, "nothing to tune"),
        ({"measure": "capacty"}, "did you mean capacity"),
        ({"measure": "gain", "stop": {"errors": 5}}, "stop.errors needs"),
        ({"stop": {"scenes": 9, "max_scenes": 3}}, "at least stop.scenes"),
        ({"scenes": 5}, "it is a key of stop"),
        ({"plot": {"y": "per"}}, "plot.y"),
        ({"per_scene": {"frames": 10**6}}, "lower per_scene.frames"),
        ({"knowledge": "estimated", "set": {"frame.symbols": 32}}, "64"),
        ({"scenario": "/no/such.yaml"}, "cannot be read"),
        ({"detectors": {"mine": "/no/such.py:f"}}, "cannot be read"),
        ({"detectors": {"ep": "x.py:f"}}, "built-in"),
        ({"detectors": {"x": f"{ROOT}/examples/own_detector.py:matched"}}, "matched_filter"),
        ({"detectors": {"x": f"{ROOT}/examples/own_detector.py:matched_filter"}}, "never used"),
    ],
    ids=str,
)
def test_a_fault_is_named_before_any_work(tmp_path, keys, cause):
    with pytest.raises(mpdd.ScenarioError, match=cause):
        sweep(tmp_path / "out", **keys)
    assert not (tmp_path / "out").exists()


def test_the_command_refuses_a_folder_that_it_cannot_write(tmp_path):
    file = written(tmp_path, "")
    for folder in (file, file / "below", "/proc/results"):
        done = command("sweep", file, "-o", folder)
        assert done.returncode == 2 and str(folder) in done.stderr, done.stderr
    assert "this is a scenario" in command("sweep", tmp_path / "scene.yaml", "-o", tmp_path).stderr
    assert "this is an experiment" in command("link", file).stderr


def test_overrides_reach_the_experiment_and_its_scenario():
    changes = {"stop.scenes": 2, "snr_db": "1:3", "frame.symbols": 64, "per_scene.frames": 1}
    rows = sweep(
        None, changes | {"vary.frame.waveform": ["ofdm"], "cases.b": None}, cases={"a": {}, "b": {}}
    )
    assert [(row["case"], row["snr_db"], row["bits"]) for row in rows] == [
        ("a", snr_db, 256) for snr_db in (1, 2, 3)
    ]
    assert sweep(None, {"seed": 5}) == sweep(set={"seed": 5}) != sweep()
    assert mpdd.sweep(BASE | {"quick": {"stop.scenes": 1}}, quick=True, workers=0)[0]["scenes"] == 1
    assert sweep(scenario=mpdd.Scenario(**SCENE)) == sweep()
    with pytest.raises(mpdd.ScenarioError, match="did you mean stop"):
        sweep(None, {"stpo.scenes": 2})


def test_keys_that_move_together():
    vary = {"tx.antennas, rx.antennas": [1, [2, 4]], "tx.sim.atoms,rx.sim.atoms": [[2, 3]]}
    rows = sweep(vary=vary, set={"tx, rx": sim()}, measure="gain")
    assert [list(row.values())[:4] for row in rows] == [
        [1, 1, "[2, 3]", "[2, 3]"],
        [2, 4, "[2, 3]", "[2, 3]"],
    ]


WORDS = [*EXPERIMENT["properties"], "snr_db", "stop.scenes", "vary.seed", "plot.x", "cases.a", "0"]
ANYTHING = st.recursive(
    st.sampled_from([None, True, -1, 2, 0.5, float("nan"), 1e300, "", "1:2", "a:b", *WORDS]),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(WORDS), inner, max_size=2)
    ),
    max_leaves=4,
)


@settings(max_examples=300)
@given(st.dictionaries(st.sampled_from(WORDS), ANYTHING, min_size=1, max_size=2))
def test_any_change_is_taken_or_explained(changes):
    class Started(Exception):
        pass

    def stop(*_):
        raise Started

    with pytest.raises((mpdd.ScenarioError, Started)) as caught:
        mpdd.sweep(BASE, None, changes, workers=0, progress=stop)
    assert caught.type is Started or len(str(caught.value)) > 15


def test_the_files_hold_the_rows(tmp_path):
    rows = sweep(tmp_path, vary={"frame.waveform": ["otfs", "afdm"], "snr_db": [0, 6]}, seed=9)
    with open(tmp_path / "results.csv") as stream:
        table = list(csv.DictReader(stream))
    matrices = io.loadmat(tmp_path / "results.mat", squeeze_me=True)
    for name in ("snr_db", "bits", "ber", "ber_high"):
        wanted = [row[name] for row in rows]
        assert [float(row[name]) for row in table] == pytest.approx(wanted, rel=1e-9)
        assert matrices[name].tolist() == wanted
    assert matrices["frame_waveform"].tolist() == ["otfs", "otfs", "afdm", "afdm"]
    record = json.loads((tmp_path / "record.json").read_text())
    assert (record["seeds"]["first"], record["software"][0]["gr-mpdd"]) == (9, mpdd.__version__)
    assert mpdd.sweep(record["experiment"], workers=0) == rows
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("plot", ["{}", "{x: case}", "{panels: case}", "{x: ber, y: gain_db}"])
def test_names_stay_text(tmp_path, monkeypatch, plot):
    names = ["=1+1", "$\\frac{$", "_hidden", "../up", 'a,"b"', "off", "007"]
    cases = "".join(f"\n  {name if name.isalnum() else json.dumps(name)}:" for name in names)
    text = f"title: '$\\bad$'\nvary: {{snr_db: [0, 3]}}\nplot: {plot}\n"
    text += f"measure: [ber, gain]\ncases:{cases}"
    figures, save = [], matplotlib.figure.Figure.savefig
    monkeypatch.setattr(
        matplotlib.figure.Figure, "savefig", lambda *a, **k: figures.append(a[0]) or save(*a, **k)
    )
    mpdd.sweep(written(tmp_path, text), tmp_path / "out", workers=0)
    with open(tmp_path / "out/results.csv") as stream:
        assert [row["case"] for row in csv.DictReader(stream)][::2] == ["'=1+1", *names[1:]]
    drawn_texts = {each.get_text() for each in figures[0].findobj(matplotlib.text.Text)}
    assert drawn_texts >= {*names, "$\\bad$"}
    assert len(list(tmp_path.rglob("*"))) == 8


def test_a_folder_alone_gives_its_figure_again(tmp_path):
    file = written(tmp_path, "title: Mine\nvary: {frame.prefix: [16, 20], snr_db: [0, 3]}")
    rows = mpdd.sweep(file, tmp_path / "curves", workers=0)
    mpdd.sweep(file, tmp_path / "matrices", {"measure": "effective_channel"}, workers=0)
    (tmp_path / "scene.yaml").unlink()
    (axes,) = sweep_figure(tmp_path / "curves").axes
    drawn_rates = [list(line.get_ydata()) for line in axes.lines if line.get_marker() != "None"]
    assert drawn_rates == [[row["ber"] for row in rows[k : k + 2]] for k in (0, 2)]
    assert sum(len(axes.images) for axes in sweep_figure(tmp_path / "matrices").axes) == 4
    with pytest.raises(mpdd.ScenarioError, match="it must be a sweep's"):
        sweep_figure(tmp_path)


def test_an_interrupted_sweep_goes_on_to_the_same_result(tmp_path):
    stop, calls = {"scenes": 4, "errors": 3000, "max_scenes": 30}, iter(range(9))

    def interrupt(*_):
        if next(calls) == 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        mpdd.sweep(BASE | {"stop": stop}, tmp_path, workers=0, progress=interrupt)
    assert (tmp_path / "results.csv").read_text().splitlines()[-1].endswith(",0")
    assert sweep(tmp_path, stop=stop) == sweep(stop=stop)
    more = stop | {"errors": 9000, "scenes": 6}
    assert sweep(tmp_path, stop=more, title="A new title") == sweep(stop=more)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"seed": 1}, "scenario.seed is 0 there, and 1 here"),
        ({"set": {"paths.random": 4}}, "scenario.paths.random is 3 there"),
        ({"vary": {"snr_db": [0, 7]}}, "the values of snr_db differ"),
        ({"fec": "conv"}, "fec is"),
        ({"stop": {"scenes": 2}}, "not lowered"),
    ],
)
def test_another_experiments_folder_is_left_alone(tmp_path, keys, cause):
    sweep(tmp_path)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(mpdd.ScenarioError, match=cause):
        sweep(tmp_path, **keys)
    assert before == {file: file.read_bytes() for file in tmp_path.iterdir()}


def test_files_count_by_their_content_and_may_move(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    first.mkdir()
    written(first, "set: {paths: rays.csv}\nmeasure: gain")
    (first / "rays.csv").write_text("delay_samples,gain\n0,2\n")
    rows = mpdd.sweep(first / "e.yaml", first / "out", workers=0)
    shutil.move(first, second)
    assert mpdd.sweep(second / "e.yaml", second / "out", workers=0) == rows
    (second / "rays.csv").write_text("delay_samples,gain\n0,3\n")
    with pytest.raises(mpdd.ScenarioError, match=r"different experiment: scenario\.paths"):
        mpdd.sweep(second / "e.yaml", second / "out", workers=0)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("sums.json", '{"format": 1, "poi', "damaged"),
        ("sums.json", '{"format": 1, "points": []}', "damaged"),
        ("record.json", "[]", "not a sweep's"),
        ("record.json", '{"format": 2}', "later gr-mpdd"),
        ("record.json", None, "no record.json"),
    ],
)
def test_a_folder_that_cannot_be_resumed(tmp_path, name, content, cause):
    sweep(tmp_path)
    (tmp_path / name).write_text(content) if content else (tmp_path / name).unlink()
    with pytest.raises(mpdd.ScenarioError, match=cause):
        sweep(tmp_path)


def test_a_run_that_failed_at_once_leaves_the_folder_free(tmp_path):
    keys = BASE | {"set": {"detector.algorithm": "mine"}}
    with pytest.raises(mpdd.ScenarioError, match="must return"):
        mpdd.sweep(keys, tmp_path, workers=0, detectors={"mine": lambda *_: 0})
    assert not list(tmp_path.iterdir())


def test_two_sweeps_do_not_share_a_folder(tmp_path):
    with pytest.raises(mpdd.ScenarioError, match="another sweep is running"):
        mpdd.sweep(BASE, tmp_path, workers=0, progress=lambda *_: sweep(tmp_path))


@pytest.mark.parametrize("name", ["ber_sweep", "own_detector", "packet_sweep"])
@pytest.mark.costly
def test_the_examples_run(tmp_path, name):
    file = ROOT / f"examples/{name}.yaml"
    done = command("sweep", file, "-o", tmp_path, "--quick", "--json")
    assert done.returncode == 0 and not re.search("Traceback|warning", done.stderr), done.stderr
    rates = [row["ber"] for row in json.loads(done.stdout)["rows"]]
    assert 0.02 < rates[0] < 0.3 and np.min(rates) < 1e-3
