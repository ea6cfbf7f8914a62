"""Frames, the modulator and the demodulator."""

import copy
import os
import pickle
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pmt
import pytest
from gnuradio import mpdd
from gnuradio.mpdd._reference import waveforms
from hypothesis import given
from hypothesis import strategies as st

from support import (
    FS,
    MODULATIONS,
    WAVEFORMS,
    error_db,
    frames,
    gaussian,
    holding_the_gil,
    make_paths,
    run,
    spin_until,
    stream,
    tag,
    tags_of,
)


def test_frame_defaults():
    frame = mpdd.Frame()
    assert frame == mpdd.Frame(
        "AFDM", symbols=256, prefix=16, modulation="QPSK", max_doppler_bins=2
    )
    assert (frame.c1, frame.c2) == pytest.approx((7 / 512, 1 / (np.pi * 256**2)))
    assert mpdd.Frame(max_doppler_bins=2.1).c1 == 9 / 512
    assert [mpdd.Frame("otfs", size).doppler_bins for size in (256, 144, 60, 17)] == [16, 12, 6, 1]
    assert mpdd.Frame(symbols=8).prefix == 8


@given(frames())
def test_frames_and_paths_are_values(frame):
    for value in (frame, mpdd.Path(1.5, -3, 2j), mpdd.Path(gain=[[1, 2j], [3, 4]])):
        assert pickle.loads(pickle.dumps(value)) == copy.deepcopy(value) == value
        assert eval(repr(value), vars(mpdd).copy()) == value


@pytest.mark.parametrize("modulation", MODULATIONS)
def test_points(modulation):
    points = mpdd.Frame(modulation=modulation).points
    assert points == pytest.approx(waveforms.points(modulation))
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1)


@given(frames())
def test_the_reference_is_unitary_and_the_kernels_equal_it(frame):
    a, rng = waveforms.synthesis(frame), np.random.default_rng(0)
    assert error_db(a.conj().T @ a, np.eye(frame.symbols)) < -250
    x, r = gaussian(rng, 2, 3, frame.symbols), gaussian(rng, 2, 3, frame.samples)
    assert error_db(mpdd.dsp.modulate(frame, x), waveforms.modulate(frame, x)) < -120
    assert error_db(mpdd.dsp.demodulate(frame, r), waveforms.demodulate(frame, r)) < -120


@given(
    frames(),
    st.lists(st.tuples(st.floats(-12, 70), st.floats(-1.9, 1.9)), min_size=1, max_size=4),
    st.integers(0, 10**7),
)
def test_effective_channel_equals_the_reference(frame, more, start):
    delays, bins = zip((0, 0), *more, strict=True)
    paths = make_paths(delays, bins, frame.symbols, 3, 2)
    wanted = waveforms.effective_channel(frame, paths, FS, start)
    assert error_db(mpdd.dsp.effective_channel(frame, paths, FS, start), wanted) < -110


@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize(("rx", "tx"), [(1, 1), (3, 2), (2, 3)])
@pytest.mark.parametrize("bins", [[0, -2, 1], [0.7, -1.5, 1.13]])
@pytest.mark.parametrize("delays", [[0, 5, 14], [0.5, 5.0035, 13.8]])
def test_every_streamed_frame_equals_the_dense_matrices(waveform, rx, tx, bins, delays):
    frame = mpdd.Frame(waveform, 72, 40, c1=0.0371, doppler_bins=6, advance=10 * (delays[0] > 0))
    paths = make_paths(delays, bins, 72, rx, tx)
    channel = mpdd.channel(paths, FS)
    x = gaussian(np.random.default_rng(1), tx, 13, 72)
    y, sinks = stream(
        x.reshape(tx, -1), mpdd.modulator(frame, tx), channel, mpdd.demodulator(frame, rx)
    )
    y, first = y.reshape(rx, -1, 72), channel.latency_samples() + frame.prefix
    assert y.shape[1] == 13 - (channel.latency_samples() > 0)
    assert tags_of(sinks[0], "mpdd_frame") == [(0, first)]
    for k in range(y.shape[1]):
        wanted = waveforms.effective_channel(frame, paths, FS, first + k * frame.samples)
        assert error_db(y[:, k].ravel(), wanted @ x[:, k].ravel()) < -90
        assert (
            error_db(
                mpdd.dsp.effective_channel(frame, paths, FS, first + k * frame.samples), wanted
            )
            < -90
        )


