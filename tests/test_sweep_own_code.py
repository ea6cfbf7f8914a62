"""A user's own estimator and own measure."""

import numpy as np
import pytest
from gnuradio import mpdd

from support import FS, ROOT

ANGLES = {"departure_deg": [40, 90], "arrival_deg": [-25, 90]}
PATHS = [{"doppler_hz": 9e3}, {"delay_samples": 3, "doppler_hz": -4e3, "gain": 0.8} | ANGLES]
SCENE = {"carrier_hz": 28e9, "sample_rate_hz": FS, "snr_db": 8, "paths": PATHS}
SCENE |= {"frame": {"symbols": 128, "prefix": 4, "max_doppler_bins": 1}}
SCENE |= {"detector": {"algorithm": "lmmse"}}


def sweep(folder=None, estimator=None, measure=None, scenes=2, workers=0, **keys):
    experiment = {"scenario": SCENE, "stop": {"scenes": scenes}, "measure": ["ber", "nmse"]}
    own = {}
    if estimator:
        experiment |= {"knowledge": "estimated", "estimator": "Mine"}
        own["estimators"] = {"Mine": estimator}
    if measure:
        experiment["measure"].append("mine")
        own["measures"] = {"mine": measure}
    return mpdd.sweep(experiment | keys, folder, workers=workers, **own)


def genie(scenario, by_frame):
    """It returns the true paths, with their gains at the time that a sweep expects."""

    def paths(sample):
        return scenario.paths(sample / FS)

    def estimate(y, pilots, frame, sample_rate_hz):
        starts = frame.prefix + frame.samples * np.arange(y.shape[1])
        return list(map(paths, starts)) if by_frame else paths(starts[0]), scenario.noise_power

    return estimate


@pytest.mark.parametrize(
    ("pilots", "changes"),
    [
        ("scattered", {"frame.modulation": "16qam"}),
        ("embedded", {"frame.waveform": "otfs"}),
        ("comb", {"frame.waveform": "ofdm", "tx.antennas": 2, "rx.antennas": 2}),
    ],
)
def test_an_estimator_that_knows_the_channel_has_no_error(pilots, changes):
    changes = changes | {"snr_db": 45}
    scenario = mpdd.Scenario(**SCENE).updated(changes)
    for by_frame in (False, True):
        (row,) = sweep(None, genie(scenario, by_frame), pilots=pilots, set=changes)
        assert row["nmse"] < 1e-10 and row["bit_errors"] == 0


def test_an_estimator_sees_the_pilots_and_none_of_the_data():
    seen = []

    def estimate(y, pilots, frame, sample_rate_hz):
        seen.append((y, pilots))
        return [], 1.0

    (row,) = sweep(None, estimate, set={"paths": [{}], "snr_db": 60}, pilot_share=0.25)
    y, pilots = seen[0]
    known = np.isfinite(pilots)
    assert known.mean() == 0.25 and y[known] == pytest.approx(pilots[known], abs=0.01)
    assert row["nmse"] == 1 and row["ber"] == pytest.approx(0.5, abs=0.02)


def test_the_example_beats_the_plain_comb_and_measures_that(tmp_path):
    file = ROOT / "examples/own_estimator.yaml"
    plain, sparse = mpdd.sweep(file, tmp_path, {"snr_db": 4, "stop.scenes": 4}, workers=0)
    assert sparse["nmse"] < 0.5 * plain["nmse"]
    assert 0.2 < plain["information"] < sparse["information"] < 0.9


@pytest.mark.parametrize(
    "keys", [{}, {"knowledge": "estimated", "set": {"estimator": "iterative"}}]
)
def test_a_measure_gets_aligned_arrays(keys):
    def wrong_bits(scenario, link):
        assert link.symbols.shape == link.received_symbols.shape
        return np.count_nonzero((link.llrs > 0) != link.bits), link.bits.size

    (row,) = sweep(measure=wrong_bits, **keys)
    assert row["mine"] == pytest.approx(row["ber"], rel=0.15 if keys else 1e-12)
    assert row["mine_low"] < row["mine"] < row["mine_high"]


def test_a_measure_gets_the_payloads_of_bursts():
    def lost(scenario, link):
        return sum(a != b for a, b in zip(link.sent, link.received, strict=True)), len(link.sent)

    keys = {"scenario": SCENE | {"snr_db": 15.5}, "knowledge": "estimated", "stop": {"scenes": 3}}
    (row,) = mpdd.sweep(keys | {"measure": ["per", "lost"]}, measures={"lost": lost}, workers=0)
    assert 0 < row["lost"] == row["per"] < 1


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"estimator": lambda *_: 1 / 0}, "estimator Mine raised ZeroDivisionError.*line"),
        ({"estimator": lambda *_: [mpdd.Path()]}, r"must return \(paths, noise_power\)"),
        ({"estimator": lambda *_: (np.eye(4), 1)}, "a list of mpdd.Path, or one for each"),
        ({"estimator": lambda *_: ([[mpdd.Path()]], 1)}, "for each of the 32 frames"),
        ({"estimator": lambda *_: ([mpdd.Path(0, 0, [[1], [1]])], 1)}, r"must be \(1, 1\)"),
        ({"estimator": lambda *_: ([mpdd.Path(0, 0, np.nan)], 1)}, "estimator Mine.*gain"),
        ({"estimator": lambda *_: ([mpdd.Path()], -1)}, "noise power -1"),
        ({"estimator": lambda *_: ([mpdd.Path()], 1j)}, "a real number"),
        ({"estimator": print, "knowledge": "ideal"}, "Mine is never used"),
        ({"estimators": {"Comb": "x.py:f"}}, "built-in estimator"),
        ({"pilots": "comb"}, "an estimator of your own"),
        ({"measure": lambda *_: 1 / 0}, "measure mine raised ZeroDivisionError"),
        ({"measure": lambda *_: np.nan}, "finite real number"),
        ({"measure": lambda *_: np.ones(3)}, "finite real number"),
        ({"measure": lambda *_: (1, -1)}, "count is not negative"),
        ({"measures": {"bits": "x.py:f"}}, "built-in measure"),
        ({"measures": {"snr_db": f"{ROOT}/examples/own_estimator.py:information"}}, "no key"),
        ({"measures": {"x": f"{ROOT}/examples/own_estimator.py:information"}}, "under measure"),
    ],
)
def test_a_faulty_function_is_named(keys, words):
    with pytest.raises(mpdd.ScenarioError, match=words):
        sweep(**keys)


def guessing(gain):
    return lambda *_: ([mpdd.Path(0, 0, gain)], 1)


def constant(value):
    return lambda *_: value


def test_a_folder_resumes_only_with_the_same_functions(tmp_path):
    sweep(tmp_path, guessing(1), constant(1))
    with pytest.raises(mpdd.ScenarioError, match="the estimator Mine differs in gain"):
        sweep(tmp_path, guessing(2), constant(1))
    with pytest.raises(mpdd.ScenarioError, match="the measure mine differs in value"):
        sweep(tmp_path, guessing(1), constant(2))
    assert sweep(tmp_path, guessing(1), constant(1), 3) == sweep(None, guessing(1), constant(1), 3)


@pytest.mark.costly
def test_the_functions_travel_to_workers():
    file, changes = ROOT / "examples/own_estimator.yaml", {"snr_db": 4, "stop.scenes": 3}
    assert mpdd.sweep(file, None, changes, workers=1) == mpdd.sweep(file, None, changes, workers=0)
