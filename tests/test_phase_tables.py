"""Phase tables: as they are exported, and as spreadsheets save them."""

import io
import re

import numpy as np
import pytest
import scipy.io
from gnuradio import mpdd

from support import scene, sim

TABLE = np.array([[0.5, -1.25, 3, 0], [2.75, 0.125, -0.5, 1]])
CLEAN = "0.5,-1.25,3,0\n2.75,0.125,-0.5,1\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(folder, content, name="phases.csv", atoms=(4, 1), layers=2, **keys):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return scene(tx=sim(layers, atoms, phases=folder / name, **keys), paths=[{}]).phases()["tx"]


def npy(array):
    content = io.BytesIO()
    np.save(content, array)
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", "   "),
        CLEAN.replace("\n", ",,\n") + ",,,,,\n\n",
        CLEAN.replace("-", "\u2212").replace(",", ", "),
        GERMAN,
        "sep=;\nPhasen für Sender;;;\n;;;\nAtom 1;Atom 2;Atom 3;Atom 4\n" + GERMAN,
        '"0,5","-1,25","3","0"\n"2,75","0,125","-0,5","1"\n',
        "a0,a1,a2,a3\n" + CLEAN,
        "a,b,c,d,note\n" + CLEAN.replace("\n", ",checked\n", 1),
        "0,1,2,3\n" + CLEAN,
        ",0,1,2,3\n0,0.5,-1.25,3,0\n1,2.75,0.125,-0.5,1\n",
        "layer,1,2,3,4\n1,0.5,-1.25,3,0\n2,2.75,0.125,-0.5,1\n",
        "layer,a,b,c,d\nfirst,0.5,-1.25,3,0\nsecond,2.75,0.125,-0.5,1\n",
        "layer 1 (rad),layer 2 (rad)\n0.5,2.75\n-1.25,0.125\n3,-0.5\n0,1\n",
    ],
    ids=range(16),
)
def test_spreadsheet_forms_load_alike(tmp_path, content):
    assert np.array_equal(read(tmp_path, content), TABLE)


def test_layers_as_grids_load_unless_they_could_be_columns(tmp_path):
    grids = "0.5,-1.25,3,0\n1,1,1,1\n\n2.75,0.125,-0.5,1\n2,2,2,2\n"
    assert np.array_equal(read(tmp_path, grids, atoms=(2, 4))[:, :4], TABLE)
    with pytest.raises(mpdd.ScenarioError, match="columns or as grids"):
        read(tmp_path, "0.5,-1.25\n3,0\n2.75,0.125\n-0.5,1\n", atoms=(2, 2))


def test_one_column_with_decimal_commas(tmp_path):
    assert np.array_equal(
        read(tmp_path, "Phase\n0,5\n1,25\n3\n0,75\n", layers=1), [[0.5, 1.25, 3, 0.75]]
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no numbers"),
        (CLEAN + CLEAN + CLEAN, "the table is 6 x 4; it must be 2 x 4"),
        (CLEAN.replace(",1\n", "\n"), "line 2 has 3 values, but line 1 has 4"),
        (CLEAN.replace("-1.25", "#N/A"), "line 1, column 2 is '#N/A'"),
        (CLEAN.replace("2.75", "#DIV/0!"), "line 2, column 1 is '#DIV/0!'"),
        ("a3,a2,a1,a0\n" + CLEAN, "line 1 numbers the columns out of order"),
        (CLEAN.replace("0.125", ""), "line 2, column 2 is empty"),
        (CLEAN.replace("0.125", "nan"), "line 2, column 2 is 'nan'"),
        ("0,90,180,270\n45,0,0,0\n", "looks like degrees; set tx.sim.phase_unit"),
        ("state,state,state,state\n0,1,0,1\n1,1,0,0\n", "no phase_bits or phase_states"),
    ],
)
def test_a_wrong_table_is_explained(tmp_path, content, message):
    with pytest.raises(
        mpdd.ScenarioError, match=r"tx\.sim\.phases: .*phases\.csv: .*" + re.escape(message)
    ):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (npy(TABLE)[:-5], "not a whole .npy"),
        (b"text", "not a whole .npy"),
        (npy(np.array([{}])), "not a whole .npy"),
        (npy(TABLE * 1j), "complex"),
        (npy(TABLE * np.nan), "finite"),
        (npy(TABLE[:, :3]), "the table is 2 x 3"),
        (npy(np.degrees(TABLE)), "looks like degrees"),
    ],
    ids=range(7),
)
def test_a_wrong_array_is_explained(tmp_path, content, message):
    with pytest.raises(mpdd.ScenarioError, match=message):
        read(tmp_path, content, "phases.npy")


