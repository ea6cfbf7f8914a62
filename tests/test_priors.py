"""A-priori LLRs in the detectors."""

import numpy as np
import pytest
from gnuradio import mpdd
from gnuradio.mpdd._reference import waveforms
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import special

from support import EVERY_WAVEFORM, FS, MODULATIONS, error_db, make_paths, transmit

ALGORITHMS = ["gabp", "ep", "lmmse", "zf", "one-tap"]
CANCELLING = ["gabp", "ep", "lmmse"]
# The linear equalisers predict each symbol's gain. On these waveforms that is only rough.
ROUGH = ["ofdm", "ocdm"]
WHOLE, FRACTIONAL = ([0, 2, 5], [0, 1, -2]), ([0, 2, 5], [0.3, 1.4, -0.8])


class Link:
    """Random frames over three paths. 60 symbols leave padding in every vector width."""

    def __init__(
        self, waveform, modulation="qpsk", streams=1, noise=0.1, count=1, paths=FRACTIONAL
    ):
        self.frame = mpdd.Frame(waveform, 60, 8, modulation, doppler_bins=6)
        self.streams, self.noise = streams, noise
        self.paths = make_paths(*paths, 60, streams, streams)
        self.bits, self.y, self.starts = transmit(self.frame, self.paths, noise, count)
        self.signs = 2.0 * self.bits - 1

    def detector(self, algorithm, output="llr", **options):
        made = mpdd.dsp.Detector(
            self.frame, self.streams, self.streams, algorithm, output, **options
        )
        made.set_channel(self.paths, FS, self.noise)
        return made

    def detect(self, algorithm, priors, output="llr", **options):
        return self.detector(algorithm, output, **options).detect(self.y, self.starts, priors)

    def pilots(self, share):
        """Priors that give away a random share of the symbols."""
        known = np.random.default_rng(1).random(self.y.shape) < share
        return np.where(known.repeat(self.frame.bits_per_symbol, -1), self.signs * np.inf, 0)

    def decoder_llrs(self, mean):
        """Consistent Gaussian LLRs, as a decoder feeds back."""
        noise = np.random.default_rng(2).normal(size=self.signs.shape)
        return mean * self.signs + np.sqrt(2 * mean) * noise

    def matrix(self, index=0):
        return waveforms.effective_channel(self.frame, self.paths, FS, int(self.starts[index]))

    def labels(self):
        width = self.frame.bits_per_symbol
        return waveforms.bits_of(np.arange(2**width)[:, None], width)

    def log_chances(self, priors):
        """Of each point of each symbol of the first frame, by bit: [symbol, point, bit]."""
        llrs = priors[:, 0].reshape(-1, 1, self.frame.bits_per_symbol)
        return -np.logaddexp(0, np.where(self.labels(), -llrs, llrs))

    def fit(self, evidence, precision):
        points = self.frame.points
        return (
            2 * (evidence[..., None] * points.conj()).real - precision[..., None] * abs(points) ** 2
        )

    def moments(self, log_weights):
        weights, points = special.softmax(log_weights, axis=-1), self.frame.points
        mean = weights @ points
        return mean, weights @ abs(points) ** 2 - abs(mean) ** 2

    def extrinsic_llrs(self, evidence, precision, priors):
        chances, llrs = self.log_chances(priors), []
        for bit, ones in enumerate(self.labels().T.astype(bool)):
            score = self.fit(evidence, precision) + np.delete(chances, bit, -1).sum(-1)
            llrs.append(
                special.logsumexp(score[:, ones], 1) - special.logsumexp(score[:, ~ones], 1)
            )
        return np.transpose(llrs).reshape(self.streams, 1, -1)


links = st.tuples(st.sampled_from(EVERY_WAVEFORM), st.sampled_from(MODULATIONS), st.integers(1, 3))
any_paths = st.sampled_from([WHOLE, FRACTIONAL])


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@settings(max_examples=20)
@given(links, any_paths, st.sampled_from([0, np.nan]))
def test_zeros_and_nan_say_nothing(algorithm, kind, paths, value):
    link = Link(*kind, count=2, paths=paths)
    got = link.detect(algorithm, np.full(link.signs.shape, value))
    assert np.array_equal(got, link.detect(algorithm, None))


