"""Sweeps on Dask, all on loopback: the same results, whatever happens to the workers."""

import contextlib
import json
import os
import pathlib
import signal
import subprocess
import sys
import time

import psutil
import pytest
import yaml
from gnuradio import mpdd

from support import COMMAND, FS, command, drawn, free_port, run, sim, started

EXPERIMENT = {
    "scenario": {
        "carrier_hz": 28e9,
        "sample_rate_hz": FS,
        "paths": drawn(5),
        "tx": sim(),
        "snr_reference": "received",
    },
    "cases": {"untuned": {}, "tuned": {"optimize": {"steps": 10}}},
    "set": {"frame.subcarrier_spacing_hz": FS / 80, "frame.prefix": 16},
    "per_scene": {"frames": 2},
    "vary": {"snr_db": [4, 8, 12], "frame.waveform": ["ofdm", "afdm"]},
    "measure": ["bit_errors", "gain"],
    "stop": {"scenes": 8, "errors": 200, "max_scenes": 20},
}
BRAKED = """
import pathlib, time

def detect(y, h, noise_power, points):
    # So a sweep lasts as long as a test needs it to, on any machine.
    time.sleep(0.05 * pathlib.Path(__file__).with_name("brake").exists())
    return h.conj().T @ y
"""
QUIET = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    """The experiment's file, and its CSV from a run without Dask."""
    folder = tmp_path_factory.mktemp("alone")
    vary = EXPERIMENT["vary"] | {"detector.algorithm": ["gabp", "braked"]}
    keys = EXPERIMENT | {"vary": vary, "detectors": {"braked": "braked.py:detect"}}
    (folder / "e.yaml").write_text(yaml.safe_dump(keys))
    (folder / "braked.py").write_text(BRAKED)
    rows = mpdd.sweep(folder / "e.yaml", folder, workers=0)
    assert {8, 20} < {row["scenes"] for row in rows}  # Each rule stops some points.
    return folder / "e.yaml", (folder / "results.csv").read_text()


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def scenes_in(folder):
    file = folder / "sums.json"
    return file.exists() and sum(each["scenes"] for each in json.loads(file.read_text())["points"])


