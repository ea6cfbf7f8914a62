"""A sweep's measures of the radar: detection, false alarms, angle errors, and their pictures."""

import csv

import numpy as np
import pytest
from gnuradio import mpdd
from gnuradio.mpdd._sweep.radar_measures import USUAL_FALSE_ALARM

from support import FS, ROOT

TARGET = {"range_m": 30, "velocity_mps": 20, "arrival_deg": [25, 70]}
SMALL = {
    "carrier_hz": 28e9,
    "sample_rate_hz": FS,
    "snr_db": 10,
    "frame": {"symbols": 64, "prefix": 26, "advance": 10},
    "paths": [TARGET],
    "radar": {"max_range_m": 45, "velocities_mps": [-200, 0, 200]},
}
SIM = {"model": "passive", "layers": 2, "thickness_wl": 4, "atoms": [4, 4]}
ANGLES = ["azimuth_error", "elevation_error", "radar_bound"]


def sweep(measure, changes=None, scenes=4, estimates=1, folder=None, **keys):
    experiment = {"scenario": SMALL, "measure": measure, "set": changes or {}}
    experiment |= {"stop": {"scenes": scenes}, "per_scene": {"estimates": estimates}}
    return mpdd.sweep(experiment | keys, folder, workers=0)


@pytest.mark.parametrize(
    "changes", [{"rx.antennas": [4, 2]}, {"rx.sim": SIM, "radar.scan": {}}], ids=["array", "scan"]
)
def test_the_errors_meet_their_bounds(changes):
    (row,) = sweep(["radar_error", "pd", *ANGLES], changes, 10, 4)
    assert row["detected"] == row["true_targets"] == 40 and row["missed"] == 0
    for column in ("range_{}_m", "velocity_{}_mps", "azimuth_{}_deg", "elevation_{}_deg"):
        error = column.format("rmse")
        assert 0.7 < row[error] / row[column.format("crlb")] < 1.3
        assert row[f"{error}_low"] < row[error] < row[f"{error}_high"]


def test_an_angle_that_is_not_measured_is_empty(tmp_path):
    with pytest.warns(UserWarning, match="the radar measures no") as caught:
        one, line = sweep(ANGLES, folder=tmp_path, vary={"rx.antennas": [1, 4]})
    assert {str(each.message).split(" no ")[1].split(",")[0] for each in caught} == {
        "azimuth",
        "elevation",
    }
    assert np.isnan([one["azimuth_rmse_deg"], one["azimuth_crlb_deg"]]).all()
    # The line sees 23.4 degrees, since the target is above it.
    assert line["azimuth_rmse_deg"] < 3 * line["azimuth_crlb_deg"] < 1
    with (tmp_path / "results.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert {row[f"elevation_{kind}_deg"] for row in rows for kind in ("rmse", "crlb")} == {""}
    azimuth, elevation = mpdd.plot.sweep(tmp_path).axes
    assert azimuth.lines[1].get_ydata()[1] == line["azimuth_crlb_deg"]
    assert [text.get_text() for text in elevation.texts] == ["not measured"]


def test_the_bound_needs_no_detection_and_has_its_own_panels(tmp_path):
    faint, clear = sweep("crlb", scenes=2, folder=tmp_path, vary={"snr_db": [-40, 0]})
    assert faint["range_crlb_m"] == pytest.approx(100 * clear["range_crlb_m"])
    labels = [axes.get_ylabel() for axes in mpdd.plot.sweep(tmp_path).axes]
    assert labels == ["range CRLB (m, rms)", "velocity CRLB (m/s, rms)"]


def test_other_measures_leave_radar_error_as_it_is():
    (alone,), (beside,) = sweep("radar_error"), sweep(["pfa", "radar_error", "crlb", "pd"])
    assert alone.items() < beside.items()


def test_detection_rises_with_the_snr_on_a_linear_axis(tmp_path):
    rows = sweep("pd", scenes=10, estimates=3, folder=tmp_path, vary={"snr_db": [-30, -8, 5]})
    none, some, every = (row["detection_rate"] for row in rows)
    assert none == 0 < rows[1]["detection_rate_low"] < some < every == 1
    (axes,) = mpdd.plot.sweep(tmp_path).axes
    assert axes.get_yscale() == "linear" and list(axes.lines[0].get_ydata()) == [0, some, 1]


def test_a_swept_threshold_gives_an_roc(tmp_path):
    vary = {"snr_db": [-10], "radar.false_alarm": [1e-6, 0.1]}
    strict, lax = sweep(["pd", "pfa"], scenes=20, estimates=5, folder=tmp_path, vary=vary)
    assert strict["detection_rate_high"] < lax["detection_rate_low"]
    assert (strict["false_alarms"], strict["noise_estimates"]) == (0, 100)
    assert lax["false_alarm_stated"] == pytest.approx(0.1) and 3 <= lax["false_alarms"] <= 19
    roc, alarms = mpdd.plot.sweep(tmp_path).axes
    assert roc.get_xscale() == "log" and list(roc.lines[0].get_xdata()) == [1e-6, 0.1]
    assert alarms.lines[1].get_ydata() == pytest.approx([1e-6, 0.1])


def test_a_sweep_can_stop_on_false_alarms():
    stop = {"scenes": 2, "errors": 3}
    (row,) = sweep("pfa", {"radar.false_alarm": 0.1, "snr_db": None}, stop=stop)
    assert row["false_alarms"] == 3 < row["scenes"]


def test_the_stated_default_is_the_radars():
    assert f"false_alarm: float = {USUAL_FALSE_ALARM}," in mpdd.dsp.Radar.__init__.__doc__


@pytest.mark.parametrize(
    ("measure", "changes", "words"),
    [
        ("pfa", {"radar.targets": 1}, "radar.targets is 1; it must be left out"),
        ("crlb", {"snr_db": None}, "given for the measure radar_bound"),
        ("crlb", {"frame.symbols": 8192}, "at most 4096 for the measure radar_bound"),
        ("ambiguity", {"frame.symbols": 8192}, "at most 4096 for the peak sidelobe"),
        ("pd", {"paths": [TARGET] * 65}, "at most 64 for the measure radar_detection"),
        ("pd", {"radar.scan": {}}, "radar.scan needs a SIM"),
    ],
)
def test_what_cannot_be_measured_is_refused(measure, changes, words):
    with pytest.raises(mpdd.ScenarioError, match=words):
        sweep(measure, changes)


def test_a_bound_that_does_not_hold_is_told():
    with pytest.warns(UserWarning, match="cannot be told from another"):
        (row,) = sweep("crlb", {"paths": [TARGET] * 2})
    assert row["range_crlb_m"] == np.inf
    level = {"paths.0.arrival_deg": [20, 90], "radar.scan": {"elevation_deg": [90, 90]}}
    (row,) = sweep("crlb", level | {"rx.sim": SIM}, scenes=1)  # The scan still has two rows.
    assert max(row["elevation_crlb_deg"], row["azimuth_crlb_deg"]) < 2
    apart = {"rx.antennas": 4, "tx.antennas": 2, "radar.virtual_array": True}
    with pytest.warns(UserWarning, match="no plane wave"):
        sweep("crlb", apart)


@pytest.mark.parametrize(("name", "points"), [("radar", 2), ("roc", 4), ("ambiguity", 5)])
def test_the_examples_run(name, points):
    least = {"stop.scenes": 1, "per_scene.estimates": 1, "snr_db": 0}
    rows = mpdd.sweep(ROOT / f"examples/{name}_sweep.yaml", None, least, quick=True, workers=0)
    assert [row["finished"] for row in rows] == [1] * points
