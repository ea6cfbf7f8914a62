"""The emulator: its equation, its noise, its tags and its changes."""

import itertools
import math

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, mpdd
from gnuradio.mpdd._bench.channel import stock_chain
from gnuradio.mpdd._reference import waveforms
from hypothesis import given
from hypothesis import strategies as st

from support import FS, error_db, finish, gaussian, make_paths, stream, tag, tags_of

RNG = np.random.default_rng


@given(
    st.lists(
        st.tuples(st.floats(0, 600) | st.integers(0, 600), st.floats(-0.499, 0.499)),
        min_size=1,
        max_size=30,
    ),
    st.integers(1, 3),
    st.integers(1, 3),
    st.integers(0, 10**6),
)
def test_the_kernel_equals_the_equation(rows, rx, tx, start):
    paths = make_paths(*zip(*rows, strict=True), 1, rx, tx)
    channel, x = mpdd.dsp.Channel(paths, FS, start_sample=start), gaussian(RNG(0), tx, 1500)
    wanted = waveforms.stream(x, paths, FS, channel.latency_samples(), start)
    assert error_db(channel.process(x), wanted) < -110


@pytest.mark.parametrize(
    ("delays", "size", "length"),
    [([0, 3.3], 16, 600), (np.arange(4096) % 700, 1, 1200), ([65536, 65535.5, 0.2], 1, 210_000)],
    ids=["antennas", "paths", "delay"],
)
def test_the_block_at_its_limits(delays, size, length):
    paths = make_paths(delays, RNG(0).uniform(-0.49, 0.49, len(delays)), 1, size, size)
    channel, x = mpdd.channel(paths, FS), gaussian(RNG(1), size, length)
    y, _ = stream(x, channel)
    assert error_db(y, waveforms.stream(x, paths, FS, channel.latency_samples())) < -100


@pytest.mark.parametrize("delay", [0.5, 0.25, 3.75, 5.0035, 7.99, 12.37])
def test_a_fractional_delay_is_near_the_ideal_one_at_every_frequency(delay):
    channel = mpdd.dsp.Channel([mpdd.Path(delay)], FS)
    response, f = channel.process(np.arange(64) == 0), np.linspace(-0.4, 0.4, 401)
    lag = np.arange(64) - channel.latency_samples() - delay
    assert 20 * np.log10(np.abs(np.exp(-2j * np.pi * np.outer(f, lag)) @ response - 1).max()) < -58
    first, weights = mpdd.dsp.taps(delay)
    assert response[first + 9 : first + 29] == pytest.approx(weights, abs=1e-7)


def test_latency_is_fixed_on_construction():
    whole, between = [mpdd.Path(250e-9 * FS)], [mpdd.Path(0.5)]
    cases = [(whole, None), (whole, False), (whole, True), (between, None)]
    assert [mpdd.channel(p, FS, fractional=f).latency_samples() for p, f in cases] == [0, 0, 9, 9]
    with pytest.raises(ValueError, match="fractional=True"):
        mpdd.channel(whole, FS).set_paths(between)


@pytest.mark.parametrize("start", [10**9, 10**13 + 77])
@pytest.mark.parametrize("doppler_hz", [1, -26_131, 9_999_999])
def test_the_doppler_phase_holds_late_in_a_stream(start, doppler_hz):
    (y,), _ = stream(
        np.ones(3000), mpdd.channel([mpdd.Path(0, doppler_hz)], FS, start_sample=start)
    )
    turns = np.array([doppler_hz * (start + n) % 20_000_000 for n in range(3000)]) / FS
    assert np.abs(np.angle(y * np.exp(-2j * np.pi * turns))).max() < 1e-5


def changing(kind):
    paths = make_paths([0, 2.5, 300], [0.01, -0.2, 0.3], 1, 2, 2)
    channel = kind(paths, FS, 0.1, seed=5, start_sample=2**32 - 1000)
    channel.set_paths(paths[1:], at_sample=2**32 + 777)
    return channel


@given(st.lists(st.integers(0, 3000), max_size=20))
def test_cuts_change_no_bit_of_the_kernels_output(cuts):
    x, channel = gaussian(RNG(2), 2, 3000), changing(mpdd.dsp.Channel)
    pieces = [channel.process(piece) for piece in np.split(x, sorted(cuts), axis=1)]
    assert np.array_equal(np.hstack(pieces), changing(mpdd.dsp.Channel).process(x))


@pytest.mark.parametrize("chunk", [1, 7, 257, 10_000_000])
def test_the_scheduler_changes_no_bit_and_no_tag(chunk):
    x = gaussian(RNG(2), 2, 3000)
    y, sinks = stream(x, changing(mpdd.channel), chunk=chunk)
    assert np.array_equal(y, changing(mpdd.dsp.Channel).process(x))
    assert [offset for offset, _ in tags_of(sinks[0], "mpdd_csi")] == [0, 1777]


def noise(seed, count, antennas=1):
    channel = mpdd.dsp.Channel([mpdd.Path(gain=np.zeros((antennas, 1)))], FS, 0.25, seed)
    return channel.process(np.zeros((1, count), np.complex64)).astype(complex) * 2


