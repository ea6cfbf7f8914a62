"""The stand-alone channel estimator, its pilots, and the detector's side of them."""

import numpy as np
import pmt
import pytest
import yaml
from gnuradio import mpdd
from gnuradio.mpdd import _native as native
from gnuradio.mpdd._reference.waveforms import bits_of
from hypothesis import given, settings
from hypothesis import strategies as st

from support import (
    EVERY_WAVEFORM,
    FS,
    ROOT,
    detect,
    error_db,
    gaussian,
    make_paths,
    stream,
    tag,
    tags_of,
    transmit,
)

FRAMES = {
    "iterative": mpdd.Frame("afdm", 128, 8, max_doppler_bins=1),
    "embedded": mpdd.Frame("otfs", 128, 4, max_doppler_bins=1, doppler_bins=4),
    "comb": mpdd.Frame("ofdm", 128, 4),
}
each_method = pytest.mark.parametrize("method", FRAMES)


def suited_paths(method, rx=1, tx=1):
    bins = {"iterative": [0.3, -0.6, 0.1], "embedded": [1, -1, 0], "comb": [0, 0, 0]}[method]
    return make_paths([0, 1, 3], bins, 128, rx, tx)


class Link:
    def __init__(self, frame, method, paths, noise_power, count=12, **options):
        self.frame, self.paths = frame, paths
        self.rx, self.tx = paths[0].gain.shape
        self.estimator = mpdd.dsp.Estimator(frame, FS, self.tx, self.rx, method, **options)
        shape = self.tx, count, self.estimator.data_symbols
        self.data = np.random.default_rng(1).integers(len(frame.points), size=shape)
        self.bits = bits_of(self.data, frame.bits_per_symbol)
        self.x = self.estimator.insert_pilots(frame.points[self.data])
        channel = mpdd.dsp.Channel(paths, FS, noise_power)
        late = channel.latency_samples()
        sent = np.pad(mpdd.dsp.modulate(frame, self.x).reshape(self.tx, -1), ((0, 0), (0, late)))
        self.y = mpdd.dsp.demodulate(
            frame, channel.process(sent)[:, late:].reshape(self.rx, count, -1)
        )
        self.starts = late + frame.prefix + frame.samples * np.arange(count)

    def estimates(self):
        return self.estimator.estimate(self.y, self.starts)

    def llrs(self, algorithm="ep"):
        detector = mpdd.dsp.Detector(self.frame, self.tx, self.rx, algorithm, "llr")
        llrs = np.zeros((*self.x.shape[:2], self.frame.symbols * self.frame.bits_per_symbol))
        for each in self.estimates():
            if each.paths:
                detector.set_channel(each.paths, FS, each.noise_power, each.reference_sample)
                llrs[:, each.frames] = detector.detect(each.y, each.frame_starts, each.priors)
        return self.estimator.remove_pilots(llrs)

    def ber(self, algorithm="ep"):
        return np.mean((self.llrs(algorithm) > 0) != self.bits)

    def nmse_db(self):
        """Of the dense effective channels."""
        pairs = [
            (
                mpdd.dsp.effective_channel(
                    self.frame, each.paths, FS, start - each.reference_sample
                ),
                mpdd.dsp.effective_channel(self.frame, self.paths, FS, start),
            )
            for each in self.estimates()
            for start in each.frame_starts.tolist()
        ]
        return error_db(*np.swapaxes(pairs, 0, 1))


@settings(max_examples=20)
@given(st.sampled_from(list(FRAMES)), st.integers(1, 2), st.sampled_from(native.MODULATIONS))
def test_pilots_go_in_and_come_out_and_keep_the_frames_power(method, streams, modulation):
    frame = mpdd.Frame(**FRAMES[method].__getstate__() | {"modulation": modulation})
    estimator = mpdd.dsp.Estimator(frame, FS, streams, method=method)
    rng = np.random.default_rng(0)
    data = np.exp(2j * np.pi * rng.random((streams, 40, estimator.data_symbols)))
    x = estimator.insert_pilots(data)
    assert np.array_equal(estimator.remove_pilots(x), data.astype(np.complex64))
    assert np.mean(np.abs(x) ** 2) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("streams", [1, 2])
