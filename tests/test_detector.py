"""GaBP: against the textbook, against the dense reference, and in a stream."""

import math

import numpy as np
import pmt
import pytest
from gnuradio import mpdd
from gnuradio.mpdd._reference import detectors, waveforms
from hypothesis import given
from hypothesis import strategies as st

from support import (
    FS,
    MODULATIONS,
    WAVEFORMS,
    detect,
    error_db,
    frames,
    make_paths,
    stream,
    tag,
    tags_of,
    transmit,
)

DELAYS, BINS = [0, 3, 5, 9, 14], [0.7, -1.5, 0.4, 1.8, -0.6]


def dense(frame, paths, noise, y, starts, **options):
    """The reference's estimates and precisions, each [Nt, K, N]."""
    results = [
        detectors.gabp(
            waveforms.effective_channel(frame, paths, FS, start),
            y[:, k].ravel(),
            noise,
            frame.points,
            **options,
        )
        for k, start in enumerate(starts)
    ]
    return [
        np.reshape(part, (len(starts), -1, frame.symbols)).swapaxes(0, 1)
        for part in zip(*results, strict=True)
    ]


def textbook(modulation, snr):
    """Gray-coded PAM on each axis: each level's chance of landing in each region, exactly."""
    points = waveforms.points(modulation)
    levels, first = np.unique(points.real.round(9), return_index=True)
    labels = waveforms.bits_of(first[:, None], int(math.log2(len(points))))[:, ::2]
    edges = [-np.inf, *(levels[1:] + levels[:-1]) / 2, np.inf]
    chances = np.diff(
        [[math.erf((edge - level) * math.sqrt(snr)) / 2 for edge in edges] for level in levels]
    )
    return np.mean((chances * (labels[:, None] != labels).mean(axis=2)).sum(axis=1))


def test_the_textbook_formula():
    assert textbook("bpsk", 4) == pytest.approx(math.erfc(2) / 2)
    assert textbook("16qam", 100) == pytest.approx(3 / 8 * math.erfc(math.sqrt(10)))


@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize(
    ("modulation", "snr_db"), list(zip(MODULATIONS, [3, 6, 13, 19, 25], strict=True))
)
@pytest.mark.parametrize("bins", [0, 0.5])
def test_one_path_gives_the_textbook_error_rate(waveform, modulation, snr_db, bins):
    frame, noise = mpdd.Frame(waveform, modulation=modulation), 10 ** (-snr_db / 10)
    paths = [mpdd.Path(3, bins * FS / 256, 0.6 - 0.8j)]
    bits, y, starts = transmit(frame, paths, noise, 600)
    rate = np.mean(detect(frame, paths, noise, y, starts) != bits)
    assert rate == pytest.approx(textbook(modulation, 1 / noise), rel=0.06)


@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize("modulation", MODULATIONS)
@pytest.mark.parametrize(("symbols", "rx", "tx"), [(36, 1, 1), (20, 3, 2)])
def test_with_no_edge_dropped_the_messages_are_the_references(
    waveform, modulation, symbols, rx, tx
):
    frame = mpdd.Frame(waveform, symbols, 8, modulation, 1, c2=0.01, advance=1)
    paths = make_paths([0, 1, 6], [1, 0, -1], symbols, rx, tx, seed=3)
    paths = [
        mpdd.Path(p.delay_samples, p.doppler_hz, np.exp(1j * np.angle(p.gain)) / 2) for p in paths
    ]
    _, y, starts = transmit(frame, paths, 0.2, 3)
    options = {"iterations": 8, "damping": 0.6}
    estimates, precisions = dense(frame, paths, 0.2, y, starts, **options)
    options["early_stop"] = False
    assert (
        error_db(detect(frame, paths, 0.2, y, starts, output="symbols", **options), estimates) < -70
    )

    chances = detectors.posterior(estimates * precisions, precisions, frame.points)
    labels = waveforms.bits_of(np.arange(len(frame.points))[:, None], frame.bits_per_symbol)
    soft = np.log((chances @ labels) / (chances @ (1 - labels))).reshape(tx, 3, -1)
    found = detect(frame, paths, 0.2, y, starts, output="llr", **options)
    assert error_db(found, soft) < -70
    assert np.array_equal(detect(frame, paths, 0.2, y, starts, **options), found > 0)


