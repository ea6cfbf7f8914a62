"""The conformance profiles, 3GPP's antenna correlation, K-factors and a user's own profile."""

import numpy as np
import pytest
from gnuradio import mpdd

from support import FS, gains_of, scene, sim

CUSTOM = {"delays_s": [200e-9, 50e-9, 1e-6], "powers_db": [0, -3, -10]}
TDL_D = {"profile": "TDL-D", "delay_spread_s": 100e-9}


def columns(scenario):
    """Each path's delay in nanoseconds, Doppler and power."""
    delays, dopplers = np.array([(p.delay_samples, p.doppler_hz) for p in scenario.paths()]).T
    return delays / FS * 1e9, dopplers, (np.abs(gains_of(scenario)) ** 2).mean(axis=(1, 2))


def spread(delays, powers):
    return np.sqrt(np.cov(delays, aweights=powers, bias=True))


def antennas(tx, rx):
    return {"tx": {"antennas": tx}, "rx": {"antennas": rx}}


def covariance(paths, tx, rx, seeds):
    """Of the channel's entries, with the transmit antenna running slowest as in the standards."""
    draws = [scene(paths=paths, seed=seed, **antennas(tx, rx)) for seed in range(seeds)]
    g = np.vstack([gains_of(each).swapaxes(1, 2) for each in draws])
    g = g.reshape(len(g), -1)
    return g.T @ g.conj() / seeds


@pytest.mark.parametrize(
    ("name", "spread_ns", "last_ns", "last_db"),
    [("TDLA30", 30, 290, -26.2), ("TDLB100", 100, 480, -7.1), ("TDLC300", 300, 2595, -16)],
)
def test_conformance_profiles(name, spread_ns, last_ns, last_db):
    delays, _, powers = columns(scene(paths={"profile": name}))
    assert len(set(delays)) == 12 and delays[-1] == pytest.approx(last_ns)
    assert 10 * np.log10(powers[-1] / powers.max()) == pytest.approx(last_db, abs=1e-4)
    assert spread(delays, powers) == pytest.approx(spread_ns, rel=0.005)


@pytest.mark.parametrize(
    ("typed", "name", "hertz"),
    [
        ("eva70", "EVA", 70),
        ("EPA5", "EPA", 5),
        ("ETU 300 Hz", "ETU", 300),
        ("EVA-5.5", "EVA", 5.5),
        ("TDLA30-10", "TDLA30", 10),
        ("tdl-b100_400", "TDLB100", 400),
        ("TDLC300\u2013100", "TDLC300", 100),
        ("TDL-C300", "TDLC300", 0),
    ],
)
def test_a_name_can_hold_the_doppler(typed, name, hertz):
    got = columns(scene(paths={"profile": typed}))
    assert np.array_equal(got, columns(scene(paths={"profile": name, "max_doppler_hz": hertz})))


def test_a_custom_profile_has_its_own_taps():
    delays, dopplers, powers = columns(scene(paths=CUSTOM | {"max_doppler_hz": 50}))
    wanted = 10 ** (np.array([0, -3, -10]) / 10)
    assert delays[::32] == pytest.approx([200, 50, 1000])
    assert powers.reshape(3, -1).sum(axis=1) == pytest.approx(wanted / wanted.sum())
    assert np.sqrt(powers @ dopplers**2) == pytest.approx(50 / np.sqrt(2))
    named = scene(paths=CUSTOM | {"profile": "Custom"})
    assert np.array_equal(gains_of(named), gains_of(scene(paths=CUSTOM)))


@pytest.mark.parametrize("k_db", [-10, 9, 30])
@pytest.mark.parametrize("name", ["TDL-A", "TDL-D", "TDL-E", "CDL-D", "CDL-E"])
def test_the_k_factor_keeps_the_delay_spread(name, k_db):
    delays, _, powers = columns(scene(paths=TDL_D | {"profile": name, "k_factor_db": k_db}))
    assert 10 * np.log10(powers[0] / powers[1:].sum()) == pytest.approx(k_db, abs=1e-4)
    assert (spread(delays, powers), powers.sum()) == pytest.approx((100, 1), rel=1e-5)


def test_fixed_delays_stay_and_the_line_of_sight_is_earliest():
    keys = {"k_factor_db": 6, "max_doppler_hz": 100, "arrival_deg": [30, 90]}
    scenario = scene(paths=CUSTOM | keys, **antennas(1, 2))
    delays, dopplers, _ = columns(scenario)
    assert sorted(set(delays.round(6))) == [50, 200, 1000]
    assert (delays[0], dopplers[0]) == pytest.approx((50, 70))
    sight = gains_of(scenario)[0, :, 0]
    assert (abs(sight[0]) ** 2, sight[1] / sight[0]) == pytest.approx((1 / (1 + 10**-0.6), -1j))


def level_matrix(rho, count):
    powers = {1: [0], 2: [0, 1], 3: [0, 1 / 4, 1], 4: [0, 1 / 9, 4 / 9, 1]}[count]
    return (rho ** np.array(powers))[np.abs(np.subtract.outer(range(count), range(count)))]


