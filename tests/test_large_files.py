"""The largest files load, and those past a limit are refused without being built."""

import json
import tracemalloc

import numpy as np
import pytest
import yaml
from gnuradio import mpdd
from gnuradio.mpdd._base import text
from gnuradio.mpdd._scenario import packed, yaml_io, yaml_limits

from support import gaussian, scene, sim

HEAD = "carrier_hz: 28e9\nsample_rate_hz: 20e6\n"
RIS = {"incoming": [{}], "outgoing": [{}]}
MEGA = 1 << 20


def passive(size, seed=0):
    return gaussian(np.random.default_rng(seed), size, size) / (3 * size**0.5)


def refused_cheaply(call, words):
    tracemalloc.start()
    try:
        with pytest.raises(mpdd.ScenarioError, match=words):
            call()
        assert tracemalloc.get_traced_memory()[1] < 48 * MEGA
    finally:
        tracemalloc.stop()


def as_rays(file):
    return scene(paths=file)


def as_phases(file):
    return scene(paths=[{}], tx=sim(phases=file))


def as_matrix(file):
    return scene(ris=[RIS | {"atoms": [2, 2], "matrix": file}])


@pytest.mark.parametrize("load", [as_rays, as_phases])
@pytest.mark.parametrize(
    ("part", "count", "words"),
    [
        ("1.5,2\n", 5 * MEGA, "8 MB"),
        ("1.5,2\n", MEGA, "lines"),
        ("#\n", MEGA, "lines"),
        ("1.5,", MEGA, "cells"),
        ("1.5 ", MEGA, "cells"),
    ],
)
def test_an_oversized_table(tmp_path, load, part, count, words):
    (tmp_path / "t.csv").write_text("delay_ns,gain\n" + part * count)
    refused_cheaply(lambda: load(tmp_path / "t.csv"), f"t.csv: .*over the limit of .*{words}")


def test_a_spreadsheets_empty_rows_and_columns_do_not_count(tmp_path):
    (tmp_path / "t.csv").write_text("delay_ns,gain\n0,1" + "," * MEGA + "\n,,," * MEGA)
    assert as_rays(tmp_path / "t.csv").paths() == scene(paths=[{}]).paths()


def test_the_largest_tables_load(tmp_path):
    phases = np.random.default_rng(0).uniform(-3, 3, 65536)
    rows = "".join(f"atom {i};{phase:.18e}\n" for i, phase in enumerate(phases))
    (tmp_path / "p.csv").write_text(rows.replace(".", ","), "utf-16")
    ris = RIS | {"atoms": [256, 256], "pitch_wl": 0.25, "phases": tmp_path / "p.csv"}
    assert np.array_equal(scene(ris=[ris]).phases()["ris0"][0], phases)
    (tmp_path / "r.csv").write_text("delay_ns,gain\n" + "0,1j\n-1,0\n" * 4096)
    assert len(as_rays(tmp_path / "r.csv").paths()) == 4096


@pytest.mark.parametrize("load", [as_phases, as_matrix])
def test_an_oversized_array(tmp_path, load):
    np.lib.format.open_memmap(tmp_path / "t.npy", "w+", np.uint8, (8192, 8192))
    refused_cheaply(lambda: load(tmp_path / "t.npy"), "8192 x 8192, over the limit")


def test_an_oversized_archive(tmp_path):
    np.savez_compressed(tmp_path / "t.npz", tau=np.zeros(8 * MEGA, np.uint8), a=[1])
    refused_cheaply(lambda: as_rays(tmp_path / "t.npz"), "tau is 8388608, over the limit")
    np.savez(tmp_path / "t.npz", *[0] * 1025)
    refused_cheaply(lambda: as_rays(tmp_path / "t.npz"), "1,024 columns")


@pytest.mark.parametrize("load", [mpdd.load_scenario, mpdd.sweep])
@pytest.mark.parametrize(
    ("start", "part", "count", "words"),
    [
        ("paths:\n", "- {gain: 1}\n", MEGA, "keys"),
        ("paths:\n", "- {}\n", 20_000, "paths is over the limit of 10,000 entries"),
        ("phases: [", "1.5,", MEGA, "phases is over the limit of 131,072 values"),
        ("matrix: [[", "1,", 70_000, "matrix is over the limit of 65,536 entries"),
        ("matrix:\n", "- [" + "[0, 1], " * 1024 + "]\n", 1500, "matrix is over the limit"),
        ("matrices:\n", "- [" + "0, " * 1024 + "]\n", 10_000, "10,000,000 values"),
        ("vary:\n  snr_db: [", "1, ", MEGA, "snr_db is over the limit"),
        ("set:\n  tx.sim.phases:\n", "  - [" + "1," * 999 + "]\n", 300, "131,072 values"),
        ("title: ", "x", 4 * MEGA, "a value, comment or gap"),
        ("a: &a [" + "1," * 2000 + "]\nb: [", "*a,", 2000, "aliases"),
    ],
    ids=range(10),
)
def test_oversized_yaml(tmp_path, monkeypatch, load, start, part, count, words):
    (tmp_path / "t.yaml").write_text(HEAD + start + part * count)
    monkeypatch.setattr(yaml, "load_all", lambda *_: pytest.fail("it was built"))
    with pytest.raises(mpdd.ScenarioError, match=f"t.yaml: .*{words}"):
        load(tmp_path / "t.yaml")


def test_oversized_yaml_is_never_in_memory_whole(tmp_path):
    (tmp_path / "t.yaml").write_text("matrices: [[[" + "0.123456789012345, " * 3 * MEGA)
    refused_cheaply(lambda: yaml_io.read(tmp_path / "t.yaml"), "1,024 entries")


