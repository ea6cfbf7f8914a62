"""The processes of sweeps and tuners ask nothing of a user's program, and end with it."""

import contextlib
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
from gnuradio import mpdd

from support import FS, run, started

SCENARIO = {
    "carrier_hz": 28e9,
    "sample_rate_hz": FS,
    "paths": [{"departure_deg": [20, 80]}],
    "tx": {"sim": {"layers": 2, "atoms": [4, 4]}},
}
HEAD = f"""
import multiprocessing, os, sys, time
from gnuradio import blocks, gr, mpdd
from gnuradio.mpdd._scenario.schema import MAX_STEPS

def tuning(steps):
    graph, tuner = gr.top_block(), mpdd.tuner(method="ascent", steps=steps)
    block = mpdd.scenario_channel(mpdd.Scenario(**{SCENARIO}))
    graph.connect(blocks.null_source(8), blocks.throttle(8, 1e5), block, blocks.null_sink(8))
    graph.msg_connect(block, "scene", tuner, "scene")
    graph.start()
    return graph, tuner

def tune():
    graph, tuner = tuning(5)
    while not (tuner.runs() or tuner.failure()):
        time.sleep(0.01)
    graph.stop()
    graph.wait()
    return tuner.failure() or "tuned"

def sweep(scenes):
    experiment = {{"scenario": {SCENARIO}, "measure": "gain", "stop": {{"scenes": scenes}}}}
    return mpdd.sweep(experiment, workers=1)[0]["scenes"]
"""
LONG = {
    "tuner": """
graph, _ = tuning(MAX_STEPS)
try:
    while True:
        time.sleep(0.01)
except KeyboardInterrupt:
    graph.stop()
    graph.wait()
""",
    "sweep": "try: sweep(10**9)\nexcept KeyboardInterrupt: pass",
}


def until(condition):
    deadline = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return found


def workers_of(process):
    workers = []
    for child in psutil.Process(process.pid).children():
        # Libraries run short commands while they are imported.
        with contextlib.suppress(psutil.NoSuchProcess):
            if "--multiprocessing-fork" in child.cmdline():
                workers.append(child)
    return workers


def searching(process):
    return until(lambda: [each for each in workers_of(process) if each.nice() > os.nice(0)])[0]


def program(lines):
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return started(sys.executable, "-c", HEAD + lines, start_new_session=True, text=True, **options)


@pytest.mark.costly
@pytest.mark.parametrize("way", ["file", "module", "stdin"])
def test_a_program_without_a_main_guard_runs_once_and_is_left_as_it_was(tmp_path, way):
    script = f"""{HEAD}
import distributed
before = dict(os.environ), __spec__
os.chdir("work")
print(tune(), sweep(2), before == (dict(os.environ), __spec__))
print(multiprocessing.get_start_method(allow_none=True))
"""
    (tmp_path / "script.py").write_text(script)
    (tmp_path / "work").mkdir()
    if way == "file" and sys.version_info >= (3, 11):
        (tmp_path / "work/signal.py").write_text("raise SystemExit('not the standard module')")
    words = {"file": ["script.py"], "module": ["-m", "script"], "stdin": ["-"]}[way]
    done = run(sys.executable, *words, input=script, cwd=tmp_path)
    assert (done.stdout.split(), done.stderr) == (["tuned", "2", "True", "None"], "")


def test_a_worker_of_the_users_own_pool_may_tune():
    with program("print(multiprocessing.get_context('fork').Pool(1).apply(tune))") as process:
        assert process.communicate(timeout=20)[0] == "tuned\n"


@pytest.mark.costly
@pytest.mark.parametrize("work", LONG)
@pytest.mark.parametrize(
    ("how", "early"),
    [
        (signal.SIGINT, True),
        (signal.SIGINT, False),
        (signal.SIGTERM, False),
        (signal.SIGKILL, True),
    ],
)
def test_a_signal_to_the_group_leaves_no_process_and_no_output(work, how, early):
    with program(LONG[work]) as process:
        (worker,) = until(lambda: workers_of(process))
        if not early:
            until(lambda: os.getsid(worker.pid) == worker.pid)
        os.killpg(process.pid, how)
        # The pipes close only when every process that inherited them has ended.
        assert process.communicate(timeout=20) == ("", "")
        assert process.returncode == (0 if how == signal.SIGINT else -how)


def test_a_tuner_replaces_its_process_and_stops_without_waiting_for_it():
    lines = "graph, tuner = tuning(MAX_STEPS); input(); graph.stop(); graph.wait()\n"
    with program(lines + "print(repr(tuner.failure()), flush=True); input()") as process:
        first = searching(process)
        first.kill()
        until(lambda: not first.is_running())
        second = searching(process)
        second.suspend()
        try:
            print(file=process.stdin, flush=True)
            assert process.stdout.readline() == "''\n"
        finally:
            second.resume()
        until(lambda: not second.is_running())
        assert process.communicate("\n", timeout=20) == ("", "")


@pytest.mark.costly
def test_a_trial_that_ends_every_worker_ends_the_sweep():
    keys = {"scenario": SCENARIO, "set": {"detector.algorithm": "fatal"}, "stop": {"scenes": 1}}
    with pytest.raises(RuntimeError, match="ended several workers"):
        mpdd.sweep(keys, detectors={"fatal": lambda *_: os._exit(1)}, workers=1)