@pytest.mark.parametrize("algorithm", CANCELLING)
@pytest.mark.parametrize("waveform", EVERY_WAVEFORM)
@pytest.mark.parametrize(
    ("modulation", "streams", "noise"),
    [("bpsk", 2, 0.7), ("qpsk", 1, 0.25), ("16qam", 2, 0.05), ("64qam", 1, 0.015)],
)
def test_priors_lower_the_ber_of_the_other_bits(algorithm, waveform, modulation, streams, noise):
    link = Link(waveform, modulation, streams, noise, 120)
    plain = link.detect(algorithm, None) * link.signs < 0
    for priors in (link.pilots(0.5), link.decoder_llrs(4)):
        wrong, unknown = link.detect(algorithm, priors) * link.signs < 0, np.isfinite(priors)
        assert wrong[unknown].sum() < (0.95 if algorithm == "lmmse" else 0.9) * plain[unknown].sum()


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@settings(max_examples=20)
@given(links, any_paths, st.integers(0, 59))
def test_an_estimate_leaves_out_its_own_prior(algorithm, kind, paths, place):
    """Later iterations hear an echo of it, through the other symbols."""
    assume(algorithm in ("gabp", "zf") or kind[0] not in ROUGH)
    link = Link(*kind, paths=paths)
    priors, width, estimates = link.decoder_llrs(2), link.frame.bits_per_symbol, []
    for own in (-20, 20):
        priors[0, 0, place * width :][:width] = own
        estimates.append(link.detect(algorithm, priors, "symbols", iterations=1)[0, 0, place])
    points = link.frame.points
    assert abs(estimates[1] - estimates[0]) < 0.15 * abs(points[-1] - points[0])


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("modulation", MODULATIONS)
@pytest.mark.parametrize("waveform", ["afdm", "ofdm"])
def test_llrs_are_extrinsic(algorithm, modulation, waveform):
    """On one path every detector sees each symbol alone, so the LLRs have a closed form."""
    link = Link(waveform, modulation, paths=([0], [0]))
    # Less noise than the detector is told of, so that it has no cause to lower its precision.
    link.bits, link.y, _ = transmit(link.frame, link.paths, link.noise / 4, 1)
    priors, gain = link.pilots(0.2) + link.decoder_llrs(8), link.paths[0].gain[0, 0]
    evidence, precision = link.y.ravel() * gain.conj() / link.noise, np.full(60, 1 / link.noise)
    got = link.detect(algorithm, priors, iterations=1)
    assert error_db(got, link.extrinsic_llrs(evidence, precision, priors)) < -40


@pytest.mark.parametrize("algorithm", CANCELLING)
@settings(max_examples=20)
@given(links, any_paths, st.integers(0, 59))
def test_one_unknown_symbol_reaches_the_matched_filter_bound(algorithm, kind, paths, place):
    link = Link(*kind, paths=paths)
    h, width, priors = link.matrix(), link.frame.bits_per_symbol, link.pilots(1)
    priors[0, 0, place * width :][:width] = 0
    others, _ = link.moments(link.log_chances(priors).sum(-1))
    column = h[:, place]
    energy = np.vdot(column, column).real
    wanted = np.vdot(column, link.y.ravel() - h @ others) / energy
    got = link.detect(algorithm, priors, "symbols")[0, 0, place]
    if algorithm != "gabp" and kind[0] in ROUGH:
        gain = abs(got / wanted)
        assert 0.5 < gain < 2
        got /= gain
    # The error that this adds is 10 dB under the bound's own noise.
    assert abs(got - wanted) ** 2 < 0.1 * link.noise / energy


