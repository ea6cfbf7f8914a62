"""A RIS whose atoms are connected in groups."""

import numpy as np
import pytest
from gnuradio import blocks, gr, mpdd
from gnuradio.mpdd._scenario.scenario import model_of

from support import error_db, gains_of, scene


def rich(group_size, atoms=(4, 4), seed=0, legs=6, **keys):
    """All paths arrive together, so that each side is one channel vector."""
    sides = {"incoming": {"random": legs}, "outgoing": {"random": legs}}
    ris = {"model": "passive", "atoms": atoms, "group_size": group_size} | sides | keys
    return scene(paths=[], ris=[ris], seed=seed, snr_reference="transmit")


def channel_vectors(scenario):
    model = model_of(scenario)
    ris, legs = model.scene.reflectors[0], len(model.scene.reflectors[0].incoming)
    pairs = (model.scene.path_gains * model.scene.shares).reshape(legs, legs)
    return pairs[:, 0] @ ris.incoming, pairs[0] / pairs[0, 0] @ ris.outgoing


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("size", "atoms"), [(1, 4), (2, 4), (4, 4), (8, 4), ("all", 4), ("all", 16)]
)
def test_tuning_reaches_the_known_optimum(size, atoms, seed):
    scenario = rich(size, [atoms, atoms], seed, legs=3)
    tuned, count = mpdd.optimize(scenario, steps=300), atoms**2 if size == "all" else size
    h_in, h_out = channel_vectors(scenario)
    norms = [np.linalg.norm(each.reshape(-1, count), axis=1) for each in (h_in, h_out)]
    assert tuned.channel_gain_db == pytest.approx(20 * np.log10(np.dot(*norms)), abs=0.05)
    assert tuned.tuning.after_db == pytest.approx(tuned.channel_gain_db, abs=1e-4)
    assert tuned.tuning.after_db <= tuned.tuning.bound_db
    phi, group = tuned.scattering_matrix(), np.arange(atoms**2) // count
    assert np.allclose(phi, phi.T) and np.allclose(phi @ phi.conj().T, np.eye(len(phi)))
    assert not phi[group[:, None] != group].any()
    assert gains_of(tuned).sum() == pytest.approx(h_out @ phi @ h_in, rel=1e-4)


@pytest.mark.parametrize("method", ["lbfgs", "ascent", "greedy"])
@pytest.mark.parametrize(("size", "atoms"), [(4, 4), ("all", 4), ("all", 12), (2, 48)])
def test_a_tuned_matrix_is_saved_and_updated(method, size, atoms, tmp_path):
    scenario = rich(size, [atoms, atoms], legs=2, loss_db=1, dead_atoms=[3])
    tuned = mpdd.optimize(scenario, method=method, steps=10)
    assert tuned.tuning.after_db > tuned.tuning.before_db
    tuned.save(tmp_path / "tuned.yaml")
    for again in mpdd.load_scenario(tmp_path / "tuned.yaml"), tuned.updated({"snr_db": 3}):
        assert error_db(gains_of(again), gains_of(tuned)) < -100


def test_tuning_again_loses_nothing():
    tuned = mpdd.optimize(rich(8), steps=200)
    whole = rich(8, matrix=tuned.scattering_matrix())
    assert error_db(gains_of(whole), gains_of(tuned)) < -100
    assert mpdd.optimize(whole, steps=1).channel_gain_db > tuned.channel_gain_db - 1e-6


def test_a_running_channel_takes_the_phases():
    scenario = rich(4)
    tuned, channel = mpdd.optimize(scenario, steps=50), mpdd.scenario_channel(scenario)
    channel.set_phases({"ris0": tuned.phases()["ris0"].ravel()})
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c([1] * 100), channel, sink)
    graph.run()
    assert sink.data()[-1] == pytest.approx(gains_of(tuned).sum(), rel=1e-4)
    assert mpdd.plot.scenario(tuned)


@pytest.mark.parametrize(
    ("size", "keys", "words"),
    [
        (3, {}, r"ris\[0\].group_size is 3; it must be all, or a divisor of the 16"),
        ("some", {}, r"ris\[0\].group_size is 'some'"),
        ("all", {"atoms": [64, 32]}, r"ris\[0\].group_size is 'all'; it must be at most 512"),
        (4, {"phase_bits": 1}, "both group_size and phase_bits"),
        (4, {"matrix": 2 * np.eye(16)}, r"ris\[0\].matrix is 1 away from symmetric, unitary"),
        (4, {"matrix": np.eye(16)[::-1]}, "away from symmetric, unitary blocks of 4"),
        ("all", {"matrix": np.roll(np.eye(16), 1, 0)}, "away from symmetric"),
        (4, {"matrix": np.eye(4)}, r"the shape of ris\[0\].matrix"),
    ],
)
def test_impossible_connections(size, keys, words):
    with pytest.raises(mpdd.ScenarioError, match=words):
        rich(size, **keys)


def test_a_matrix_that_amplifies_is_warned_of():
    with pytest.warns(UserWarning, match=r"ris\[0\].matrix amplifies.* 1.200"):
        rich(1, matrix=1.2 * np.eye(16))
