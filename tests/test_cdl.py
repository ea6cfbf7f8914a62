"""The clustered delay lines, against a run of Sionna 1.2.1 and across the module's other parts."""

import numpy as np
import pytest
from gnuradio import mpdd
from gnuradio.mpdd._scenario.scenario import model_of

from support import FS, error_db, gains_of, gaussian, scene, sim

# The rms delay spread in ns for 100 asked; then ASD, ZSD, ASA and ZSA by TR 38.901 annex A.1.
SPREADS = {
    "A": [100.006, 71.035, 28.312, 86.574, 20.876],
    "B": [99.999, 41.992, 5.962, 60.112, 10.388],
    "C": [100.0, 37.404, 4.066, 71.453, 10.418],
    "D": [99.372, 14.388, 2.445, 15.606, 1.537],
    "E": [100.002, 12.443, 1.418, 27.551, 2.388],
}
# Over 1,000 draws with 2x2 omnidirectional arrays: the correlation with the next antenna along +y
# and along -z at the transmitter, the same at the receiver, and that over 0.5 ms at 30 m/s towards
# 40 degrees and 3.5 GHz. In the uplink the base station's bearing is 25 degrees, and the UE's 130.
# There Sionna takes the Doppler from the base station's angles. A reciprocal channel has the
# downlink's, so that is what is expected of both.
CORRELATIONS = {
    ("A", False): [0.4 - 0.14j, 0.38 + 0.21j, -0.04 + 0.45j, 0.62, 0.61 - 0.26j],
    ("A", True): [-0.67 - 0.15j, 0.63, -0.07 - 0.5j, 0.39 + 0.21j],
    ("B", False): [0.1 - 0.01j, 0.64 + 0.71j, -0.11 - 0.09j, 0.5 - 0.71j, 0.77 - 0.38j],
    ("B", True): [-0.16 + 0.35j, 0.5 - 0.71j, -0.05 - 0.34j, 0.64 + 0.71j],
    ("C", False): [0.14 - 0.41j, 0.85 + 0.47j, -0.19 - 0.24j, 0.55 - 0.67j, 0.78 - 0.15j],
    ("C", True): [-0.16 + 0.16j, 0.54 - 0.67j, -0.45 - 0.54j, 0.86 + 0.47j],
    ("D", False): [0.92 + 0.02j, 0.9 + 0.42j, 0.91 - 0.02j, 0.89 - 0.44j, 0.68 - 0.69j],
    ("D", True): [-0.69 + 0.65j, 0.89 - 0.45j, 0.24 - 0.91j, 0.89 + 0.43j],
    ("E", False): [0.9 + 0.05j, 0.86 + 0.51j, 0.92 - 0.02j, 0.86 - 0.49j, 0.67 - 0.65j],
    ("E", True): [-0.71 + 0.61j, 0.86 - 0.49j, 0.26 - 0.85j, 0.86 + 0.51j],
}


def cdl(letter, **keys):
    return {"profile": f"CDL-{letter}", "delay_spread_s": 100e-9} | keys


def powers_of(scenario):
    return np.abs(gains_of(scenario)[:, 0, 0]) ** 2


def dopplers_of(scenario):
    return np.array([path.doppler_hz for path in scenario.paths()])


def angles_of(scenario):
    """[rays, 4]: the departure and the arrival, as the arrays see them."""
    return np.hstack([end.directions_deg for end in model_of(scenario).scene.ends.values()])


def resultants(scenario):
    return powers_of(scenario) @ np.exp(1j * np.radians(angles_of(scenario)))


@pytest.mark.parametrize("letter", SPREADS)
def test_the_spreads_are_sionnas(letter):
    scenario = scene(paths=cdl(letter))
    delays = [path.delay_samples / FS * 1e9 for path in scenario.paths()]
    delay_spread = np.sqrt(np.cov(delays, aweights=powers_of(scenario), bias=True))
    angle_spreads = np.degrees(np.sqrt(-2 * np.log(np.abs(resultants(scenario)))))
    assert [delay_spread, *angle_spreads] == pytest.approx(SPREADS[letter], abs=2e-3)


