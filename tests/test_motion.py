"""Scenes with positions and velocities."""

import numpy as np
import pytest
from gnuradio import mpdd
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from support import FS, error_db, gains_of, scene, sim, stream

C, CARRIER = 299_792_458, 28e9
WAVELENGTH = C / CARRIER


def at(*position, moving=(0, 0, 0), **keys):
    return {"position_m": position, "velocity_mps": moving, **keys}


def busy(turn=np.eye(3), shift=0, **keys):  # noqa: B008
    def placed(position, velocity, facing=None, **more):
        axes = {"facing": turn @ facing, "up": turn[:, 2]} if facing else {}
        return at(*turn @ position + shift, moving=turn @ velocity, **axes, **more)

    return scene(
        tx=placed([0, 0, 8], [1, 2, 0], [1, 0.2, 0], **sim(antennas=2, phases="random")),
        rx=placed([60, 9, 1], [-90, 30, 1], [-1, 0, 0.1], antennas=3),
        ris=[placed([30, 25, 4], [0, 3, 0], [0, -1, 0], atoms=[5, 4], phases="random")],
        scatterers=[placed([40, -20, 2], [50, 0, 0], rcs_m2=30), placed([9, 9, 9], [0, 0, 0])],
        **keys,
    )


def table(paths):
    return np.array([[path.delay_samples, path.doppler_hz] for path in paths])


@settings(max_examples=15)
@given(*[st.tuples(*[st.floats(-most, most)] * 3) for most in (3, 1e4)], st.floats(0, 2))
def test_turning_or_shifting_a_scene_changes_nothing(axis, shift, time_s):
    before = busy().paths(time_s)
    after = busy(Rotation.from_rotvec(axis).as_matrix(), np.array(shift)).paths(time_s)
    assert table(after) == pytest.approx(table(before), abs=1e-6)
    assert all(error_db(a.gain, b.gain) < -120 for a, b in zip(after, before, strict=True))


def test_the_usual_facing_turns_with_the_scene():
    scenes = [
        scene(
            tx=at(0, 0, 0, antennas=2),
            rx=at(*turn @ [50, 0, 0], **sim()),
            ris=[at(*turn @ [20, 20, 3], atoms=[3, 3])],
        )
        for turn in (np.eye(3), Rotation.from_euler("z", 1).as_matrix())
    ]
    assert error_db(*map(gains_of, scenes)) < -120


@pytest.mark.parametrize("metres", [20, 40])
def test_losses_follow_the_closed_forms(metres):
    """So doubling costs 6.02 dB for the first, and 12.04 dB for the others."""
    origin, away = at(0, 0, 0), at(metres, 0, 0)
    friis = scene(tx=origin, rx=away)
    radar = scene(tx=origin, rx=origin, scatterers=[away | {"rcs_m2": 5}])
    corners = {"tx": away, "rx": at(0, metres, 0), "line_of_sight": False}
    mirror = scene(**corners, ris=[origin | {"atoms": [8, 4]}])
    area = 32 * (WAVELENGTH / 2) ** 2
    assert [10 ** (each.channel_gain_db / 10) for each in (friis, radar, mirror)] == pytest.approx(
        [
            (WAVELENGTH / (4 * np.pi * metres)) ** 2,
            5 * WAVELENGTH**2 / ((4 * np.pi) ** 3 * metres**4),
            (area / (4 * np.pi * metres**2)) ** 2,
        ],
        rel=1e-9,
        abs=0,
    )
    assert radar.paths()[0].delay_samples == pytest.approx(2 * metres / C * FS)


def test_angles_are_those_of_the_model():
    ahead = {"facing": [0, 1, 0], **sim(phases="random")}
    placed = scene(tx=at(0, 0, 0, **ahead), rx=at(30, 40, 50))
    listed = scene(tx=sim(phases="random"), paths=[{"departure_deg": [36.869898, 45]}])
    loss_db = 20 * np.log10(WAVELENGTH / (4 * np.pi * 5000**0.5))
    assert placed.channel_gain_db == pytest.approx(listed.channel_gain_db + loss_db, abs=1e-4)


@pytest.mark.parametrize("time_s", [0, 0.3])
def test_doppler_is_the_rate_of_the_delay(time_s):
    scenario = busy()
    early, now, late = (table(scenario.paths(time_s + step)) for step in (-1e-5, 0, 1e-5))
    assert now[:, 1] == pytest.approx(-CARRIER * (late - early)[:, 0] / FS / 2e-5, abs=0.01)
    assert now[0, 1] > 0  # The ends close.
    assert error_db(gains_of(scenario), np.array([p.gain for p in scenario.paths(1e-15)])) < -120


def test_the_stream_follows_a_pass_without_phase_jumps():
    keys = {"carrier_hz": CARRIER, "sample_rate_hz": 1e6, "update_s": 1e-4}
    scenario = mpdd.Scenario(**keys, tx=at(0, 0, 0), rx=at(-14, 5, 0, moving=(140, 0, 0)))
    x = np.ones(200_000)
    heard, _ = stream(x, mpdd.scenario_channel(scenario))
    metres = np.hypot(-14 + 140 * np.arange(len(x)) / 1e6, 5)
    miss = (heard[0] * np.exp(2j * np.pi * metres / WAVELENGTH) * metres / metres[0])[30:]
    assert np.abs(miss - 1).max() < 5e-3 and np.abs(np.diff(np.angle(miss))).max() < 2e-4
    assert np.array_equal(stream(x, mpdd.scenario_channel(scenario), chunk=777)[0], heard)


def test_a_link_follows_a_long_drive_and_reloads(tmp_path):
    scenario = busy(snr_db=25, snr_reference="received", delay_reference="first")
    scenario = scenario.updated({"tx.antennas": 1, "frame.prefix": 40, "detector.algorithm": "ep"})
    assert mpdd.run_link(scenario, 2000).ber < 1e-4
    scenario.save(tmp_path / "saved.yaml")
    later = [each.paths(100) for each in (scenario, mpdd.load_scenario(tmp_path / "saved.yaml"))]
    assert np.array_equal(*map(table, later)) and table(later[0])[:, 0].min() == 0


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_path_that_outgrows_the_limit_ends_the_run():
    far = scene(tx=at(0, 0, 0), rx=at((2**24 - 0.01) * C / FS, 0, 0, moving=(900, 0, 0)))
    with pytest.raises(RuntimeError, match=r"longer than the limit.*first$"):
        mpdd.run_link(far, 1000)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"rx": {}}, "rx.position_m is missing"),
        ({"paths": [{}]}, "both paths and positions"),
        ({"ris": [{"atoms": [2, 2]}]}, r"ris\[0\].position_m is missing"),
        ({"scatterers": [at(0, 0, 0)]}, "within a wavelength of tx"),
        ({"rx": at(0, 0, 0)}, "there are no paths"),
        ({"rx": at(5, 0, 0, facing=[0, 0, 0])}, "not zero"),
        ({"rx": at(5, 0, 0, up=[1, 0, 0])}, "not along facing"),
        ({"rx": at(5, 0)}, r"\[x, y, z\]"),
        ({"rx": at(5e8, 0, 0)}, "delay_reference: first"),
        ({"rx": at(5, 0, 0, moving=(2e5, 0, 0))}, "half the sample rate"),
    ],
)
def test_bad_places(keys, words):
    with pytest.raises(mpdd.ScenarioError, match=words):
        scene(**{"tx": at(0, 0, 0), "rx": at(5, 0, 0)} | keys)
