"""Passive surfaces conserve energy, and the chapter's say when they do not."""

import numpy as np
import pytest
from gnuradio import mpdd
from gnuradio.mpdd._model.geometry import Grid
from gnuradio.mpdd._model.propagation import Gap, feed_matrix
from gnuradio.mpdd._scenario.scenario import model_of
from hypothesis import example, given
from hypothesis import strategies as st

from reference import placed
from reference.scene import _positions
from support import error_db, gains_of, scene

pytestmark = pytest.mark.filterwarnings("error:.*passes the passive limit")


def stack(azimuth=0, antennas=1, **sim):
    tx = {"antennas": antennas, "sim": {"model": "passive", "atoms": [10, 10]} | sim}
    return scene(tx=tx, paths=[{"departure_deg": [azimuth, 90]}], snr_reference="transmit")


def tuned_db(azimuth=0, **sim):
    return mpdd.optimize(stack(azimuth, **sim), steps=150).channel_gain_db


@pytest.mark.parametrize("pitch", [0.2, 0.5, 0.6, 1.3])
@pytest.mark.parametrize("gap", [0.1, 3])
def test_the_coupling_is_the_integral_over_plane_waves(pitch, gap):
    grid, atoms = Grid(3, 7, pitch), _positions({"atoms": [3, 7], "pitch_wl": pitch})
    wanted = placed.plane_waves(atoms, atoms, (pitch, pitch), gap)
    assert error_db(Gap(grid, gap, "passive")(np.eye(21)), wanted) < -60
    antennas = _positions({"atoms": [3, 2], "pitch_wl": 0.5})
    wanted = placed.plane_waves(atoms, antennas, (pitch, 0.5), gap)
    assert error_db(feed_matrix(grid, Grid(3, 2, 0.5), gap, "passive"), wanted) < -60


def test_at_five_wavelengths_the_chapters_coupling_is_nearly_the_same():
    a, b = (Gap(Grid(10, 10, 0.5), 5, law)(np.eye(100)) for law in ("passive", "oblique"))
    assert error_db(a, b) == pytest.approx(-42, abs=1)


