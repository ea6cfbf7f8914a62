"""The names, units and files of DeepMIMO, MATLAB and Wireless InSite."""

import numpy as np
import pytest
import scipy.io
from gnuradio import mpdd

from support import error_db, gains_of, scene

NAN = np.nan
OWN = {
    "delay_s": [1.1e-7, 2.53e-7],
    "power_db": [-90, -96.5],
    "phase_deg": [40, -135],
    "aod_deg": [20, 300],
    "zod_deg": [95, 80],
    "aoa_deg": [-160, 35],
    "zoa_deg": [85, 110],
}
DELAY, POWER, PHASE, AOD, ZOD, AOA, ZOA = map(np.array, OWN.values())
VERSION_4 = ("delay", "power", "phase", "aod_az", "aod_el", "aoa_az", "aoa_el")
MATLAB = {
    "PropagationDelay": DELAY,
    "PathLoss": -POWER,
    "PhaseShift": np.radians(-PHASE % 360),
    "AngleOfDeparture": np.array([AOD, 90 - ZOD]),
    "AngleOfArrival": np.array([AOA, 90 - ZOA]),
}


def saved(file, arrays):
    if file.suffix == ".csv":
        rows = np.column_stack(list(arrays.values()))
        np.savetxt(file, rows, delimiter=",", header=",".join(arrays), comments="")
    else:
        scipy.io.savemat(file, arrays) if file.suffix == ".mat" else np.savez(file, **arrays)
    return file


def loaded(file, **options):
    ends = {"tx": {"antennas": [2, 2]}, "rx": {"antennas": [2, 2]}}
    return scene(paths={"file": file} | options, **ends)


def assert_the_rays(file, **options):
    got, wanted = loaded(file, **options), loaded(saved(file.with_name("own.npz"), OWN))
    assert error_db(gains_of(got), gains_of(wanted)) < -100
    assert [path.delay_samples for path in got.paths()] == pytest.approx(DELAY * 20e6)


def by_receiver(values):
    return np.float32([[values[1], NAN, NAN], [*values, NAN], [NAN] * 3])


EACH_SUFFIX = pytest.mark.parametrize("suffix", [".npz", ".mat", ".csv"])


@EACH_SUFFIX
@pytest.mark.parametrize("names", [OWN, VERSION_4])
def test_nan_is_padding(tmp_path, names, suffix):
    arrays = {name: [NAN, *values, NAN] for name, values in zip(names, OWN.values(), strict=True)}
    assert_the_rays(saved(tmp_path / f"rays{suffix}", arrays))


@pytest.mark.filterwarnings("ignore:.*ignored. 'column 1'")
def test_the_empty_rows_of_pandas_are_padding(tmp_path):
    (tmp_path / "rays.csv").write_text(",delay_ns,gain\n0,50,1j\n1,,\n")
    assert gains_of(scene(paths=tmp_path / "rays.csv")).ravel() == pytest.approx([1j])


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_deepmimo_4_has_a_file_for_each_quantity_and_a_row_for_each_receiver(tmp_path, suffix):
    for name, values in zip(VERSION_4, OWN.values(), strict=True):
        file = saved(tmp_path / f"{name}_t001_tx000_r000{suffix}", {name: by_receiver(values)})
    assert_the_rays(file, receiver=1)
    for options, words in [({}, "3 receivers"), ({"receiver": 2}, "only padding")]:
        with pytest.raises(mpdd.ScenarioError, match=words):
            loaded(file, **options)
    (tmp_path / f"phase_t001_tx000_r000{suffix}").unlink()
    with pytest.raises(mpdd.ScenarioError, match=r"phase_t001.*cannot be read"):
        loaded(file, receiver=1)


@EACH_SUFFIX
def test_deepmimo_3_has_watts_and_speeds(tmp_path, suffix):
    arrays = {"ToA": DELAY, "power": 10 ** (POWER / 10), "phase": PHASE, "Doppler_vel": [3, 0]}
    arrays |= {"DoD_phi": AOD, "DoD_theta": ZOD, "DoA_phi": AOA, "DoA_theta": ZOA}
    assert_the_rays(file := saved(tmp_path / f"rays{suffix}", arrays))
    assert loaded(file).paths()[0].doppler_hz == pytest.approx(-3 * 28e9 / 299792458)


