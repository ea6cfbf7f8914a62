"""A sweep resumes with the detector that began it, and with no other."""

import json
import os
import sys

import numpy as np
import pytest
from gnuradio import mpdd
from gnuradio.mpdd._sweep.fingerprint import fingerprint

from support import FS, run

EXPERIMENT = {
    "scenario": {"carrier_hz": 28e9, "sample_rate_hz": FS, "snr_db": 5, "paths": [{}]},
    "set": {"frame.symbols": 32, "detector.algorithm": "mine"},
    "per_scene": {"frames": 1},
}
IMPORTS = "import dataclasses, enum, functools, logging, sys, threading, types, numpy as np\n"
KINDS = {
    "cell": "f = (lambda k: lambda y: k * y)(K)",
    "default": "def f(y, k=K): return k * y",
    "keyword": "def f(y, *, k=K): return k * y",
    "global": "k = K\ndef f(y): return [k * each for each in y]",
    "helper": "k = K\ndef g(): return k\ndef f(y): return g() * y",
    "recursion": "k = K\ndef f(y): return f(y[1:]) if y else k",
    "one line": "f = [lambda y: y, lambda y: -y][K - 1]",
    "partial": "f = functools.partial(lambda y, g: g(y), g=lambda y: K * y)",
    "array": "w = np.zeros(9999); w[5000] = K\nf = functools.partial(np.multiply, w)",
    "object": "class D:\n def __call__(s, y): return s.k\nf = D(); f.k = K; f.me = f",
    "class": "class D:\n k = K\n def __call__(s, y): return s.k\nf = D()",
    "method": "class D:\n def g(s, y): return s.k\nd = D(); d.k = K; f = d.g",
    "property": "class D:\n k = property(lambda s: K)\nd = D(); f = lambda y: d.k",
    "slots": "class D:\n __slots__ = ['k']\nd = D(); d.k = K; f = lambda y: d.k",
    "dataclass": "@dataclasses.dataclass\nclass D:\n k: int = 0\nd = D(K); f = lambda y: d.k",
    "enum": "E = enum.Enum('E', 'a b'); e = E(K); f = lambda y: e.value",
    "attribute": "def f(y): return f.k\nf.k = K",
    "cached": "k = K\n@functools.lru_cache\ndef g(): return k\ndef f(y): return g()",
    "module": "m = types.ModuleType('mine'); m.k = K; f = lambda y: m.k",
    "generator": "rng = np.random.default_rng(K); f = lambda y: rng.random()",
    "sets": "s = {'a', 'b', 'c', K}; f = lambda y: y in s or y in {'d', 'e', 'f'}",
    "library": "from numpy.linalg import inv, pinv\nf = functools.partial([inv, pinv][K - 1])",
    "tools": "from numpy.random import normal\nlog = logging.getLogger('x'); out = sys.stdout\n"
    "lock = threading.Lock(); f = lambda y: (log, lock, out, normal, K)",
}
PRINTER = """
import json, sys
from gnuradio.mpdd._sweep.fingerprint import fingerprint
for source in json.loads(sys.argv[1]):
    exec(source, names := {"__name__": "__main__"})
    print(json.dumps(fingerprint(names["f"]).parts))
"""


def source_of(kind, value):
    return IMPORTS + KINDS[kind].replace("K", str(value))


def parts_of(kind, value):
    exec(source_of(kind, value), names := {"__name__": "__main__"})
    found = fingerprint(names["f"])
    assert not found.opaque
    return found.parts


def sweep(folder, detector, scenes=2):
    experiment = EXPERIMENT | {"stop": {"scenes": scenes}}
    return mpdd.sweep(experiment, folder, detectors={"mine": detector}, workers=0)


def scaled(factor):
    return lambda y, h, noise_power, points: factor * np.linalg.solve(h, y)


@pytest.mark.parametrize("kind", KINDS)
def test_whatever_a_detector_reads_tells_it_from_another(kind):
    assert parts_of(kind, 1) == parts_of(kind, 1) != parts_of(kind, 2)


def test_other_processes_find_the_same_fingerprints():
    sources = json.dumps([source_of(kind, 1) for kind in KINDS])
    first, second = (
        run(sys.executable, "-c", PRINTER, sources, env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "12"
    )
    assert first.stdout.splitlines() == second.stdout.splitlines()
    assert len(first.stdout.splitlines()) == len(KINDS), first.stderr


def test_another_closure_is_refused_and_an_equal_one_resumes(tmp_path):
    sweep(tmp_path, scaled(1))
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(mpdd.ScenarioError, match="the detector mine differs in factor; give"):
        sweep(tmp_path, scaled(-1))
    assert before == {file: file.read_bytes() for file in tmp_path.iterdir()}
    assert sweep(tmp_path, scaled(1), 4) == sweep(None, scaled(1), 4)


class Counting:
    calls = 0

    def __call__(self, y, h, noise_power, points):
        self.calls += 1
        return y


def test_a_detector_that_changes_as_it_runs_resumes(tmp_path):
    sweep(tmp_path, used := Counting())
    assert sweep(tmp_path, used, 3)[0]["scenes"] == used.calls == 3
    assert sweep(tmp_path, Counting(), 4)[0]["scenes"] == 4


def test_state_that_cannot_be_seen_gives_a_warning(tmp_path):
    hidden = (each for each in ())
    sweep(tmp_path, detector := lambda y, *_: hidden and y)
    with pytest.warns(UserWarning, match="cannot show that .* has the same generator"):
        sweep(tmp_path, detector)


def test_a_record_without_fingerprints_resumes_by_the_text(tmp_path):
    sweep(tmp_path, scaled(1))
    record = json.loads((tmp_path / "record.json").read_text())
    del record["fingerprints"]
    (tmp_path / "record.json").write_text(json.dumps(record))
    with pytest.raises(mpdd.ScenarioError, match=r"different experiment: detectors\.mine"):
        sweep(tmp_path, lambda y, *_: y)
    with pytest.warns(UserWarning, match="still has the same factor; if not"):
        assert sweep(tmp_path, scaled(1), 3)[0]["scenes"] == 3
    with pytest.raises(mpdd.ScenarioError, match="differs in factor"):
        sweep(tmp_path, scaled(2), 3)


def test_a_detectors_file_may_move_but_its_weights_may_not_change(tmp_path):
    def sweep_from(name, weight):
        (home := tmp_path / name).mkdir()
        np.save(home / "w.npy", weight)
        (home / "mine.py").write_text(
            "import numpy, pathlib\nFILE = pathlib.Path(__file__).with_name('w.npy')\n"
            "W = numpy.load(FILE)\ndef detect(y, *_): return FILE and W * y\n"
        )
        keys = EXPERIMENT | {"stop": {"scenes": 1}, "detectors": {"mine": "mine.py:detect"}}
        (home / "e.yaml").write_text(json.dumps(keys))
        return mpdd.sweep(home / "e.yaml", tmp_path / "out", workers=0)

    assert sweep_from("first", 1.0) == sweep_from("moved", 1.0)
    with pytest.raises(mpdd.ScenarioError, match="differs in W"):
        sweep_from("trained", -1.0)