@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize(
    ("symbols", "modulation", "snr_db", "rx", "tx", "fraction", "count"),
    [
        (256, "qpsk", 7, 1, 1, 0, 20),
        (128, "qpsk", 9, 1, 1, 0.4, 100),
        (64, "16qam", 16, 1, 1, 0, 40),
        (48, "qpsk", 6, 3, 2, 0, 60),
    ],
)
@pytest.mark.costly
def test_at_most_a_tenth_more_errors_than_the_reference(
    waveform, symbols, modulation, snr_db, rx, tx, fraction, count
):
    frame, noise = mpdd.Frame(waveform, symbols, 40, modulation, advance=9), 10 ** (-snr_db / 10)
    paths = make_paths(np.add(DELAYS, fraction), BINS, symbols, rx, tx, seed=1)
    bits, y, starts = transmit(frame, paths, noise, count)
    nearest = detectors.nearest(dense(frame, paths, noise, y, starts)[0], frame.points)
    allowed = np.sum(waveforms.bits_of(nearest, frame.bits_per_symbol) != bits)
    assert allowed >= 50
    assert np.sum(detect(frame, paths, noise, y, starts) != bits) <= 1.1 * allowed


@pytest.mark.parametrize("waveform", ["otfs", "afdm"])
def test_dropped_edges_leave_no_error_floor(waveform):
    frame, paths = mpdd.Frame(waveform, 4096, modulation="16qam"), make_paths(DELAYS, BINS, 4096)
    bits, y, starts = transmit(frame, paths, 0, 2)
    assert np.array_equal(detect(frame, paths, 0, y, starts), bits)


def test_leakage_counts_as_noise():
    frame, paths = mpdd.Frame("afdm", 256, 4), [mpdd.Path(0, 0, 0.8), mpdd.Path(100, 1e4, 0.6)]
    bits, y, starts = transmit(frame, paths, 0, 300)
    soft = detect(frame, paths, 0, y, starts, output="llr")
    expected = np.sum(1 / (1 + np.exp(np.abs(soft).clip(0, 50))))
    assert 0.4 < np.sum((soft > 0) != bits) / expected < 2.5


@given(
    frames(), st.sampled_from([1e-12, 1, 1e9]), st.sampled_from([0, 1e-6, 1e6]), st.floats(0, 80)
)
def test_output_is_finite_at_any_level(frame, level, noise, delay):
    paths = [
        mpdd.Path(p.delay_samples, p.doppler_hz, level * p.gain)
        for p in make_paths([0, delay], [0.3, -1], frame.symbols, 2, 2)
    ]
    _, y, starts = transmit(frame, paths, noise * level**2, 2)
    soft = detect(frame, paths, noise * level**2, y, starts, output="llr")
    assert np.isfinite(soft).all()


def test_the_level_changes_no_decision():
    frame, paths = mpdd.Frame(), make_paths(DELAYS, BINS, 256)
    _, y, starts = transmit(frame, paths, 0.1, 5)
    faint = [mpdd.Path(p.delay_samples, p.doppler_hz, p.gain * 2.0**-70) for p in paths]
    assert np.array_equal(
        detect(frame, faint, 0.1 * 2.0**-140, y * 2.0**-70, starts),
        detect(frame, paths, 0.1, y, starts),
    )


def link(frame, channel, data, chunk=10_000_000, **options):
    tx, rx = len(data), channel.output_signature().max_streams()
    chain = (
        mpdd.modulator(frame, tx),
        channel,
        mpdd.demodulator(frame, rx),
        mpdd.detector(frame, tx, rx, **options),
    )
    return stream(frame.points[data], *chain, chunk=chunk)[0]


@pytest.mark.parametrize("output", ["bits", "llr", "symbols"])
def test_threads_and_chunks_change_no_bit(output):
    frame, paths = (
        mpdd.Frame("otfs", 60, 30, advance=9),
        make_paths([0, 2.5, 7], BINS[:3], 60, 3, 2),
    )
    data = np.random.default_rng(0).integers(4, size=(2, 41, 60)).reshape(2, -1)
    wanted = detect(frame, paths, 0.1, *transmit(frame, paths, 0.1, 40)[1:], output=output).reshape(
        2, -1
    )
    for threads, chunk in [(1, 1), (2, 1000), (5, 10_000_000)]:
        found = link(
            frame, mpdd.channel(paths, FS, 0.1), data, chunk, output=output, threads=threads
        )
        assert np.array_equal(found, wanted)


