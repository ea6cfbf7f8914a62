"""`mpdd tx`, `mpdd apply` and `mpdd rx`."""

import gzip
import hashlib
import json
import lzma
import pathlib
import re
import sys
import tarfile
import tracemalloc

import numpy as np
import pytest
import sigmf
from gnuradio.mpdd import load_scenario
from gnuradio.mpdd._cli import main
from gnuradio.mpdd._recordings import resampling, writing
from gnuradio.mpdd._recordings.reading import Recording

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
    [(".cf32", "cf32"), (".cs16", "ci16"), (".cu8", "cu8"), (".sigmf", "cf64"), (".sigmf", "cu16")]
    + [(s, k) for s in (".sigmf-meta", ".sigmf") for k in ("cf32", "ci32", "ci16", "ci8", "cu8")],
)
def test_a_file_comes_back(mpdd, suffix, kind):
    assert mpdd(f"tx in.bin a{suffix} --type {kind}")[1]["packets"] == 6
    assert mpdd(f"apply a{suffix} b{suffix} --type {kind}")[0] == 0
    status, result, err = mpdd(f"rx b{suffix} out.bin")
    assert (status, result["packets"], result["crc_failures"]) == (0, 6, 0)
    assert "warning" not in err and (err == "") == ("sigmf" in suffix)
    assert rebuilt() == CONTENT and result["snr_db"] == pytest.approx(25, abs=1.5)
    if "sigmf" in suffix:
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


def test_ldpc_and_turbo_rounds(mpdd):
    scene(snr_db=4.0)
    mpdd("tx in.bin a --fec ldpc --code-rate 3/4 --packet-bytes 300")
    assert mpdd("rx a out.bin")[0] == 0 and rebuilt() == CONTENT
    mpdd("apply a b")
    status, plain, err = mpdd("rx b out.bin")
    assert status == 1 and "--turbo-rounds" in err
    assert mpdd("rx b out.bin --turbo-rounds 4")[1]["packets"] > plain["packets"]
    for line, words in [
        ("tx in.bin c --fec ldpc --code-rate 0.95", "from 0.2 to 0.92"),
        ("tx in.bin c --code-rate 3/4", "fec ldpc"),
        ("rx b out.bin --turbo-rounds 17", "from 0 to 16"),
    ]:
        status, _, err = mpdd(line)
        assert status == 2 and words in err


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


@pytest.mark.parametrize(("fec", "snr_db"), [("none", 6), ("conv", 0.5)])
def test_rx_names_the_snr_and_advises_fec_only_to_those_without(mpdd, fec, snr_db):
    scene(snr_db=snr_db)
    mpdd(f"tx in.bin a --fec {fec} --packet-bytes 3000")
    assert mpdd("rx a out.bin")[1]["advice"] == []
    mpdd("apply a b")
    status, result, err = mpdd("rx b out.bin")
    (advice,) = result["advice"]
    assert status == 1 and advice in err and ("--fec" in err) == (fec == "none")
    assert float(re.search(r"SNR of (\S+) dB", advice)[1]) == pytest.approx(snr_db, abs=1.5)


def test_tx_takes_the_pilots_and_the_format(mpdd):
    samples = {}
    for flag in ("", "--pilot-share 0.4", "--burst-format 1", "--pilot-spacing 1"):
        samples[flag] = mpdd(f"tx in.bin a --packet-bytes 6000 {flag}")[1]["samples"]
        assert mpdd("rx a out.bin")[0] == 0 and rebuilt() == CONTENT
    usual, more, old, densest = samples.values()
    assert more / usual == pytest.approx(0.8 / 0.6, rel=0.03)
    assert densest / old == pytest.approx(0.8 / 0.5, rel=0.05)


