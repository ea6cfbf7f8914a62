"""EP on the spectral form of a channel, which it takes for many taps under a low Doppler."""

import functools

import numpy as np
import pytest
from gnuradio import mpdd
from gnuradio.mpdd._reference import waveforms
from hypothesis import given, settings
from hypothesis import strategies as st

from support import EVERY_WAVEFORM, FS, detect, gaussian, scene, transmit


@functools.cache
def tdl_c(bins, rx=1, tx=1, seed=0, symbols=256):
    paths = {"profile": "TDL-C", "delay_spread_s": 100e-9, "max_doppler_bins": bins, "sinusoids": 8}
    ends = {"tx": {"antennas": tx}, "rx": {"antennas": rx}}
    frame = {"symbols": symbols, "prefix": 40}
    return scene(seed=seed, snr_reference="received", frame=frame, paths=paths, **ends).paths()


def assert_first_round_is_lmmse(frame, paths, noise):
    """The solve's error is a small share of the estimate's own.

    The solver allows itself 8%, as a mean over frames, and the expansion 1%. Each estimate comes
    out scaled by its calibrated gain, so only the part across it counts.
    """
    _, y, starts = transmit(frame, paths, noise, 1)
    got = detect(frame, paths, noise, y, starts, algorithm="ep", iterations=1, output="symbols")
    h = waveforms.effective_channel(frame, paths, FS, int(starts[0]))
    inverse = np.linalg.inv(h.conj().T @ h + noise * np.eye(h.shape[1]))
    across = np.imag(inverse @ h.conj().T @ y.ravel() * np.exp(-1j * np.angle(got.ravel())))
    assert np.mean(2 * across**2 / (noise * inverse.diagonal().real)) < 0.15


@settings(max_examples=20)
@given(
    st.sampled_from(EVERY_WAVEFORM),
    st.sampled_from([64, 90, 128, 160]),
    st.sampled_from([0, 0.002, 0.02, 0.17, 0.5]),
    st.sampled_from([(1, 1), (2, 1), (2, 2), (3, 3)]),
    st.sampled_from([0.1, 1e-2, 1e-3]),
)
def test_the_first_round_equals_the_dense_solve(waveform, symbols, bins, antennas, noise):
    frame = mpdd.Frame(waveform, symbols, 40, max_doppler_bins=0.5, advance=9)
    assert_first_round_is_lmmse(frame, tdl_c(bins, *antennas, symbols=symbols), noise)


@pytest.mark.parametrize("c1", [0.0123, 2 / 256])
def test_afdm_is_solved_whether_or_not_its_prefix_is_cyclic(c1):
    assert_first_round_is_lmmse(mpdd.Frame("afdm", 128, 40, c1=c1, advance=9), tdl_c(0.02), 1e-2)


def test_paths_that_add_in_phase_get_the_nodes_that_they_need():
    """Their powers alone promise a hundredth of the change that they make together."""
    delays = [0.3, 4.5, 9.7]
    paths = [
        mpdd.Path(delay, (sign * 0.05 + 1e-7 * k) * FS / 128, 0.004 * 1j**delay)
        for delay, sign in zip(delays, [1, -1, 0], strict=True)
        for k in range(100)
    ]
    assert_first_round_is_lmmse(mpdd.Frame("otfs", 128, 40, advance=9), paths, 1e-3)


@pytest.mark.parametrize("waveform", ["otfs", "afdm", "ofdm"])
@pytest.mark.parametrize(
    ("modulation", "snr_db"), [("qpsk", 11), ("16qam", 19), ("64qam", 26), ("256qam", 33)]
)
def test_it_makes_no_more_errors_than_the_band(waveform, modulation, snr_db):
    """A path that is faint but fast forces the band on the detector, and changes nothing else."""
    frame, noise = mpdd.Frame(waveform, 256, 40, modulation, advance=9), 10 ** (-snr_db / 10)
    errors = np.zeros(2)
    for seed in range(8):
        paths = tdl_c(0.02, seed=seed)
        bits, y, starts = transmit(frame, paths, noise, 16, seed)
        faint = mpdd.Path(0, 20 * FS / 256, np.sqrt(0.011 * noise))
        for k, known in enumerate([paths, [*paths, faint]]):
            errors[k] += np.sum(detect(frame, known, noise, y, starts, algorithm="ep") != bits)
    assert errors[1] > 300 and errors[0] < 1.1 * errors[1]


def test_a_frames_result_depends_on_neither_the_threads_nor_the_frames_before_it():
    frame, paths = mpdd.Frame("afdm", 256, 40, advance=9), tdl_c(0.17)
    _, y, starts = transmit(frame, paths, 0.05, 200)
    options = {"algorithm": "ep", "output": "llr"}
    wanted = detect(frame, paths, 0.05, y, starts, **options)
    backwards = detect(frame, paths, 0.05, y[:, ::-1], starts[::-1], threads=3, **options)
    assert np.array_equal(backwards[:, ::-1], wanted)


def test_a_frame_that_overflows_leaves_the_next_ones_whole():
    frame, paths = mpdd.Frame("otfs", 90, 40, advance=9), tdl_c(0.02)
    _, y, starts = transmit(frame, paths, 0.05, 3)
    wanted = detect(frame, paths, 0.05, y, starts, algorithm="ep", output="llr")
    y[:, 1] = 1e35 * gaussian(np.random.default_rng(0), 90)
    got = detect(frame, paths, 0.05, y, starts, algorithm="ep", output="llr")
    assert np.isfinite(got).all() and np.array_equal(got[:, ::2], wanted[:, ::2])
