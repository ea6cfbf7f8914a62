"""`mpdd tx`, `mpdd apply` and `mpdd rx`."""

import json
import pathlib

import numpy as np
import pytest
import sigmf
from gnuradio.mpdd._cli import main

from support import ROOT

CONTENT = np.random.default_rng(0).bytes(5432)
SCENE = """
carrier_hz: 2.4e9
sample_rate_hz: 1e6
snr_db: 25
paths: [{delay_s: 0}, {delay_s: 3.3e-6, doppler_hz: 2500, gain: 0.4}]
"""
pytestmark = pytest.mark.filterwarnings("always::UserWarning")


@pytest.fixture
def mpdd(tmp_path, monkeypatch, capsys):
    """Runs a command on s.yaml in this process. Returns its status, its result and its stderr."""
    monkeypatch.chdir(tmp_path)
    pathlib.Path("s.yaml").write_text(SCENE)
    pathlib.Path("in.bin").write_bytes(CONTENT)

    def call(line):
        name, *rest = line.split()
        status = main([name, "s.yaml", *rest, "--json"])
        out, err = capsys.readouterr()
        return status, out and json.loads(out), err

    return call


def rebuilt():
    return pathlib.Path("out.bin").read_bytes()


def edit_metadata(**changes):
    file = pathlib.Path("a.sigmf-meta")
    metadata = json.loads(file.read_text())
    metadata["global"] |= {key.replace("__", ":"): value for key, value in changes.items()}
    file.write_text(json.dumps(metadata))


@pytest.mark.parametrize(
    ("suffix", "kind"),
    [(".cf32", "cf32")]
    + [(s, k) for s in (".sigmf-meta", ".sigmf") for k in ("cf32", "ci32", "ci16", "ci8", "cu8")],
)
def test_a_file_comes_back(mpdd, suffix, kind):
    assert mpdd(f"tx in.bin a{suffix} --type {kind}")[1]["packets"] == 6
    assert mpdd(f"apply a{suffix} b{suffix} --type {kind}")[0] == 0
    status, result, err = mpdd(f"rx b{suffix} out.bin")
    assert (status, result["packets"], result["crc_failures"], err) == (0, 6, 0, "")
    assert rebuilt() == CONTENT and result["snr_db"] == pytest.approx(25, abs=1.5)
    if suffix != ".cf32":
        theirs = sigmf.fromfile(f"a{suffix}")
        theirs.validate()
        assert theirs.get_global_field("core:sample_rate") == 4e6
        power = np.mean(np.abs(theirs.read_samples(0, 20000)) ** 2)
        assert 10 * np.log10(power) == pytest.approx(-14, abs=0.3)


@pytest.mark.parametrize("size", [0, 1, 1000, 1001])
def test_any_size(mpdd, size):
    pathlib.Path("in.bin").write_bytes(CONTENT[:size])
    mpdd("tx in.bin a --fec conv --oversampling 3 --offset-hz=-7e5")
    assert mpdd("rx a out.bin")[0] == 0 and rebuilt() == CONTENT[:size]


def test_two_by_two_through_surfaces(mpdd):
    keys = (ROOT / "examples/mimo_4x4.yaml").read_text().replace("antennas: 4", "antennas: 2")
    pathlib.Path("s.yaml").write_text(keys.replace("snr_db: 3", "snr_db: 10"))
    mpdd("tx in.bin a --fec conv")
    mpdd("apply a b")
    assert mpdd("rx b out.bin")[0] == 0 and rebuilt() == CONTENT


def test_apply_keeps_seconds_hertz_and_the_snr(mpdd):
    time = np.arange(200000) / 8e6
    (0.1 * np.exp(2j * np.pi * 2e5 * time)).astype(np.complex64).tofile("a.cf32")
    path = "paths=[{delay_s:\t3.3e-6,doppler_hz:\t2500}]"
    flags = ["--oversampling", "8", "--offset-hz", "0", "--set", path]
    assert main(["apply", "s.yaml", "a.cf32", "b.cf32", *flags]) == 0
    wanted = 0.1 * np.exp(2j * np.pi * (2e5 * (time - 3.3e-6) + 2500 * time))
    noise = (np.fromfile("b.cf32", np.complex64)[: len(time)] - wanted)[100:]
    assert 10 * np.log10(0.01 / (np.mean(np.abs(noise) ** 2) / 8)) == pytest.approx(25, abs=0.1)


