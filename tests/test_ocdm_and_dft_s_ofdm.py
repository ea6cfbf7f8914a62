"""OCDM and DFT-s-OFDM: their closed forms, and each part of the product on them.

The property tests that draw from `support.frames` hold them to the dense reference too.
"""

import json
import pathlib

import numpy as np
import pytest
from gnuradio import mpdd
from gnuradio.mpdd._cli import main
from gnuradio.mpdd._native import DETECTORS
from gnuradio.mpdd._reference import waveforms
from scipy import special

import air
from support import FS, detect, error_db, gaussian, make_paths, scene, stream, transmit

each_waveform = pytest.mark.parametrize("waveform", ["ocdm", "dft-s-ofdm"])


@pytest.mark.parametrize("size", [4, 5, 64, 63, 16383, 16384])
def test_an_ocdm_symbol_is_a_shifted_zadoff_chu_sequence(size):
    frame, n = mpdd.Frame("ocdm", size, 0), np.arange(size)
    odd = size % 2
    root = np.exp(1j * np.pi * ((1 - odd / size) / 4 - n * (n - odd) % (2 * size) / size))
    for m in (0, 1, size - 1):
        assert error_db(mpdd.dsp.modulate(frame, n == m), np.roll(root, m) / np.sqrt(size)) < -110


@pytest.mark.parametrize("size", [48, 49])
def test_dft_s_ofdm_is_ofdm_of_the_symbols_dft_and_so_a_single_carrier(size):
    x = gaussian(np.random.default_rng(0), size)
    sent = mpdd.dsp.modulate(mpdd.Frame("dft-s-ofdm", size, 7), x)
    spread = np.fft.fft(x, norm="ortho")
    assert error_db(sent, mpdd.dsp.modulate(mpdd.Frame("ofdm", size, 7), spread)) < -120
    assert error_db(sent, np.r_[x[-7:], x]) < -120


@each_waveform
@pytest.mark.parametrize("size", [48, 49])
def test_the_prefix_is_cyclic_and_a_still_channel_convolves_the_symbols(waveform, size):
    """For OCDM, that is the Fresnel transform's convolution theorem."""
    frame, x = mpdd.Frame(waveform, size, 9), gaussian(np.random.default_rng(1), size)
    sent = mpdd.dsp.modulate(frame, x)
    assert error_db(sent[:9], sent[-9:]) < -120
    paths = [mpdd.Path(0, 0, 0.8), mpdd.Path(9, 0, 0.6j)]
    (y,), _ = stream(x, mpdd.modulator(frame), mpdd.channel(paths, FS), mpdd.demodulator(frame))
    assert error_db(y, 0.8 * x + 0.6j * np.roll(x, 9)) < -110


@each_waveform
@pytest.mark.parametrize("size", [60, 61])
def test_the_effective_channel_equals_the_reference(waveform, size):
    frame = mpdd.Frame(waveform, size, 30, advance=9)
    paths = make_paths([0, 2.5, 7.2], [0.7, -1.5, 1], size, 3, 2)
    wanted = waveforms.effective_channel(frame, paths, FS, 12345)
    assert error_db(mpdd.dsp.effective_channel(frame, paths, FS, 12345), wanted) < -110


@each_waveform
@pytest.mark.parametrize("algorithm", DETECTORS)
@pytest.mark.parametrize(("size", "modulation"), [(60, "qpsk"), (61, "64qam")])
def test_each_detector_takes_mimo_and_fractional_delays(waveform, algorithm, size, modulation):
    frame = mpdd.Frame(waveform, size, 30, modulation, advance=9)
    bins = np.multiply([0.7, -1.5, 1, 0.2], algorithm != "one-tap")
    paths = make_paths([0, 1, 2.5, 7.2], bins, size, 4, 2)
    bits, y, starts = transmit(frame, paths, 1e-4, 3)
    assert np.array_equal(detect(frame, paths, 1e-4, y, starts, algorithm=algorithm), bits)


@each_waveform
def test_zero_forcing_has_the_noise_gain_of_frequency_domain_equalisation(waveform):
    frame, paths = mpdd.Frame(waveform, 127), [mpdd.Path(0, 0, 0.9), mpdd.Path(3, 0, 0.5j)]
    bits, y, starts = transmit(frame, paths, 0.15, 400)
    gain = np.mean(np.abs(np.fft.fft([0.9, 0, 0, 0.5j], 127)) ** -2)
    ber = np.mean(detect(frame, paths, 0.15, y, starts, algorithm="zf") != bits)
    assert ber == pytest.approx(special.ndtr(-((0.15 * gain) ** -0.5)), rel=0.06)


