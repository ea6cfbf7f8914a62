"""Phase tables: as they are exported, and as spreadsheets save them."""

import io
import re

import numpy as np
import pytest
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