@pytest.mark.parametrize(
    ("rate", "cfo", "flag"),
    [(2.048e6, 0.25e6, ""), (4e6, -0.25e6, ""), (5.3e6, -0.25e6, "")]
    + [(*case, "--max-carrier-offset-hz 1e6") for case in [(4e6, 0.7e6), (5.3e6, -0.9e6)]],
)
def test_rx_keeps_the_whole_range_of_carrier_offsets(mpdd, rate, cfo, flag):
    band = f"--sample-rate {rate} --offset-hz 0 --set frame.modulation=64qam"
    mpdd(f"tx in.bin a.cf32 {band}")
    x = heard("a.cf32")
    (x * tone(cfo, rate, len(x))).tofile("b.cf32")
    status, result, _ = mpdd(f"rx b.cf32 out.bin {band} {flag}")
    assert status == 0 and rebuilt() == CONTENT and result["snr_db"] > 35
    assert result["carrier_offset_hz"] == pytest.approx(cfo, abs=50)
    assert not flag or mpdd(f"rx b.cf32 out.bin {band}")[0] == 1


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
        (lambda: edit_metadata(core__datatype="cf16_le"), "core:datatype is 'cf16_le'"),
        (lambda: edit_metadata(core__datatype="cf32_lx"), "core:datatype is 'cf32_lx'"),
        (lambda: edit_metadata(core__datatype=None), "core:datatype is empty"),
        (lambda: edit_metadata(core__sample_rate=np.nan), "core:sample_rate is nan"),
        (lambda: edit_metadata(core__sample_rate="4e6"), "core:sample_rate is '4e6'"),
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
        ("--offset-hz=-0.7e6", "--offset-hz"),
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


def test_a_recording_without_bursts(mpdd):
    tone(0.2, 1).tofile("a.cf32")
    status, result, err = mpdd("rx a.cf32 out.bin")
    assert (status, result["advice"]) == (1, []) and "no whole burst" in err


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


def scene(**keys):
    usual = {"carrier_hz": 2.4e9, "sample_rate_hz": 1e6, "snr_reference": "transmit", "paths": [{}]}
    pathlib.Path("s.yaml").write_text(json.dumps(usual | keys))


def tone(hertz, rate, count=4000):
    return np.exp(2j * np.pi * hertz / rate * np.arange(count)).astype(np.complex64)


def pair(content, captures=(), annotations=(), **about):
    """Writes recording `a` as another program would."""
    about = {"datatype": "cf32_le", "sample_rate": 4e6, "version": "1.2.0"} | about

    def core(keys):
        return {key if ":" in key else f"core:{key}": value for key, value in keys.items()}

    metadata = {"global": core(about), "captures": list(map(core, captures))}
    metadata["annotations"] = list(map(core, annotations))
    pathlib.Path("a.sigmf-meta").write_text(json.dumps(metadata, ensure_ascii=False), "utf-8")
    pathlib.Path(about.get("dataset", "a.sigmf-data")).write_bytes(bytes(content))
    return metadata


def heard(file="b.cf32"):
    return np.fromfile(file, np.complex64)


def test_every_command_says_what_rate_it_assumes(mpdd):
    for line in ("tx in.bin a.cf32", "apply a.cf32 b.cf32", "rx b.cf32 out.bin"):
        status, _, err = mpdd(line)
        assert status == 0 and "4 MS/s" in err and "--oversampling" in err
        for flag in ("--oversampling 4", "--sample-rate 4e6"):
            status, _, err = mpdd(f"{line} {flag} --offset-hz 8e5")
            assert (status, err) == (0, "")
    pair(heard("a.cf32"), sample_rate=None)
    assert "--oversampling" in mpdd("rx a out.bin")[2] and rebuilt() == CONTENT


def test_a_measured_power_of_bursts_in_noise_is_warned_of(mpdd):
    bursts = tone(0, 1e6, 100000) * np.where(np.arange(100000) % 20000 < 2000, 1, 1e-3)
    bursts.astype(np.complex64).tofile("a.cf32")
    line = "apply a.cf32 b.cf32 --oversampling 1"
    assert "-10.0 dBFS, but its strong parts have -0." in mpdd(line)[2]
    assert mpdd(f"{line} --signal-power-dbfs 0")[2] == ""