def test_degrees_load_once_they_are_named(tmp_path):
    text, wanted = "0,90,180,270\n45,0,0,0\n", np.radians([[0, 90, 180, 270], [45, 0, 0, 0]])
    assert read(tmp_path, text, phase_unit="degrees") == pytest.approx(wanted)
    assert read(tmp_path, "Phase (deg)\n" + text) == pytest.approx(wanted)
    assert read(tmp_path, text, phase_unit="radians").max() == 270
    with pytest.warns(UserWarning, match="looks like degrees"):
        scene(tx=sim(1, [2, 1], phases=[0, 90]), paths=[{}])


def test_whole_numbers_on_a_surface_with_states_need_their_unit(tmp_path):
    text = "0,1,3,2\n1,1,0,0\n"
    with pytest.raises(mpdd.ScenarioError, match="state numbers or radians"):
        read(tmp_path, text, phase_bits=2)
    assert read(tmp_path, text, phase_bits=2, phase_unit="states")[0] == pytest.approx(
        np.array([0, 1, 3, 2]) * np.pi / 2
    )
    with pytest.raises(mpdd.ScenarioError, match="a state number is 3"):
        read(tmp_path, text, phase_bits=1, phase_unit="states")


def test_phases_off_the_states_are_moved_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="nearest states"):
        assert read(tmp_path, CLEAN, phase_bits=1) == pytest.approx(
            np.pi * np.array([[0, 0, 1, 0], [1, 0, 0, 0]])
        )


@pytest.mark.parametrize("suffix", [".csv", ".npy"])
@pytest.mark.parametrize("unit", ["radians", "states"])
@pytest.mark.parametrize("hardware", [{"phase_bits": 8}, {"phase_states": [0, 2, -1]}])
def test_exports_load_to_the_same_paths(tmp_path, suffix, unit, hardware):
    ris = {"atoms": [3, 2], "phases": "random", "incoming": [{}], "outgoing": [{}]} | hardware
    scenario = scene(tx=sim(phases="random", **hardware), ris=[ris])
    changes = {"seed": 9}
    for name, key in [("tx", "tx.sim.phases"), ("ris0", "ris.0.phases")]:
        changes[key] = tmp_path / f"{name}{suffix}"
        scenario.export_phases(name, changes[key], unit)
    assert scenario.updated(changes).paths() == scenario.paths()
    if suffix == ".csv":
        assert "A positive phase is a lag" in (tmp_path / "tx.csv").read_text()


@pytest.mark.parametrize("atoms", [(1, 2), (2, 1)])
def test_a_square_table_has_a_row_for_each_layer(tmp_path, atoms):
    scenario = scene(paths=[{}], tx=sim(2, atoms, phases=[[0.1, 0.2], [0.3, 0.4]]))
    scenario.save(tmp_path / "saved.yaml")
    assert mpdd.load_scenario(tmp_path / "saved.yaml").phases()["tx"][0].tolist() == [0.1, 0.2]


# The top row is iz = 1, so atom ix * 2 + iz has the phase (ix * 2 + iz + 1) / 10.
PANEL, PANEL_ATOMS = np.array([[0.2, 0.4, 0.6], [0.1, 0.3, 0.5]]), np.arange(1, 7) / 10


def text_of(table):
    return "".join(",".join(map(str, row)) + "\n" for row in table)


def mat(**variables):
    content = io.BytesIO()
    scipy.io.savemat(content, variables, do_compression=True)
    return content.getvalue()


