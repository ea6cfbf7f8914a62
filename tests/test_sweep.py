"""What a sweep measures: against closed forms, the blocks and the dense reference."""

import numpy as np
import pytest
from gnuradio import mpdd
from gnuradio.mpdd._reference import detectors
from gnuradio.mpdd._sweep.quantities import QUANTITIES
from gnuradio.mpdd._sweep.tally import Tally
from hypothesis import given
from hypothesis import strategies as st
from scipy import io, special, stats

from support import FS, ROOT, WAVEFORMS, command, drawn, sim

AWGN = {"carrier_hz": 28e9, "sample_rate_hz": FS, "paths": [{}]}
FIVE = AWGN | {"paths": drawn(5), "snr_db": 8, "snr_reference": "received"}


def sweep(scenario, scenes=20, detectors=None, **keys):
    experiment = {"scenario": scenario, "stop": {"scenes": scenes}} | keys
    return mpdd.sweep(experiment, workers=0, detectors=detectors)


def covers(row, name, value):
    return row[f"{name}_low"] <= value <= row[f"{name}_high"]


def qpsk(snr_db):
    return special.ndtr(-(10 ** (snr_db / 20)))


@pytest.mark.slow
def test_intervals_cover_the_textbook_curve():
    """Each seed is a sweep of its own, and 95% of the intervals should hold."""
    rows = sweep(AWGN, vary={"seed": "1:20", "frame.waveform": WAVEFORMS, "ebn0_db": "0:2:6"})
    held = [covers(row, "ber", qpsk(row["snr_db"])) for row in rows]
    assert 0.92 <= np.mean(held) < 1
    assert all(row["snr_db"] == pytest.approx(row["ebn0_db"] + 3.0103) for row in rows)
    assert all(row["ber_high"] < 1.5 * row["ber_low"] for row in rows)


@pytest.mark.slow
def test_intervals_cover_rayleigh_fading_whose_errors_clump():
    flat = AWGN | {"paths": [{"gain": "random"}], "snr_db": 10, "snr_reference": "transmit"}
    rows = sweep(flat | {"frame": {"symbols": 32}}, 150, vary={"seed": "1:30"})
    wanted = (1 - np.sqrt(5 / 6)) / 2
    assert np.mean([covers(row, "ber", wanted) for row in rows]) >= 0.85
    by_bits = [stats.binomtest(row["bit_errors"], row["bits"]).proportion_ci() for row in rows]
    assert np.mean([low <= wanted <= high for low, high in by_bits]) < 0.4


@given(st.lists(st.integers(-100, 100), min_size=3, max_size=20, unique=True))
def test_the_interval_of_a_mean_is_students(values):
    tally = Tally()
    for value in values:
        tally = tally.added({"capacity_bps_hz": (value, 1)})
    row = tally.columns(QUANTITIES["capacity"])
    wanted = stats.t.interval(0.95, len(values) - 1, np.mean(values), stats.sem(values))
    got = row["capacity_bps_hz_low"], row["capacity_bps_hz_high"]
    assert got == pytest.approx(wanted, abs=1e-5)


def test_no_errors_bound_the_rate_by_the_scenes():
    (row,) = sweep(AWGN | {"snr_db": 30}, 10)
    assert (row["ber"], row["ber_low"]) == (0, 0)
    assert row["ber_high"] == pytest.approx(1 - 0.025**0.1)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("siso.yaml", {"snr_db": 5, "optimize.steps": 30}),
        ("ris.yaml", {"snr_db": 2, "frame.waveform": "otfs", "optimize": None}),
        ("tdl.yaml", {"snr_db": 3, "detector.algorithm": "ep"}),
        ("street.yaml", {"snr_db": 3, "snr_reference": "received", "optimize": None}),
        (
            "mimo_4x4.yaml",
            {"frame.modulation": "16qam", "optimize.steps": 10, "snr_db": -8},
        ),
    ],
)
def test_a_sweep_and_the_blocks_agree_on_one_scene(name, changes):
    file = mpdd.example_path(name)
    (row,) = sweep(file, 1, set=changes, per_scene={"frames": 150})
    result = mpdd.run_link(mpdd.load_scenario(file, changes), 150)
    assert result.errors > 100
    assert (row["bits"], row["bit_errors"]) == (result.bits, result.errors)