def hemisphere(points=90):
    """Directions in front, and the share of the whole sphere that each stands for."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    azimuth, elevation = (each.ravel() for each in np.meshgrid(90 * nodes, 90 * (nodes + 1)))
    shares = np.outer(weights, weights).ravel() * np.sin(np.radians(elevation)) * np.pi / 16
    return np.column_stack([azimuth, elevation]), shares


@given(
    layers=st.integers(1, 5),
    atoms=st.tuples(st.integers(1, 9), st.integers(1, 9)),
    pitch=st.floats(0.05, 2.5),
    gap=st.floats(0.001, 20),
    antennas=st.sampled_from([1, 3, [2, 2]]),
    phases=st.sampled_from(["zeros", "random", "tuned"]),
    azimuth=st.floats(-89, 89),
)
def test_a_stack_radiates_no_more_than_it_is_fed(
    layers, atoms, pitch, gap, antennas, phases, azimuth
):
    sim = {"layers": layers, "atoms": atoms, "pitch_wl": pitch, "layer_gap_wl": gap}
    if phases == "tuned":
        scenario = mpdd.optimize(stack(azimuth, antennas, **sim), method="ascent", steps=20)
    else:
        scenario = stack(azimuth, antennas, **sim, phases=phases)
    model, (directions, shares) = model_of(scenario), hemisphere()
    fields = model.scene.tx.pattern(model.phases["tx"])(directions)
    # The largest eigenvalue is that of the worst mix of the antennas' signals.
    assert np.linalg.eigvalsh(fields.conj().T * shares @ fields)[-1] < 1.002
    cosine = np.cos(np.radians(directions[:, 0])) * np.sin(np.radians(directions[:, 1]))
    limit = 4 * np.pi * np.prod(atoms) * pitch**2 * cosine
    assert ((np.abs(fields) ** 2).sum(axis=1) <= limit * (1 + 1e-9)).all()


@pytest.mark.parametrize("pitch", [0.3, 0.5, 0.8, 1.5, 3])
def test_a_ris_reflects_no_more_than_falls_on_it(pitch):
    side = [{"arrival_deg": [40, 70]}]
    ris = {"model": "passive", "atoms": [5, 4], "pitch_wl": pitch, "phases": "random"}
    model = model_of(scene(ris=[ris | {"incoming": side, "outgoing": [{}]}]))
    (directions, shares), plate = hemisphere(), model.scene.reflectors[0]
    fields = (
        plate.aperture.steering(directions) @ (plate.incoming * np.exp(1j * model.phases["ris0"])).T
    )
    falling = 4 * np.pi * 20 * pitch**2 * np.cos(np.radians(40)) * np.sin(np.radians(70))
    assert 0 < shares @ np.abs(fields[:, 0]) ** 2 < 1.002 * falling


@pytest.mark.costly
@pytest.mark.parametrize(
    ("sim", "wanted_db"),
    [
        *[
            ({"layers": layers, "thickness_wl": 5}, gain)
            for layers, gain in {1: 17.7, 2: 20.8, 4: 22.9, 7: 23.4, 10: 23.5}.items()
        ],
        *[
            ({"layers": 3, "layer_gap_wl": 1.5, "azimuth": azimuth}, gain)
            for azimuth, gain in {0: 22.6, 60: 19.5, 85: 11.9}.items()
        ],
    ],
)
def test_check_values(sim, wanted_db):
    assert tuned_db(**sim) == pytest.approx(wanted_db, abs=0.7)


@given(width=st.integers(1, 5), gap=st.floats(0.001, 10))
@example(width=4, gap=1)
@example(width=3, gap=0.3)
def test_a_finer_pitch_adds_no_gain(width, gap):
    counts = [2 * width, 4 * width, 8 * width]
    cuts = [stack(layers=1, atoms=[n, n], pitch_wl=width / n, thickness_wl=gap) for n in counts]
    gains = [mpdd.optimize(each, method="ascent", steps=60).channel_gain_db for each in cuts]
    # Under half a wavelength the antenna lights so few atoms that their places matter.
    assert np.abs(np.diff(gains)).max() < (0.5 if gap >= 0.5 else 1.7)
    assert (width, gap) != (4, 1) or gains == pytest.approx([19.9] * 3, abs=0.7)


def test_a_typed_ris_has_the_gain_of_its_area_on_each_side():
    sides = {"incoming": [{"arrival_deg": [60, 90]}], "outgoing": [{"departure_deg": [-60, 90]}]}
    for count in 8, 16:
        ris = {"model": "passive", "atoms": [count, count], "pitch_wl": 4 / count} | sides
        mirror = scene(paths=[], ris=[ris])
        assert mirror.channel_gain_db == pytest.approx(20 * np.log10(4 * np.pi * 16 * 0.5))


def test_nothing_passes_behind():
    paths = [{"departure_deg": [20, 90]}, {"departure_deg": [160, 90]}]
    front, behind = np.abs(gains_of(stack(layers=2).updated({"paths": paths}))).ravel()
    assert behind == 0 < front


@pytest.mark.parametrize("method", ["lbfgs", "ascent", "greedy"])
@pytest.mark.parametrize(
    "hardware", [{}, {"phase_bits": 2, "loss_db": 1, "dead_atoms": {"random": 0.1}}]
)
def test_every_method_works_with_the_hardware_keys(method, hardware):
    sim = {"model": "passive", "layers": 2, "atoms": [5, 5], "thickness_wl": 2} | hardware
    ris = {
        "model": "passive",
        "atoms": [4, 4],
        "incoming": {"random": 1},
        "outgoing": {"random": 1},
    }
    scenario = scene(tx={"sim": sim}, ris=[ris | hardware], paths={"random": 1})
    report = mpdd.optimize(scenario, method=method, steps=40).tuning
    assert report.before_db + 3 < report.after_db <= report.bound_db


def test_thickness_includes_the_feed_gap():
    wanted = gains_of(stack(layers=3, feed_gap_wl=1, layer_gap_wl=2.5))
    assert error_db(gains_of(stack(layers=3, feed_gap_wl=1, thickness_wl=6)), wanted) < -200
    even = stack(layers=3, thickness_wl=6)
    assert error_db(gains_of(even.updated({"tx.sim.layer_gap_wl": 2})), gains_of(even)) < -200


@pytest.mark.parametrize(
    ("sim", "words"),
    [
        ({"thickness_wl": 4, "layer_gap_wl": 2}, "both thickness_wl and layer_gap_wl"),
        ({"thickness_wl": 4, "feed_gap_wl": 4}, "tx.sim.feed_gap_wl is 4; it must be under"),
        ({"layers": 1, "thickness_wl": 4, "feed_gap_wl": 3}, "tx.sim.feed_gap_wl is 3"),
        ({"thickness_wl": 0}, "tx.sim.thickness_wl is 0"),
        ({"layer_gap_wl": 300}, "tx.sim.layer_gap_wl is 300"),
        ({"atoms": [300, 1]}, "tx.sim.atoms is .* at most 256 along a side"),
        ({"obliquity": False}, "tx.sim.obliquity is false"),
    ],
)
def test_impossible_stacks(sim, words):
    with pytest.raises(mpdd.ScenarioError, match=words):
        stack(**{"layers": 2} | sim)


def test_the_chapters_model_warns_past_the_limit():
    sim = {"model": "chapter", "layers": 3, "layer_gap_wl": 1.5}
    assert tuned_db(**sim) < 25
    with pytest.warns(UserWarning, match=r"tx.sim passes the passive limit of its aperture by 7\."):
        tuned_db(85, **sim)
    sides = {"incoming": [{"arrival_deg": [80, 90]}], "outgoing": [{"departure_deg": [-80, 90]}]}
    with pytest.warns(
        UserWarning, match=r"ris\[0\] passes the passive limit of its aperture by 5.3"
    ):
        scene(paths=[], ris=[{"atoms": [4, 4]} | sides])
