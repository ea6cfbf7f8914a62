"""Tuning from power readings alone, against the optimum that the model gives."""

import numpy as np
import pytest
from gnuradio import mpdd

from ris_bench import Bench


def line(states):
    """16 atoms, whose best one-bit states alternate."""
    return 20 * np.log10(abs(5 + (-1.0) ** (states + np.arange(16)) @ np.ones(16)))


def test_one_bit_ris_comes_close_to_the_models_optimum():
    assert Bench(0).shortfall_db() < 1.5


@pytest.mark.costly
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"direct": 1},
        {"paths": 2},
        {"near_wl": 6},
        {"bits": 2},
        {"bits": 3},
        {"floor": 3},
        {"dead_atoms": {"random": 0.2}},
        {"atoms": (32, 8)},
    ],
    ids=str,
)
def test_other_scenes_and_hardware(keys):
    assert max(Bench(seed, **keys).shortfall_db() for seed in (1, 2)) < 1.5


@pytest.mark.parametrize("curved", [True, False], ids=["near field", "rich scattering"])
def test_no_plane_wave_is_assumed(curved):
    rng = np.random.default_rng(1)
    x, z = np.indices((8, 8)).reshape(2, -1) / 2
    turns = np.sqrt(1 + (x - 1) ** 2 + (z - 2) ** 2) if curved else rng.random(64)

    def level_db(states):
        return 20 * np.log10(abs(np.exp(2j * np.pi * (turns + states / 4)).sum()))

    states = mpdd.optimize_measured(lambda s: level_db(s) + rng.normal(0, 0.5), [8, 8], 2, 500)
    assert level_db(states) > 20 * np.log10(64 * np.sinc(1 / 4)) - 1


@pytest.mark.parametrize("lost", [np.nan, -np.inf])
def test_lost_readings_are_survived(lost):
    bench = Bench(3, (8, 8))
    assert bench.shortfall_db(200, lambda s: lost if bench.rng.random() < 0.1 else bench(s)) < 1.5


@pytest.mark.parametrize("probes", [32, 33, 47, 77, 100])
def test_the_budget_holds_and_the_result_has_the_form_of_a_probe(probes):
    seen = []

    def measure(states):
        seen.append(states.copy())
        level_db = line(states)
        states[:] = 9  # The search keeps its own copy.
        return level_db

    states = mpdd.optimize_measured(measure, 16, 1, probes)
    assert len(seen) <= probes
    assert {(each.shape, each.dtype) for each in seen} == {(states.shape, np.dtype(int))}
    assert states.tolist() == [0, 1] * 8


@pytest.mark.parametrize("noise_db", [0, 0.5])
def test_a_surface_that_does_nothing_is_reported(noise_db):
    rng = np.random.default_rng(0)
    with pytest.warns(UserWarning, match="within chance"):
        mpdd.optimize_measured(lambda _: rng.normal(-60, noise_db), [8, 8], 1, 100)


def test_a_surface_under_the_noise_floor_is_reported():
    with pytest.warns(UserWarning, match="noise"):
        Bench(1, floor=60).shortfall_db()


def test_readings_that_fail_at_the_end_are_reported():
    calls = iter(range(100))
    with pytest.warns(UserWarning, match="unchecked"):
        mpdd.optimize_measured(lambda s: line(s) if next(calls) < 80 else np.nan, 16, 1, 100)


def test_too_few_probes_are_reported():
    atoms = np.exp(2j * np.pi * np.random.default_rng(0).random(1024))
    with pytest.warns(UserWarning, match="more probes"):
        mpdd.optimize_measured(lambda s: 20 * np.log10(abs(atoms @ (1 - 2 * s))), [32, 32], 1, 64)


@pytest.mark.parametrize(
    ("reading", "message"),
    [
        (np.nan, "only 0 of the first"),
        (-np.inf, "only 0 of the first"),
        (np.inf, "a reading is inf"),
        (None, "a reading is empty"),
        (1j, "one real number"),
        ([1, 2], "one real number"),
    ],
)
def test_useless_readings_are_refused(reading, message):
    with pytest.raises(ValueError, match=message):
        mpdd.optimize_measured(lambda _: reading, 16, 1, 100)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((None, 16, 1, 100), "measure is empty"),
        ((line, [4, 0], 1, 100), "atoms is"),
        ((line, [2, 2, 4], 1, 100), "atoms is"),
        ((line, 16.5, 1, 100), "atoms is"),
        ((line, [512, 256], 1, 100), "at most 65,536"),
        ((line, 16, 9, 100), "phase_bits is 9"),
        ((line, 16, 1, 31), "probes is 31"),
        ((line, [256, 256], 1, 1000), "to 512 for 65,536 atoms"),
    ],
)
def test_wrong_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        mpdd.optimize_measured(*arguments)


def test_ctrl_c_keeps_the_best_states_so_far():
    levels_db = []

    def measure(states):
        if len(levels_db) == 20:
            raise KeyboardInterrupt
        levels_db.append(line(states))
        return levels_db[-1]

    with pytest.raises(KeyboardInterrupt) as stop:
        mpdd.optimize_measured(measure, 16, 1, 100)
    assert line(stop.value.states) == max(levels_db)