def test_a_scene_is_tuned_once_for_all_snrs_and_waveforms(monkeypatch):
    runs, tune = [], mpdd.Scenario._tune
    monkeypatch.setattr(mpdd.Scenario, "_tune", lambda *a: runs.append(a[0].seed) or tune(*a))
    scenario = FIVE | {"tx": sim(), "optimize": {"steps": 5}}
    rows = sweep(scenario, 3, vary={"snr_db": [0, 9], "frame.waveform": WAVEFORMS}, measure="gain")
    assert len(runs) == len(set(runs)) == 3
    assert len({row["gain_db"] for row in rows}) == 1
    alone = [mpdd.Scenario(**scenario, seed=seed).channel_gain_db for seed in runs[:3]]
    assert rows[0]["gain_db"] == pytest.approx(np.mean(alone))


def test_each_point_stops_by_its_own_errors():
    stop = {"scenes": 3, "errors": 100, "max_scenes": 40}
    noisy, middle, clean = sweep(AWGN, vary={"snr_db": [0, 10, 20]}, stop=stop)
    assert (noisy["scenes"], clean["scenes"]) == (3, 40)
    (before,) = sweep(AWGN | {"snr_db": 10}, middle["scenes"] - 1)
    assert before["bit_errors"] < 100 <= middle["bit_errors"]


def test_capacity_and_gain_follow_closed_forms():
    scenario = AWGN | {"paths": [{"gain": 2}], "rx": {"antennas": 2}, "snr_db": 10}
    vary = {"snr_reference": ["received", "transmit"]}
    rows = sweep(scenario, 2, measure=["capacity", "gain"], vary=vary)
    assert [row["capacity_bps_hz"] for row in rows] == pytest.approx(np.log2([21, 81]))
    assert [row["gain_db"] for row in rows] == pytest.approx([6.0206] * 2, abs=1e-4)


def test_packet_errors_follow_from_bit_errors_and_coding_gains():
    keys = {"measure": ["packet_errors", "bit_errors"], "vary": {"fec": ["none", "conv"]}}
    plain, coded = sweep(AWGN, 50, ebn0_db=6, packet_bytes=40, **keys)
    assert covers(plain, "ber", qpsk(9.0103))
    assert covers(plain, "per", 1 - (1 - qpsk(9.0103)) ** (8 * 44))
    assert (coded["snr_db"], coded["packet_errors"], coded["bits"]) == (6, 0, 50 * 4 * 320)


def test_eb_n0_counts_the_streams_that_share_the_power():
    scenario = FIVE | {"tx": {"antennas": 2}, "frame": {"modulation": "16qam"}}
    vary = {"snr_reference": ["received", "transmit"]}
    rows = sweep(scenario, 1, ebn0_db=0, vary=vary, measure="gain")
    assert [row["snr_db"] for row in rows] == pytest.approx(10 * np.log10([8, 4]))


@pytest.mark.parametrize("antennas", [1, 2])
def test_estimated_knowledge_costs_a_little(antennas):
    scenario = FIVE | {"tx": {"antennas": antennas}, "rx": {"antennas": antennas**2}}
    vary = {"knowledge": ["ideal", "estimated"], "snr_db": [-20, 6]}
    keys = {"set": {"detector.algorithm": "ep"}, "measure": ["bit_errors", "packet_errors"]}
    _, ideal, lost, estimated = sweep(scenario, 10, vary=vary, packet_bytes=500, **keys)
    assert 0.9 < estimated["ber"] / ideal["ber"] < 1.6  # Bursts meet other noise and fades.
    assert (lost["ber"], lost["per"]) == (0.5, 1)


def test_bursts_have_the_snr_that_is_asked_for():
    (row,) = sweep(AWGN | {"snr_db": 6}, 30, knowledge="estimated", packet_bytes=1000)
    assert qpsk(6) < row["ber_high"] < qpsk(5.7)


def dense_lmmse(y, h, noise_power, points):
    bias = np.diag(detectors.lmmse(h, h, noise_power)).real
    return detectors.lmmse(h, y, noise_power) / bias, 1 / bias - 1


