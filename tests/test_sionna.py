"""Sionna RT's exports against its own frequency response. sionna/record.py made both."""

import shutil

import numpy as np
import pytest
from gnuradio import mpdd

from support import ROOT, error_db, gains_of, gaussian, scene

FOLDER = ROOT / "tests/sionna"
LINE = {"tx": {"antennas": 4}, "rx": {"antennas": 2}}


def stored(name):
    return dict(np.load(FOLDER / f"{name}.npz"))


def loaded(folder, arrays, ends=LINE, **options):
    np.savez(folder / "rays.npz", **arrays)
    paths = {"file": folder / "rays.npz", "receiver": 0} | options
    return scene(carrier_hz=3.5e9, paths=paths, **ends)


def miss_db(scenario, name, receiver=0):
    """Over all antenna pairs, times and frequencies."""
    truth, response = stored(f"{name}_cfr"), 0
    for path in scenario.paths():
        in_time = path.doppler_hz * truth["times_s"][:, None]
        turns = in_time - truth["offsets_hz"] * path.delay_samples / 20e6
        response = response + path.gain[..., None, None] * np.exp(2j * np.pi * turns)
    return error_db(response, truth["cfr"][receiver, :, 0])


@pytest.mark.parametrize("receiver", [0, 1])
@pytest.mark.parametrize("name", ["rows", "each_pair"])
def test_a_4_by_2_export_gives_sionnas_response_from_its_gains(tmp_path, name, receiver):
    assert miss_db(loaded(tmp_path, stored(name), receiver=receiver), name, receiver) < -100


@pytest.mark.parametrize("receiver", [0, 1])
@pytest.mark.parametrize("ends", ["tx", "rx", "both"])
def test_it_gives_that_response_from_its_angles(tmp_path, ends, receiver):
    scenario = loaded(tmp_path, stored("rows"), by_angles=ends, receiver=receiver)
    assert miss_db(scenario, "rows", receiver) < -100


@pytest.mark.parametrize("options", [{}, {"by_angles": "both"}])
def test_turned_planar_arrays(tmp_path, options):
    ends = {
        "tx": {"antennas": [3, 2], "facing": [np.cos(0.5), np.sin(0.5), 0], "up": [0, 0, -1]},
        "rx": {"antennas": [1, 2], "facing": [1, 0, 0], "up": [0, 0, -1]},
    }
    assert miss_db(loaded(tmp_path, stored("planar"), ends, **options), "planar") < -100


def test_two_polarisations_give_paths_of_rank_two(tmp_path):
    scenario = loaded(tmp_path, stored("crossed"))
    assert len(scenario.paths()) == 2 * (stored("crossed")["tau"][0] >= 0).sum()
    assert miss_db(scenario, "crossed") < -100


def test_ends_without_a_count_take_the_files_antennas(tmp_path):
    link = {"detector": {"algorithm": "ep"}, "frame": {"prefix": 40}}
    scenario = loaded(tmp_path, stored("rows"), link)
    assert miss_db(scenario, "rows") < -100 and mpdd.run_link(scenario, 2).bits > 0


@pytest.mark.parametrize("name", ["rows", "each_pair"])
def test_the_time_axis_gives_the_doppler_shifts(tmp_path, name):
    arrays = {key: array for key, array in stored(name).items() if key in ("a", "tau")}
    assert miss_db(loaded(tmp_path, arrays, sampling_frequency_hz=2000), name) < -100
    with pytest.raises(mpdd.ScenarioError, match="sampling_frequency_hz"):
        loaded(tmp_path, arrays)


@pytest.mark.parametrize("name", ["rows", "each_pair"])
def test_passband_gains_are_known_by_their_layout_or_by_the_key(tmp_path, name):
    parts = stored(f"{name}_cfr")["passband"]
    assert miss_db(loaded(tmp_path, stored(name) | {"a": parts}), name) < -60
    joined = stored(name) | {"a": parts[0] + 1j * parts[1]}
    assert miss_db(loaded(tmp_path, joined, gains="passband"), name) < -60
    with pytest.warns(UserWarning, match="cannot tell.*gains: passband"):
        assert miss_db(loaded(tmp_path, joined), name) > -10


