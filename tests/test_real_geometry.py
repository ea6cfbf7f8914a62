"""Placed scenes against a plain sum over atoms and antennas, in the far field and the near."""

import re

import numpy as np
import pytest
import yaml
from gnuradio import mpdd
from gnuradio.mpdd._optimize import objectives
from gnuradio.mpdd._optimize.problem import Problem
from gnuradio.mpdd._scenario.scenario import model_of

from reference import placed
from support import error_db, gains_of, gaussian, scene

CARRIER_HZ = placed.LIGHT_MPS
"""A wavelength is then a metre."""


def placed_scene(**keys):
    usual = {"carrier_hz": CARRIER_HZ, "sample_rate_hz": 1e4, "snr_reference": "transmit"}
    return mpdd.Scenario(**usual | keys)


def saved(scenario, folder):
    scenario.save(folder / "scene.yaml")
    return yaml.load((folder / "scene.yaml").read_text(), yaml.CSafeLoader)


def random_keys(seed, model, distance):
    """Ends on either side, which face a RIS at the origin, and a scatterer between them."""
    rng = np.random.default_rng(seed)

    def near(centre, spread):
        return (centre + spread * rng.uniform(-1, 1, 3)).tolist()

    def surface():
        atoms = rng.integers(1, 6, 2).tolist()
        return {
            "model": model,
            "atoms": atoms,
            "pitch_wl": rng.uniform(0.2, 0.5),
            "phases": "random",
        }

    def end(side):
        keys = {
            "antennas": [1, 3, [2, 2], [1, 3]][rng.integers(4)],
            "position_m": near(np.array([side, 1, 0]) * distance, 0.2 * distance),
            "facing": near(np.array([-side, -0.5, 0]), 0.2),
            "up": near(np.array([0, 0, 1]), 0.5),
            "velocity_mps": near(0, 0.1 * distance),
        }
        if rng.random() < 0.5:
            keys["sim"] = surface() | {"layers": 2, "layer_gap_wl": 2}
        elif rng.random() < 0.5:
            keys["element"] = "cosine"
        if keys["antennas"] == 3:
            keys["beamformer"] = np.linalg.qr(gaussian(rng, 3, 2))[0]
        return keys

    ris = surface() | {
        "position_m": [0, 0, 0],
        "facing": near(np.array([0, 1, 0]), 0.2),
        "loss_db": 1,
    }
    return {
        "seed": seed,
        "geometry": "real",
        "sample_rate_hz": 1e4 if distance < 100 else 1e5,
        "tx": end(-1),
        "rx": end(1),
        "ris": [ris],
        "scatterers": [{"position_m": near(np.array([0, 0.6, 0]) * distance, 0.1 * distance)}],
    }


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    ("model", "distance"), [("chapter", 3e4), ("passive", 4), ("passive", 300)]
)
def test_a_placed_scene_is_the_plain_sum(model, distance, seed, tmp_path):
    scenario = placed_scene(**random_keys(seed, model, distance))
    keys = saved(scenario, tmp_path)
    for time_s in 0, 0.7:
        for path, wanted in zip(scenario.paths(time_s), placed.gains(keys, time_s), strict=True):
            # Two degrees and 0.2 dB are -28 dB.
            assert error_db(path.gain, wanted) < -50
    assert (
        error_db(gains_of(mpdd.load_scenario(tmp_path / "scene.yaml")), gains_of(scenario)) < -120
    )


