"""The optimisers: gradients, closed forms, hardware, and what the report says."""

import numpy as np
import pytest
from gnuradio import mpdd
from gnuradio.mpdd._optimize import objectives
from gnuradio.mpdd._optimize.problem import Problem
from gnuradio.mpdd._scenario.scenario import model_of
from hypothesis import given, settings
from hypothesis import strategies as st

from support import FS, drawn, gains_of, gaussian, scene, sim, stream

GOALS = ["power", "weakest", "capacity", "isac"]


def busy_scene(seed=0, tx=2, rx=3, **hardware):
    """Both SIMs, two RIS, beamformers, losses, and a RIS path on top of a direct one."""
    rng = np.random.default_rng(seed)
    ris = {
        "atoms": [3, 2],
        "phases": "random",
        "incoming": drawn(2),
        "outgoing": drawn(2),
        "loss_db": 1,
    }
    still = {
        "atoms": [2, 2],
        "phases": "random",
        "incoming": [{"gain": 2j}],
        "outgoing": [{"departure_deg": [9, 80]}],
    }
    matrix = np.linalg.qr(gaussian(rng, 6, 6))[0]
    return scene(
        seed=seed,
        snr_db=35,
        tx=sim(
            3,
            [3, 2],
            tx,
            phases="random",
            layer_gap_wl=1,
            matrices=[None, matrix, None],
            **hardware,
        )
        | {"beamformer": gaussian(rng, tx, tx)},
        rx=sim(
            2, [2, 3], rx, phases="random", layer_gap_wl=1, dead_atoms=[[1], []], loss_db=[1, 2]
        ),
        paths=[{"gain": 0.5}, {"delay_samples": 2.5, "doppler_hz": 900, "arrival_deg": [20, 60]}],
        ris=[ris | hardware, still],
    )


def first_entry(gains):
    gradient = np.zeros_like(gains)
    gradient[0, 0, 0] = 2 * gains[0, 0, 0]
    return abs(gains[0, 0, 0]) ** 2, gradient


@pytest.mark.parametrize(("tx", "rx"), [(2, 3), (3, 2), (1, 1)])
@pytest.mark.parametrize("goal", ["power", "weakest", "soft", "capacity", "faint", "isac", "own"])
def test_gradients_equal_finite_differences(goal, tx, rx):
    scenario = busy_scene(1, tx, rx)
    inner = model_of(scenario).scene
    objective = {
        "power": objectives.power(inner),
        "capacity": objectives.capacity(inner, 1e-3),
        "faint": objectives.capacity(inner, 1e12),
        "isac": objectives.isac(inner, 0.3),
        "own": objectives.users_own(inner, first_entry),
    }.get(goal, objectives.weakest)
    softness = 3 * (goal in ("soft", "isac"))
    problem = Problem(inner, scenario.phases(), list(inner.surfaces), objective)
    x, steps = problem.start, 1e-5 * np.eye(len(problem.start))
    slopes = (
        np.array([problem.value(x + h, softness) - problem.value(x - h, softness) for h in steps])
        / 2e-5
    )
    assert problem.gradient(x, None, softness)[1] == pytest.approx(
        slopes, abs=1e-6 * np.abs(slopes).max()
    )


def test_the_gradient_through_the_fft():
    scenario = scene(tx=sim(3, [18, 15], 2, phases="random"), paths=drawn(2))
    problem = Problem(
        model_of(scenario).scene,
        scenario.phases(),
        ["tx"],
        objectives.power(model_of(scenario).scene),
    )
    h = 1e-6 * np.random.default_rng(0).normal(size=problem.start.shape)
    change = problem.value(problem.start + h) - problem.value(problem.start - h)
    assert 2 * problem.gradient(problem.start)[1] @ h == pytest.approx(change, rel=1e-5)