@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize(
    ("symbols", "prefix"), [(4, 0), (4, 4), (1009, 7), (16383, 100), (16384, 16384)]
)
def test_any_size_streams_without_a_stall(waveform, symbols, prefix):
    frame = mpdd.Frame(waveform, symbols, prefix)
    x = gaussian(np.random.default_rng(2), 3 * symbols + 3)
    (y,), _ = stream(x, mpdd.modulator(frame), mpdd.demodulator(frame))
    assert error_db(y, x[:-3]) < -110


def test_the_longest_chirp_keeps_its_phase():
    frame, n = mpdd.Frame("afdm", 16384, 0, c1=0.0371, c2=0.01), np.arange(16384)
    wanted = np.exp(2j * np.pi * (0.0371 * n**2 + 0.01 * 16383**2 + n * 16383 / 16384)) / 128
    assert error_db(mpdd.dsp.modulate(frame, n == 16383), wanted) < -110


@pytest.mark.parametrize("chunk", [1, 10_000_000])
def test_frames_shorter_than_the_latency_stay_aligned(chunk):
    frame, x = mpdd.Frame("ofdm", 4, 0), gaussian(np.random.default_rng(3), 40)
    channel = mpdd.channel([mpdd.Path()], FS, fractional=True)
    (y,), _ = stream(x, mpdd.modulator(frame), channel, mpdd.demodulator(frame), chunk=chunk)
    assert error_db(y, x[:28]) < -110


def test_one_untagged_tiny_frame_comes_out():
    frame = mpdd.Frame("ofdm", 4, 0)
    (y,), _ = stream(np.ones(4), mpdd.demodulator(frame))
    assert y == pytest.approx([2, 0, 0, 0])


@pytest.mark.parametrize("chunk", [1, 50, 10_000_000])
def test_the_demodulator_aligns_to_each_run_and_keeps_tags(chunk):
    frame, x = mpdd.Frame("afdm", 16, 4), gaussian(np.random.default_rng(4), 64)
    s = mpdd.dsp.modulate(frame, x)
    samples = np.concatenate([np.ones(13), s[:40], np.ones(19), s[40:], np.ones(5)])
    tags = [tag(0, "rx_time", 1.5), tag(13, "mpdd_frame"), tag(43, "mark"), tag(72, "mpdd_frame")]
    tags += [tag(2, "mpdd_csi", 1), tag(37, "mpdd_csi", 2), tag(38, "mpdd_csi", 3)]
    (y,), (sink,) = stream(samples, mpdd.demodulator(frame), tags=tags, chunk=chunk)
    assert error_db(y, x) < -110
    assert tags_of(sink, "mpdd_frame") == [(0, 17), (32, 76)]
    assert all(pmt.is_uint64(t.value) for t in sink.tags() if str(t.key) == "mpdd_frame")
    assert tags_of(sink, "mpdd_csi") == [(0, 1), (16, 2), (32, 3)]
    assert tags_of(sink, "rx_time") == [(0, 1.5)]
    assert tags_of(sink, "mark") == [(24, True)]


def test_the_modulator_marks_its_run_and_keeps_tags_in_their_frame():
    tags = [tag(16, "tx_sob"), tag(31, "last")]
    _, (sink,) = stream(np.ones(48), mpdd.modulator(mpdd.Frame("ofdm", 16, 4)), tags=tags)
    assert [tags_of(sink, key)[0][0] for key in ("mpdd_frame", "tx_sob", "last")] == [0, 20, 38]


