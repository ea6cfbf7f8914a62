"""The SNR that arrives: paths that overlap, and random paths that keep their fading."""

import warnings

import numpy as np
import pytest
from gnuradio import mpdd
from hypothesis import given
from hypothesis import strategies as st

from support import FS, drawn, gains_of, gaussian, scene, sim

DIRECTIONS = {"departure_deg": "random", "arrival_deg": "random"}
QUADRATURE = np.polynomial.legendre.leggauss(60)


def band_power(paths):
    """The mean of |H(f)|^2 over the band by quadrature, for each Doppler on its own."""
    nodes, weights = QUADRATURE
    total = 0
    for doppler in {path.doppler_hz for path in paths}:
        response = sum(
            np.exp(-1j * np.pi * nodes * path.delay_samples)[:, None, None] * path.gain
            for path in paths
            if path.doppler_hz == doppler
        )
        total += weights / 2 @ (np.abs(response) ** 2).sum(axis=(1, 2))
    return total / len(paths[0].gain)


@pytest.mark.parametrize("delay", [0, 0.02, 0.3, 1, 1.5])
@pytest.mark.parametrize("echo", [-0.9, 0.9, 0.9j])
def test_two_rays_arrive_at_the_stated_snr(delay, echo):
    paths = [{}, {"delay_samples": delay, "gain": str(echo)}]
    scenario = scene(paths=paths, snr_reference="received", snr_db=20)
    wanted = (1.81 + 2 * np.real(echo) * np.sinc(delay)) / 2
    assert scenario.channel_gain_db == pytest.approx(10 * np.log10(wanted))
    x = gaussian(np.random.default_rng(0), 50000)
    y = mpdd.dsp.Channel(scenario.paths(), FS).process(x)
    # The emulator's interpolator rolls off at the band's edge, where rays that cancel leave most.
    assert 10 * np.log10(np.mean(abs(y) ** 2) / scenario.noise_power) == pytest.approx(20, abs=1)


@given(
    st.lists(st.tuples(st.floats(0, 9), st.sampled_from([0, 0, 500])), min_size=1, max_size=8),
    st.sampled_from(["received", "transmit"]),
)
def test_the_channel_gain_is_the_mean_power_over_the_band(places, reference):
    paths = [
        {"delay_samples": round(delay, 3), "doppler_hz": doppler, "gain": "random"} | DIRECTIONS
        for delay, doppler in places
    ]
    ris = {"atoms": [2, 2], "incoming": [{"delay_samples": 0.4}], "outgoing": paths[:2]}
    scenario = scene(
        paths=paths, ris=[ris], tx=sim(antennas=2), rx={"antennas": 3}, snr_reference=reference
    )
    wanted = 1 if reference == "received" else 10 ** (scenario.channel_gain_db / 10)
    assert band_power(scenario.paths()) == pytest.approx(wanted, rel=1e-9)


def test_a_line_of_sight_and_a_near_scatterer_interfere():
    scenario = scene(
        tx={"position_m": [0, 0, 2]},
        rx={"position_m": [30, 0, 2]},
        scatterers=[{"position_m": [15, 0, 0], "rcs_m2": 500}],
        snr_reference="received",
    )
    assert band_power(scenario.paths()) == pytest.approx(1)
    assert abs(np.sum(np.abs(gains_of(scenario)) ** 2) - 1) > 0.1


def test_a_profile_at_rest_through_a_ris_has_a_mean_power_of_one():
    """Both outgoing rays carry each sinusoid, and so interfere in every draw."""
    outgoing = [{}, {"delay_samples": 0.1, "gain": -0.9}]
    ris = {"atoms": [1, 1], "incoming": {"profile": "EPA", "sinusoids": 8}, "outgoing": outgoing}
    powers = [
        band_power(scene(ris=[ris], seed=seed, snr_reference="received").paths())
        for seed in range(150)
    ]
    assert np.mean(powers) == pytest.approx(1, abs=0.2) and np.std(powers) > 0.3


