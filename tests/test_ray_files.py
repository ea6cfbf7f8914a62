"""Paths from ray tracers' tables."""

import re
import warnings

import numpy as np
import pytest
from gnuradio import mpdd

from support import gains_of, scene

RAYS = [
    "delay_ns,doppler_hz,gain_db,phase_deg,aoa_deg\n100,-5.5,-20,90,30\n250,1200,-40,0,0\n",
    "Path;Delay (µs);Doppler [kHz];Gain;AoA (°)\r\n"
    "1;0,1;-0,0055;0+0,1i;30\r\n2;0,25;1,2;0,01;0\r\n",
    "# delay_samples doppler gain_re gain_im phi_r\n2 -5.5 0 .1 .5235987756\n5 1200 1e-2 0 0\n",
    "Delay profile, room 4\nDelayNs,DopplerHz,GainDb,PhaseDeg,Azimuth of arrival (deg)\n"
    "100,-5.5,-20,90,30\n250,1200,-40,0,0\n",
    {
        "tau": [[1e-7, 2.5e-7, -1]],
        "a": [[0.1j, 0.01, 0]],
        "doppler": [-5.5, 1200, 0],
        "phi_r": [np.pi / 6, 0, 0],
        "vertices": np.zeros((2, 3, 3)),
    },
]


def traced(folder, content, **keys):
    file = folder / ("rays.csv" if isinstance(content, str) else "rays.npz")
    file.write_text(content) if isinstance(content, str) else np.savez(file, **content)
    return scene(paths=file, **keys)


@pytest.mark.filterwarnings("ignore:.*ignored. .(Path|vertices).$")
@pytest.mark.parametrize("content", RAYS)
def test_a_ray_tracers_file_gives_its_own_gains(tmp_path, content):
    scenario = traced(tmp_path, content, rx={"antennas": 2})
    found = [[path.delay_samples, path.doppler_hz] for path in scenario.paths()]
    assert np.array(found) == pytest.approx(np.array([[2, -5.5], [5, 1200]]))
    wanted = [0.1j * np.exp([-0.25j * np.pi, 0.25j * np.pi]), [0.01, 0.01]]
    assert gains_of(scenario)[..., 0] == pytest.approx(np.array(wanted))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("1,2\n3,4\n", "no line names a column of delays"),
        ("delay,gain\n1,1\n", "it must be delay_s, delay_ms"),
        ("delay_ns,gain,dopler_hz\n1,1,1\n", "did you mean doppler_hz"),
        ("delay_ns,delay_s,gain\n1,1,1\n", "both delay_ns and delay_s"),
        ("delay_ns,doppler_hz\n1,1\n", "it must have gain"),
        ("delay_ns,power_mw\n1,1\n", "power_db, with its values converted"),
        ("delay_ns,path_loss_db\n1,1\n", "it must have gain.*ignored: 'path_loss_db'"),
        ("delay_ns,gain_db,gain_im\n1,1,1\n", "it must have gain"),
        ("delay_ns,gain\n", "number of paths is 0"),
        ("delay_ns,gain\n1,1\n2,\n", "gain on line 3 is empty"),
        ("delay_ns,gain\n1,5,1\n", "more numbers"),
        ('delay_ns,gain\n"1,200",1\n', "decimals or thousands"),
        ("delay_ns,gain_db\n1,9999\n", "gain"),
        ("delay_ns,gain,arrival_elevation_deg\n1,1,-10\n", "90 is broadside"),
        ({"tau": [0, 0], "a": np.ones((2, 2))}, "one antenna pair"),
        ({"tau": [0, 0], "a": [1]}, "differ in length"),
        ({"tau": [0], "a": np.array([{}])}, "not a whole .npz"),
    ],
)
def test_bad_ray_files(tmp_path, content, words):
    with pytest.raises(mpdd.ScenarioError, match=f"rays.*{words}"):
        traced(tmp_path, content)


def with_warnings(call, *arguments, **keys):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        result = call(*arguments, **keys)
    return result, [str(each.message) for each in caught if each.category is UserWarning]


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (
            "delay_ns,gain,PhaseShift,DopplerShift,AngleOfArrival\n0,1,90,1000,30\n",
            "'PhaseShift', 'DopplerShift', 'AngleOfArrival'",
        ),
        (",delay_ns,gain,,\n0,0,1,,fine\n", "'column 1', 'column 5'"),
        ("delay_ns,gain,delay_spread_ns,decay_ns\n0,1,2,3\n", "'delay_spread_ns', 'decay_ns'"),
        ({"tau": [0], "a": [1], "types": [1], "objects": np.array([{}])}, "'types', 'objects'"),
    ],
)
def test_every_ignored_column_is_named(tmp_path, content, names):
    scenario, said = with_warnings(traced, tmp_path, content)
    assert len(said) == 1 and said[0].startswith("paths: ") and said[0].endswith(f": {names}")
    assert scenario.paths() == scene(paths=[{}]).paths()