@pytest.mark.parametrize("rate", [48e3, 0.4e6, 1e6, 2.048e6, 1e6 * np.pi, 50e6])
def test_any_rate_keeps_seconds_hertz_and_the_snr(mpdd, rate):
    hertz, delay, count = 0.1 * min(rate, 1e6), 25.3e-6, 100000
    scene(paths=[{"delay_s": delay, "doppler_hz": 200}], snr_db=30)
    tone(hertz, rate, count).tofile("a.cf32")
    status, result, err = mpdd(f"apply a.cf32 b.cf32 --sample-rate {rate} --offset-hz 0")
    assert (status, result["sample_rate_hz"], err) == (0, rate, "")
    # The channel's clock leads by the interpolator's latency.
    lead = 0 if rate == 50e6 else 9 / rate
    wanted = tone(hertz + 200, rate, count) * np.exp(2j * np.pi * (200 * lead - hertz * delay))
    noise = np.mean(np.abs(heard()[:count] - wanted)[2000:-20] ** 2) / max(rate / 1e6, 1)
    assert -10 * np.log10(noise) == pytest.approx(30, abs=0.1)


@pytest.mark.parametrize("ratio", [0.37, 2.5, 5.1])
@pytest.mark.parametrize("moving", [False, True])
def test_a_fading_or_moving_scene_at_any_rate(mpdd, ratio, moving):
    if moving:
        # Gains are held between updates, so those are frequent here, and fall between samples.
        keys = (ROOT / "examples/street.yaml").read_text() + "update_s: 10.15e-6\n"
        pathlib.Path("s.yaml").write_text(keys)
    else:
        scene(paths={"profile": "TDL-A", "delay_spread_s": 1e-6, "max_doppler_hz": 900})
    changes = {"snr_db": None, "optimize": None}
    scenario = load_scenario("s.yaml", changes)
    rate, count = ratio * scenario.sample_rate_hz, 60000
    tone(0.2, 1, count).tofile("a.cf32")
    flags = f"--sample-rate {rate} --offset-hz {0.2 * rate} --set snr_db=null --set optimize=null"
    assert mpdd(f"apply a.cf32 b.cf32 {flags}")[0] == 0
    at = np.arange(5000, count - 100, 3001)
    wanted = [sum(path.gain[0, 0] for path in scenario.paths((n + 9) / rate)) for n in at]
    error = heard()[at] / tone(0.2, 1, count)[at] - wanted
    assert np.linalg.norm(error) < (5e-4 if moving else 3e-3) * np.linalg.norm(wanted)


@pytest.mark.parametrize("rate", [1.35e6, 2.048e6, 1e6 * np.pi, 4.00003e6, 40e6])
@pytest.mark.parametrize("suffix", [".cf32", ".sigmf"])
def test_a_file_comes_back_at_any_rate(mpdd, rate, suffix):
    flag, dense = f"--sample-rate {rate}", "--set frame.modulation=64qam --set snr_db=30"
    raw = flag * (suffix == ".cf32")
    assert mpdd(f"tx in.bin a{suffix} {flag} {dense}")[1]["sample_rate_hz"] == rate
    assert "warning" not in mpdd(f"apply a{suffix} b{suffix} {raw} {dense}")[2]
    status, result, _ = mpdd(f"rx b{suffix} out.bin {raw} {dense}")
    assert status == 0 and rebuilt() == CONTENT and result["snr_db"] == pytest.approx(30, abs=2)