@pytest.mark.parametrize(("letter", "uplink"), CORRELATIONS)
def test_correlations_and_their_signs_are_sionnas(letter, uplink):
    paths = cdl(letter, speed_mps=30, travel_deg=[40, 90], uplink=uplink)
    if uplink:
        paths |= {"tx_orientation_deg": [130, 0], "rx_orientation_deg": [25, 0]}
    ends = {"tx": {"antennas": [2, 2]}, "rx": {"antennas": [2, 2]}}
    draws = [scene(paths=paths, carrier_hz=3.5e9, seed=seed, **ends) for seed in range(4)]
    g = np.vstack([gains_of(each) for each in draws])
    turns = np.exp(2j * np.pi * 5e-4 * np.hstack([dopplers_of(each) for each in draws]))
    top = g[:, 1, 1]
    others = [g[:, 1, 3], g[:, 1, 0], g[:, 3, 1], g[:, 0, 1], top * turns]
    wanted = [*CORRELATIONS[letter, uplink][:4], CORRELATIONS[letter, False][4]]
    assert others @ top.conj() / 4 == pytest.approx(wanted, abs=0.03)


def test_a_line_array_is_a_row_of_a_planar_one():
    line, planar = (gains_of(scene(paths=cdl("A"), rx={"antennas": n})) for n in (4, [4, 1]))
    assert error_db(line, planar) < -120


@pytest.mark.parametrize(
    ("orientation", "seen"),
    [([0, 8.5], [0, 90]), ([30, 0], [-30, 98.5]), ([0, 0, 90], [-8.5, 90]), ([90, 20, 0], None)],
)
def test_an_array_can_be_turned(orientation, seen):
    """CDL-D's line of sight leaves at (0, 98.5). The last case is by equations 7.1-7 and 7.1-8."""
    if seen is None:
        tilt, zenith = np.radians([20, 98.5])
        local = complex(-np.sin(tilt) * np.cos(zenith), -np.sin(zenith))
        seen = [np.angle(local, deg=True), np.degrees(np.arccos(np.cos(tilt) * np.cos(zenith)))]
    plain, turned = (
        scene(paths=cdl("D", speed_mps=3, **keys))
        for keys in ({}, {"tx_orientation_deg": orientation})
    )
    assert angles_of(turned)[0] == pytest.approx([*seen, 0, 81.5], abs=1e-6)
    assert np.array_equal(dopplers_of(turned), dopplers_of(plain))


def test_the_mean_angles_can_be_moved():
    aims = {"departure_deg": [25, 100], "arrival_deg": [-40, 85]}
    plain, moved = (resultants(scene(paths=cdl("C", **keys))) for keys in ({}, aims))
    assert np.angle(moved, deg=True) == pytest.approx([25, 100, -40, 85])
    assert np.abs(moved) == pytest.approx(np.abs(plain))
    sight = scene(paths=cdl("E", max_doppler_hz=100, travel_deg=[-40, 85], **aims))
    assert angles_of(sight)[0] == pytest.approx([25, 100, -40, 85])
    assert dopplers_of(sight)[0] == pytest.approx(100)


def test_a_random_direction_of_travel_follows_the_seed():
    paths = cdl("D", max_doppler_hz=100, travel_deg="random")
    sight = [dopplers_of(scene(paths=paths, seed=seed))[0] for seed in range(20)]
    assert min(sight) < -70 and max(sight) > 70


def test_cosine_elements_hear_nothing_from_behind():
    scenario = scene(paths=cdl("C"), rx={"element": "cosine"})
    azimuth, zenith = np.radians(angles_of(scenario)[:, 2:].T)
    pattern = np.pi * np.maximum(np.cos(azimuth) * np.sin(zenith), 0)
    assert powers_of(scenario) == pytest.approx(pattern * powers_of(scene(paths=cdl("C"))))


RIS = {"model": "passive", "atoms": [4, 4], "incoming": [{}], "outgoing": cdl("D")}
CROSSINGS = {
    "plain": {},
    "cosine": {"tx": {"antennas": [2, 2], "element": "cosine"}, "rx": {"antennas": 2}},
    "sim": {"tx": sim(1, (4, 4), model="passive")},
    "ris": {"paths": [], "ris": [RIS]},
}