@pytest.mark.parametrize("keys", [{}, {"phase_layout": "panel"}])
@pytest.mark.parametrize(
    ("content", "name"),
    [
        (text_of(PANEL), "t.csv"),
        ("z\\x,0,1,2\ntop,0.2,0.4,0.6\nbottom,0.1,0.3,0.5\n", "t.csv"),
        (npy(PANEL), "t.npy"),
        (mat(table=PANEL, carrier=5.8e9, note="bench"), "t.mat"),
        (mat(phase_deg=np.degrees(PANEL)), "t.MAT"),
    ],
    ids=range(5),
)
def test_a_table_loads_as_the_panel_looks(tmp_path, content, name, keys):
    assert read(tmp_path, content, name, (3, 2), 1, **keys)[0] == pytest.approx(PANEL_ATOMS)


def test_a_square_table_is_a_panel_only_if_it_is_said_to_be(tmp_path):
    text = text_of(PANEL[:, :2])
    assert read(tmp_path, text, atoms=(2, 2), layers=1).tolist() == [[0.2, 0.4, 0.1, 0.3]]
    for content, keys in [
        (text, {"phase_layout": "panel"}),
        ("# phase_layout: panel\n" + text, {}),
    ]:
        assert read(tmp_path, content, atoms=(2, 2), layers=1, **keys)[0] == pytest.approx(
            PANEL_ATOMS[:4]
        )


def test_a_panels_rows_may_be_numbered_by_their_height(tmp_path):
    text = "2,0.3,0.6\n1,0.2,0.5\n0,0.1,0.4\n"
    assert read(tmp_path, text, atoms=(2, 3), layers=1, phase_layout="panel")[0] == pytest.approx(
        PANEL_ATOMS
    )


@pytest.mark.parametrize(
    ("content", "name", "keys", "wanted"),
    [
        ("1,2,2,1", "t.csv", {"phase_unit": "states"}, [0, 1, 1, 0]),
        ("2,2,2,2", "t.csv", {"phase_unit": "states"}, [1, 1, 1, 1]),
        ("1,1,1,1", "t.csv", {"first_state": 1}, [0, 0, 0, 0]),
        ("1,1,1,1", "t.csv", {"first_state": 0}, [1, 1, 1, 1]),
        ("# states, first_state: 1\n1,1,1,1", "t.csv", {}, [0, 0, 0, 0]),
        (npy(np.uint8([1, 2, 2, 1])), "t.npy", {}, [0, 1, 1, 0]),
        (mat(states=[1.0, 2, 2, 1]), "t.mat", {}, [0, 1, 1, 0]),
        (mat(on=np.array([0, 1, 1, 0], bool)), "t.mat", {}, [0, 1, 1, 0]),
        (mat(on=np.ones(4, bool)), "t.mat", {}, [1, 1, 1, 1]),
    ],
    ids=range(9),
)
def test_states_count_from_0_or_from_1(tmp_path, content, name, keys, wanted):
    phases = read(tmp_path, content, name, layers=1, phase_bits=1, **keys)
    assert (phases[0] / np.pi).tolist() == wanted


def test_states_that_could_count_from_either_count_from_0_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match=r"set tx\.sim\.first_state"):
        phases = read(tmp_path, "1,1,1,1", layers=1, phase_bits=1, phase_unit="states")
    assert (phases == np.pi).all()