@pytest.mark.parametrize(
    ("method", "frame"),
    [
        ("embedded", mpdd.Frame("afdm", 128, 5, "64qam", 1, advance=1)),
        ("embedded", mpdd.Frame("otfs", 120, 5, "64qam", 1, doppler_bins=5, advance=1)),
        ("comb", mpdd.Frame("ofdm", 125, 5, "64qam", advance=1)),
    ],
    ids=["afdm", "otfs", "ofdm"],
)
def test_the_baselines_are_exact_on_their_grid(method, frame, streams):
    bins = np.multiply([1, -1, 0], method == "embedded")
    link = Link(frame, method, make_paths([0, 1, 4], bins, frame.symbols, 2, streams), 0, 3)
    assert link.nmse_db() < -90
    assert link.ber("one-tap" if method == "comb" else "ep") == 0


def test_the_baselines_errors_follow_their_closed_forms():
    noise = 0.01
    # Each of 3 taps that pass has the noise over the pilot's energy, which is the guard's 9 x 4.
    embedded = Link(FRAMES["embedded"], "embedded", suited_paths("embedded"), noise, 100)
    assert embedded.nmse_db() == pytest.approx(10 * np.log10(3 * noise / 36), abs=1.2)
    # Least squares has the noise times the 5 taps over the 26 pilots.
    comb = Link(FRAMES["comb"], "comb", suited_paths("comb"), noise, 100)
    assert comb.nmse_db() == pytest.approx(10 * np.log10(5 * noise / 26), abs=0.5)
    for link, error in ((embedded, 3 / 36), (comb, 5 / 26)):
        stated = np.mean([each.noise_power for each in link.estimates()])
        assert stated == pytest.approx(noise * (1 + error), rel=0.15)


@pytest.mark.parametrize("method", ["embedded", "comb"])
def test_the_detector_meets_the_data_as_if_it_knew_the_pilots_and_zeros(method):
    """The frames less the known stand-ins are the received ones less the pilots."""
    link = Link(FRAMES[method], method, suited_paths(method, 2, 2), 0.05, 1)
    (each,) = link.estimates()
    h = mpdd.dsp.effective_channel(link.frame, each.paths, FS).astype(complex)
    is_data = each.priors.reshape(-1, 2)[:, 0] == 0
    y = link.y.ravel() - h[:, ~is_data] @ link.x.ravel()[~is_data]
    stand_ins = link.frame.points[(each.priors.reshape(-1, 2)[~is_data] > 0) @ [2, 1]]
    assert error_db(each.y.ravel() - h[:, ~is_data] @ stand_ins, y) < -90
    assert np.mean((link.llrs() > 0) != link.bits) < 0.08


@pytest.mark.parametrize("waveform", EVERY_WAVEFORM)
def test_the_iterative_method_follows_fractional_delays_and_dopplers(waveform):
    frame = mpdd.Frame(waveform, 256, 24, max_doppler_bins=1, advance=9)
    link = Link(frame, "iterative", make_paths([0.4, 2.5, 4.7], [0.45, -0.8, 0.1], 256), 0.01)
    assert link.nmse_db() < -24
    assert link.ber() < 2e-3


@pytest.mark.parametrize(("antennas", "modulation"), [(1, "16qam"), (2, "qpsk")])
def test_the_iterative_method_takes_qam_and_mimo(antennas, modulation):
    frame = mpdd.Frame("afdm", 256, 8, modulation, max_doppler_bins=1)
    link = Link(frame, "iterative", suited_paths("iterative", antennas, antennas), 0.002)
    assert link.ber() == 0


@pytest.mark.parametrize("jump", [-1000, 777])
def test_a_jump_in_time_starts_afresh(jump):
    frame = FRAMES["iterative"]
    link = Link(frame, "iterative", suited_paths("iterative"), 0.003, 24)
    other = Link(frame, "iterative", make_paths([2, 6], [-0.4, 0.9], 128), 0.003, 24)
    link.y[:, 13:] = other.y[:, 13:]
    link.starts[13:] += jump
    assert link.ber() == 0


@each_method
def test_zeros_and_nan_are_erased_and_spoil_no_other_frame(method):
    link = Link(FRAMES[method], method, suited_paths(method), 0.0003, 28)
    link.y[:, :3] = link.y[:, 14:18] = 0
    link.y[0, 20, 5] = np.nan
    llrs, erased = link.llrs(), [*range(3), *range(14, 18), 20]
    assert not llrs[:, erased].any()
    assert np.array_equal(np.delete(llrs > 0, erased, 1), np.delete(link.bits, erased, 1))


