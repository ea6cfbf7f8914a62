"""The ambiguity function and its sidelobes, against closed forms and the dense model."""

import numpy as np
import pytest
from gnuradio import mpdd
from gnuradio.mpdd._link.ambiguity import sidelobes
from gnuradio.mpdd._reference import waveforms
from scipy.special import diric

from support import EVERY_WAVEFORM, FS

N = 36
WHOLE, FINE = np.arange(N), np.linspace(-5, 5, 41)


def data(frame, *shape):
    return np.random.default_rng(0).choice(frame.points, (*shape, frame.symbols))


def magnitude(frame, x, delays, dopplers):
    return np.abs(mpdd.dsp.ambiguity(frame, x, delays, dopplers))


def dirichlet(offsets):
    return np.abs(diric(2 * np.pi * offsets / N, N))


def test_a_constant_modulus_gives_a_dirichlet_kernel():
    ofdm, single = mpdd.Frame("ofdm", N), mpdd.Frame("dft-s-ofdm", N)
    assert magnitude(ofdm, data(ofdm), FINE, 0)[:, 0] == pytest.approx(dirichlet(FINE), abs=1e-6)
    assert magnitude(single, data(single), 0, FINE)[0] == pytest.approx(dirichlet(FINE), abs=1e-6)


def test_a_tone_has_the_phase_of_its_delay():
    tone = mpdd.dsp.ambiguity(mpdd.Frame("ofdm", N), np.eye(N)[N - 3], FINE, 0)[:, 0]
    assert tone == pytest.approx(np.exp(-2j * np.pi * 3 * FINE / N), abs=1e-6)


def test_a_chirp_gives_a_ridge():
    frame = mpdd.Frame("afdm", N, c1=3 / (2 * N))
    ridge = dirichlet(FINE - 3 * WHOLE[:, None])
    assert magnitude(frame, np.eye(N)[4], WHOLE, FINE) == pytest.approx(ridge, abs=1e-5)
    assert sidelobes(frame, np.eye(N)[4]).peak_sidelobe_db == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("waveform", EVERY_WAVEFORM)
def test_the_volume_is_fixed_and_the_values_are_the_dense_sums(waveform):
    frame = mpdd.Frame(waveform, N, modulation="16qam")
    x = data(frame, 2, 3)
    values = mpdd.dsp.ambiguity(frame, x, WHOLE, WHOLE)
    assert (np.abs(values) ** 2).sum(axis=(2, 3)) == pytest.approx(np.full((2, 3), N))
    s = waveforms.synthesis(frame) @ x[1, 2]
    dense = [np.fft.fft(s * np.roll(s, delay).conj()) / np.vdot(s, s) for delay in WHOLE]
    assert values[1, 2] == pytest.approx(np.array(dense), abs=1e-5)


def test_the_mean_sidelobe_of_ofdm_follows_from_the_kurtosis():
    frame = mpdd.Frame("ofdm", 144, modulation="16qam")
    power = magnitude(frame, data(frame, 100), np.arange(1, 72), 0) ** 2
    assert power.mean() == pytest.approx((1.32 - 1) / 144, rel=0.05)


@pytest.mark.parametrize("symbols", [35, 300])
def test_the_peak_sidelobes_are_those_of_the_whole_plane(symbols):
    frame, every = mpdd.Frame("ocdm", symbols), np.arange(symbols)
    x = data(frame, 4)
    plane = magnitude(frame, x, every, every)
    plane[:, 0, 0] = 0
    peaks = [plane.max(axis=(1, 2)), plane[:, :, 0].max(axis=1), plane[:, 0].max(axis=1)]
    assert sidelobes(frame, x) == pytest.approx(20 * np.log10(peaks).mean(axis=1))


def test_a_sweep_compares_waveforms(tmp_path):
    scenario = {"carrier_hz": 28e9, "sample_rate_hz": FS, "frame": {"symbols": N}, "paths": [{}]}
    experiment = {"scenario": scenario, "measure": "ambiguity", "stop": {"scenes": 3}}
    experiment["vary"] = {"frame.waveform": ["ofdm", "dft-s-ofdm"]}
    ofdm, single = mpdd.sweep(experiment, tmp_path, workers=0)
    assert ofdm["delay_sidelobe_db"] == single["doppler_sidelobe_db"] == -100
    # The two are each other's Fourier transform, which turns the plane by a right angle.
    assert ofdm["doppler_sidelobe_db"] == pytest.approx(single["delay_sidelobe_db"], abs=1e-3)
    assert ofdm["peak_sidelobe_db_low"] < ofdm["peak_sidelobe_db"] < ofdm["peak_sidelobe_db_high"]
    titles = [axes.get_title() for axes in mpdd.plot.sweep(tmp_path).axes]
    assert f"ofdm\npeak sidelobe {ofdm['peak_sidelobe_db']:.1f} dB" in titles


def test_the_figure_has_delay_across_and_doppler_upwards():
    axes = mpdd.plot.ambiguity(mpdd.Frame("ofdm", N)).axes[0]
    image = axes.images[0].get_array()
    middle = len(image) // 2
    assert image[middle, middle] == pytest.approx(0, abs=1e-6)
    assert image[middle, middle + 6] < -100 < image[middle + 6, middle]


def test_bad_input_is_named():
    frame = mpdd.Frame("ofdm", N)
    for arguments, words in (
        ((np.zeros(N), 0, 0), "all zeros"),
        ((np.full(N, np.nan), 0, 0), "finite"),
        ((np.ones(N + 1), 0, 0), str(N)),
        ((np.ones(N), [0, np.inf], 0), "delays_samples is"),
        ((np.ones(N), 0, [[1]]), "dopplers_bins is"),
        ((np.ones(N), np.arange(10**4), np.arange(10**4)), "give fewer"),
    ):
        with pytest.raises(ValueError, match=words):
            mpdd.dsp.ambiguity(frame, *arguments)
    with pytest.raises(TypeError, match="frames has a str"):
        mpdd.plot.ambiguity("ofdm")
    with pytest.raises(ValueError, match="number of frames is 0"):
        mpdd.plot.ambiguity([])