def disturbed(file, folder, flags, disturb):
    """The status and stderr of a sweep that is disturbed after it has saved some scenes."""
    words, brake = [*COMMAND, "sweep", file, "-o", folder, *flags], file.with_name("brake")
    brake.touch()
    with started(*words, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_for(lambda: scenes_in(folder) or process.poll() is not None)
            assert not (folder / "results.csv").exists() and process.poll() is None
            disturb(process)
        finally:
            brake.unlink()
        said = process.communicate(timeout=200)[1]
    assert "Traceback" not in said, said
    return process.returncode, said


def children(process):
    """The workers first, and then the process that tracks their semaphores."""
    found = psutil.Process(process.pid).children()
    return [
        each.pid for each in sorted(found, key=lambda each: "spawn_main" not in each.cmdline()[-2])
    ]


def has_ended(pid):
    with contextlib.suppress(OSError):
        return pathlib.Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    return True


@contextlib.contextmanager
def cluster(folder, workers):
    port, dask = free_port(), [sys.executable, "-m", "dask"]
    address = f"tcp://127.0.0.1:{port}"
    with contextlib.ExitStack() as stack:
        processes = [
            stack.enter_context(started(*dask, *words, *QUIET, cwd=folder))
            for words in [["scheduler", "--port", port]]
            + [["worker", address, "--nthreads", 1, "--no-nanny"]] * workers
        ]
        yield ["--scheduler", address], processes


@pytest.mark.slow
def test_a_cluster_gives_the_same_csv_though_a_worker_is_killed(tmp_path, alone):
    with cluster(tmp_path, 2) as (flags, processes):
        status, said = disturbed(alone[0], tmp_path / "out", flags, lambda _: processes[1].kill())
    assert status == 0, said
    assert (tmp_path / "out/results.csv").read_text() == alone[1]


@pytest.mark.slow
def test_a_lost_scheduler_ends_the_sweep_which_then_resumes(tmp_path, alone):
    with cluster(tmp_path, 1) as (flags, processes):
        status, said = disturbed(alone[0], tmp_path / "out", flags, lambda _: processes[0].kill())
    assert status == 1 and "scheduler was lost" in said, said
    assert command("sweep", alone[0], "-o", tmp_path / "out").returncode == 0
    assert (tmp_path / "out/results.csv").read_text() == alone[1]


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
def test_an_ended_sweep_leaves_no_worker_and_resumes(tmp_path, alone, how):
    workers = []

    def end(process):
        workers.extend(children(process))
        process.send_signal(how)

    status, said = disturbed(alone[0], tmp_path, ["--workers", 1], end)
    assert workers and (how == signal.SIGKILL or (status == 128 + how and "resumes" in said))
    assert "Warning" not in said
    assert (tmp_path / "results.csv").exists() == (how != signal.SIGKILL)
    wait_for(lambda: all(map(has_ended, workers)))
    assert command("sweep", alone[0], "-o", tmp_path, "--workers", 3).returncode == 0
    assert (tmp_path / "results.csv").read_text() == alone[1]


@pytest.mark.slow
def test_a_local_worker_that_dies_is_replaced(tmp_path, alone):
    def kill_worker(process):
        for pid in [process.pid, *children(process)]:
            assert {each.laddr.ip for each in psutil.Process(pid).connections()} <= {"127.0.0.1"}
        os.kill(int(children(process)[0]), signal.SIGKILL)

    status, said = disturbed(alone[0], tmp_path, ["--workers", 1], kill_worker)
    assert status == 0, said
    assert (tmp_path / "results.csv").read_text() == alone[1]


@pytest.mark.slow
@pytest.mark.parametrize("address", ["tcp://127.0.0.1:{}", "pigeon://127.0.0.1:{}", "127.0.0.1"])
def test_an_unreachable_scheduler_is_reported_before_any_work(tmp_path, alone, address):
    address = address.format(free_port())
    done = command("sweep", alone[0], "-o", tmp_path, "--scheduler", address)
    assert done.returncode == 2 and f"no Dask scheduler answers at {address}" in done.stderr
    assert "Traceback" not in done.stderr and not list(tmp_path.iterdir())


def test_a_plain_script_ships_its_own_detector(tmp_path):
    (tmp_path / "script.py").write_text(f"""
from gnuradio import mpdd
print("started")
keys = {EXPERIMENT} | {{"stop": {{"scenes": 1}}}}
keys["set"]["detector.algorithm"] = "mine"
own = {{"mine": lambda y, h, noise_power, points: h.conj().T @ y}}
rates = [mpdd.sweep(keys, detectors=own, workers=each)[0]["ber"] for each in (None, 0)]
print(rates[0] == rates[1])
""")
    done = run(sys.executable, "script.py", cwd=tmp_path)
    assert (done.stdout.split(), done.stderr) == (["started", "True"], "")


HELD_UP = """
import time
from distributed.utils import LoopRunner
from gnuradio import mpdd

stop = LoopRunner._real_stop

def stop_late(runner, timeout):
    # As on a busy machine: the timers fall due in the loop's last turn, and nothing awaits them.
    loop = runner._loop
    loop.add_callback(lambda: (time.sleep(0.02), loop.add_callback(loop.stop)))
    time.sleep(0.05)
    stop(runner, timeout)

LoopRunner._real_stop = stop_late
for _ in range(3):
    print(len(mpdd.sweep({"scenario": %r, "measure": "gain", "stop": {"scenes": 1}}, workers=1)))
"""


def test_timers_that_outlive_a_sweep_print_nothing():
    done = run(sys.executable, "-c", HELD_UP % EXPERIMENT["scenario"])
    assert (done.stdout.split(), done.stderr) == (["1"] * 3, "")