def test_the_other_layouts_of_baseband_gains(tmp_path):
    arrays = stored("rows")
    parts = arrays | {"a": np.array([arrays["a"].real, arrays["a"].imag])}
    assert miss_db(loaded(tmp_path, parts), "rows") < -100
    batch = {key: array[None] for key, array in arrays.items()}
    assert miss_db(loaded(tmp_path, batch, gains="baseband"), "rows") < -100


@pytest.mark.parametrize("name", ["rows", "each_pair", "crossed"])
def test_a_saved_scenario_keeps_the_antenna_gains(tmp_path, name):
    scenario = loaded(tmp_path, stored(name))
    scenario.save(tmp_path / "saved.yaml")
    (tmp_path / "rays.npz").unlink()
    assert mpdd.load_scenario(tmp_path / "saved.yaml").paths() == scenario.paths()


def test_a_sweep_steps_through_the_receivers(tmp_path):
    keys = {"carrier_hz": 3.5e9, "sample_rate_hz": 20e6, "snr_db": 0, "snr_reference": "transmit"}
    keys["frame"] = {"prefix": 40}
    experiment = {
        "scenario": keys | {"paths": {"file": FOLDER / "rows.npz", "receiver": 0}},
        "vary": {"paths.receiver": [0, 1]},
        "measure": "gain",
        "stop": {"scenes": 2},
    }
    wanted = [loaded(tmp_path, stored("rows"), receiver=each).channel_gain_db for each in (0, 1)]
    assert [row["gain_db"] for row in mpdd.sweep(experiment, workers=0)] == pytest.approx(wanted)


def test_beamformers_act_on_the_files_matrices(tmp_path):
    weights = gaussian(np.random.default_rng(0), 4, 1)
    ends = LINE | {"tx": {"antennas": 4, "beamformer": weights}}
    whole, beamed = (gains_of(loaded(tmp_path, stored("rows"), each)) for each in (LINE, ends))
    assert error_db(beamed, whole @ weights) < -200


SIM = {"tx": {"antennas": 4, "sim": {"layers": 1, "atoms": [4, 4]}}}


@pytest.mark.parametrize(
    ("name", "ends", "options", "words"),
    [
        ("rows", LINE, {"receiver": 3}, "receiver is 3; it must be from 0 to 2"),
        ("rows", LINE, {"receiver": 2}, "no path between"),
        ("rows", LINE, {"transmitter": 1}, "transmitter is 1"),
        ("rows", {"tx": {"antennas": 2}}, {}, "4 antennas.*tx.antennas gives 2.*by_angles: tx"),
        ("rows", SIM, {}, "has a SIM.*by_angles: tx"),
        ("crossed", LINE, {"by_angles": "tx"}, "one polarisation"),
        ("each_pair", LINE, {"by_angles": "rx"}, "synthetic_array=True"),
        ("rows", LINE, {"random": 3}, "paths.random does not go with file"),
        ("rows", LINE, {"tx_power_dbm": 3}, "goes with powers in dBm"),
    ],
)
def test_what_does_not_fit_is_refused(tmp_path, name, ends, options, words):
    with pytest.raises(mpdd.ScenarioError, match=words):
        loaded(tmp_path, stored(name), ends, **options)


def test_a_choice_of_receiver_is_never_made_silently():
    with pytest.raises(mpdd.ScenarioError, match="3 receivers; choose one"):
        scene(paths=FOLDER / "rows.npz")


def test_damaged_arrays_are_refused(tmp_path):
    arrays = stored("rows")
    fading = {"a": arrays["a"] * [1, 0.5, 1], "tau": arrays["tau"]}
    for changed, words in [
        (arrays | {"tau": arrays["tau"][..., :-1]}, "shapes do not agree"),
        (arrays | {"a": arrays["a"] * np.nan}, "finite"),
        (arrays | {"phi_t": arrays["phi_t"] * np.nan}, "phi_t must hold finite"),
        (fading, "steady rotation"),
    ]:
        with pytest.raises(mpdd.ScenarioError, match=words):
            loaded(tmp_path, changed, sampling_frequency_hz=2000)