def test_noise_is_white_circular_and_independent():
    count = 1 << 20
    streams = [*noise(0, count, 2), *noise(1, count, 2), *noise(1 << 32, count)]
    spectra = np.fft.fft(streams)
    for w in streams:
        assert np.mean(np.abs(w) ** 2) == pytest.approx(1, abs=0.004)
        assert max(abs(w.mean()), abs(np.mean(w**2))) < 0.005
    for a, b in itertools.combinations_with_replacement(range(len(streams)), 2):
        correlation = np.abs(np.fft.ifft(spectra[a] * spectra[b].conj())) / count
        assert correlation[int(a == b) :].max() < 4.6 / np.sqrt(count)


def test_noise_has_gaussian_tails():
    channel, zeros = mpdd.dsp.Channel([mpdd.Path()], FS, 2.0, 3), np.zeros(1 << 20, np.complex64)
    tails = [
        w[w > 3] for w in (np.abs(channel.process(zeros).view(np.float32)) for _ in range(100))
    ]
    for sigmas in (3, 4, 4.5, 5):
        expected = 200 * len(zeros) * math.erfc(sigmas / math.sqrt(2))
        assert abs(sum((w > sigmas).sum() for w in tails) - expected) < 4 * math.sqrt(expected)


def test_tags_move_by_the_latency_and_csi_describes_the_channel():
    paths = make_paths([0.5, 4], [1, -2], 256, 3, 2)
    tags = [tag(0, "mpdd_frame"), tag(100, "rx_time", 2.5), tag(50, "mpdd_csi", "stale")]
    y, sinks = stream(np.ones((2, 500)), mpdd.channel(paths, FS, 0.25), tags=tags, chunk=3)
    assert y.shape == (3, 500)
    assert [tags_of(sink, "rx_time") for sink in sinks] == [[(109, 2.5)]] * 3
    assert [tags_of(sink, "mpdd_frame") for sink in sinks] == [[(9, True)], [], []]
    # A malformed tag from upstream is not passed on: the channel's own takes its place.
    (offset, csi), (again, renewed) = tags_of(sinks[0], "mpdd_csi")
    assert again == 59 and np.array_equal(renewed["gain"], csi["gain"])
    assert (offset, csi["version"], csi["sample_rate_hz"], csi["reference_sample"]) == (0, 1, FS, 0)
    assert list(csi["delay_samples"]) == [0.5, 4]
    assert list(csi["doppler_hz"]) == [path.doppler_hz for path in paths]
    assert np.array_equal(csi["gain"], np.ravel([path.gain for path in paths]))
    assert list(csi["noise_power"]) == [0.25] * 3


def test_a_tag_on_every_input_comes_out_once():
    graph, channel, sink = (
        gr.top_block(),
        mpdd.channel([mpdd.Path(gain=[[1, 1]])], FS),
        blocks.vector_sink_c(),
    )
    for port in range(2):
        tags = [tag(3, "packet_len", 7), tag(4, "port", port)]
        graph.connect(blocks.vector_source_c([0] * 9, tags=tags), (channel, port))
    graph.connect(channel, sink)
    finish(graph)
    assert (tags_of(sink, "packet_len"), tags_of(sink, "port")) == ([(3, 7)], [(4, 0), (4, 1)])


def test_a_later_path_finds_its_past_and_takes_its_reference():
    x, channel = gaussian(RNG(3), 70_000), mpdd.dsp.Channel([mpdd.Path()], FS)
    channel.set_paths([mpdd.Path(60_000, 1e5, 2j)], at_sample=66_000, reference_sample=68_000)
    y, n = channel.process(x), np.arange(66_000, 70_000)
    assert error_db(y[:66_000], x[:66_000]) < -120
    assert error_db(y[n], 2j * np.exp(2j * np.pi * 1e5 * (n - 68_000) / FS) * x[n - 60_000]) < -120


def test_commands_act_at_their_sample_and_bad_ones_are_ignored():
    channel = mpdd.channel([mpdd.Path()], FS)
    for message in [
        {"delay_samples": [0, 1], "doppler_hz": [0, 0], "gain": [2, 1j], "at_sample": 100},
        {"noise_power": 4.0, "at_sample": 200},
        {"noise_power": -1.0},
        {"noise_pwer": 1.0},
        {"gain": [5.0]},
        {"delay_samples": [0.5], "doppler_hz": [0], "gain": [5], "noise_power": 9.0},
        "text",
    ]:
        channel._post(pmt.intern("command"), pmt.to_pmt(message))
    (y,), _ = stream(np.ones(10_000), channel)
    assert list(y[:200]) == [1] * 100 + [2 + 1j] * 100
    assert np.var(y[200:]) == pytest.approx(4, rel=0.05)


def test_nan_passes_and_leaves_no_trace():
    x = np.ones(2000)
    x[100] = np.nan
    (y,), _ = stream(x, mpdd.channel([mpdd.Path(0), mpdd.Path(3)], FS))
    assert list(np.flatnonzero(np.isnan(y))) == [100, 103]


def test_the_benchmarks_stock_chain_is_the_same_channel():
    paths, x = make_paths([0, 3, 9], [0.7, -1.5, 2], 256), gaussian(RNG(4), 1, 4000)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(stock_chain(paths, FS)(graph, blocks.vector_source_c(x[0].tolist())), sink)
    finish(graph)
    assert error_db(np.array([sink.data()]), waveforms.stream(x, paths, FS)) < -60
