"""Sweeps with estimated CSI: the pilots' keys, the NMSE, advice, and folders of burst format 1."""

import json
import warnings

import numpy as np
import pytest
from gnuradio import mpdd

from support import FS

PATHS = [{"delay_samples": 2.3, "doppler_hz": 9e3}, {"delay_samples": 5, "doppler_hz": -4e3}]
SCENE = {
    "carrier_hz": 28e9,
    "sample_rate_hz": FS,
    "snr_db": 10,
    "paths": PATHS,
    "frame": {"prefix": 24, "advance": 9, "max_doppler_bins": 1},
    "detector": {"algorithm": "ep"},
}


def sweep(scenes=2, folder=None, **keys):
    usual = {"scenario": SCENE, "knowledge": "estimated", "measure": ["nmse", "bit_errors"]}
    return mpdd.sweep(usual | {"stop": {"scenes": scenes}} | keys, folder, workers=0)


def nmse_db(rows):
    return 10 * np.log10([row["nmse"] for row in rows])


@pytest.mark.parametrize("estimator", ["burst", "iterative"])
def test_the_nmse_falls_with_the_noise_from_one_to_a_floor(estimator):
    rows = sweep(estimator=estimator, vary={"snr_db": [-30, 8, 24, 60]})
    lost, low, high, floor = nmse_db(rows)
    assert lost == pytest.approx(0, abs=1e-9 if estimator == "burst" else 1)
    # A weaker noise also lets weaker taps into the fit, each with its error.
    assert 11 < low - high < 17 and low < -18
    assert floor < -40
    assert all(0 <= row["nmse_low"] <= row["nmse"] <= row["nmse_high"] for row in rows)


@pytest.mark.parametrize(
    "changes",
    [
        {"tx.antennas": 2, "rx.antennas": 2, "paths": {"profile": "EVA", "speed_mps": 50}},
        {"burst_format": 1, "frame.waveform": "ofdm", "frame.advance": 7},
        {"paths": [{"delay_samples": 3, "doppler_hz": 60e3}]},
    ],
    ids=["mimo", "format 1", "a carrier that is retuned"],
)
def test_a_bursts_estimate_is_held_against_the_channel_as_the_receiver_meets_it(changes):
    frame = {"frame.prefix": 64} if "tx.antennas" in changes else {}
    set_ = {"snr_db": 30, "snr_reference": "received", "sample_rate_hz": 10e6} | frame | changes
    assert nmse_db(sweep(1, set=set_, per_scene={"packets": 2})) < -27


def test_a_combs_nmse_is_the_noise_times_the_taps_over_the_pilots():
    changes = {"frame.waveform": "ofdm", "paths": [{"delay_samples": 2.3}]}
    vary = {"pilot_share": [0.25, 0.5], "snr_db": [10, 30]}
    rows = sweep(5, estimator="comb", set=changes, vary=vary)
    energy = np.sum(mpdd.dsp.taps(2.3)[1] ** 2)
    wanted = [25 / pilots / snr / energy for pilots in (64, 128) for snr in (10, 1000)]
    assert nmse_db(rows) == pytest.approx(10 * np.log10(wanted), abs=0.5)


def test_ideal_csi_has_no_error_and_an_embedded_pilot_a_floor():
    cases = {"ideal": {"knowledge": "ideal"}, "embedded": {"estimator": "embedded"}}
    changes = {"frame.symbols": 512, "snr_db": 40}
    ideal, embedded = sweep(1, cases=cases, set=changes, pilot_share=0.3)
    assert ideal["nmse"] == 0 and 1e-3 < embedded["nmse"] < 0.1 and embedded["ber"] < 0.02


def test_the_pilots_keys_choose_the_format():
    cases = {
        "usual": {},
        "two": {"burst_format": 2, "pilot_share": 0.2},
        "one": {"burst_format": 1},
        "spacing": {"pilot_spacing": 4},
        "more": {"pilot_share": 0.5},
    }
    usual, two, one, spacing, more = nmse_db(sweep(1, cases=cases, per_scene={"packets": 1}))
    assert usual == two != one == spacing and more != usual


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"pilot_spacing": 2, "pilot_share": 0.1}, "keys of one format"),
        ({"estimator": "iterative", "pilot_spacing": 2}, "left out with estimator: iterative"),
        ({"estimator": "comb"}, "must be ofdm"),
        ({"estimator": "embedded", "set": {"frame.prefix": 30}}, "at least 310 symbols"),
        ({"estimator": "comb", "knowledge": "ideal"}, "set knowledge: estimated"),
        ({"pilot_share": 20}, "from 0.02 to 0.5"),
    ],
)
def test_pilots_that_cannot_work_are_refused(keys, words):
    with pytest.raises(mpdd.ScenarioError, match=words):
        sweep(**keys)


def test_a_folder_of_format_1_keeps_it(tmp_path):
    """A record of release 0.1.0 has the default of pilot_spacing, and no burst_format."""
    keys = {"measure": "bit_errors", "per_scene": {"packets": 1}, "set": {"snr_db": 5}}
    sweep(1, tmp_path, pilot_spacing=4, **keys)
    record = json.loads((tmp_path / "record.json").read_text())
    del record["definition"]["burst_format"]
    (tmp_path / "record.json").write_text(json.dumps(record))
    for scenes in (2, 3):
        with pytest.warns(UserWarning, match="begun with burst format 1"):
            resumed = sweep(scenes, tmp_path, **keys)
    assert resumed == sweep(3, pilot_spacing=4, **keys) != sweep(3, **keys)
    assert resumed == sweep(3, tmp_path, burst_format=1, **keys)
    with pytest.raises(mpdd.ScenarioError, match="burst_format is empty there, and 2 here"):
        sweep(4, tmp_path, burst_format=2, **keys)


def test_advice_is_given_once_for_each_point_that_needs_it():
    paths = [{"doppler_hz": 4 * FS / 256}, {"delay_samples": 3, "doppler_hz": -4 * FS / 256}]
    vary = {"frame.max_doppler_bins": [1, 6], "snr_db": [20, 30]}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sweep(2, set={"paths": paths}, vary=vary, per_scene={"packets": 2})
    points, advice = zip(*(str(each.message).split(": ", 1) for each in caught), strict=True)
    assert points == tuple(f"at frame.max_doppler_bins = 1, snr_db = {snr}" for snr in (20, 30))
    assert all("max_doppler_bins" in each for each in advice)