def test_a_chapters_surface_keeps_the_far_field_beside_a_passive_one(tmp_path):
    keys = random_keys(2, "chapter", 3e4)
    keys["tx"]["sim"] = {"layers": 2, "atoms": [3, 2], "layer_gap_wl": 2, "phases": "random"}
    keys["tx"].pop("element", None)
    far, near = (placed_scene(**keys, near_field=each) for each in (False, True))
    for time_s in 0, 0.3:
        for a, b in zip(far.paths(time_s), near.paths(time_s), strict=True):
            assert error_db(a.gain, b.gain) < -55


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("distance", [4, None])
def test_the_gradient_in_real_geometry(seed, distance):
    keys = random_keys(seed, "passive", distance or 3e4)
    keys["ris"][0] |= {"atoms": [3, 2], "group_size": [1, 3, 6][seed % 3], "dead_atoms": [4]}
    model = model_of(placed_scene(**keys, near_field=bool(distance)))
    objective = objectives.isac(model.scene, 0.5)
    problem = Problem(model.scene, model.phases, list(model.scene.surfaces), objective)
    x, rng = problem.start, np.random.default_rng(0)
    step = 1e-6 * rng.normal(size=len(x))
    change = (problem.value(x + step, 1) - problem.value(x - step, 1)) / 2
    assert problem.gradient(x, None, 1)[1] @ step == pytest.approx(change, rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("objective", ["power", "weakest", "capacity"])
def test_bounds_hold_in_the_near_field(seed, objective):
    keys = random_keys(seed, "passive", 4)
    freeze = "ris" if seed % 2 and ("sim" in keys["tx"] or "sim" in keys["rx"]) else ()
    report = mpdd.optimize(
        placed_scene(**keys, snr_db=40), objective, steps=40, freeze=freeze
    ).tuning
    assert report.before_db <= report.after_db <= report.bound_db + 1e-9


def bench(distance, **ris):
    ends = {
        name: {"position_m": [side * distance / 2, distance * 0.75**0.5, 0]}
        for name, side in (("tx", -1), ("rx", 1))
    }
    plate = {"model": "passive", "position_m": [0, 0, 0], "facing": [0, 1, 0]} | ris
    return placed_scene(**ends, ris=[plate], line_of_sight=False)


def test_a_large_plate_with_zero_phases_is_a_mirror():
    image_db = 20 * np.log10(1 / (4 * np.pi * 10))
    assert bench(5, atoms=[250, 250], pitch_wl=0.4).channel_gain_db == pytest.approx(
        image_db, abs=0.1
    )


def test_a_tuned_plate_focuses(tmp_path):
    flat = bench(8, atoms=[32, 16])
    tuned = mpdd.optimize(flat, steps=20)
    assert tuned.channel_gain_db == pytest.approx(tuned.tuning.bound_db, abs=1e-6)
    assert tuned.channel_gain_db > flat.channel_gain_db + 15
    assert error_db(gains_of(tuned), placed.gains(saved(tuned, tmp_path))) < -100


@pytest.mark.parametrize("model", ["chapter", "passive"])
def test_a_tuned_table_adds_to_the_line_of_sight_as_lags(model, tmp_path):
    for x in 1000, 1000.3, 1000.6:
        ris = {"model": model, "atoms": [8, 8], "position_m": [0, 0, 0], "facing": [0, 1, 0]}
        ends = {"tx": {"position_m": [-4000, 3000, 200]}, "rx": {"position_m": [x, 4000, -100]}}
        tuned = mpdd.optimize(placed_scene(**ends, ris=[ris]), steps=30)
        direct, reflected = placed.gains(saved(tuned, tmp_path)).ravel()
        assert abs(np.angle(reflected / direct, deg=True)) < 2


def test_plain_arrays_can_have_a_near_field():
    ends = {
        "tx": {"antennas": 16, "position_m": [0, 0, 0]},
        "rx": {"antennas": 16, "position_m": [0, 20, 0]},
    }
    with pytest.warns(UserWarning, match=r"x\.antennas has a body in its near field.*near_field"):
        assert np.linalg.matrix_rank(gains_of(placed_scene(**ends))[0], 1e-4) == 1
    assert np.linalg.matrix_rank(gains_of(placed_scene(**ends, near_field=True))[0], 1e-4) > 3


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"model": "chapter"}, r"ris\[0\] has a body in its near field.*ris\[0\].model: passive"),
        ({"facing": [0, -1, 0]}, r"ris\[0\] passes nothing"),
    ],
)
def test_warnings_on_the_bench(keys, words):
    with pytest.warns(UserWarning) as said:
        bench(20, atoms=[16, 16], **keys)
    assert any(re.search(words, str(each.message)) for each in said)


def test_a_wide_aperture_warns_of_squint():
    ris = {"atoms": [41, 1], "incoming": [{}], "outgoing": [{}]}
    assert scene(carrier_hz=4.1e9, sample_rate_hz=20e6, ris=[ris])
    with pytest.warns(UserWarning, match=r"ris\[0\] spans 0.11 samples.*squint"):
        scene(carrier_hz=3.5e9, sample_rate_hz=20e6, ris=[ris])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"tx.position_m": [3, 0.5, 0]}, r"ris\[0\].position_m puts a part of it within a wave"),
        ({"geometry": "chapter"}, "geometry is 'chapter'; it must be real"),
        (
            {"ris.0.atoms": [256, 256], "tx.sim": {"layers": 1, "atoms": [32, 32]}},
            "atoms|near_field",
        ),
        ({"ris.0.model": "active"}, r"ris\[0\].model"),
    ],
)
def test_impossible_geometry(change, words):
    with pytest.raises(mpdd.ScenarioError, match=words):
        bench(20, atoms=[16, 16]).updated(change)


def test_global_angles_are_turned_into_a_bodys_own(tmp_path):
    """Typed paths in real geometry equal those that the positions give."""
    here, there = np.array([0, 0, 30.0]), np.array([2e4, 3e4, -1e4])
    tx = {"antennas": [3, 2], "facing": [1, 2, -0.5], "up": [0.2, 0, 1]}
    by_place = placed_scene(tx=tx | {"position_m": here}, rx={"position_m": there})
    x, y, z = there - here
    leaving = np.degrees([np.arctan2(y, x), np.arctan2(np.hypot(x, y), z)])
    typed = placed_scene(tx=tx, geometry="real", paths=[{"departure_deg": leaving}])
    wanted = gains_of(by_place)
    assert error_db(gains_of(typed), wanted * gains_of(typed)[0, 0, 0] / wanted[0, 0, 0]) < -100
    typed.save(tmp_path / "typed.yaml")
    assert error_db(gains_of(mpdd.load_scenario(tmp_path / "typed.yaml")), gains_of(typed)) < -120
    with pytest.raises(mpdd.ScenarioError, match=r"tx.facing needs positions"):
        typed.updated({"geometry": None})


def test_a_beamformer_from_the_first_release_keeps_its_beam(tmp_path):
    sine = np.sin(np.radians(25))
    optical = np.exp(1j * np.pi * sine * np.arange(8))[:, None] / 8**0.5
    keys = {
        "tx": {"antennas": 8, "beamformer": optical, "position_m": [0, 0, 0], "facing": [0, 1, 0]},
        "rx": {"position_m": [1e3 * sine, 1e3 * (1 - sine**2) ** 0.5, 0]},
    }
    on_beam_db = 10 * np.log10(8 / (4e3 * np.pi) ** 2)
    with pytest.warns(UserWarning, match="tx.beamformer is conjugated"):
        migrated = placed_scene(**keys, format=1)
    migrated.save(tmp_path / "scene.yaml")
    for each in migrated, mpdd.load_scenario(tmp_path / "scene.yaml"):
        assert each.channel_gain_db == pytest.approx(on_beam_db, abs=1e-4)
    with pytest.warns(UserWarning, match="the conjugate of tx.beamformer would give more"):
        assert placed_scene(**keys).channel_gain_db < on_beam_db - 10
