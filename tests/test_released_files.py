"""What users stored with each release opens whole: see docs/compatibility.md."""

import ast
import csv
import json
import pickle
import shutil

import numpy as np
import pmt
import pytest
import yaml
from gnuradio import blocks, mpdd

from released import readings
from released.breaks import breaks
from released.folders import RELEASES, each_release, each_stored
from support import command

# A new warning about an old file is no break.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

WRONG_PHASES = {
    # The arrays' and surfaces' phases do not follow from their positions.
    ("0.1.0", "placed_surfaces"),
    # Traced rays met steering vectors of the optical sign.
    ("0.1.0", "rays"),
    # All rays had the phase 0.
    ("0.1.0", "rays_without_phases"),
}
"""Scenes whose paths a release gave wrong phases. Each path must keep its power."""

MARK_DB = 1000


def read_json(file):
    return json.loads(file.read_text())


def assert_close(got, wanted, name):
    assert np.shape(got) == np.shape(wanted), name
    margin = 1e-9 * np.max(np.abs(wanted), initial=0)
    np.testing.assert_allclose(got, wanted, rtol=1e-6, atol=margin, err_msg=name)


def assert_same_scenario(release, file):
    scenario, stored = mpdd.load_scenario(file), release / "scenarios" / file.name
    assert not list(breaks(read_json(stored.with_suffix(".json")), readings.settings(scenario)))
    got, wanted = readings.arrays(scenario), dict(np.load(stored.with_suffix(".npz")))
    assert got.keys() == wanted.keys()
    if scenario.tuning:
        # Tuning magnifies rounding. The saved copy of this scene holds its phases and gains.
        assert scenario.tuning.after_db > scenario.tuning.before_db
        wanted = {key: wanted[key] for key in ("delay_samples", "doppler_hz")}
    elif (release.name, file.stem) in WRONG_PHASES:
        for each in (got, wanted):
            each["gain"] = np.linalg.norm(each["gain"], axis=(-2, -1))
    for key in wanted:
        assert_close(got[key], wanted[key], key)


@each_stored("scenarios/*.yaml", "written/scenarios/*.yaml", "encoded/*/*.yaml")
def test_a_scenario_gives_the_same_settings_and_paths(release, file):
    assert_same_scenario(release, file)


@each_stored("tables/*")
def test_a_phase_table_gives_the_same_phases(release, file):
    surface = file.stem.partition("_")[0]
    key = {"tx": "tx.sim.phases", "ris0": "ris.0.phases"}[surface]
    scenario = mpdd.load_scenario(
        release / "written/scenarios/hardware.yaml", {key: file, "seed": 0}
    )
    wanted = np.load(release / "scenarios/hardware.npz")[f"phases_{surface}"]
    assert_close(np.exp(1j * scenario.phases()[surface]), np.exp(1j * wanted), surface)


def assert_received(release, name, recording, tmp_path):
    recipe = yaml.safe_load((release / "written/bursts.yaml").read_text())[name]
    words = readings.burst_words(release / "written", recipe, "rx")
    done = command(*words, recording, tmp_path / "file")
    assert done.returncode == 0, done.stderr
    sent = (release / "bursts" / name).with_suffix(".bytes")
    assert (tmp_path / "file").read_bytes() == sent.read_bytes()


@each_stored("bursts/*.sigmf", "bursts/*.sigmf-meta", "bursts/*.cf32", "bursts/*.cfile")
def test_a_recording_gives_its_file_back(release, file, tmp_path):
    assert_received(release, file.name, file, tmp_path)


@each_stored("bursts/sent.sigmf-meta")
def test_a_recording_passes_through_a_channel(release, file, tmp_path):
    scene, heard = release / "written/links/one_path.yaml", tmp_path / "heard.sigmf"
    done = command("apply", scene, file, heard)
    assert done.returncode == 0, done.stderr
    assert_received(release, file.name, heard, tmp_path)


def resumed(release, stored, folder):
    """The rows, after a check that the folder's table has the same."""
    rows = readings.sweep(release / f"written/experiments/{stored.parent.name}.yaml", folder)
    with open(folder / "results.csv", newline="") as table:
        assert [int(row["scenes"]) for row in csv.DictReader(table)] == [r["scenes"] for r in rows]
    return zip(rows, read_json(stored.parent / "rows.json"), strict=True)


@each_stored("sweeps/*/finished")
def test_a_finished_sweep_gives_the_same_rows(release, file, tmp_path):
    for row, wanted in resumed(release, file, shutil.copytree(file, tmp_path / "sweep")):
        assert {key: row[key] for key in wanted} == pytest.approx(wanted, rel=1e-9, nan_ok=True)


@each_stored("sweeps/*/half_done")
def test_a_half_done_sweep_resumes_and_keeps_its_scenes(release, file, tmp_path):
    # Scenes that were counted again would give the same sums, so the stored ones get a mark.
    folder = shutil.copytree(file, tmp_path / "sweep")
    sums = read_json(folder / "sums.json")
    for point in sums["points"]:
        if point["scenes"]:
            point["sums"]["gain_db"][0] += MARK_DB
    (folder / "sums.json").write_text(json.dumps(sums))
    counted = [point["scenes"] for point in sums["points"]]
    pairs = list(resumed(release, file, folder))
    assert 0 < sum(counted) < sum(row["scenes"] for row, _ in pairs)
    for scenes, (row, wanted) in zip(counted, pairs, strict=True):
        assert all(row[key] == wanted[key] for key in ("finished", "scenes", "bits"))
        mark_db = MARK_DB / row["scenes"] if scenes else 0
        assert row["gain_db"] == pytest.approx(wanted["gain_db"] + mark_db)


@each_release
def test_pickled_frames_and_paths_load(release):
    values = release / "values"
    frames = pickle.loads((values / "frames.pickle").read_bytes())
    assert not list(
        breaks(read_json(values / "frames.json"), list(map(readings.frame_keys, frames)))
    )
    wanted = [mpdd.Path(*each) for each in ast.literal_eval((values / "paths.txt").read_text())]
    assert pickle.loads((values / "paths.pickle").read_bytes()) == wanted


@each_release
def test_the_detector_takes_stored_tags(release):
    stored = np.load(release / "values/demodulated.npz")
    tags = {
        file.stem: pmt.deserialize_str(file.read_bytes()) for file in release.glob("values/*.pmt")
    }
    detector = mpdd.detector(mpdd.Frame(symbols=64))
    bits = readings.streamed(stored["symbols"], tags, detector, blocks.vector_sink_b()).data()
    assert np.array_equal(np.reshape(bits, (-1, 2)) @ [2, 1], stored["data"])


@each_stored("commands/*.pmt")
def test_the_channel_obeys_a_stored_command(release, file):
    stored = pmt.deserialize_str(file.read_bytes())
    order, offset, wanted = (pmt.tuple_ref(stored, place) for place in range(3))
    at, csi = readings.csi_after(release / "written", order)
    assert at == pmt.to_uint64(offset)
    for key, value in pmt.to_python(wanted).items():
        assert_close(pmt.to_python(csi)[key], value, key)


def test_stored_files_are_small_and_name_no_machine():
    assert RELEASES
    for release in RELEASES:
        contents = {file: file.read_bytes() for file in release.rglob("*") if file.is_file()}
        assert sum(map(len, contents.values())) < 1_100_000
        marks = b"/tmp/", b"/home/", b"/root/", b"/Users/", bytes(release.parent)
        assert not [file for file, each in contents.items() if any(m in each for m in marks)]