@each_waveform
@pytest.mark.parametrize("algorithm", ["lmmse", "ep"])
def test_llrs_under_doppler_are_as_honest_as_stated(waveform, algorithm):
    """Of the bits whose LLR says 1% wrong. A known limit: EP is too sure on OCDM, at about 3.5%."""
    most = 0.04 if (waveform, algorithm) == ("ocdm", "ep") else 0.03
    frame, wrong = mpdd.Frame(waveform), []
    for seed in range(10):
        paths = make_paths([0, 2, 5, 9, 14], [0.7, -1.5, 1, 0.2, -2], 256, seed=seed)
        bits, y, starts = transmit(frame, paths, 0.16, 60, seed)
        llrs = detect(frame, paths, 0.16, y, starts, algorithm=algorithm, output="llr")
        wrong.extend(((llrs > 0) != bits)[np.abs(np.abs(llrs) - np.log(99)) < 0.5])
    assert len(wrong) > 500 and 0.003 < np.mean(wrong) < most


@each_waveform
@pytest.mark.parametrize("size", [144, 145])
def test_the_radar_finds_two_targets_off_its_grid(waveform, size):
    frame = mpdd.Frame(waveform, size, 40, advance=10)
    paths = [mpdd.Path(5.5, -7e3, 0.7), mpdd.Path(13.27, 12e3, 0.7j)]
    bits, y, _ = transmit(frame, paths, 1e-3, 4)
    x = frame.points[2 * bits[..., ::2] + bits[..., 1::2]]
    found = mpdd.dsp.Radar(frame, FS, 28e9, 150, 108).estimate(x, y)
    delays, dopplers = np.transpose(sorted((t.delay_samples, t.doppler_hz) for t in found))
    assert delays == pytest.approx([5.5, 13.27], abs=0.01)
    assert dopplers == pytest.approx([-7e3, 12e3], abs=100)


@each_waveform
@pytest.mark.parametrize(
    ("size", "streams", "modulation", "fec"), [(256, 2, "qpsk", "conv"), (255, 1, "16qam", "none")]
)
def test_bursts_arrive_through_multipath_and_a_carrier_offset(
    waveform, size, streams, modulation, fec
):
    frame, rng = mpdd.Frame(waveform, size, 16, modulation), np.random.default_rng(3)
    sent = air.payloads(4, 300)
    heard = [
        air.noisy(air.turned(air.multipath(x, air.five_paths(rng, 2, streams)), 0.01), 28, rng)
        for x in air.bursts(frame, sent, streams, fec=fec)
    ]
    assert air.arrived(air.receive(frame, np.hstack(heard), streams), sent) == 4


def test_a_sweep_gives_the_textbook_ber():
    experiment = {
        "scenario": {"carrier_hz": 28e9, "sample_rate_hz": FS, "paths": [{}], "snr_db": 4},
        "vary": {"frame.waveform": ["ocdm", "dft-s-ofdm"]},
        "stop": {"scenes": 20},
    }
    rows = mpdd.sweep(experiment, workers=0)
    assert [row["ber"] for row in rows] == pytest.approx([special.ndtr(-(10**0.2))] * 2, rel=0.1)


@each_waveform
def test_the_commands_draw_it_and_pass_a_file_through_recordings(
    waveform, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    paths = [{}, {"delay_samples": 3.3, "doppler_hz": 4e4, "gain": 0.4}]
    frame = {"waveform": waveform, "prefix": 32, "advance": 9}
    scene(paths=paths, snr_db=25, frame=frame).save("s.yaml")
    content = np.random.default_rng(0).bytes(1500)
    pathlib.Path("in.bin").write_bytes(content)
    for line in (
        "show s.yaml -o s.png",
        "tx s.yaml in.bin a.sigmf-meta",
        "apply s.yaml a.sigmf-meta b.sigmf-meta",
        "rx s.yaml b.sigmf-meta out.bin",
    ):
        assert main(line.split()) == 0, capsys.readouterr().err
    assert pathlib.Path("out.bin").read_bytes() == content
    assert pathlib.Path("s.png").read_bytes().startswith(b"\x89PNG")
    stored = json.loads(pathlib.Path("b.sigmf-meta").read_text())
    assert stored["global"]["mpdd:frame"]["waveform"] == waveform


@pytest.mark.parametrize("spelling", ["DFT-s-OFDM", "dftsofdm", "dft_s_ofdm", "DFT s OFDM"])
def test_a_scenario_takes_any_spelling(spelling):
    assert scene(paths=[{}], frame={"waveform": spelling}).frame.waveform == "dft-s-ofdm"