@pytest.mark.parametrize("name", ["eoa_deg", "EoD (rad)", "eoa", "los_deg", "aoa2_deg", "toa_deg"])
def test_no_hint_changes_the_meaning_of_an_angle(tmp_path, name):
    _, (said,) = with_warnings(traced, tmp_path, f"delay_ns,gain,{name}\n0,1,10\n")
    advice = said.partition(f"ignored: '{name}'")[2]
    assert name in said and not re.search("zoa|zod|did you mean", advice)
    assert ("subtract them from 90" in advice) == name.lower().startswith("eo")


POWERS = "delay_ns,power_db\n" + "100,0\n" * 16


def test_rays_without_phases_get_seeded_random_ones(tmp_path):
    with pytest.warns(UserWarning, match="rays.csv: the rays have no phases"):
        drawn = [traced(tmp_path, POWERS, seed=seed) for seed in [0, *range(100)]]
    gains = np.array([gains_of(each)[:, 0, 0] for each in drawn])
    assert np.array_equal(gains[0], gains[1]) and np.abs(gains) == pytest.approx(1)
    assert np.mean(np.abs(gains.sum(axis=1)) ** 2) == pytest.approx(16, rel=0.3)
    drawn[5].save(tmp_path / "saved.yaml")
    assert mpdd.load_scenario(tmp_path / "saved.yaml", {"seed": 77}).paths() == drawn[5].paths()


def test_the_sides_of_a_ris_draw_their_own_phases(tmp_path):
    file = tmp_path / "rays.csv"
    file.write_text(POWERS)
    ris = {"atoms": [1, 1], "incoming": file, "outgoing": file}
    scenario, said = with_warnings(scene, ris=[ris])
    gains = gains_of(scenario).reshape(16, 16)
    assert len(said) == 2 and not np.allclose(gains, gains.T)


@pytest.mark.filterwarnings("ignore:.*all rays are in phase")
@pytest.mark.parametrize("gains", [[1, 0.5], [1, -0.5], [1j, 0.5]])
def test_a_gain_has_its_own_phase(tmp_path, gains):
    scenario = traced(tmp_path, "delay_ns,gain\n" + "".join(f"0,{gain}\n" for gain in gains))
    assert gains_of(scenario)[:, 0, 0] == pytest.approx(gains)


def test_a_phase_is_not_counted_twice(tmp_path):
    assert gains_of(traced(tmp_path, "tau,a,phase_deg\n0,2,90\n"))[0, 0] == pytest.approx(2j)
    with pytest.warns(UserWarning, match="phases is ignored"):
        assert gains_of(traced(tmp_path, "tau,a,phase_deg\n0,2j,90\n"))[0, 0] == pytest.approx(2j)


def test_a_sweep_draws_the_phases_for_each_scene_and_warns_once(tmp_path):
    (tmp_path / "rays.csv").write_text("delay_ns,power_db,order\n" + "100,0,1\n" * 16)
    keys = {"carrier_hz": 28e9, "sample_rate_hz": 20e6, "snr_db": 0, "snr_reference": "transmit"}
    experiment = {
        "scenario": keys | {"paths": tmp_path / "rays.csv"},
        "vary": {"frame.symbols": [32, 64]},
        "measure": "gain",
        "stop": {"scenes": 30},
    }
    rows, said = with_warnings(mpdd.sweep, experiment, workers=0)
    assert len(said) == 2 and "ignored: 'order'" in said[0] and "no phases" in said[1]
    assert rows[0]["gain_db_low"] + 1 < rows[0]["gain_db"] < 13


@pytest.mark.parametrize(
    "rows",
    [
        "1,50,1,\n2,100,2,\nTotal,150,3,\n",
        "1,50,1,\n2,100,2,\n\nSUM:,,3\nMean,75,1.5\nstd,35,0.7\n",
        "Grand Total,150,3\n1,50,1\n2,100,2\n",
        "1,50,1\nSubtotal,50,1\n2,100,2\n,Summe,3\n",
        "1,50,1,average\n2,100,2,total reflection\n,150,3,total\n",
    ],
)
def test_a_row_of_statistics_is_no_path(tmp_path, rows):
    scenario, said = with_warnings(traced, tmp_path, "ray,delay_ns,gain,note\n" + rows)
    assert gains_of(scenario)[:, 0, 0] == pytest.approx([1, 2])
    assert "no paths: left out line" in said[1]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("delay_ns,gain,phase_deg\n0,-80,10\n50,-90,20\n", "if they are in dB"),
        ("delay_ns,gain\n0,1\n50,0.5\n", "all rays are in phase"),
    ],
)
def test_real_gains_that_may_mean_something_else_are_warned_of(tmp_path, text, warning):
    (tmp_path / "rays.csv").write_text(text)
    with pytest.warns(UserWarning, match=warning):
        scene(paths=str(tmp_path / "rays.csv"))