def test_matlabs_rays(tmp_path):
    assert_the_rays(saved(tmp_path / "rays.mat", MATLAB))
    table = {name: values for name, values in MATLAB.items() if values.ndim == 1}
    for name in ("AngleOfDeparture", "AngleOfArrival"):
        table[f"{name}_1"], table[f"{name}_2"] = MATLAB[name]
    assert_the_rays(saved(tmp_path / "rays.csv", table))


@pytest.mark.parametrize("name", ["Power (dBm)", "Received power [dBm]", "rx_power_dbm"])
def test_dbm_refer_to_the_power_that_was_sent(tmp_path, name):
    arrays = {key: values for key, values in OWN.items() if key != "power_db"}
    assert_the_rays(saved(tmp_path / "rays.csv", arrays | {name: POWER + 23}), tx_power_dbm=23)
    with pytest.warns(UserWarning, match="0 dBm is taken as sent"):
        assert_the_rays(saved(tmp_path / "rays.csv", arrays | {name: POWER}))


def test_a_gain_goes_before_a_power_in_dbm(tmp_path):
    with pytest.warns(UserWarning, match="ignored: 'power_dbm'"):
        assert_the_rays(saved(tmp_path / "rays.csv", OWN | {"power_dbm": POWER + 30}))


def test_passband_gains_get_the_carriers_phase(tmp_path):
    file = saved(tmp_path / "rays.npz", {"a": [1, 0.9], "tau": np.array([100, 100.5]) / 28e9})
    for kind, total in [("passband", 0.1), ("baseband", 1.9)]:
        assert gains_of(scene(paths={"file": file, "gains": kind})).sum() == pytest.approx(total)
    with pytest.warns(UserWarning, match="cannot tell"):
        scene(paths=file)


def test_phases_that_look_like_radians_are_warned_of(tmp_path):
    arrays = {"delay": [0] * 3, "power": [-90] * 3, "phase": [0.3, -2, 3]}
    with pytest.warns(UserWarning, match="name it phase_rad"):
        loaded(saved(tmp_path / "rays.npz", arrays))


@pytest.mark.parametrize(
    ("name", "arrays", "words"),
    [
        ("r.npz", OWN | {"power_db": [-90, NAN]}, "power_db must hold finite.*path 1"),
        ("r.csv", OWN | {"delay_s": [NAN, 0]}, "delay_s must hold finite.*path 0"),
        ("r.mat", OWN | {"aoa_deg": [0, np.inf]}, "aoa_deg must hold finite"),
        ("r.npz", {"delay": [0], "power": [1e-9]}, "in dB and at most 0"),
        ("r.npz", {"ToA": [0], "power": [-90]}, "in watts"),
        ("r.csv", {"delay": [0], "power": [-90]}, "it must be delay_s"),
        ("r.mat", {"rays": OWN}, "-struct"),
        ("r.mat", {"tau": [0], "a": "text"}, "class of a"),
        ("r.mat", {"tau": np.zeros(2**22 + 1, np.uint8), "a": [1]}, "over the limit"),
        ("r.mat", MATLAB | {"AngleOfArrival": [1, 2, 3]}, "azimuth above elevation"),
    ],
)
def test_bad_arrays(tmp_path, name, arrays, words):
    with pytest.raises(mpdd.ScenarioError, match=words):
        loaded(saved(tmp_path / name, arrays))


def test_mat_files_that_cannot_be_read(tmp_path):
    whole = saved(tmp_path / "r.mat", OWN).read_bytes()
    hdf5 = b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(512)
    for content, words in [(hdf5, "-v7"), (whole[:-5], "not a whole .mat"), (b"", "not a whole")]:
        (tmp_path / "r.mat").write_bytes(content)
        with pytest.raises(mpdd.ScenarioError, match=words):
            loaded(tmp_path / "r.mat")