@pytest.mark.parametrize(
    ("content", "name", "keys", "message"),
    [
        ("0,1,2,1", "t.csv", {"phase_unit": "states"}, "state number is 2.*first_state: 1"),
        ("0,1,1,1", "t.csv", {"first_state": 1}, "state number is 0.*first_state: 0"),
        ("1,2,2,1", "t.csv", {"first_state": 0}, "state number is 2"),
        ("1,2,2,1", "t.csv", {"first_state": 1, "phase_unit": "degrees"}, "phase_unit is"),
        ("deg\n1,2,2,1", "t.csv", {"first_state": 1}, "says degrees.*first_state"),
        ("0\n0\n0\n0", "t.csv", {"phase_layout": "panel"}, "phase_layout panel it must be 1 x 4"),
        (mat(a=PANEL, b=PANEL), "t.mat", {}, r"one full array.*a \(double\).*b \(double\)"),
        (mat(a={"b": PANEL}), "t.mat", {}, r"a \(struct\)"),
        (mat(a=np.ones(4) * 1j), "t.mat", {}, "complex"),
        (mat(a=np.ones(4) * np.nan), "t.mat", {}, "finite"),
        (mat(a=np.zeros((400, 400))), "t.mat", {}, "over the limit"),
        (mat(a=np.zeros((0, 0))), "t.mat", {}, "0 x 0"),
        (mat(a=PANEL)[:-9], "t.mat", {}, "not a whole .mat"),
        (b"", "t.mat", {}, "not a whole .mat"),
        (b"MATLAB 7.3 MAT-file".ljust(512), "t.mat", {}, "v7.3.*-v7"),
    ],
    ids=range(15),
)
def test_an_impossible_table_names_its_key(tmp_path, content, name, keys, message):
    with pytest.raises(mpdd.ScenarioError, match=rf"tx\.sim\..*{message}"):
        read(tmp_path, content, name, layers=1, phase_bits=1, **keys)


@pytest.mark.parametrize("unit", ["radians", "states"])
@pytest.mark.parametrize("layers", [1, 2])
@pytest.mark.parametrize(
    ("atoms", "suffix"), [((4, 3), ".npy"), ((3, 3), ".csv"), ((1, 4), ".csv")]
)
def test_exported_panels_load_back(tmp_path, atoms, suffix, layers, unit):
    scenario = scene(tx=sim(layers, atoms, phases="random", phase_bits=4), paths=[{}])
    scenario.export_phases("tx", file := tmp_path / f"t{suffix}", unit, "panel")
    table = np.load(file) if suffix == ".npy" else np.loadtxt(file, delimiter=",", ndmin=2)
    assert table.shape == (layers * atoms[1], atoms[0])
    assert scenario.updated({"seed": 9, "tx.sim.phases": file}).paths() == scenario.paths()


def test_a_panel_that_would_not_load_back_is_not_exported(tmp_path):
    with pytest.raises(mpdd.ScenarioError, match=r"use \.csv"):
        scene(tx=sim(1, (3, 3)), paths=[{}]).export_phases("tx", tmp_path / "t.npy", layout="panel")
    assert not list(tmp_path.iterdir())


def connected(**keys):
    legs = {"incoming": [{"arrival_deg": [20, 70]}], "outgoing": [{}]}
    return scene(ris=[{"model": "passive", "atoms": [4, 2], "group_size": 2} | legs | keys])


@pytest.mark.parametrize("suffix", [".csv", ".npy"])
@pytest.mark.parametrize("size", [2, 8])
def test_a_beyond_diagonal_ris_exports_a_table_that_loads_back(tmp_path, suffix, size):
    tuned, file = mpdd.optimize(connected(group_size=size), steps=50), tmp_path / f"t{suffix}"
    tuned.export_phases("ris0", file)
    loaded = connected(group_size=size, phases=file)
    assert loaded.phases()["ris0"].shape == (size, 8)
    assert loaded.scattering_matrix() == pytest.approx(tuned.scattering_matrix())


def test_a_beyond_diagonal_ris_takes_one_shape_only(tmp_path):
    for shape in [(1, 8), (8, 2), (2, 4), (4, 2)]:
        with pytest.raises(mpdd.ScenarioError, match=r"ris\[0\]\.phases: .*must be 2 x 8"):
            connected(phases=np.zeros(shape).tolist())
    with pytest.raises(mpdd.ScenarioError, match=r"ris\[0\]\.phase_layout is"):
        connected(phases=np.zeros((2, 8)).tolist(), phase_layout="panel")
    with pytest.raises(mpdd.ScenarioError, match="group_size"):
        connected().export_phases("ris0", tmp_path / "t.csv", layout="panel")
