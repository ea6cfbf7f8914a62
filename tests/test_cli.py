"""The command, as users run it."""

import json
import select
import signal
import subprocess
import sys
import time

import matplotlib.image
import numpy as np
import pytest
from gnuradio import mpdd
from gnuradio.mpdd._cli.bench import GROUPS

from support import COMMAND, ROOT, command, drawn, run, scene, sim, started

SISO, RIS = ROOT / "examples/siso.yaml", ROOT / "examples/ris.yaml"


def result_of(*arguments, **options):
    done = command(*arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout, parse_constant=pytest.fail)


def is_picture(file):
    return matplotlib.image.imread(file).std() > 0.05


def test_link():
    result = result_of(
        "link", RIS, "--frames", 30, "--set", "frame.waveform=OTFS", "--set", "snr_db=2e1"
    )
    wanted = mpdd.run_link(mpdd.load_scenario(RIS, {"frame.waveform": "otfs", "snr_db": 20}), 30)
    for key in ("ber", "bits", "errors", "channel_gain_db", "snr_reference"):
        assert result[key] == getattr(wanted, key)
    assert result["samples_per_s"] > 0


def test_warnings_go_to_stderr_once():
    done = command("link", RIS, "--frames", 2, "--set", "frame.prefix=2", "--json")
    assert json.loads(done.stdout)["frames"] == 2
    assert done.stderr.count("leakage") == 1


def test_a_dead_channel_still_gives_valid_json():
    result = result_of("link", RIS, "--frames", 20, "--set", "ris=null", "--set", "paths.0.gain=0")
    assert result["channel_gain_db"] is None and result["ber"] == pytest.approx(0.5, abs=0.02)


def test_optimize_writes_all_that_it_is_asked_for(tmp_path):
    extras = "--plot", "report.png", "--export", "table.csv", "--export-unit", "states"
    result = result_of("optimize", RIS, "-o", "tuned.yaml", *extras, cwd=tmp_path)
    assert result["before_db"] == pytest.approx(mpdd.load_scenario(RIS).channel_gain_db)
    assert result["after_db"] == pytest.approx(
        mpdd.load_scenario(tmp_path / "tuned.yaml").channel_gain_db
    )
    assert result["before_db"] + 10 < result["after_db"] < result["bound_db"]
    assert is_picture(tmp_path / "report.png")
    again = result_of(
        "link", RIS, "--frames", 1, "--set", "ris.0.phases=table_ris0.csv", cwd=tmp_path
    )
    assert again["channel_gain_db"] == pytest.approx(result["after_db"])


def test_radar_prints_the_targets_beside_the_truth(tmp_path):
    file = ROOT / "examples/radar.yaml"
    result = result_of("radar", file, "--frames", 16, "-o", tmp_path / "map.png")
    assert len(result["targets"]) == 2 and is_picture(tmp_path / "map.png")
    for target in result["targets"]:
        for key in ("range_m", "velocity_mps", "snr_db"):
            assert target[key] == pytest.approx(
                result["truth"][target["truth_index"]][key], abs=0.3
            )
    assert "not found" in command("radar", file, "--set", "paths.1.gain=1e-3").stdout
    dead = "--set", "paths=[{gain: 0}]", "--set", "snr_db=null", "-o", tmp_path / "map.png"
    assert result_of("radar", file, *dead)["targets"] == []


def test_optimize_starts_from_the_files_phases_and_flags_win(tmp_path):
    result = result_of("optimize", SISO, "-o", tmp_path / "tuned.yaml", "--method", "greedy")
    assert (result["objective"], result["method"]) == ("weakest", "greedy")
    assert result["before_db"] < -25
    text = command("optimize", SISO, "-o", tmp_path / "tuned.yaml", "--method", "ascent").stdout
    assert "upper bound" in text and "SNR reference: received" in text