def test_capacity_is_the_mean_over_frequency_and_time():
    scenario = scene(
        snr_db=10, tx=sim(antennas=2, layer_gap_wl=1), rx={"antennas": 3}, paths=drawn(4)
    )
    rng = np.random.default_rng(5)
    f, t = rng.uniform(-0.5, 0.5, (40_000, 1, 1)), rng.uniform(0, 10, (40_000, 1, 1))
    h = sum(
        p.gain * np.exp(2j * np.pi * (p.doppler_hz * t - f * p.delay_samples))
        for p in scenario.paths()
    )
    bits = np.log2(np.linalg.det(np.eye(3) + 10 * h @ h.conj().swapaxes(1, 2)).real).mean()
    report = mpdd.optimize(
        scenario.updated({"snr_reference": "received"}), "capacity", steps=1
    ).tuning
    assert 10 ** (report.before_db / 10) == pytest.approx(bits, rel=0.02)


def one_ris(atoms, paths=(), **keys):
    legs = {
        "incoming": [{"arrival_deg": [-33, 71], "gain": 0.5j}],
        "outgoing": [{"departure_deg": [12, 97]}],
    }
    return scene(ris=[{"atoms": atoms} | legs | keys], paths=paths)


@pytest.mark.parametrize("method", ["lbfgs", "ascent"])
def test_one_ris_path_reaches_the_closed_form(method):
    small, large = (mpdd.optimize(one_ris(atoms), method=method) for atoms in ([8, 8], [16, 8]))
    assert small.channel_gain_db == pytest.approx(20 * np.log10(0.5 * 64), abs=0.01)
    assert small.tuning.bound_db == pytest.approx(20 * np.log10(0.5 * 64))
    assert large.channel_gain_db - small.channel_gain_db == pytest.approx(6.02, abs=0.01)


@pytest.mark.parametrize("bits", [1, 2, 3])
def test_few_bits_lose_the_textbook_amount(bits):
    tuned = mpdd.optimize(one_ris([48, 48], phase_bits=bits))
    loss = 20 * np.log10(0.5 * 48 * 48) - tuned.channel_gain_db
    assert loss == pytest.approx(
        -20 * np.log10(np.sinc(2.0**-bits)), abs=0.1
    )  # 3.92 dB for one bit


def test_losses_and_dead_atoms_cost_what_they_should():
    tuned = mpdd.optimize(one_ris([4, 4], loss_db=2, dead_atoms=[0, 5, 6, 15]))
    assert tuned.channel_gain_db == pytest.approx(20 * np.log10(0.5 * 12) - 2, abs=1e-3)


def test_a_ris_path_comes_into_phase_with_a_direct_one():
    direct, reflected = gains_of(mpdd.optimize(one_ris([4, 4], [{"gain": [-3, 4]}]))).ravel()
    assert reflected == pytest.approx(direct / 5 * 8, abs=1e-3)


@pytest.mark.parametrize(
    "hardware", [{"phase_bits": 1}, {"phase_bits": 2}, {"phase_states": [0, 1.2, 3.5]}]
)
def test_tuning_on_states_beats_rounding(hardware):
    changes = {f"{end}.sim.{key}": value for end in ("tx", "rx") for key, value in hardware.items()}
    leads_db = []
    # One run moves by some tenths of a dB with the processor's rounding, so the mean counts.
    for seed in range(4):
        free = scene(tx=sim(3, [8, 8]), rx=sim(3, [8, 8]), paths=drawn(2), seed=seed)
        with pytest.warns(UserWarning, match="nearest states"):
            rounded = mpdd.optimize(free, steps=300).updated(changes)
        tuned = mpdd.optimize(free.updated(changes), steps=300)
        leads_db.append(tuned.channel_gain_db - rounded.channel_gain_db)
    assert np.mean(leads_db) > 1 and min(leads_db) > 0
    assert len(np.unique(list(tuned.phases().values()))) <= 4