@pytest.mark.parametrize(("first", "end"), [(3, 8), (10, 26)])
def test_a_signal_is_found_between_stretches_of_noise(first, end):
    frame = mpdd.Frame(prefix=8, max_doppler_bins=1)
    link = Link(frame, "iterative", suited_paths("iterative"), 0.01, 36)
    for quiet in (link.y[0, :first], link.y[0, end:]):
        quiet[:] = 0.1 * gaussian(np.random.default_rng(0), *quiet.shape)
    llrs = link.llrs()
    assert np.array_equal(llrs[:, first:end] > 0, link.bits[:, first:end])
    assert not llrs[:, :first].any() and not llrs[:, end + 4 :].any()


@pytest.mark.parametrize(
    ("frame", "method", "options", "words"),
    [
        (
            mpdd.Frame("otfs"),
            "embedded",
            {},
            "doppler_bins 5 .* from 170, or a prefix of at most 7",
        ),
        (mpdd.Frame(prefix=20), "embedded", {}, "at least 294 symbols, a prefix of at most 17"),
        (mpdd.Frame(c1=0.0123), "embedded", {}, "2 N c1 is 6.29.*a whole number"),
        (mpdd.Frame("ofdm"), "embedded", {}, "otfs or afdm"),
        (mpdd.Frame(), "embedded", {"pilot_share": 0.2}, "left out"),
        (mpdd.Frame(), "comb", {}, "must be ofdm"),
        (mpdd.Frame("ofdm", prefix=64), "comb", {}, "pilot_share of 0.27, at least 345 symbols"),
        (mpdd.Frame(), "iterative", {"pilot_share": 0.9}, "from 0.02 to 0.5"),
        (mpdd.Frame(symbols=32), "iterative", {}, "at least 64"),
        (mpdd.Frame(), "iterative", {"tx_streams": 5}, "at most 4"),
        (mpdd.Frame(), "blind", {}, "iterative, embedded or comb"),
    ],
)
def test_what_cannot_work_is_refused_with_a_way_out(frame, method, options, words):
    for kind in (mpdd.dsp.Estimator, mpdd.estimator):
        with pytest.raises(ValueError, match=words):
            kind(frame, method=method, **options)


def test_the_sizes_that_a_refusal_names_work():
    for frame in (
        mpdd.Frame("otfs", 170, doppler_bins=5),
        mpdd.Frame("otfs", prefix=7),
        mpdd.Frame(symbols=294, prefix=20),
        mpdd.Frame(prefix=17),
    ):
        assert mpdd.dsp.Estimator(frame, method="embedded").data_symbols > 0


def test_arrays_of_a_wrong_shape_are_refused():
    estimator = mpdd.dsp.Estimator(mpdd.Frame())
    for call in (estimator.insert_pilots, estimator.estimate, estimator.remove_pilots):
        with pytest.raises(ValueError, match=r"shape is \(3, 100\); it must be \(1, frames, "):
            call(np.zeros((3, 100)))
    assert estimator.estimate(np.zeros((0, 256))) == []


@each_method
@pytest.mark.parametrize(("streams", "count", "chunk"), [(1, 23, 256), (2, 3, 10**6)])
def test_the_blocks_give_what_the_arrays_do(method, streams, count, chunk):
    frame = FRAMES[method]
    link = Link(frame, method, suited_paths(method, streams, streams), 0.01, count)
    llrs, sinks = stream(
        frame.points[link.data].reshape(streams, -1),
        mpdd.pilot_inserter(frame, streams, method),
        mpdd.modulator(frame, streams),
        mpdd.channel(link.paths, FS, 0.01),
        mpdd.demodulator(frame, streams),
        mpdd.estimator(frame, FS, streams, streams, method),
        mpdd.detector(frame, streams, streams, "ep", "llr"),
        mpdd.pilot_remover(frame, streams, method, "llr"),
        tags=[tag(2 * link.estimator.data_symbols, "mark")],
        chunk=chunk,
    )
    assert error_db(llrs, link.llrs().reshape(streams, -1)) < -60
    assert tags_of(sinks[0], "mark") == [(4 * link.estimator.data_symbols, True)]
    assert not tags_of(sinks[0], "mpdd_priors")


def test_a_new_run_starts_the_pilots_again_and_a_repeated_time_does_not():
    frame = FRAMES["iterative"]
    link = Link(frame, "iterative", suited_paths("iterative"), 0.002, 7)
    y, size = link.y.ravel(), frame.symbols
    times = {0: link.starts[0], 3 * size: link.starts[3], 7 * size + 50: 5000}
    bits, _ = stream(
        np.concatenate([y, np.ones(50), y, np.ones(9)]),
        mpdd.estimator(frame, FS),
        mpdd.detector(frame, algorithm="ep"),
        mpdd.pilot_remover(frame),
        tags=[tag(at, "mpdd_frame", pmt.from_uint64(int(time))) for at, time in times.items()],
    )
    assert np.array_equal(bits[0], np.tile(link.bits.ravel(), 2))


