"""Planar arrays, and beamformers that follow the channel."""

import numpy as np
import pytest
from gnuradio import mpdd

from support import error_db, gains_of, scene, stream


def test_a_planar_array_steers_as_a_surface_does():
    gains = gains_of(scene(tx={"antennas": [4, 2]}, paths=[{"departure_deg": [30, 70]}]))
    ix, iz = np.divmod(np.arange(8), 2)
    lag = ix * np.sin(np.radians(30)) * np.sin(np.radians(70)) + iz * np.cos(np.radians(70))
    assert error_db(gains[0, 0] / gains[0, 0, 0], np.exp(-1j * np.pi * lag)) < -120


@pytest.mark.parametrize("geometry", ["chapter", "real"])
@pytest.mark.parametrize("ends", [("tx",), ("rx",), ("tx", "rx")])
@pytest.mark.parametrize("paths", [{"random": 6}, {"profile": "TDL-D", "delay_spread_s": 0}])
def test_on_a_flat_channel_svd_gives_the_leading_singular_values(geometry, ends, paths, tmp_path):
    arrays = {"tx": {"antennas": [3, 2]}, "rx": {"antennas": 4}}
    plain = scene(**arrays, paths=paths, geometry=geometry, snr_reference="transmit")
    changes = {
        f"{end}.{key}": v for end in ends for key, v in (("beamformer", "svd"), ("streams", 2))
    }
    for seed in 1, 2:
        full, formed = (plain.updated({"seed": seed} | each) for each in ({}, changes))
        wanted, got = (np.linalg.svd(gains_of(each).sum(axis=0))[1][:2] for each in (full, formed))
        assert got == pytest.approx(wanted, rel=1e-4)
    formed.save(tmp_path / "formed.yaml")
    assert error_db(gains_of(mpdd.load_scenario(tmp_path / "formed.yaml")), gains_of(formed)) < -120


@pytest.mark.parametrize(("element", "one_element"), [("isotropic", 1), ("cosine", np.pi / 2)])
def test_large_arrays_point_at_the_strongest_path(element, one_element):
    end = {"antennas": [32, 16], "beamformer": "svd", "element": element}
    paths = [
        {"delay_samples": i, "gain": gain, "departure_deg": [at, 90], "arrival_deg": [-at, 90]}
        for i, (gain, at) in enumerate([(0.2, 0), (3**0.5, 60), (0.3, -30)])
    ]
    wanted_db = 20 * np.log10(512 * one_element)
    assert scene(tx=end, rx=end, paths=paths).channel_gain_db == pytest.approx(wanted_db, abs=0.01)


def test_svd_follows_a_tuned_ris():
    sides = {
        "incoming": [{"departure_deg": [40, 90], "gain": 0.05}],
        "outgoing": [{"departure_deg": [30, 90], "delay_samples": 2}],
    }
    ris = {"model": "passive", "atoms": [8, 8]} | sides
    scenario = scene(tx={"antennas": 8, "beamformer": "svd"}, paths=[{}], ris=[ris])
    direct, reflected = mpdd.optimize(scenario, steps=50).updated({"snr_db": 5}).paths()
    assert abs(reflected.gain.item()) > 30 * abs(direct.gain.item())


def test_a_sweep_sets_a_sim_beside_a_phased_array():
    rows = mpdd.sweep(mpdd.example_path("sim_against_array.yaml"), quick=True, workers=0)
    array, *stacks = (row["gain_db"] for row in rows)
    assert stacks[0] + 3 < stacks[-1] < array


@pytest.mark.parametrize(
    ("tx", "words"),
    [
        ({"antennas": [64, 32], "beamformer": "svd"}, "tx.antennas is .* at most 1024 in all"),
        ({"antennas": [8, 8]}, "tx.antennas is .* unless a beamformer, such as svd"),
        ({"antennas": [0, 2]}, r"tx.antennas\[0\] is 0"),
        ({"antennas": 2, "beamformer": "svd", "streams": 3}, "tx.streams is 3; it must be at most"),
        ({"antennas": 4, "streams": 2}, "tx.streams is 2; it must be 4, unless"),
        ({"antennas": 4, "beamformer": "mrt"}, "tx.beamformer is 'mrt'; it must be svd"),
        ({"element": "cosine", "sim": {"layers": 1, "atoms": [2, 2]}}, "tx.element is for plain"),
    ],
)
def test_impossible_arrays(tx, words):
    with pytest.raises(mpdd.ScenarioError, match=words):
        scene(tx=tx, paths=[{}])


def null_on_the_ris(antennas=8):
    sides = {
        "incoming": [{"gain": 0.05, "departure_deg": [-30, 90], "arrival_deg": [40, 90]}],
        "outgoing": [{"departure_deg": [10, 70]}],
    }
    return scene(
        tx={"antennas": antennas, "beamformer": "svd"},
        paths=[{"delay_samples": 3, "departure_deg": [30, 90]}],
        ris=[{"model": "passive", "atoms": [8, 8]} | sides],
    )


@pytest.mark.parametrize("antennas", [8, 32])
def test_tuning_is_not_caught_in_the_first_beams_null(antennas):
    scenario = null_on_the_ris(antennas)
    tuned, alone = (mpdd.optimize(s, steps=50) for s in (scenario, scenario.updated({"paths": []})))
    assert tuned.channel_gain_db == pytest.approx(alone.channel_gain_db, abs=0.01)
    assert tuned.tuning.after_db == pytest.approx(tuned.channel_gain_db)
    assert 0 < tuned.tuning.bound_db - tuned.channel_gain_db < 0.5


def test_svd_follows_commanded_phases():
    scenario = null_on_the_ris()
    tuned, channel = mpdd.optimize(scenario, steps=50), mpdd.scenario_channel(scenario)
    channel.set_phases(tuned.phases())
    assert stream([np.ones(20)], channel)[0][0, -1] == pytest.approx(
        gains_of(tuned).sum(), rel=1e-4
    )


def test_a_saved_svd_still_follows(tmp_path):
    scene(tx={"antennas": 16, "beamformer": "svd"}, paths=[{}]).save(tmp_path / "s.yaml")
    moved = mpdd.load_scenario(tmp_path / "s.yaml", {"paths.0.departure_deg": [30, 90]})
    assert moved.channel_gain_db == pytest.approx(10 * np.log10(16))


@pytest.mark.parametrize("reference", ["received", "ensemble"])
@pytest.mark.parametrize("paths", [{"profile": "EPA", "sinusoids": 8}, {"random": 3}])
def test_svd_keeps_the_stated_snr(reference, paths):
    keys = {"tx": {"antennas": [4, 4], "beamformer": "svd"}, "snr_reference": reference}
    draws = [scene(**keys, paths=paths, seed=seed, sample_rate_hz=1e4) for seed in range(60)]
    powers = [abs(gains_of(each).sum()) ** 2 for each in draws]
    assert np.mean(powers) == pytest.approx(1, abs=0.02 if reference == "received" else 0.25)


def test_rays_without_angles_warn_at_an_array(tmp_path):
    (tmp_path / "r.csv").write_text("delay_ns,gain_db,phase_deg\n0,-3,10\n")
    with pytest.warns(UserWarning, match="no angles of departure, so tx sees"):
        scene(tx={"antennas": 2}, paths=tmp_path / "r.csv")