@pytest.mark.parametrize("seed", range(2))
def test_lbfgs_beats_the_chapters_methods(seed):
    scenario = scene(seed=seed, tx=sim(5, [10, 10]), rx=sim(5, [10, 10]), paths=drawn(5))
    runs = [("power", "lbfgs"), ("power", "ascent"), ("weakest", "lbfgs"), ("weakest", "greedy")]
    power, ascent, weakest, greedy = (mpdd.optimize(scenario, *run).tuning for run in runs)
    assert power.after_db > ascent.after_db > ascent.before_db + 40
    assert weakest.after_db - 15 > greedy.after_db > greedy.before_db + 20


def test_greedy_is_the_chapters_loop():
    scenario = scene(tx=sim(2, [2, 2], phases="random"), paths=drawn(2))

    def powers(x):
        return np.abs(model_of(scenario).scene.unit_gains({"tx": x.reshape(2, 4)})[0].ravel()) ** 2

    x = scenario.phases()["tx"].ravel()
    for _ in range(3):
        path = powers(x).argmin()
        for i in range(1, 11):
            slope = np.array([(powers(x + h) - powers(x - h))[path] for h in 1e-6 * np.eye(8)])
            x = x + 0.35**i * np.pi * slope / np.abs(slope).max()
    tuned = mpdd.optimize(scenario, method="greedy")
    assert np.exp(1j * tuned.phases()["tx"].ravel()) == pytest.approx(np.exp(1j * x), abs=1e-5)
    assert tuned.tuning.after_db == pytest.approx(10 * np.log10(powers(x).min()), abs=1e-4)


def test_isac_trades_power_for_the_weakest_path():
    scenario = scene(
        tx=sim(3, [6, 6]),
        rx=sim(3, [6, 6]),
        paths=[
            {"gain": 3},
            {"delay_samples": 5, "departure_deg": [40, 70], "arrival_deg": [-35, 100]},
        ],
    )
    curve = [mpdd.optimize(scenario, "isac", weight=w, steps=400) for w in (0, 0.6, 0.9, 1)]
    assert np.all(np.diff([each.channel_gain_db for each in curve]) > 0)
    assert np.all(np.diff([each.tuning.paths_after_db[1] for each in curve]) < 0)
    for each, goal in [(curve[0], "weakest"), (curve[-1], "power")]:
        assert each.paths() == mpdd.optimize(scenario, goal, steps=400).paths()


def test_capacity_serves_four_streams_where_power_does_not():
    untuned = mpdd.load_scenario(mpdd.example_path("mimo_4x4.yaml"), {"optimize": None})
    wide, narrow = mpdd.optimize(untuned, "capacity"), mpdd.optimize(untuned, "power")
    assert wide.tuning.after_db > mpdd.optimize(narrow, "capacity", steps=1).tuning.before_db + 2
    assert mpdd.run_link(wide, 20).ber < mpdd.run_link(narrow, 20).ber / 10


@settings(max_examples=16)
@given(
    st.integers(0, 50),
    st.sampled_from(GOALS),
    st.sampled_from([[], ["tx"], ["rx", "ris1"], ["ris"]]),
    st.sampled_from([{}, {"phase_bits": 2}]),
)
def test_a_run_keeps_its_promises(tmp_path, seed, goal, freeze, hardware):
    scenario = busy_scene(seed, **hardware)
    tuned = mpdd.optimize(scenario, goal, freeze=freeze, steps=60)
    report = tuned.tuning
    assert report.before_db < report.after_db <= report.bound_db
    for name, phases in tuned.phases().items():
        frozen = name in freeze or name.rstrip("01") in freeze
        assert np.array_equal(phases, scenario.phases()[name]) or not frozen
    tuned.save(tmp_path / "tuned.yaml")
    again = mpdd.load_scenario(tmp_path / "tuned.yaml")
    assert again.paths() == tuned.paths() == tuned.updated({"snr_db": 3}).paths()
    assert mpdd.optimize(again, goal, steps=1).tuning.before_db == pytest.approx(report.after_db)