@pytest.mark.parametrize(("symbols", "prefix"), [(16, 4), (15, 15), (16, 0)])
def test_a_bursts_tags_stay_at_its_ends(symbols, prefix):
    frame = mpdd.Frame("ofdm", symbols, prefix)
    # The second burst starts and ends inside frames, which a radio must send whole.
    bursts = [(0, 2 * symbols - 1), (2 * symbols + 3, 3 * symbols + 5)]
    tags = [tag(first, key) for first, _ in bursts for key in ("tx_sob", "tx_time")]
    tags += [tag(last, "tx_eob") for _, last in bursts]
    both = [mpdd.modulator(frame), mpdd.demodulator(frame)]
    for chain, size in [([mpdd.modulator(frame)], frame.samples), (both, symbols)]:
        _, (sink,) = stream(np.ones(4 * symbols), *chain, tags=tags)
        assert tags_of(sink, "tx_sob") == tags_of(sink, "tx_time") == [(0, True), (2 * size, True)]
        assert tags_of(sink, "tx_eob") == [(2 * size - 1, True), (4 * size - 1, True)]


def test_stock_ffts_do_not_change_the_rounding(tmp_path):
    """They plan by timing, and FFTW would reuse what they found."""
    script = """
import numpy as np
from gnuradio import fft, mpdd
sizes = [64, 128, 256, 512, 1024, 2048]
x = np.random.default_rng(0).normal(size=2048)
def frames():
    return np.hstack([mpdd.dsp.modulate(mpdd.Frame("ofdm", size), x) for size in sizes])
before = frames()
stock = [fft.fft_vcc(size, False, []) for size in sizes]
assert np.array_equal(frames(), before)
"""
    done = run(sys.executable, "-c", script, env=os.environ | {"HOME": str(tmp_path)})
    assert done.returncode == 0, done.stderr


def test_the_saved_plans_of_stock_ffts_are_kept(tmp_path):
    saved, home = [], os.environ | {"HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path)}
    for first in ("fft.fft_vcc(32, True, [])", "mpdd.dsp.modulate(mpdd.Frame(), [0] * 256)"):
        script = f"from gnuradio import fft, mpdd; {first}; fft.fft_vcc(64, True, [])"
        done = run(sys.executable, "-c", script, env=home)
        assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
        saved.append(set(next(tmp_path.rglob("*fftw_wisdom")).read_text().splitlines()))
    assert saved[0] <= saved[1]


def test_kept_modems_serve_only_their_own_frames_on_any_thread():
    """More frames than a thread keeps, each differing from another in one key."""
    keys = [{}, {"symbols": 64}, {"prefix": 8}, {"advance": 3}, {"c1": 0.01}, {"c2": 0.01}]
    frames = [mpdd.Frame("afdm", **{"symbols": 32} | each) for each in keys]
    frames += [mpdd.Frame("otfs", 32, doppler_bins=bins) for bins in (4, 8)]
    frames += [mpdd.Frame(waveform, 32) for waveform in ("ofdm", "ocdm", "dft-s-ofdm")]
    x = gaussian(np.random.default_rng(0), 50, 64)

    def both_ways(frame):
        sent = mpdd.dsp.modulate(frame, x)
        return np.concatenate([sent, mpdd.dsp.demodulate(frame, sent)], axis=1)

    def on_a_new_thread(frame):
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(both_ways, frame).result()

    wanted = [on_a_new_thread(frame) for frame in frames]
    order = np.random.default_rng(1).integers(len(frames), size=300)
    with ThreadPoolExecutor(3) as pool:
        got = list(pool.map(both_ways, [frames[i] for i in order]))
    assert all(np.array_equal(y, wanted[i]) for y, i in zip(got, order, strict=True))


@pytest.mark.parametrize("name", ["modulate", "demodulate", "effective_channel"])
def test_other_threads_run_during_a_kernel(name):
    frame, ran, go = mpdd.Frame("afdm", 256, 0), [], threading.Event()
    given = ([mpdd.Path(0.5)], 1e6) if name == "effective_channel" else (np.ones(2**18, "c8"),)
    other = threading.Thread(target=lambda: ran.append(go.wait()))
    other.start()
    with holding_the_gil():
        go.set()
        spin_until(lambda: getattr(mpdd.dsp, name)(frame, *given) is not None and ran)
    other.join()
    assert ran == [True]
