"""Behind another channel, `mpdd_csi` describes both."""

import sys

import numpy as np
import pytest
from gnuradio import mpdd
from hypothesis import given, settings
from hypothesis import strategies as st

from support import FS, ROOT, error_db, gaussian, make_paths, run, scene, stream, tags_of


def predicted(csi, x, first, last, latency):
    """The channel's equation for the tag's paths, in float64, over some output samples."""
    n = np.arange(first, last)
    gains = np.reshape(csi["gain"], (len(csi["delay_samples"]), -1, len(x)))
    y = 0
    for delay, doppler, gain in zip(csi["delay_samples"], csi["doppler_hz"], gains, strict=True):
        start, weights = mpdd.dsp.taps(delay)
        late = sum(w * x[:, n - latency - start - i] for i, w in enumerate(weights))
        y = y + gain @ late * np.exp(2j * np.pi * doppler * (n - csi["reference_sample"]) / FS)
    return y


DELAYS = st.lists(st.sampled_from([0, 2, 7, 0.5, 3.25]), min_size=1, max_size=3)


@settings(max_examples=25)
@given(
    st.lists(DELAYS, min_size=2, max_size=3).filter(lambda d: np.prod([*map(len, d)]) <= 9),
    st.lists(st.integers(1, 3), min_size=4, max_size=4),
    st.sampled_from([0, 0.01, 2]),
    st.sampled_from([0, 10**12]),
)
def test_the_tag_predicts_the_output(delays, streams, bins, start):
    chain = [
        mpdd.channel(
            make_paths(each, bins * np.cos(np.arange(len(each)) + k), 256, rx, tx, k),
            FS,
            start_sample=start * k,
        )
        for k, (each, tx, rx) in enumerate(zip(delays, streams, streams[1:], strict=False))
    ]
    x = gaussian(np.random.default_rng(0), streams[0], 400)
    y, sinks = stream(x, *chain, chunk=77)
    ((offset, csi),) = tags_of(sinks[0], "mpdd_csi")
    latency = sum(block.latency_samples() for block in chain)
    assert offset == 0 and error_db(y[:, 100:350], predicted(csi, x, 100, 350, latency)) < -55


def test_a_whole_delay_adds_no_path():
    paths = make_paths([0.5, 3], [1, -2], 256)
    _, (sink,) = stream(np.ones(50), mpdd.channel(paths, FS), mpdd.channel([mpdd.Path(2, 10)], FS))
    ((_, csi),) = tags_of(sink, "mpdd_csi")
    assert list(csi["delay_samples"]) == [2.5, 5]
    assert list(csi["doppler_hz"]) == [path.doppler_hz + 10 for path in paths]


def test_the_first_channels_noise_passes_through_the_second():
    second = [mpdd.Path(0, 0, [[2, 0], [1, 1]]), mpdd.Path(0.2, 0, [[-1, 0], [0, 1j]])]
    chain = mpdd.channel([mpdd.Path(gain=[[1], [1]])], FS, 0.1), mpdd.channel(second, FS, 0.05, 1)
    y, sinks = stream(np.zeros(50000), *chain)
    ((_, csi),) = tags_of(sinks[0], "mpdd_csi")
    assert csi["noise_power"] == pytest.approx(np.var(y, axis=1), rel=0.02)


@pytest.mark.parametrize("chunk", [5, 10**6])
def test_a_change_of_either_channel_renews_the_tag(chunk):
    first, second = (mpdd.channel([mpdd.Path(1, 1e4)], FS, fractional=True) for _ in range(2))
    first.set_paths([mpdd.Path(3, -2e4, 2j)], at_sample=200, reference_sample=900)
    second.set_paths([mpdd.Path(0.5, 3e4, 3)], at_sample=400, reference_sample=50)
    x = gaussian(np.random.default_rng(0), 1, 600)
    y, (sink,) = stream(x, first, second, chunk=chunk)
    states = tags_of(sink, "mpdd_csi")
    assert [at for at, _ in states] == [0, 209, 400]
    for at, csi in states:
        wanted = predicted(csi, x, at + 40, at + 180, 18)
        assert error_db(y[:, at + 40 : at + 180], wanted) < -55


@pytest.mark.parametrize("order", [1, -1])
def test_64_qam_crosses_a_cable_and_a_fading_profile(order):
    frame = mpdd.Frame("otfs", 256, 64, "64qam", advance=12)
    fading = scene(paths={"profile": "TDL-D", "delay_spread_s": 30e-9, "max_doppler_hz": 300})
    both = [mpdd.channel([mpdd.Path(4, 0, 0.5j)], FS), mpdd.scenario_channel(fading)][::order]
    data = np.random.default_rng(0).integers(64, size=(9, 256))
    chain = mpdd.modulator(frame), *both, mpdd.demodulator(frame)
    (bits,), _ = stream(frame.points[data].ravel(), *chain, mpdd.detector(frame, algorithm="ep"))
    assert np.array_equal(bits.reshape(-1, 6) @ 2 ** np.arange(6)[::-1], data[:8].ravel())


def test_channels_with_one_seed_add_independent_noise():
    chain = [mpdd.channel([mpdd.Path()], FS, 0.1) for _ in range(3)]
    (y,), (sink,) = stream(np.zeros(50000), *chain)
    assert tags_of(sink, "mpdd_csi")[0][1]["noise_power"] == pytest.approx([np.var(y)], rel=0.02)


PAST_THE_LIMITS = """
import sys, numpy
from gnuradio import mpdd
from support import FS, make_paths, stream, tags_of
def paths(count, delay):
    return make_paths([delay] * count, numpy.linspace(0, 1, count), 256)
first, second = eval(sys.argv[1])
_, (sink,) = stream(numpy.ones(99), mpdd.channel(*first), mpdd.channel(*second))
((_, csi),) = tags_of(sink, "mpdd_csi")
print("paths", len(csi["gain"]), "noisy", csi["noise_power"][0] > 0.01)
"""


@pytest.mark.parametrize(
    ("channels", "warning", "result"),
    [
        ("(paths(65, 0), FS), (paths(64, 0), FS)", "paths is 65 x 64", "paths 64 noisy False"),
        ("(paths(1, 0), FS), (paths(2, 0), 2 * FS)", "sample_rate_hz is", "paths 2 noisy False"),
        ("(paths(1, 0.5), FS), (paths(300, 0.5), FS)", "counts as noise", "paths 300 noisy True"),
    ],
)
def test_what_no_tag_can_hold_is_warned_of(channels, warning, result):
    done = run(sys.executable, "-c", PAST_THE_LIMITS, channels, cwd=ROOT / "tests")
    assert warning in done.stdout + done.stderr and result in done.stdout, done.stderr