@pytest.mark.parametrize("iterations", [1, 6])
@pytest.mark.parametrize(("paths", "limit_db"), [(WHOLE, -60), (FRACTIONAL, -25)])
@settings(max_examples=12)
@given(st.sampled_from(["ofdm", "afdm", "ocdm"]), st.sampled_from(MODULATIONS), st.integers(1, 2))
def test_gabp_equals_dense_message_passing(
    iterations, paths, limit_db, waveform, modulation, streams
):
    link = Link(waveform, modulation, streams, paths=paths)
    h, y, priors = link.matrix(), link.y.ravel(), link.pilots(0.2) + link.decoder_llrs(1)
    chances = link.log_chances(priors).sum(-1)
    mean, variance = link.moments(chances)
    for _ in range(iterations):
        part, spread = h * mean, abs(h) ** 2 * variance
        weight = 1 / (spread.sum(1, keepdims=True) + link.noise - spread)
        says = h.conj() * ((y - part.sum(1))[:, None] + part) * weight
        sureness = abs(h) ** 2 * weight
        evidence, precision = says.sum(0), sureness.sum(0)
        fresh = link.moments(link.fit(evidence - says, precision - sureness) + chances)
        mean, variance = (mean + fresh[0]) / 2, (variance + fresh[1]) / 2
    got = link.detect("gabp", priors, iterations=iterations, early_stop=False)
    assert error_db(got, link.extrinsic_llrs(evidence, precision, priors)) < limit_db


@pytest.mark.parametrize("waveform", EVERY_WAVEFORM)
@pytest.mark.parametrize(
    ("modulation", "streams", "noise"), [("64qam", 1, 0.01), ("16qam", 2, 0.03)]
)
def test_lmmse_is_close_to_a_dense_soft_canceller(waveform, modulation, streams, noise):
    link = Link(waveform, modulation, streams, noise, 12)
    priors, wanted, llrs = link.pilots(0.5), [], []
    for k in range(12):
        h, own = link.matrix(k), priors[:, [k]]
        mean, variance = link.moments(link.log_chances(own).sum(-1))
        if waveform != "ofdm":  # The others share one variance over a stream.
            variance = variance.reshape(streams, -1).mean(1).repeat(60)
        filters = np.linalg.solve((h * variance) @ h.conj().T + noise * np.eye(len(h)), h).conj()
        gain = np.sum(filters * h, 0).real
        estimate = mean + (link.y[:, k].ravel() - h @ mean) @ filters / gain
        precision = 1 / (1 / gain - variance)
        wanted.append(estimate.reshape(streams, 1, -1))
        llrs.append(link.extrinsic_llrs(estimate * precision, precision, own))
    got = link.detect("lmmse", priors, "symbols")
    assert error_db(got, np.hstack(wanted)) < (-12 if waveform in ROUGH else -30)
    ours, dense = (
        np.sum((each * link.signs < 0)[priors == 0])
        for each in (link.detect("lmmse", priors), np.hstack(llrs))
    )
    assert ours < 1.2 * dense


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_bits_are_decided_with_their_priors(algorithm):
    link = Link("afdm", "16qam", 2, 3.0, 3)
    priors = link.pilots(0.5) + link.decoder_llrs(2)
    llrs = link.detect(algorithm, priors)
    assert np.isfinite(llrs).all()
    assert np.array_equal(link.detect(algorithm, priors, "bits"), llrs + priors.astype("f") > 0)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("waveform", ["ofdm", "otfs"])
def test_priors_leave_no_trace_even_if_all_are_wrong(algorithm, waveform):
    link = Link(waveform, "64qam", 2, 1e-6, 4)
    detector = link.detector(algorithm, threads=2)
    before = detector.detect(link.y, link.starts)
    wrong = detector.detect(link.y, link.starts, -link.pilots(1))
    assert np.isfinite(wrong).all()
    assert np.array_equal(wrong, link.detect(algorithm, -link.pilots(1)))
    assert np.array_equal(detector.detect(link.y, link.starts), before)


@pytest.mark.parametrize("shape", [(1, 2, 60), (1, 3, 120), (2, 2, 120), (240,), ()])
def test_priors_of_another_shape_are_refused(shape):
    with pytest.raises(ValueError, match="priors"):
        Link("afdm", count=2).detect("gabp", np.zeros(shape))