@pytest.mark.costly
@pytest.mark.parametrize("reference", ["received", "ensemble"])
@pytest.mark.parametrize("keys", CROSSINGS.values(), ids=CROSSINGS)
def test_at_rest_the_mean_over_draws_is_the_stated_snr(keys, reference):
    powers = []
    for seed in range(120):
        scenario = scene(**{"paths": cdl("B")} | keys, seed=seed, snr_reference=reference)
        delays, tap = np.unique([p.delay_samples for p in scenario.paths()], return_inverse=True)
        g = gains_of(scenario)
        taps = np.eye(len(delays))[tap].T @ g.reshape(len(g), -1)
        sincs = np.sinc(np.subtract.outer(delays, delays))
        powers.append(np.vdot(taps, sincs @ taps).real / g.shape[1])
    assert abs(np.mean(powers) - 1) < 3 * np.std(powers) / np.sqrt(len(powers))
    assert 0.1 < np.std(powers) < 1


def test_svd_finds_the_line_of_sight():
    tx = {"antennas": [8, 4], "beamformer": "svd"}
    scenario = scene(paths=cdl("D", k_factor_db=25, speed_mps=3, departure_deg=[30, 100]), tx=tx)
    assert scenario.channel_gain_db == pytest.approx(10 * np.log10(32), abs=0.1)


def test_a_sim_and_a_ris_are_tuned_towards_the_clusters():
    ris = RIS | {"incoming": cdl("D", departure_deg=[30, 90], arrival_deg=[-20, 90])}
    ris["outgoing"] = [{"departure_deg": [50, 90]}]
    scenario = scene(tx=sim(2, (6, 6), model="passive"), ris=[ris], frame={"prefix": 40})
    tuned = mpdd.optimize(scenario, steps=20)
    assert scenario.channel_gain_db + 15 < tuned.channel_gain_db <= tuned.tuning.bound_db


@pytest.mark.parametrize("letter", "CD")
def test_the_emulator_equals_the_sum_of_the_rays(letter):
    paths = scene(paths=cdl(letter, speed_mps=100), rx={"antennas": 2}).paths()
    # The rays' own kernel takes paths that share no delay.
    apart = [
        mpdd.Path(path.delay_samples + 1e-9 * k, path.doppler_hz, path.gain)
        for k, path in enumerate(paths)
    ]
    x = gaussian(np.random.default_rng(0), 8000)
    got, wanted = (mpdd.dsp.Channel(each, FS, 0, 0, True).process(x) for each in (paths, apart))
    assert error_db(got, wanted) < -70


def test_a_sweep_varies_the_profile(tmp_path):
    (tmp_path / "sweep.yaml").write_text("""
scenario:
  {carrier_hz: 3.5e9, sample_rate_hz: 20e6, snr_db: 6, frame: {prefix: 60}, rx: {antennas: 2},
   paths: {profile: CDL-D, delay_spread_s: 30e-9, speed_mps: 3}}
vary: {paths.profile: [CDL-D, TDL-D], paths.k_factor_db: [-20, 20]}
stop: {scenes: 12}
per_scene: {frames: 2}
""")
    rates = [row["ber"] for row in mpdd.sweep(tmp_path / "sweep.yaml", workers=0)]
    assert rates[0] > 2 * rates[1] > 0 and rates[2] > 2 * rates[3] > 0


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"paths": {"profile": "CDL-A"}}, "CDL-A needs a delay_spread_s"),
        ({"paths": cdl("A", k_factor_db=3)}, "paths.k_factor_db does not go with CDL-A"),
        ({"paths": cdl("A", correlation="high")}, "paths.correlation does not go with CDL-A"),
        ({"paths": cdl("A", sinusoids=8)}, "paths.sinusoids does not go with CDL-A"),
        ({"paths": cdl("A", travel_deg=[0, 200])}, r"paths.travel_deg\[1\] is 200"),
        ({"paths": cdl("A", tx_orientation_deg=30)}, "paths.tx_orientation_deg is 30"),
        ({"paths": cdl("A", arrival_deg=[0, 90], rx_orientation_deg=[0, 0])}, "only one of them"),
        ({"paths": cdl("A"), "geometry": "chapter"}, "geometry is 'chapter'; it must be real"),
        ({"paths": cdl("A"), "rx": {"facing": [1, 0, 0]}}, "rx.facing does not go with a CDL"),
        ({"ris": [RIS | {"facing": [1, 0, 0]}]}, r"ris\[0\].facing does not go with a CDL"),
        ({"ris": [RIS | {"incoming": cdl("A")}]}, "the number of paths is 120060"),
    ],
)
def test_bad_keys(keys, words):
    with pytest.raises(mpdd.ScenarioError, match=words):
        scene(**keys)
