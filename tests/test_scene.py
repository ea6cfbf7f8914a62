"""Scenes: against the dense reference and closed forms, and through saving and loading."""

import numpy as np
import pytest
import yaml
from gnuradio import mpdd
from hypothesis import given
from hypothesis import strategies as st

from reference import scene as dense_scene
from support import FS, drawn, error_db, gains_of, gaussian, scene, sim

LIGHT = 299_792_458


def unitary(size, seed=0):
    return np.linalg.qr(gaussian(np.random.default_rng(seed), size, size))[0]


@st.composite
def scenes(draw):
    def surface(layers):
        atoms = [draw(st.integers(1, 4)), draw(st.integers(1, 4))]
        keys = {"atoms": atoms, "phases": "random", "pitch_wl": draw(st.sampled_from([0.3, 0.5]))}
        keys |= draw(
            st.sampled_from(
                [{}, {"loss_db": 1.5, "dead_atoms": {"random": 0.25}}, {"phase_bits": 2}]
            )
        )
        if draw(st.booleans()):
            matrix = unitary(atoms[0] * atoms[1])
            keys |= (
                {"matrices": [None] * (layers - 1) + [matrix]}
                if layers
                else {"matrix": matrix, "phases": "zeros"}
            )
            keys.pop("phase_bits", None)
        return keys

    def end():
        antennas, layers = draw(st.integers(1, 3)), draw(st.integers(0, 3))
        keys = {"antennas": antennas}
        if layers:
            gaps = {"layer_gap_wl": 2.2, "feed_gap_wl": 3.1, "obliquity": draw(st.booleans())}
            keys["sim"] = {"layers": layers, **gaps, **surface(layers)}
        return keys | ({"beamformer": unitary(antennas)[:, :2]} if draw(st.booleans()) else {})

    ris = [
        surface(0) | {"incoming": drawn(2), "outgoing": drawn(3)}
        for _ in range(draw(st.integers(0, 2)))
    ]
    direct = drawn(2) if not ris or draw(st.booleans()) else []
    return scene(seed=draw(st.integers(0, 99)), tx=end(), rx=end(), ris=ris, paths=direct)


def dense_gains(scenario, folder):
    scenario.save(folder / "saved.yaml")
    return dense_scene.gains(yaml.safe_load((folder / "saved.yaml").read_text()))


@given(scenes())
def test_a_scene_equals_the_reference_and_reloads_to_the_same_paths(tmp_path, scenario):
    assert error_db(gains_of(scenario), dense_gains(scenario, tmp_path)) < -130
    assert mpdd.load_scenario(tmp_path / "saved.yaml", {"seed": 1234}).paths() == scenario.paths()


def test_a_large_sim_takes_the_fft_and_equals_the_reference(tmp_path):
    scenario = scene(tx=sim(3, [19, 15], 2, phases="random"), paths=drawn(3))
    assert error_db(gains_of(scenario), dense_gains(scenario, tmp_path)) < -130


def test_a_large_sim_that_amplifies_is_noticed():
    keys = {"atoms": [18, 17], "pitch_wl": 0.5, "obliquity": False}
    atoms = dense_scene._positions(keys)
    largest = np.linalg.norm(dense_scene.coupling(keys, atoms, atoms, 5), 2)
    with pytest.warns(UserWarning, match=f"{largest:.3f}"[:-1]):
        scene(tx=sim(2, **keys), paths=[{}])


def test_a_link_is_reciprocal():
    a, b = sim(2, [3, 2], 2, phases=np.full((2, 6), 0.3) * np.arange(6)), sim(3, [2, 2], 3)
    there = scene(tx=a, rx=b, paths=[{"departure_deg": [20, 70], "arrival_deg": [-40, 100]}])
    back = scene(tx=b, rx=a, paths=[{"departure_deg": [-40, 100], "arrival_deg": [20, 70]}])
    assert gains_of(there)[0] == pytest.approx(gains_of(back)[0].T)


def test_a_ris_with_zero_phases_is_a_mirror():
    ris = {
        "atoms": [8, 4],
        "incoming": [{"arrival_deg": [30, 70]}],
        "outgoing": [{"departure_deg": [-30, 110]}],
    }
    assert gains_of(scene(ris=[ris])).item() == pytest.approx(32)


def test_paths_come_in_order_and_in_any_unit():
    ris = {
        "atoms": [1, 1],
        "incoming": [{"delay_samples": 10}, {"delay_samples": 20, "doppler_hz": 5}],
        "outgoing": [{"delay_samples": 1}, {"delay_samples": 2, "doppler_hz": 1}],
    }
    direct = [
        {"range_m": 37.5, "velocity_mps": -54},
        {"delay_s": 250e-9, "speed_mps": 54},
        {"doppler_bins": 1.5},
    ]
    paths = scene(paths=direct, ris=[ris], frame={"symbols": 100}).paths()
    assert [p.delay_samples for p in paths] == [
        pytest.approx(5.0035, abs=1e-4),
        5,
        0,
        11,
        12,
        21,
        22,
    ]
    shift = 54 * 28e9 / LIGHT
    assert [p.doppler_hz for p in paths] == pytest.approx(
        [-2 * shift, shift, 1.5 * FS / 100, 0, 1, 5, 6]
    )