def csi_tag(offset, paths):
    keys = {"version": 1, "sample_rate_hz": FS, "reference_sample": 0, "noise_power": 0.3}
    for key in ("delay_samples", "doppler_hz", "gain"):
        keys[key] = np.ravel([getattr(path, key) for path in paths])
    return tag(offset, "mpdd_csi", keys)


def test_the_detector_takes_priors_for_their_frame_alone_and_erases_without_paths():
    frame, paths = FRAMES["iterative"], suited_paths("iterative")
    bits, y, starts = transmit(frame, paths, 0.3, 6)
    priors = np.zeros(bits.shape, np.float32)
    priors[:, 1, :100] = np.where(bits[:, 1, :100], np.inf, -np.inf)
    tags = [
        csi_tag(0, paths),
        tag(128, "mpdd_priors", priors[0, 1]),
        tag(2 * 128, "mpdd_priors", np.ones(7, np.float32)),
        csi_tag(4 * 128, []),
        csi_tag(5 * 128, paths),
    ]
    detector = mpdd.detector(frame, algorithm="ep", output="llr")
    got = stream(y.ravel(), detector, tags=tags)[0].reshape(bits.shape)
    wanted = detect(frame, paths, 0.3, y, starts, algorithm="ep", output="llr")
    kernel = mpdd.dsp.Detector(frame, algorithm="ep", output="llr")
    kernel.set_channel(paths, FS, 0.3)
    helped = kernel.detect(y, starts, priors)[:, 1]
    assert error_db(helped, wanted[:, 1]) > -30
    wanted[:, 1], wanted[:, 4] = helped, 0
    assert error_db(got, wanted) < -80 and detector.erased_frames() == 1


@pytest.mark.parametrize("name", ["estimator", "pilot_inserter", "pilot_remover"])
def test_companion_makes_each_method(name):
    from mako.template import Template

    block = yaml.safe_load((ROOT / f"grc/mpdd_{name}.block.yml").read_text())
    parameters = {each["id"]: each for each in block["parameters"]}
    assert parameters["method"]["options"] == native.ESTIMATORS
    for method, frame in FRAMES.items():
        values = {key: each["default"] for key, each in parameters.items()}
        line = Template(block["templates"]["make"]).render(
            **values | {"frame": "frame", "method": method}
        )
        made = eval(line, {"mpdd": mpdd, "frame": frame, "samp_rate": FS})
        assert made.name() == block["id"]


@pytest.mark.parametrize(
    ("modulation", "streams", "snr_db"),
    [("qpsk", 1, 0), ("16qam", 1, 7), ("256qam", 1, 24), ("16qam", 2, 8)],
)
def test_ofdm_is_estimated_without_bias_where_only_a_code_can_decide(modulation, streams, snr_db):
    """Soft symbols that follow their own noise would make the channel strong and the noise weak."""
    frame = mpdd.Frame("ofdm", prefix=32, modulation=modulation, advance=9)
    rate, noise, rng = 3.84e6, 10 ** (-snr_db / 10), np.random.default_rng(0)
    ends = {"tx": {"antennas": streams}, "rx": {"antennas": streams}}
    profile = {"profile": "EVA", "max_doppler_bins": 0.12}
    paths = mpdd.Scenario(carrier_hz=4e9, sample_rate_hz=rate, paths=profile, **ends).paths()
    estimator = mpdd.dsp.Estimator(frame, rate, streams, streams)
    x = estimator.insert_pilots(rng.choice(frame.points, (streams, 25, estimator.data_symbols)))
    channel = mpdd.dsp.Channel(paths, rate, noise)
    heard = channel.process(mpdd.dsp.modulate(frame, x).reshape(streams, -1))
    heard = heard[:, channel.latency_samples() :][:, : 24 * frame.samples]
    estimates = estimator.estimate(mpdd.dsp.demodulate(frame, heard.reshape(streams, 24, -1)))

    def power(paths, start):
        return np.linalg.norm(mpdd.dsp.effective_channel(frame, paths, rate, int(start))) ** 2

    assert all(each.paths for each in estimates)
    ratios = [power(each.paths, 0) / power(paths, each.reference_sample) for each in estimates]
    assert 0.85 < np.mean(ratios) < 1.25
    assert 0.5 < np.mean([each.noise_power for each in estimates]) / noise < 1.5