@pytest.mark.parametrize(
    ("level", "uplink", "tx", "rx", "at_tx", "at_rx", "loading"),
    [
        ("low", False, 2, 2, 0, 0, 0),
        ("medium", False, 4, 2, 0.3, 0.9, 0),
        ("medium", False, 2, 4, 0.3, 0.9, 1e-4),
        ("medium", True, 2, 4, 0.3, 0.9, 0),
        ("Medium A", False, 2, 4, 0.3, 0.3874, 0),
        ("high", False, 4, 2, 0.9, 0.9, 1e-4),
        ("high", True, 2, 4, 0.9, 0.9, 1e-4),
        ("high", False, 4, 4, 0.9, 0.9, 1.2e-4),
        ("high", False, 3, 1, 0.9, 0.9, 0),
    ],
)
def test_correlation_levels(level, uplink, tx, rx, at_tx, at_rx, loading):
    """Each eigenvalue is checked, since the least ones are where the regularisation shows."""
    paths = {"delays_s": [0] * 12, "powers_db": [0] * 12, "sinusoids": 64}
    got = covariance(paths | {"correlation": level, "uplink": uplink}, tx, rx, 4)
    wanted = np.kron(level_matrix(at_tx, tx), level_matrix(at_rx, rx))
    wanted = (wanted + loading * np.eye(tx * rx)) / (1 + loading)
    assert np.abs(got - wanted).max() < 0.06
    values, vectors = np.linalg.eigh(wanted)
    assert np.diag(vectors.T @ got.real @ vectors) == pytest.approx(values, rel=0.2)


def test_a_planar_array_has_the_level_along_each_axis():
    got = covariance({"profile": "TDLA30", "correlation": "medium"}, [2, 3], 1, 8)
    assert np.abs(got - np.kron(level_matrix(0.3, 2), level_matrix(0.3, 3))).max() < 0.1


def test_a_level_warns_that_a_sim_hides_it():
    with pytest.warns(UserWarning, match="correlation does not apply to the antennas behind tx"):
        scene(paths={"profile": "EPA5", "correlation": "high"}, tx=sim(antennas=2))


KINDS = [
    {"profile": "TDLC300", "correlation": "high", "k_factor_db": 3},
    CUSTOM | {"correlation": "medium", "uplink": True},
    TDL_D | {"profile": "CDL-B", "travel_deg": "random", "tx_orientation_deg": [20, 10]},
    TDL_D | {"profile": "CDL-E", "k_factor_db": 5, "arrival_deg": [20, 80], "uplink": True},
]


@pytest.mark.parametrize("paths", KINDS)
def test_the_speed_only_scales_the_dopplers(paths):
    rest, slow, fast = (
        scene(paths=paths | {"speed_mps": speed}, snr_reference="received", **antennas(4, 4))
        for speed in (0, 10, 25)
    )
    assert np.allclose(gains_of(rest), gains_of(slow), rtol=1e-6, atol=0)
    assert np.allclose(gains_of(fast), gains_of(slow), rtol=1e-6, atol=0)
    assert np.array_equal(columns(fast)[0], columns(rest)[0])
    assert columns(fast)[1] == pytest.approx(2.5 * columns(slow)[1])


@pytest.mark.parametrize("paths", [*KINDS, {"profile": "eva70"}])
def test_saving_keeps_the_paths(paths, tmp_path):
    speed = {} if paths.get("profile") == "eva70" else {"speed_mps": 10}
    scenario = scene(paths=paths | speed, seed=4, **antennas(4, 4))
    scenario.save(tmp_path / "saved.yaml")
    again = mpdd.load_scenario(tmp_path / "saved.yaml", {"seed": 5})
    assert np.array_equal(gains_of(again), gains_of(scenario))
    assert np.array_equal(columns(again), columns(scenario))


@pytest.mark.parametrize(
    ("paths", "words"),
    [
        ({"profile": "TDLA300"}, "paths.profile is 'TDLA300'; it must be .*CDL-E, HST or custom"),
        (TDL_D | {"profile": "TDL-A10"}, "paths.profile is"),
        ({"profile": "EVA70", "speed_mps": 3}, "paths.speed_mps does not go with EVA70"),
        ({"profile": "EVA99999999"}, "the Doppler in paths.profile"),
        ({"profile": "TDLA30", "delay_spread_s": 1e-7}, "TDLA30 has fixed delays"),
        ({"profile": "EVA", "k_factor_db": 1000}, "paths.k_factor_db is 1000"),
        ({"profile": "EVA", "correlation": 0.5}, "paths.correlation is 0.5; it must be low"),
        ({"profile": "EVA", "correlation": "low", "rx_correlation": 0.5}, "both correlation and"),
        ({"profile": "EVA", "travel_deg": [0, 90]}, "paths.travel_deg does not go with EVA"),
        (CUSTOM | {"profile": "EVA"}, "paths.delays_s does not go with EVA"),
        (CUSTOM | {"random": 3}, "does not go with random"),
        (CUSTOM | {"delay_spread_s": 1e-7}, "custom has fixed delays"),
        ({"delays_s": [0]}, "paths.powers_db is missing"),
        ({"profile": "custom"}, "paths.delays_s is missing"),
        ({"delays_s": [0, 1e-6], "powers_db": [0]}, "the length of paths.powers_db is 1"),
        ({"delays_s": [0, -1e-6], "powers_db": [0, 0]}, r"paths.delays_s\[1\] is"),
        ({"delays_s": [0, 30], "powers_db": [0, 0]}, "delays_s is in seconds"),
        ({"delays_s": [], "powers_db": []}, "paths.delays_s is"),
        ({"delays_s": [0] * 128, "powers_db": [0] * 128, "correlation": "high"}, "paths is 5120"),
    ],
)
def test_bad_keys(paths, words):
    with pytest.raises(mpdd.ScenarioError, match=words):
        scene(paths=paths, **antennas(4, 4))
