"""Planar arrays, and beamformers that follow the channel."""

import numpy as np
import pytest
from gnuradio import mpdd

from support import error_db, gains_of, scene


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