@pytest.mark.parametrize("start", [0, 10**9 + 7])
@pytest.mark.parametrize(("late", "spoilt"), [(0, []), (40, [5])])
def test_the_detector_follows_a_change_from_the_next_whole_frame(start, late, spoilt):
    frame, data = mpdd.Frame("afdm", 128), np.random.default_rng(1).integers(4, size=(1, 12 * 128))
    channel = mpdd.channel(make_paths([0, 4], [1, -0.4], 128), FS, 1e-3, start_sample=start)
    after = make_paths([2, 9, 11], [-1.3, 0.2, 2], 128, seed=5)
    channel.set_paths(after, start + 5 * frame.samples + late, reference_sample=start + 300)
    wrong = (link(frame, channel, data) != waveforms.bits_of(data, 2)).reshape(12, -1)
    assert list(np.flatnonzero(wrong.any(axis=1))) == spoilt


def csi(**changes):
    fields = {"version": 1, "sample_rate_hz": FS, "reference_sample": 0, "delay_samples": [0.0]}
    fields |= {
        "doppler_hz": [0.0],
        "gain": [1j],
        "noise_power": [0.01],
        "unknown": "ignored",
    } | changes
    return pmt.to_pmt({key: value for key, value in fields.items() if value is not None})


FRAME = mpdd.Frame("ofdm", 16, 4)
DATA = np.random.default_rng(2).integers(4, size=64)
BITS = waveforms.bits_of(DATA, 2)
HEARD = 1j * FRAME.points[DATA]


@pytest.mark.parametrize(
    "bad",
    [
        pmt.PMT_NIL,
        pmt.intern("text"),
        pmt.cons(pmt.from_long(1), pmt.from_long(2)),
        csi(gain=None),
        csi(gain=[1j, 2j]),
        csi(gain=[float("nan")]),
        csi(gain="text"),
        csi(version=2),
        csi(sample_rate_hz=0.0),
        csi(reference_sample=-1),
        csi(delay_samples=[1e30]),
        csi(doppler_hz=[1e9]),
        csi(noise_power=[-1.0]),
        csi(noise_power=[1.0, 1.0]),
    ],
    ids=range(14),
)
def test_a_malformed_csi_is_skipped(bad):
    tags = [tag(0, "mpdd_csi", bad), tag(16, "mpdd_csi", csi()), tag(32, "mpdd_csi", bad)]
    detector = mpdd.detector(FRAME)
    (found,), _ = stream(HEARD, detector, tags=tags)
    assert list(found) == [0] * 32 + list(BITS[32:])
    assert (detector.erased_frames(), detector.failure()) == (1, "")


def test_without_csi_frames_are_erased():
    detector = mpdd.detector(FRAME, output="llr")
    (found,), _ = stream(HEARD[:-3], detector)
    assert (list(found), detector.erased_frames()) == ([0] * 96, 3)


@pytest.mark.parametrize("poison", [np.nan, np.inf, 3e38])
def test_a_poisoned_frame_harms_no_other(poison):
    heard = HEARD.copy()
    heard[20] = poison
    (found,), _ = stream(heard, mpdd.detector(FRAME), tags=[tag(0, "mpdd_csi", csi())])
    assert list(found) == [*BITS[:32], *[0] * 32, *BITS[64:]]


@pytest.mark.parametrize("noise", [0, 0.1])
@pytest.mark.parametrize("output", ["llr", "symbols"])
def test_zero_gain_gives_no_information(noise, output):
    found = link(FRAME, mpdd.channel([mpdd.Path(gain=0)], FS, noise), DATA[None], output=output)
    assert found.size >= 64 and not found.any()


def test_the_detector_takes_its_time_from_the_frame_tag_and_keeps_other_tags():
    paths = [mpdd.Path(0, 1e5)]
    y = [
        waveforms.effective_channel(FRAME, paths, FS, n0) @ x
        for n0, x in zip([504, 524, 9001, 9021], FRAME.points[DATA].reshape(4, 16), strict=True)
    ]
    tags = [tag(0, "mpdd_csi", csi(doppler_hz=[1e5], gain=[1.0])), tag(0, "mpdd_frame", 504)]
    tags += [tag(37, "mpdd_frame", pmt.from_uint64(9001)), tag(20, "mark"), tag(33, "dropped")]
    (found,), (sink,) = stream(
        np.concatenate([*y[:2], np.ones(5), *y[2:]]), mpdd.detector(FRAME), tags=tags
    )
    assert np.array_equal(found, BITS)
    assert [tags_of(sink, key) for key in ("mark", "dropped")] == [[(40, True)], [(64, True)]]


def test_leading_axes_are_optional():
    frame, paths = mpdd.Frame(symbols=32), make_paths([0, 1], [0, 1], 32)
    bits, y, _ = transmit(frame, paths, 0, 3)
    for index in [(), (0,), (0, 0)]:
        assert np.array_equal(detect(frame, paths, 0, y[index], None), bits[index])