@pytest.mark.parametrize(("spacing_wl", "most_deg"), [(0.8, 70), (0.5, 90)])
def test_angles_are_refused_where_the_centres_sign_is_unknown(tmp_path, spacing_wl, most_deg):
    azimuths = np.radians(np.linspace(-10, most_deg, 5))
    rows = np.exp(2j * np.pi * spacing_wl * np.outer([-0.5, 0.5], np.sin(azimuths)))
    arrays = {"a": rows.reshape(1, 1, 1, 2, 5, 1), "tau": np.ones(5) * 1e-7}
    arrays |= {"phi_t": azimuths, "theta_t": np.full(5, np.pi / 2)}
    with pytest.raises(mpdd.ScenarioError, match="trace with one antenna"):
        loaded(tmp_path, arrays, by_angles="tx")


def test_a_riss_side_takes_angles_only(tmp_path):
    legs = {"file": FOLDER / "rows.npz", "receiver": 0}
    ris = {"atoms": [2, 1], "incoming": legs, "outgoing": [{}]}
    with pytest.raises(mpdd.ScenarioError, match=r"incoming has.*is the RIS.*by_angles: rx"):
        scene(ris=[ris])
    ris["incoming"] = legs | {"by_angles": "rx"}
    with pytest.raises(mpdd.ScenarioError, match=r"tx\.antennas gives 1"):
        scene(ris=[ris], paths=[{}])  # The direct path would need the array's shape.
    by_angles = scene(ris=[ris])
    # Two atoms at half a wavelength sum what Sionna's two antennas hear.
    wanted = gains_of(loaded(tmp_path, stored("rows"))).sum(axis=1, keepdims=True)
    assert error_db(gains_of(by_angles), wanted) < -100


def test_legs_with_normalised_delays_are_warned_of(tmp_path):
    np.savez(tmp_path / "legs.npz", a=np.ones((1, 1, 1, 1, 2, 1), complex), tau=[[[0, 1e-8]]])
    with pytest.warns(UserWarning, match="normalize_delays=False"):
        scene(ris=[{"atoms": [2, 2], "incoming": tmp_path / "legs.npz", "outgoing": [{}]}])


@pytest.mark.parametrize(
    ("shape", "each_pair", "words"),
    [
        ((1, 8, 1, 8, 65, 1), True, "4160.*each antenna pair"),
        ((1, 8, 1, 8, 513, 1), False, "4104.*rank"),
        ((1, 1, 1, 1024, 129, 1), False, "antennas of both ends"),
    ],
)
def test_too_many_gains_are_refused(tmp_path, shape, each_pair, words):
    delays = np.zeros(shape[:5] if each_pair else shape[4])
    with pytest.raises(mpdd.ScenarioError, match=words):
        loaded(tmp_path, {"a": gaussian(np.random.default_rng(0), *shape), "tau": delays}, {})


def test_typed_antenna_gains():
    path = {"gain": 2, "tx_gains": [1, "1j"], "rx_gains": [1, [0, -1], 3]}
    assert gains_of(scene(paths=[path]))[0] == pytest.approx(2 * np.outer([1, -1j, 3], [1, 1j]))
    for paths, words in [
        ([path, {}], r"paths\[1\].tx_gains has 0"),
        ([{"tx_gains": [1, "x"]}], r"paths\[0\].tx_gains\[1\] is 'x'"),
    ]:
        with pytest.raises(mpdd.ScenarioError, match=words):
            scene(paths=paths)


def test_the_traced_ris_is_tuned_to_the_level_of_its_aperture(tmp_path):
    file = shutil.copy(ROOT / "examples/sionna/ris.yaml", tmp_path)
    arrays = dict(np.load(ROOT / "examples/sionna/rays.npz"))
    delays = np.where(arrays["tau"] < 0, np.inf, arrays["tau"])
    straight = delays == delays.min(axis=-1, keepdims=True)
    np.savez(
        tmp_path / "rays.npz", **arrays | {"a": arrays["a"] * straight[:, None, :, None, :, None]}
    )
    changes = {"optimize.objective": "power", "ris.0.phase_bits": None, "paths": None}
    tuned = mpdd.load_scenario(file, changes)
    sides = np.array([[-30, 3, 12], [22, 30, 1.5]]) - [24, -5, 6]
    distances = np.linalg.norm(sides, axis=1)
    cosines = sides @ [-1, 1, 0] / np.sqrt(2) / distances
    area = (64 * 299792458 / 28e9 / 2) ** 2
    plate = area * np.sqrt(cosines.prod()) / (4 * np.pi * distances.prod())
    assert 20 * np.log10(np.abs(gains_of(tuned)).max() / plate) == pytest.approx(0, abs=0.05)