def test_a_seed_repeats_a_run_and_tuning_on_loading_is_the_same():
    scenario = scene(tx=sim(3, [4, 4]), paths=drawn(3))
    a, b, c = (mpdd.optimize(scenario, "weakest", steps=50, seed=seed) for seed in (1, 1, 2))
    loaded = scenario.updated({"optimize": {"objective": "weakest", "steps": 50, "seed": 1}})
    assert a.paths() == b.paths() == loaded.paths()
    assert a.tuning.history_db != c.tuning.history_db


def test_phases_that_are_found_are_phases_that_stream():
    paths = [
        {"delay_samples": 3 * p, "doppler_hz": 1e4 * p, "departure_deg": [20 * p, 80]}
        for p in range(3)
    ]
    tuned = mpdd.optimize(
        scene(tx=sim(3, [6, 6], 2), rx=sim(2, [4, 4], 2), paths=paths), "isac", steps=200
    )
    y, _ = stream(gaussian(np.random.default_rng(0), 2, 200_000), mpdd.channel(tuned.paths(), FS))
    reported = 10 * np.log10(np.sum(10 ** (np.array(tuned.tuning.paths_after_db) / 10)))
    assert 10 * np.log10(np.mean(np.abs(y) ** 2)) == pytest.approx(reported, abs=0.1)
    assert tuned.channel_gain_db == pytest.approx(reported)


def test_a_users_own_objective_is_maximised_in_any_unit():
    scenario = one_ris([4, 4], incoming=[{"gain": 1e-6, "arrival_deg": [25, 60]}])
    report = mpdd.optimize(scenario, first_entry).tuning
    assert (report.objective, report.bound_db) == ("custom", None)
    assert report.after_db == pytest.approx(16e-6**2, rel=1e-6, abs=0)


@pytest.mark.parametrize("hardware", [{}, {"phase_bits": 2}])
def test_an_interrupted_run_hands_over_its_best(hardware):
    def press_ctrl_c(done, _):
        if done == 104:
            raise KeyboardInterrupt

    with pytest.raises(mpdd.TuningInterrupted) as caught:
        mpdd.optimize(one_ris([8, 8], **hardware), progress=press_ctrl_c)
    best = caught.value.scenario
    assert best.tuning.interrupted
    assert best.channel_gain_db == pytest.approx(best.tuning.after_db)
    assert best.tuning.after_db > best.tuning.bound_db - 1.5
    assert best.updated({}).paths() == best.paths()


@pytest.mark.parametrize(
    ("scenario", "options", "message"),
    [
        (scene(paths=[{}]), {}, "nothing to tune: the scene has no"),
        (one_ris([2, 2], frozen=True), {}, "every surface is frozen"),
        (one_ris([2, 2]), {"freeze": "ris[0]"}, "every surface is frozen"),
        (one_ris([2, 2]), {"freeze": "tx"}, "a surface of this scene: ris0"),
        (one_ris([2, 2]), {"objective": "powr"}, "did you mean power"),
        (one_ris([2, 2]), {"method": "newton"}, "lbfgs, ascent or greedy"),
        (one_ris([2, 2]), {"objective": "capacity"}, "snr_db"),
        (one_ris([2, 2]), {"objective": "isac", "weight": 2}, "weight is 2"),
        (one_ris([2, 2]), {"weight": 0.5}, "for the isac objective"),
        (one_ris([2, 2]), {"objective": "power", "method": "greedy"}, "weakest for the greedy"),
        (one_ris([2, 2]), {"objective": lambda g: 1.0}, r"\(value, gradient\)"),
        (one_ris([2, 2]), {"objective": lambda g: (1.0, 0)}, "gradient of shape"),
        (one_ris([2, 2]), {"objective": lambda g: (np.nan, g)}, "not finite"),
    ],
)
def test_a_wrong_request_is_explained(scenario, options, message):
    with pytest.raises(ValueError, match=message):
        mpdd.optimize(scenario, **options)