@pytest.mark.parametrize(
    "keys",
    [
        {"paths": [{}]},
        {
            "paths": drawn(3),
            "frame": {"symbols": 8192},
            "rx": {"antennas": 2},
            "tx": sim(dead_atoms=[[1], []]),
        },
        {
            "ris": [
                {"atoms": [2, 2], "matrix": np.eye(4), "incoming": drawn(2), "outgoing": drawn(2)}
            ]
            * 5
        },
    ],
)
def test_show_draws_any_scene_under_any_name(tmp_path, keys):
    file = tmp_path / r"$\nope{$ scene.yaml"
    scene(**keys).save(file)
    assert result_of("show", file, "-o", tmp_path / "scene.png")["snr_reference"] == "transmit"
    assert is_picture(tmp_path / "scene.png")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("link absent.yaml", "absent.yaml: cannot be read"),
        (
            "link scene.yaml --set snr=3",
            "scene.yaml: snr is not a known key (did you mean snr_db?)",
        ),
        ("link scene.yaml --set snr_db", "KEY=VALUE"),
        ("link scene.yaml --set snr_db=[", "--set snr_db: line"),
        ("link scene.yaml --frames 0", "frames is 0"),
        ("show scene.yaml -o no/x.png", "there is no folder no"),
        ("show scene.yaml -o x.doc", "a .png, .pdf or .svg file"),
        ("optimize scene.yaml -o scene.yaml", "also reads or writes that file"),
        ("optimize scene.yaml -o .", "it is a folder"),
        ("optimize scene.yaml -o x.yaml --freeze ris", "scene.yaml: there is nothing to tune"),
        ("optimize scene.yaml -o x.yaml --export t.xls", ".csv or .npy"),
        ("radar scene.yaml --frames 0", "radar: frames is 0"),
        ("bench gapb", "it must be channel, fading"),
    ],
)
def test_bad_input_exits_2_and_touches_nothing(tmp_path, arguments, message):
    (tmp_path / "scene.yaml").write_text(RIS.read_text())
    done = command(*arguments.split(), cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr and "Traceback" not in done.stderr
    assert [file.read_text() for file in tmp_path.iterdir()] == [RIS.read_text()]


either_signal = pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])


def interrupt(how, *arguments):
    """Send the signal once the progress bar shows."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with started(*COMMAND, *arguments, "--json", **pipes) as process:
        assert select.select([process.stderr], [], [], 60)[0]
        process.send_signal(how)
        out, errors = process.communicate(timeout=60)
    assert process.returncode == 128 + how and "%|" in errors and "Traceback" not in errors, errors
    return json.loads(out)


@either_signal
def test_a_signal_ends_a_link_with_its_result_so_far(how):
    result = interrupt(how, "link", RIS, "--frames", 10**9)
    assert result["interrupted"] and 0 < result["errors"] < result["bits"]


@either_signal
def test_a_signal_saves_the_best_phases_so_far(tmp_path, how):
    slow = "--method", "ascent", "--steps", 100_000
    result = interrupt(how, "optimize", SISO, "-o", tmp_path / "best.yaml", *slow)
    assert result["interrupted"] and result["after_db"] > 0
    assert mpdd.load_scenario(tmp_path / "best.yaml").channel_gain_db == pytest.approx(
        result["after_db"]
    )


def test_sigterm_leaves_no_draft_and_the_old_file_though_it_comes_twice(tmp_path):
    (tmp_path / "in.bin").write_bytes(bytes(1 << 24))
    (tmp_path / "out.cf32").write_text("old")
    with started(*COMMAND, "tx", RIS, "in.bin", "out.cf32", cwd=tmp_path) as process:
        while not list(tmp_path.glob(".*.part")):
            assert process.poll() is None
            time.sleep(0.01)
        process.terminate()
        process.terminate()
        assert process.wait(60) == 143
    assert sorted(file.name for file in tmp_path.iterdir()) == ["in.bin", "out.cf32"]
    assert (tmp_path / "out.cf32").read_text() == "old"


def test_what_gnu_radio_logs_stays_out_of_the_result(tmp_path):
    script = """
from gnuradio import gr
from gnuradio.mpdd import _cli
_cli.main(["examples", "--json"])
gr.logger("a block").error("a complaint")
"""
    done = run(sys.executable, "-c", script, cwd=tmp_path)
    assert json.loads(done.stdout) and done.stderr == "a block :error: a complaint\n"


@pytest.mark.slow
def test_bench_measures_every_group():
    rows = result_of("bench", "--quick")["results"]
    assert {row["group"] for row in rows} == set(GROUPS)
    for row in rows:
        if row["score"] is not None and row["score_unit"] == "x":
            ratio = row["ours"] / row["baseline"]
            assert row["score"] in (pytest.approx(ratio), pytest.approx(1 / ratio))


def test_the_demo(tmp_path):
    done = run(sys.executable, ROOT / "examples/demo.py", "--frames", 30, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    rates = [float(line.split()[-4]) for line in done.stdout.splitlines() if line.endswith("MS/s")]
    assert len(rates) == 6 and rates[0] > 2 * max(rates[1:])
    assert is_picture(tmp_path / "demo.png")