@pytest.mark.parametrize(
    "keys", [{}, {"knowledge": "estimated"}, {"fec": "conv", "ebn0_db": 5}], ids=str
)
def test_a_users_detector_sees_what_ours_does(keys):
    frame = {"symbols": 64, "modulation": "16qam", "max_doppler_bins": 1}
    paths = {"random": 3, "max_delay_samples": 4, "max_doppler_bins": 1}
    scenario = FIVE | {"frame": frame, "paths": paths, "tx": {"antennas": 2}, "rx": {"antennas": 2}}
    vary = {"detector.algorithm": ["lmmse", "mine"]}
    ours, mine = sweep(scenario | {"snr_db": 14}, 4, {"mine": dense_lmmse}, vary=vary, **keys)
    assert ours["bit_errors"] > 100
    assert mine["ber"] == pytest.approx(ours["ber"], rel=0.15 if "fec" in keys else 0.03)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda y, h, n, p: 1 / 0, r"scene 0, of seed 0: .*mine raised ZeroDivisionError.*line"),
        (lambda y, h, n, p: y[1:], "must return 256 estimates"),
        (lambda y, h, n, p: np.zeros(256, int), "not bits"),
        (lambda y, h, n, p: (y, -1), "negative"),
    ],
)
def test_a_users_faulty_detector_is_named(function, cause):
    with pytest.raises(mpdd.ScenarioError, match=cause):
        sweep(FIVE, 1, {"mine": function}, set={"detector.algorithm": "mine"})


def test_radar_errors_meet_the_grid_and_the_bound():
    target = AWGN | {"paths": [{"range_m": 40, "velocity_mps": 30}], "snr_db": 20}
    target["frame"] = {"symbols": 144, "prefix": 40, "advance": 10}
    target["radar"] = {"frames": 8, "targets": 1, "velocities_mps": [-50, 0, 50]}
    grid, refined = sweep(target, 15, measure="radar_error", vary={"radar.refine": [False, True]})
    assert grid["range_limit_m"] == pytest.approx(40 - 5 * 7.49481, abs=1e-4)
    assert grid["range_rmse_m"] == pytest.approx(grid["range_limit_m"])
    assert grid["velocity_rmse_mps"] == grid["velocity_limit_mps"] == pytest.approx(20)
    # The Cramer-Rao bound of a delay, for a flat band, in samples.
    bound = np.sqrt(3 / (2 * np.pi**2 * 100 * 8 * 144))
    assert refined["range_rmse_m"] == pytest.approx(7.49481 * bound, rel=0.3)
    assert (refined["targets"], refined["missed"], refined["false_targets"]) == (60, 0, 0)


def test_a_typed_path_leaves_some_keys_to_chance():
    def path(seed, **keys):
        paths = [{"delay_samples": 3, "arrival_deg": "Random"} | keys]
        return mpdd.Scenario(**AWGN | {"paths": paths, "seed": seed})._keys["paths"][0]

    draws = [path(seed, gain="random") for seed in range(300)]
    assert np.mean(np.square([each["gain"] for each in draws])) == pytest.approx(0.5, rel=0.15)
    angles = np.array([each["arrival_deg"] for each in draws])
    assert stats.kstest(np.ravel((angles + np.array([90, 0])) / 180), "uniform").pvalue > 0.01
    assert path(7) == draws[7] | {"gain": [1, 0]}


@pytest.mark.parametrize(("suffix", "load"), [(".mat", io.loadmat), (".npz", np.load)])
def test_paths_export(tmp_path, suffix, load):
    file, scene = tmp_path / f"paths{suffix}", ROOT / "examples/ris.yaml"
    assert command("export", scene, "-o", file, "--set", "rx.antennas=2").returncode == 0
    scenario, saved = mpdd.load_scenario(scene, {"rx.antennas": 2}), load(file)
    assert np.array_equal(saved["gain"], [path.gain for path in scenario.paths()])
    assert saved["doppler_hz"].ravel().tolist() == [path.doppler_hz for path in scenario.paths()]
    assert np.array_equal(saved["phases_ris0"], scenario.phases()["ris0"])