@pytest.mark.parametrize("ratio", [1.6, 2.4, 7.77, np.pi])
def test_conversion_is_seamless_and_adds_no_delay(ratio):
    def tones(rate, count, offset):
        return np.array([tone(hertz + offset, rate, count) for hertz in (0.6, -0.31)])

    def error(stretches, rate, offset):
        y = np.hstack(list(stretches))
        assert y.shape[1] == pytest.approx(140000 * rate, abs=5)
        return np.abs(y - tones(rate, y.shape[1], offset))[:, 300:-300].max()

    parts = np.array_split(tones(2, 280000, 0), 7, axis=1)
    up = list(resampling.upconverted(parts, 1, ratio, [(0, 0.1)]))
    assert error(up, ratio, 0.1) < 2e-3
    assert error(resampling.downconverted(up, 1, ratio, [(0, 0.1)]), 2, 0) < 2e-3


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("tx in.bin b --sample-rate 1.2e6", "at least 1350000"),
        ("rx a.cf32 out.bin --sample-rate 5e5", "at least 1350000"),
        ("tx in.bin b --sample-rate 2.5e6 --offset-hz 8e5", "within 575000 of 0"),
        ("tx in.bin b --pilot-share 0.7", "pilot_share is 0.7"),
        ("tx in.bin b --pilot-share 0.3 --burst-format 1", "one format"),
        ("rx a.cf32 b --max-carrier-offset-hz 2e6", "from 0 to 1500000"),
        ("rx a.cf32 b --sample-rate 2.5e6 --max-carrier-offset-hz nan", "from 0 to 750000"),
        ("apply a.cf32 b --sample-rate 2.4", "in hertz"),
        ("apply a.cf32 b --sample-rate nan", "in hertz"),
        ("apply a.cf32 b --oversampling 0", "oversampling is 0"),
        ("apply a.cf32 b --sample-rate 3e6 --oversampling 4", "4 times"),
        ("apply in.bin b", "give --input-type"),
        ("apply a.complex b", "--input-type reads"),
        ("apply a.sigmf b --input-type ci8", "left out for SigMF"),
        ("apply a.cf32 b.cs16 --type cf32", "ci16 for b.cs16"),
        ("apply a.cf32 b.sigmf.gz", "uncompressed"),
    ],
)
def test_bad_flags(mpdd, line, words):
    tone(0, 1).tofile("a.cf32")
    status, _, err = mpdd(line)
    assert status == 2 and words in err and not list(pathlib.Path().glob("b*"))


@pytest.mark.parametrize("flag", ["", "--oversampling 2", "--oversampling 3"])
def test_a_raw_file_meets_the_same_channel_as_sigmf(mpdd, flag):
    scene(paths=[{}, {"delay_samples": 0.625}], snr_db=15)
    for name in ("a.cf32", "a"):
        mpdd(f"tx in.bin {name} {flag}")
        err = mpdd(f"apply {name} b{name[1:]} {flag} --signal-power-dbfs -14")[2]
        assert "warning" not in err
    assert np.array_equal(heard(), heard("b.sigmf-data"))


def test_a_raw_outputs_suffix_gives_its_type(mpdd):
    mpdd("tx in.bin a.cs16")
    mpdd("tx in.bin a --type ci16")
    assert pathlib.Path("a.cs16").read_bytes() == pathlib.Path("a.sigmf-data").read_bytes()


def test_a_raw_signal_at_dc_is_pointed_out(mpdd):
    mpdd("tx in.bin a.cf32 --offset-hz 0")
    err = mpdd("apply a.cf32 b.cf32")[2]
    assert "--offset-hz 0" in err and "has its power near 0 Hz" in err
    assert "offset" not in mpdd("apply a.cf32 b.cf32 --offset-hz 0")[2]