def test_snr_references():
    keys = {"tx": sim(antennas=2), "rx": sim(antennas=3), "paths": drawn(4), "seed": 3, "snr_db": 7}
    found = {name: scene(**keys, snr_reference=name) for name in ("received", "transmit", "bare")}
    power = {name: np.sum(np.abs(gains_of(each)) ** 2) / 3 for name, each in found.items()}
    bare = found["transmit"].updated({"tx.sim": None, "rx.sim": None})
    assert power["received"] == pytest.approx(1)
    assert 10 * np.log10(power["bare"]) == pytest.approx(bare.channel_gain_db)
    for each in found.values():
        assert each.channel_gain_db == pytest.approx(10 * np.log10(power["transmit"]))
        assert each.noise_power == pytest.approx(10**-0.7)


def test_paths_with_one_delay_and_doppler_add_in_amplitude():
    assert scene(paths=[{"gain": 1}, {"gain": 3}]).channel_gain_db == pytest.approx(
        10 * np.log10(8)
    )
    with pytest.warns(UserWarning, match="gain is zero"):
        assert (
            scene(paths=[{"gain": 1}, {"gain": -1}], snr_reference="received").channel_gain_db
            == -np.inf
        )


def test_random_paths_have_their_distributions(tmp_path):
    scene(paths=drawn(4096)).save(tmp_path / "saved.yaml")
    legs = yaml.load((tmp_path / "saved.yaml").read_text(), yaml.CSafeLoader)["paths"]
    column = {key: np.array([leg[key] for leg in legs]) for key in legs[0]}
    assert np.bincount(column["delay_samples"].astype(int)) / 4096 == pytest.approx(
        [1 / 15] * 15, abs=0.015
    )
    assert np.var(column["gain"], axis=0) == pytest.approx([0.5, 0.5], rel=0.08)
    bins = column["doppler_hz"] * 256 / FS
    assert (np.abs(bins).max(), np.mean(bins), np.mean(bins**2)) == pytest.approx(
        (2, 0, 2), abs=0.07
    )
    for key in ("departure_deg", "arrival_deg"):
        assert np.percentile(column[key], [0, 25, 100], axis=0).ravel() == pytest.approx(
            [-90, 0, -45, 45, 90, 180], abs=4
        )


def test_the_seed_alone_draws_the_paths():
    def draws(**keys):
        return [(p.delay_samples, p.doppler_hz) for p in scene(paths=drawn(5), **keys).paths()]

    assert draws(seed=1) == draws(seed=1, tx=sim(phases="random")) != draws(seed=2)


def test_defaults_and_the_advance_that_leaks_least():
    least = mpdd.Scenario(carrier_hz=28e9, sample_rate_hz=FS, paths=[{}])
    assert (least.frame, least.noise_power, least.paths()) == (mpdd.Frame(), 0, [mpdd.Path()])
    paths = [{"delay_samples": 2.5}]
    assert scene(paths=paths, frame={"prefix": 40}).frame.advance == 7
    assert scene(paths=paths, frame={"prefix": 40, "advance": 0}).frame.advance == 0
    assert scene(paths=[*paths, {"delay_samples": 16, "gain": 9}]).frame.advance == 0
    assert scene(paths=paths, frame=mpdd.Frame("otfs", 60)).frame == mpdd.Frame("otfs", 60)


def test_a_scenario_never_changes():
    keys = {"paths": [{"gain": 2}], "tx": sim(phases="random")}
    scenario = scene(**keys)
    before = scenario.paths()
    keys["paths"][0]["gain"] = 5
    scenario.phases()["tx"][:] = 0
    assert gains_of(scenario.updated({"paths[0].gain": 4j})) == pytest.approx(
        2j * gains_of(scenario)
    )
    mpdd.optimize(scenario, steps=5)
    assert scenario.paths() == scenario.updated({}).paths() == before


def test_matrices_come_from_files_and_are_saved_in_place(tmp_path):
    np.save(tmp_path / "phi.npy", unitary(4))
    ris = {"atoms": [2, 2], "incoming": [{}], "outgoing": [{}]}
    scenario = scene(ris=[ris | {"matrix": tmp_path / "phi.npy"}])
    scenario.save(tmp_path / "saved.yaml")
    (tmp_path / "phi.npy").unlink()
    assert gains_of(mpdd.load_scenario(tmp_path / "saved.yaml")).item() == pytest.approx(
        unitary(4).sum()
    )