@pytest.mark.parametrize("objective", ["power", "isac", "capacity"])
def test_tuning_brings_close_paths_into_phase_and_stays_under_the_bound(objective):
    ris = {"atoms": [4, 4], "incoming": [{"delay_samples": 0.1, "gain": -1 / 16}], "outgoing": [{}]}
    tuned = mpdd.optimize(scene(paths=[{}], ris=[ris], snr_db=10), objective)
    assert band_power(tuned.paths()) == pytest.approx(2 + 2 * np.sinc(0.1), rel=1e-3)
    assert tuned.tuning.after_db <= tuned.tuning.bound_db + 1e-3
    if objective == "power":
        assert tuned.tuning.after_db == pytest.approx(tuned.channel_gain_db)
        assert tuned.tuning.after_db == pytest.approx(tuned.tuning.bound_db, abs=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_the_capacity_of_a_profile_at_rest_stays_under_its_bound(seed):
    ris = {"atoms": [1, 1], "incoming": [{"gain": 0.01}], "outgoing": [{}]}
    scenario = scene(paths={"profile": "EPA"}, ris=[ris], snr_db=0, sample_rate_hz=1e5, seed=seed)
    report = mpdd.optimize(scenario, "capacity", steps=5).tuning
    assert report.after_db <= report.bound_db


RANDOM_RIS = {"atoms": [3, 3], "incoming": {"random": 2}, "outgoing": drawn(2)}
ENSEMBLES = {
    "one path": {"paths": {"random": 1}},
    "one tap": {"paths": {"random": 5}},
    "MIMO": {"paths": drawn(5), "tx": {"antennas": 2}, "rx": {"antennas": 4}},
    "Rice": {"paths": [{"gain": 2}, {"gain": "random", "delay_samples": 0.2}]},
    "SIM": {"paths": drawn(3), "tx": sim()},
    "RIS": {"paths": drawn(1), "ris": [RANDOM_RIS]},
    "tuned": {"paths": drawn(5), "tx": sim(), "optimize": {"method": "ascent", "steps": 8}},
}


@pytest.mark.parametrize("keys", ENSEMBLES.values(), ids=ENSEMBLES)
def test_an_ensemble_fades_about_a_mean_of_one(keys):
    scenes = [scene(**keys, seed=seed, snr_reference="ensemble") for seed in range(300)]
    powers = [band_power(each.paths()) for each in scenes]
    assert np.std(powers) > 0.3
    assert np.mean(powers) == pytest.approx(1, abs=3 * np.std(powers) / np.sqrt(len(powers)))


@pytest.mark.filterwarnings("ignore:.*no phases")
def test_rays_without_phases_fade_in_an_ensemble(tmp_path):
    (tmp_path / "rays.csv").write_text("delay_ns,power_db\n100,-80\n101,-80\n102,-83\n")
    for seed in range(3):
        plain = scene(paths=str(tmp_path / "rays.csv"), seed=seed)
        faded = plain.updated({"snr_reference": "ensemble"})
        assert gains_of(faded) == pytest.approx(gains_of(plain) / np.sqrt(2e-8 + 10**-8.3))


@pytest.mark.parametrize("by_ris", [False, True])
def test_tuning_leaves_a_fade_that_no_phases_can_undo(by_ris):
    """Paths with one delay and one direction can only be scaled together."""
    rays = [{"gain": "random", "departure_deg": [20, 80]}] * 4
    ris = {"atoms": [2, 2], "incoming": [{}], "outgoing": rays}
    keys = {"ris": [ris]} if by_ris else {"paths": rays, "tx": sim()}
    for seed in range(4):
        untuned = scene(**keys, seed=seed, snr_reference="ensemble")
        tuned = mpdd.optimize(untuned, method="ascent", steps=5)
        assert band_power(tuned.paths()) == pytest.approx(band_power(untuned.paths()))


def test_close_paths_that_beat_too_slowly_to_average_are_warned_of():
    def pair(doppler_hz):
        echo = {"delay_samples": 0.05, "gain": -0.9, "doppler_hz": doppler_hz}
        return scene(paths=[{}, echo], snr_db=20, snr_reference="received")

    with pytest.warns(UserWarning, match="the SNR starts -20.2 dB from its long-run mean"):
        slow = pair(0.001)
    assert pair(500).channel_gain_db == slow.channel_gain_db > pair(0).channel_gain_db + 20


def test_without_surfaces_every_draw_has_the_same_scale():
    for seed in range(5):
        plain = scene(paths=drawn(4), tx={"antennas": 4}, seed=seed)
        assert gains_of(plain.updated({"snr_reference": "ensemble"})) == pytest.approx(
            gains_of(plain) / 2
        )


@pytest.mark.parametrize("paths", [[{"gain": 3}, {"delay_samples": 2}], {"profile": "EVA"}])
def test_without_drawn_gains_an_ensemble_is_as_received(paths):
    one, other = (scene(paths=paths, snr_reference=name) for name in ("ensemble", "received"))
    assert one.paths() == other.paths()


@pytest.mark.parametrize("keys", ENSEMBLES.values(), ids=ENSEMBLES)
def test_a_draw_keeps_its_fade_when_saved(keys, tmp_path):
    scenario = scene(**keys, snr_reference="ensemble")
    scenario.save(tmp_path / "saved.yaml")
    mpdd.load_scenario(tmp_path / "saved.yaml").save(tmp_path / "saved.yaml")
    assert gains_of(mpdd.load_scenario(tmp_path / "saved.yaml")) == pytest.approx(
        gains_of(scenario), rel=1e-12
    )


def test_a_tuned_draw_keeps_its_fade_through_other_changes():
    tuned = mpdd.optimize(scene(**ENSEMBLES["SIM"], snr_reference="ensemble"), steps=20)
    assert gains_of(tuned.updated({"frame.waveform": "ofdm"})) == pytest.approx(gains_of(tuned))


def flat(**keys):
    scenario = {"carrier_hz": 2e9, "sample_rate_hz": 1e6, "paths": {"random": 1}} | keys
    return {"scenario": scenario, "ebn0_db": 10, "per_scene": {"frames": 1}}


def test_a_sweep_over_an_ensemble_gives_the_ber_of_rayleigh_fading():
    (row,) = mpdd.sweep(flat(snr_reference="ensemble") | {"stop": {"scenes": 1000}}, workers=0)
    assert row["ber_low"] < (1 - np.sqrt(10 / 11)) / 2 < row["ber_high"] < 1.5 * row["ber_low"]


def test_eb_n0_counts_every_stream_of_an_ensemble():
    keys = flat(snr_reference="ensemble", tx={"antennas": 2}, rx={"antennas": 2})
    keys["scenario"]["detector"] = {"algorithm": "ep"}
    (row,) = mpdd.sweep(keys | {"stop": {"scenes": 1}}, workers=0)
    assert row["snr_db"] == pytest.approx(10 + 10 * np.log10(4))


@pytest.mark.parametrize(
    ("keys", "count"),
    [
        ({}, 1),
        ({"paths": [{"gain": "random"}]}, 1),
        ({"paths": None, "ris": [RANDOM_RIS]}, 1),
        ({"snr_reference": "received"}, 0),
        ({"paths": [DIRECTIONS]}, 0),
    ],
)
def test_a_sweep_warns_once_if_the_default_removes_the_fading(keys, count):
    experiment = flat(**keys) | {"stop": {"scenes": 2}, "vary": {"fec": ["none", "conv"]}}
    experiment["scenario"] = {k: v for k, v in experiment["scenario"].items() if v is not None}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        mpdd.sweep(experiment, workers=0)
    assert sum("snr_reference: ensemble" in str(each.message) for each in caught) == count


def test_a_sweep_that_warned_resumes_with_its_reference_spelt_out(tmp_path):
    with pytest.warns(UserWarning, match="removes their fading"):
        mpdd.sweep(flat() | {"stop": {"scenes": 2}}, tmp_path, workers=0)
    longer = {"stop": {"scenes": 3}}
    with pytest.raises(mpdd.ScenarioError, match="snr_reference"):
        mpdd.sweep(flat(snr_reference="ensemble") | longer, tmp_path, workers=0)
    (row,) = mpdd.sweep(flat(snr_reference="received") | longer, tmp_path, workers=0)
    assert row["scenes"] == 3