@pytest.mark.parametrize("suffix", [".iq", ".dat", ".bin", ".2026-01", ""])
@pytest.mark.parametrize(("kind", "stored", "zero"), [("cs16", "<i2", 0), ("cu8", "u1", 128)])
def test_raw_types_need_no_sigmf_package(mpdd, monkeypatch, suffix, kind, stored, zero):
    for name in [name for name in sys.modules if name.split(".")[0] == "sigmf"]:
        monkeypatch.setitem(sys.modules, name, None)
    scene()
    full = 2 ** (8 * np.dtype(stored).itemsize - 1)
    (np.array([-full, full // 2, 0, 1]) + zero).astype(stored).tofile(f"a{suffix}")
    assert mpdd(f"apply a{suffix} b.dat --input-type {kind}")[0] == 0
    assert heard("b.dat").tolist() == [-1 + 0.5j, 1j / full]


@pytest.mark.parametrize("field", "cr")
@pytest.mark.parametrize(
    "kind",
    ["i8", "u8", *(f"{k}_{o}e" for k in ["f32", "f64", "i32", "i16", "u32", "u16"] for o in "lb")],
)
def test_every_sigmf_type(mpdd, field, kind):
    scene(tx={"antennas": 2}, rx={"antennas": 2})
    bits = int(kind[1:3])
    parts = np.random.default_rng(1).integers(-128, 128, 400) / 128
    stored = parts if kind[0] == "f" else (parts + (kind[0] == "u")) * 2.0 ** (bits - 1)
    order = ">" if kind.endswith("be") else "<"
    pair(stored.astype(f"{order}{kind[0]}{bits // 8}"), datatype=field + kind, num_channels=2)
    wanted = (parts.view(complex) if field == "c" else parts).reshape(-1, 2).T
    assert np.array_equal(np.hstack(list(Recording("a", 2).stretches())), wanted)
    status, _, err = mpdd("apply a b")
    assert status == 0 and ("is real" in err) == (field == "r")


@pytest.mark.parametrize("output", ["b.sigmf-meta", "b.sigmf"])
def test_metadata_is_kept_and_stays_true(mpdd, output):
    scene(rx={"antennas": 2})
    x = np.arange(2000, dtype="<i2")
    content = b"head" + x[:1000].tobytes() + b"middle" + x[1000:].tobytes() + b"end"
    captures = [
        {"sample_start": 70, "frequency": 902e6, "datetime": "2020-01-01T00:00:00Z"},
        {"sample_start": 570, "frequency": 927e6, "global_index": 9000, "antenna:gain": 3},
    ]
    labels = [{"sample_start": 70 + n, "sample_count": 50, "label": f"n°{n}"} for n in range(300)]
    kept = {"description": "\u22123\u00a0dB", "license": "https://example.org/l", "offset": 70}
    kept |= {"recorder": "theirs", "antenna:model": "whip", "sample_rate": 2.4e6}
    antenna = {"name": "antenna", "version": "1.0.0", "optional": True}
    given = pair(
        content,
        [each | {"header_bytes": size} for each, size in zip(captures, (4, 6), strict=True)],
        labels,
        **kept | {"dataset": "a.dat", "trailing_bytes": 3, "data_doi": "10.1000/1"},
        **{"datatype": "ci16_le", "extensions": [antenna]},
        sha512=hashlib.sha512(content).hexdigest().upper(),
    )
    status, result, err = mpdd(f"apply a {output}")
    assert (status, result["sha512_matches"]) == (0, True) and "902 MHz in the first of 2" in err
    theirs = sigmf.fromfile(output)  # This checks the hash.
    theirs.validate()
    about = theirs.get_global_info()
    for key, value in kept.items():
        assert about[key if ":" in key else f"core:{key}"] == value
    assert not {"core:dataset", "core:trailing_bytes", "core:data_doi"} & set(about)
    assert (about["core:datatype"], about["core:num_channels"]) == ("cf32_le", 2)
    assert [each["name"] for each in about["core:extensions"]] == ["antenna", "mpdd"]
    for each in given["captures"]:
        del each["core:header_bytes"]
    assert theirs.get_captures() == given["captures"]
    assert theirs.get_annotations() == given["annotations"]
    gain = load_scenario("s.yaml").paths()[0].gain[:, 0]
    assert np.allclose(theirs.read_samples(), (x / 32768).view(complex)[:, None] * gain)


def test_labels_past_the_end_of_a_cut_recording_go(mpdd):
    scene()
    labels = [{"sample_start": start, "sample_count": 500} for start in (4200, 3800)]
    pair(tone(0, 1), [{"sample_start": 0}, {"sample_start": 4100}], labels)
    assert mpdd("apply a b")[0] == 1
    theirs = sigmf.fromfile("b")
    assert theirs.get_annotations() == [{"core:sample_start": 3800, "core:sample_count": 200}]
    assert len(theirs.get_captures()) == 1 and mpdd("apply b c")[::2] == (0, "")


@pytest.mark.parametrize("moving", [False, True])
def test_each_capture_has_the_signal_where_its_frequency_says(mpdd, moving):
    scene(paths=[{}, {"delay_samples": 0.625, "doppler_hz": 300}])
    if moving:
        pathlib.Path("s.yaml").write_text((ROOT / "examples/street.yaml").read_text())
    scenario = load_scenario("s.yaml", {"optimize": None})
    rate, shares = 4 * scenario.sample_rate_hz, (0.2, -0.11, 0)
    x = np.hstack([tone(share, 1) for share in shares])
    captures = [
        {"sample_start": 4000 * n, "frequency": scenario.carrier_hz - share * rate}
        for n, share in enumerate(shares)
    ]
    pair(x, captures, sample_rate=rate)
    assert mpdd("apply a b --set snr_db=null --set optimize=null")[::2] == (0, "")
    at = np.array([500, 3980, 4500, 7980, 8500])
    wanted = [sum(path.gain[0, 0] for path in scenario.paths((n + 9) / rate)) for n in at]
    assert np.allclose(heard("b.sigmf-data")[at] / x[at], wanted, rtol=5e-3)


def test_rx_follows_a_radio_that_retunes(mpdd):
    parts, offsets = [], (-1.1e6, 0.3e6)
    for offset in offsets:
        mpdd(f"tx in.bin a.cf32 --offset-hz={offset}")
        parts.append(heard("a.cf32"))
    half = len(parts[0]) // 2
    pair(parts[0], [{"sample_start": 0, "frequency": 2.4e9 - offsets[0]}])
    assert mpdd("rx a out.bin")[::2] == (0, "")
    captures = [
        {"sample_start": n * half, "frequency": 2.4e9 - offset} for n, offset in enumerate(offsets)
    ]
    pair(np.hstack([parts[0][:half], parts[1]]), captures)
    mpdd("apply a b")
    status, result, err = mpdd("rx b out.bin")
    assert (status, err) == (0, "") and result["packets"] >= 8 and rebuilt() == CONTENT


@pytest.mark.parametrize(("centre", "words"), [(2.4e9, "trying the usual"), (915e6, "far from")])
def test_rx_finds_bursts_at_the_usual_offset_whatever_the_frequency(mpdd, centre, words):
    mpdd("tx in.bin a.cf32")
    pair(heard("a.cf32"), [{"sample_start": 0, "frequency": centre}])
    status, _, err = mpdd("rx a out.bin")
    assert status == 0 and words in err and rebuilt() == CONTENT


def test_a_frequency_that_was_stored_without_an_offset_is_not_used(mpdd):
    mpdd("tx in.bin a")
    edit_metadata(mpdd__offset_hz=None)
    assert mpdd("rx a out.bin --set carrier_hz=2.3999e9")[::2] == (0, "")


def test_another_carrier_changes_only_the_warning(mpdd):
    mpdd("tx in.bin a")
    assert mpdd("apply a b")[2] == ""
    assert "far from the scenario's" in mpdd("apply a c --set carrier_hz=5e9")[2]
    assert np.array_equal(heard("b.sigmf-data"), heard("c.sigmf-data"))


@pytest.mark.parametrize(("name", "data"), [("a", "a.sigmf-data"), ("a.sigmf", "a.sigmf")])
def test_changed_samples_fail_the_hash(mpdd, name, data):
    mpdd(f"tx in.bin {name}")
    with open(data, "r+b") as stream:
        stream.seek(80000)
        stream.write(bytes(8))
    status, result, err = mpdd(f"apply {name} b")
    assert (status, result["sha512_matches"], err.count("core:sha512")) == (1, False, 1)
    status, result, err = mpdd(f"rx {name} out.bin")
    assert (status, result["sha512_matches"], err.count("core:sha512")) == (0, False, 1)


@pytest.mark.parametrize("ending", ["", ".gz", ".xz", ".zip"])
def test_the_librarys_archives(mpdd, ending):
    mpdd("tx in.bin a --type ci8")
    sigmf.fromfile("a").tofile(f"c.sigmf{ending}")
    for name in ("c", f"c.sigmf{ending}"):
        status, result, err = mpdd(f"rx {name} out.bin")
        assert (status, result["sha512_matches"], err) == (0, True, "") and rebuilt() == CONTENT
    file = pathlib.Path(f"c.sigmf{ending}")
    whole = file.read_bytes()
    file.write_bytes(whole[: len(whole) // 2])
    status, _, err = mpdd("rx c out.bin")
    assert status == 2 and "cut short" in err
    file.write_bytes(whole[:9000] + bytes(50) + whole[9050:])
    status, _, err = mpdd("apply c b")
    assert status != 0 and "damaged" in err


@pytest.mark.parametrize(("ending", "packer"), [(".gz", gzip), (".xz", lzma)])
def test_a_compressed_archive_that_is_cut_short(mpdd, ending, packer):
    mpdd("tx in.bin a.sigmf --type ci16")
    packed = packer.compress(pathlib.Path("a.sigmf").read_bytes())
    pathlib.Path(f"a.sigmf{ending}").write_bytes(packed[: len(packed) * 6 // 10])
    status, _, err = mpdd(f"rx a.sigmf{ending} out.bin")
    assert status == 1 and "cut short" in err and rebuilt()[:2000] == CONTENT[:2000]


def test_a_compressed_archive_streams(mpdd):
    size = 64 << 20
    pair(bytes(size))
    with tarfile.open("c.sigmf.gz", "w:gz", compresslevel=1) as archive:
        for name in ("a.sigmf-data", "a.sigmf-meta"):
            archive.add(name)
    tracemalloc.start()
    try:
        count = sum(stretch.size for stretch in Recording("c.sigmf.gz", 1).stretches())
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert count == size // 8 and peak < size / 4


def test_an_archive_of_two_recordings_is_refused(mpdd):
    pair(tone(0, 1))
    with tarfile.open("c.sigmf", "w") as archive:
        for name in ("a.sigmf-data", "a.sigmf-meta", "b.sigmf-data", "b.sigmf-meta"):
            archive.add("a" + name[1:], name)
    status, _, err = mpdd("apply c b")
    assert status == 2 and "2 recordings" in err


@pytest.mark.parametrize("stem", ["a", "été-" + "long" * 40])
def test_archives_are_posix(mpdd, stem):
    mpdd(f"tx in.bin {stem}.sigmf")
    content = pathlib.Path(f"{stem}.sigmf").read_bytes()
    with tarfile.open(f"{stem}.sigmf") as archive:
        for member, suffix in zip(archive, (".sigmf-meta", ".sigmf-data"), strict=True):
            assert member.name == f"{stem}/{stem}{suffix}"
            assert content[member.offset_data - 512 :][257:265] == tarfile.POSIX_MAGIC
    sigmf.fromfile(f"{stem}.sigmf").validate()


def test_an_archive_over_8_gib_has_room_for_its_header(tmp_path):
    start, size = 8 * 512, 9 << 30
    with open(tmp_path / "a.sigmf", "wb") as stream:
        stream.seek(start + size)  # The hole takes no space.
        writing._close_archive(stream, "a.sigmf", b"{}", start, size)
    with tarfile.open(tmp_path / "a.sigmf") as archive:
        _, data = archive.getmembers()
    assert (data.offset_data, data.size) == (start, size)