def insite(folder, kind, *columns, comment="Receiver Set: street"):
    """Three receivers: one with the last path, one with none, and one with all."""
    rows = ["".join(f"{value:15.6E}" for value in row) for row in zip(*columns, strict=True)]
    lines = [f"# {comment}", "      3"]
    for number, own in enumerate([rows[-1:], [], rows], 1):
        lines.append(f"{number:6}{len(own):6}")
        lines += [" -89.12   0.13612E-06   0.55000E-07"] * bool(own and kind == "paths")
        for index, row in enumerate(own, 1):
            way = [f"{index:5}   1{row}", "Tx-R-Rx ", *[" 0.5E+02   0.17E+02   0.5E+01"] * 3]
            lines += way if kind == "paths" else [f"{index:5}{row}"]
    file = folder / f"city.{kind}.t001_01.r002.p2m"
    file.write_text("\n".join(lines) + "\n", newline="\r\n")
    return file


THIRD = {"receiver": 3, "tx_power_dbm": 0}


def test_insites_paths_file(tmp_path):
    file = insite(tmp_path, "paths", POWER + 10, PHASE, DELAY, ZOA, AOA, ZOD, AOD)
    assert_the_rays(file, receiver=3, tx_power_dbm=10)
    assert len(loaded(file, receiver=1, tx_power_dbm=10).paths()) == 1


def test_an_older_paths_file_takes_its_phases_from_the_cir_file(tmp_path):
    file = insite(tmp_path, "paths", POWER, DELAY, ZOA, AOA, ZOD, AOD)
    with pytest.warns(UserWarning, match="no phases"):
        loaded(file, **THIRD)
    insite(tmp_path, "cir", PHASE, DELAY, POWER)
    assert_the_rays(file, **THIRD)


def test_insites_cir_doa_and_dod_files_are_read_together(tmp_path):
    doa = insite(tmp_path, "doa", AOA, ZOA, POWER)
    with pytest.raises(mpdd.ScenarioError, match=r"no delays.*city\.cir"):
        loaded(doa, **THIRD)
    cir = insite(tmp_path, "cir", PHASE, DELAY, POWER)
    with pytest.warns(UserWarning, match=r"city\.dod.*is not beside it"):
        loaded(cir, **THIRD)
    dod = insite(tmp_path, "dod", AOD, ZOD, POWER)
    for file in (cir, doa, dod):
        assert_the_rays(file, **THIRD)
    units = "<path number> <phase value(rad)> <mean time of arrival(sec)> <received power(W)>"
    columns = np.radians(PHASE), DELAY, 10 ** (POWER / 10 - 3)
    assert_the_rays(insite(tmp_path, "cir", *columns, comment=units), **THIRD)
    with pytest.raises(mpdd.ScenarioError, match="dBm or W"):
        loaded(insite(tmp_path, "cir", *columns), **THIRD)
    with pytest.raises(mpdd.ScenarioError, match="another run"):
        loaded(insite(tmp_path, "cir", PHASE, DELAY, POWER[::-1]), **THIRD)


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (str, {}, "several receivers"),
        (str, {"receiver": 0}, "counts from 1"),
        (str, {"receiver": 2}, "no path to receiver 2"),
        (str, THIRD | {"transmitter": 0}, "its own file"),
        (lambda text: text[: text.rindex("Tx")], THIRD, "announces 2 paths.*lists 1"),
        (lambda text: text.replace("4.000000E+01", "*****"), THIRD, "line 13 is.*9 numbers"),
        (lambda text: text.replace("3     2", "3  5000"), THIRD, "paths is 5000"),
        (lambda text: "", THIRD, "no line gives a receiver"),
    ],
)
def test_bad_p2m_files(tmp_path, change, options, words):
    file = insite(tmp_path, "paths", POWER, PHASE, DELAY, ZOA, AOA, ZOD, AOD)
    file.write_text(change(file.read_text()))
    with pytest.raises(mpdd.ScenarioError, match=words):
        loaded(file, **options)


def test_other_p2m_files_are_refused(tmp_path):
    with pytest.raises(mpdd.ScenarioError, match="paths, cir, doa and dod"):
        loaded(insite(tmp_path, "power", POWER))