def test_the_largest_matrix_in_plain_numbers_passes_the_count():
    row = "  - - [-0.5, 1.0e-05]\n" + "    - [-0.5, 1.0e-05]\n" * 1023
    largest = f"ris:\n- matrix:\n{row * 1024}  atoms: [32, 32]\n"
    yaml_limits.check_text(text.pieces_of(largest)())
    with pytest.raises(mpdd.ScenarioError, match="matrix is over"):
        yaml_limits.check_text(text.pieces_of(largest.replace(row, row * 2, 1))())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_text_may_be_cut_anywhere(tmp_path, monkeypatch, encoding):
    lines = "a: [1,\r\n  2]\r\n# 5 µs\r\nb:\u00a0é\r\n"
    for size in range(1, 8):
        monkeypatch.setattr(text, "PIECE_CHARACTERS", size)
        (tmp_path / "t.yaml").write_bytes(lines.encode(encoding))
        assert yaml_io.read(tmp_path / "t.yaml") == {"a": [1, 2], "b": "é"}
        (tmp_path / "t.yaml").write_bytes(f"{lines}\tc: 1".encode(encoding))
        with pytest.raises(mpdd.ScenarioError, match="line 5 "):
            yaml_io.read(tmp_path / "t.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line", ["µ", "°", "é", "5 µs;20°", "é,é", "“€”", "# 😀延迟 é"])
@pytest.mark.parametrize("size", [1, 3, 1000])
def test_short_text_in_each_encoding(monkeypatch, encoding, line, size):
    monkeypatch.setattr(text, "PIECE_CHARACTERS", size)
    line = line.encode(encoding, "ignore").decode(encoding)
    mark = "\ufeff" * encoding.startswith("utf-16")
    assert text.decode((mark + line).encode(encoding)) == line
    ends = f"{mark}{line}\r{line}\r\n{line}\r\r\n{line}\n"
    assert text.decode(ends.encode(encoding)) == f"{line}\n" * 4


def test_a_comment_in_another_code_page_does_no_harm(tmp_path):
    (tmp_path / "t.yaml").write_bytes("# 遅延、三 x\n".encode("shift_jis") + b"# \x85x\na: 5 \xb5s")
    assert yaml_io.read(tmp_path / "t.yaml") == {"a": "5 µs"}


@pytest.mark.slow
def test_the_largest_matrices_are_saved_and_load_to_the_same_paths(tmp_path):
    np.save(tmp_path / "phi.npy", np.asfortranarray(passive(1024)))
    scenario = scene(
        ris=[RIS | {"atoms": [32, 32], "matrix": tmp_path / "phi.npy"}],
        tx=sim(3, [32, 32], matrices=[passive(1024, 1), None, passive(1024, 2)], phases="random"),
    )
    scenario.save(tmp_path / "saved.yaml")
    (tmp_path / "phi.npy").unlink()
    assert mpdd.load_scenario(tmp_path / "saved.yaml").paths() == scenario.paths()


def test_packed_rows_equal_plain_ones_and_damage_is_named(tmp_path):
    matrix, file = passive(144), tmp_path / "saved.yaml"
    scenario = scene(ris=[RIS | {"atoms": [12, 12], "matrix": matrix.tolist()}])
    assert scenario.paths()[0].gain.item() == pytest.approx(matrix.sum())
    scenario.save(file)
    assert mpdd.load_scenario(file).paths() == scenario.paths()
    saved = file.read_text()
    for damage in ("base64=!", "base64=AAAA", "base64=" + "/" * 64):
        file.write_text(saved.replace("base64=", damage, 1))
        with pytest.raises(mpdd.ScenarioError, match=r"matrix\[0\] is 'base64=.*as it was saved"):
            mpdd.load_scenario(file)


def test_a_record_with_plain_rows_resumes(tmp_path):
    matrix = passive(144)
    scenario = scene(ris=[RIS | {"atoms": [12, 12], "matrix": matrix}])
    experiment = {"scenario": scenario, "measure": "gain", "stop": {"scenes": 1}}
    mpdd.sweep(experiment, tmp_path, workers=0)
    record = json.loads((tmp_path / "record.json").read_text())
    ris = record["definition"]["scenario"]["ris"][0]
    assert packed.is_row(ris["matrix"][0])
    ris["matrix"] = np.stack([matrix.real, matrix.imag], -1).tolist()
    (tmp_path / "record.json").write_text(json.dumps(record))
    with pytest.raises(mpdd.ScenarioError, match="different experiment"):
        mpdd.sweep(experiment, tmp_path, {"ris.0.matrix": matrix.T}, workers=0)
    assert mpdd.sweep(experiment, tmp_path, {"stop.scenes": 2}, workers=0)[0]["scenes"] == 2


def test_what_would_not_load_is_not_saved(tmp_path, monkeypatch):
    (tmp_path / "saved.yaml").write_text("old")
    monkeypatch.setattr(yaml_limits, "MAX_VALUES", 1000)
    with pytest.raises(mpdd.ScenarioError, match="not saved, since it would not load again"):
        scene(ris=[RIS | {"atoms": [40, 40]}]).save(tmp_path / "saved.yaml")
    assert (tmp_path / "saved.yaml").read_text() == "old"


def test_an_amplifying_matrix_is_told_from_a_passive_one():
    scene(ris=[RIS | {"atoms": [2, 1], "matrix": [[0, 1.009], [1j, 0]]}])
    with pytest.warns(UserWarning, match="largest singular value is 1.011"):
        scene(ris=[RIS | {"atoms": [2, 1], "matrix": [[0, 1.011], [1j, 0]]}])
