"""Turbo rounds in sweeps."""

import numpy as np
import pytest
from gnuradio import mpdd
from gnuradio.mpdd._sweep import packets

from support import FS

# Proakis's channel C, whose deep notch leaves much to gain over linear equalisation.
PATHS = [
    {"delay_samples": delay, "gain": gain, "doppler_hz": 500}
    for delay, gain in enumerate([0.227, 0.46, 0.688, 0.46, 0.227])
]
SCENE = {"carrier_hz": 28e9, "sample_rate_hz": FS, "paths": PATHS}
SCENE |= {"frame": {"max_doppler_bins": 1}, "detector": {"algorithm": "lmmse"}}


def sweep(detectors=None, **keys):
    usual = {"scenario": SCENE, "fec": "ldpc", "measure": "bler", "stop": {"scenes": 3}}
    return mpdd.sweep(usual | keys, workers=0, detectors=detectors)


@pytest.mark.parametrize(
    ("keys", "snr_db"),
    [
        ({}, 11.5),
        ({"packet_bytes": 1500, "per_scene": {"packets": 2}}, 11.3),
        ({"knowledge": "estimated", "estimator": "iterative"}, 12.3),
        ({"knowledge": "estimated"}, 16),
    ],
    ids=["ideal", "two blocks", "iterative", "bursts"],
)
def test_rounds_save_blocks(keys, snr_db):
    none, some = sweep(vary={"turbo_rounds": [0, 4]}, set={"snr_db": snr_db}, **keys)
    assert none["bler"] > 0.6 and some["bler"] < none["bler"] / 2


def test_only_failed_packets_go_round_again(monkeypatch):
    frames, detect = [], packets.detect_with_ideal_csi

    def counting(scenario, detector, y, starts, priors):
        frames.append(len(starts))
        return detect(scenario, detector, y, starts, priors)

    monkeypatch.setattr(packets, "detect_with_ideal_csi", counting)
    keys = {"set": {"snr_db": 12}, "per_scene": {"packets": 20}, "stop": {"scenes": 1}}
    (row,) = sweep(**keys)
    assert 0 < row["block_errors"] < 20
    sweep(turbo_rounds=1, **keys)
    assert frames == [20 * 7, 20 * 7, row["block_errors"] * 7]


def test_the_decoders_llrs_reach_the_detector_past_a_users_estimator():
    scenario = mpdd.Scenario(**SCENE, snr_db=11.8)
    own = {"mine": lambda *_: (scenario.paths(16 / FS), scenario.noise_power)}
    keys = {"scenario": scenario, "fec": "ldpc", "measure": "bler", "stop": {"scenes": 2}}
    keys |= {"knowledge": "estimated", "estimator": "mine", "vary": {"turbo_rounds": [0, 4]}}
    none, some = mpdd.sweep(keys, estimators=own, workers=0)
    assert none["bler"] > 0.6 and some["bler"] < none["bler"] / 2


def test_rounds_that_cannot_work_are_refused():
    with pytest.raises(mpdd.ScenarioError, match="0 with fec: conv"):
        sweep(turbo_rounds=1, fec="conv")
    with pytest.raises(mpdd.ScenarioError, match="0 with the detector mine, which takes no priors"):
        sweep({"mine": np.dot}, turbo_rounds=1, set={"detector.algorithm": "mine"})