def test_missing_packets_are_named_and_the_rest_is_kept(mpdd):
    mpdd("tx in.bin a.cf32")
    x = np.fromfile("a.cf32", np.complex64)
    x[len(x) * 4 // 10 :][:3000] = np.nan
    x.tofile("a.cf32")
    status, result, err = mpdd("rx a.cf32 out.bin")
    assert status == 1 and "missing packets: 2 (bytes 2000-2999)" in err
    assert result["missing"] == [{"packets": [2, 2], "bytes": [2000, 2999]}]
    assert rebuilt() == CONTENT[:2000] + bytes(1000) + CONTENT[3000:]


@pytest.mark.parametrize(
    ("name", "data"), [("a", "a.sigmf-data"), ("a.sigmf", "a.sigmf"), ("a.cf32", "a.cf32")]
)
def test_a_recording_that_is_cut_short(mpdd, name, data):
    mpdd(f"tx in.bin {name}")
    whole = pathlib.Path(data).read_bytes()
    pathlib.Path(data).write_bytes(whole[: len(whole) // 16 * 8 + 3])
    status, _, err = mpdd(f"rx {name} out.bin")
    assert status == 1 and "cut short" in err and "missing packets: 2-5" in err
    assert rebuilt()[:2000] == CONTENT[:2000]
    assert mpdd(f"apply {name} b")[0] == 1 and pathlib.Path("b.sigmf-data").exists()


def test_a_recording_of_another_program(mpdd):
    mpdd("tx in.bin a.cf32")
    parts = np.fromfile("a.cf32", np.float32)
    (parts * 3000).astype(">i2").tofile("b.sigmf-data")
    about = {"core:datatype": "ci16_be", "core:sample_rate": 4000012, "core:version": "1.0.0"}
    pathlib.Path("b.sigmf-meta").write_text(json.dumps({"global": about}), "utf-8-sig")
    assert mpdd("rx b.sigmf-data out.bin")[0] == 0 and rebuilt() == CONTENT


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda: edit_metadata(core__sample_rate=5e6), "sample rate is 5000000 Hz"),
        (lambda: edit_metadata(core__datatype="rf32_le"), "core:datatype is 'rf32_le'"),
        (lambda: edit_metadata(core__num_channels=2), "2 channels"),
        (lambda: edit_metadata(mpdd__oversampling="four"), "mpdd:oversampling is 'four'"),
        (lambda: edit_metadata(mpdd__frame={"waveform": "otfs"}), "sent with waveform 'otfs'"),
        (lambda: pathlib.Path("a.sigmf-data").unlink(), "other half, a.sigmf-data, is missing"),
        (lambda: pathlib.Path("a.sigmf-meta").unlink(), "other half, a.sigmf-meta, is missing"),
        (lambda: pathlib.Path("a.sigmf-meta").write_text('{"glo'), "cut short, or is not JSON"),
        (lambda: pathlib.Path("a.sigmf-data").write_text(""), "no samples"),
    ],
)
def test_a_bad_recording(mpdd, spoil, words):
    mpdd("tx in.bin a")
    spoil()
    status, _, err = mpdd("rx a out.bin")
    assert status == 2 and words in err and not pathlib.Path("out.bin").exists()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--offset-hz=-1e6", "no whole burst"),
        ("--oversampling 3", "check the frame and the oversampling"),
        ("--set frame.waveform=otfs", "check the frame and the oversampling"),
        ("--set frame.modulation=16qam", "check frame.modulation"),
    ],
)
def test_nothing_decoded_leaves_the_old_file(mpdd, flags, words):
    mpdd("tx in.bin a.cf32")
    pathlib.Path("out.bin").write_text("old")
    status, _, err = mpdd(f"rx a.cf32 out.bin {flags}")
    assert status == 1 and words in err and rebuilt() == b"old"


@pytest.mark.parametrize(
    "line",
    ["tx a.sigmf-data a", "apply a.sigmf-meta a.sigmf-data", "rx a a.sigmf-data", "rx a s.yaml"],
)
def test_no_command_overwrites_its_input(mpdd, line):
    mpdd("tx in.bin a")
    before = {file: file.read_bytes() for file in pathlib.Path().iterdir()}
    status, _, err = mpdd(line)
    assert status == 2 and "also reads" in err
    assert {file: file.read_bytes() for file in pathlib.Path().iterdir()} == before


def test_a_file_crosses_a_scene_that_moves(mpdd):
    pathlib.Path("s.yaml").write_text((ROOT / "examples/street.yaml").read_text())
    changes = "--set snr_db=20 --set snr_reference=received --set optimize=null"
    for line in ("tx in.bin a", "apply a b", "rx b out.bin"):
        status, result, said = mpdd(f"{line} {changes}")
        assert status == 0, said
    assert rebuilt() == CONTENT and abs(result["carrier_offset_hz"]) > 500
