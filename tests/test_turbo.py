"""Turbo equalisation: in the packet receiver, and with the stand-alone estimator."""

import numpy as np
import pytest
from gnuradio import blocks, gr, mpdd
from gnuradio.mpdd import _native
from gnuradio.mpdd._link.radio import ReceiverChain

import air
from support import finish

RATE_HZ = 3.84e6


def eva(seed, streams=1, bins=0.5):
    ends = {"tx": {"antennas": streams}, "rx": {"antennas": streams}}
    paths = {"profile": "EVA", "max_doppler_bins": bins}
    return mpdd.Scenario(carrier_hz=4e9, sample_rate_hz=RATE_HZ, seed=seed, paths=paths, **ends)


def on_eva(frame, sent, snr_db, streams=1, **options):
    """Each burst has a channel of its own."""
    bursts = air.bursts(frame, sent, streams, **{"fec": "ldpc"} | options)
    heard = np.hstack([air.faded(x, eva(seed, streams)) for seed, x in enumerate(bursts)])
    return air.noisy(heard, snr_db, np.random.default_rng(0))


def decoded(frame, y, rounds, algorithm="ep"):
    chain = mpdd.dsp.Receiver(frame, 1.0, len(y), len(y), algorithm, turbo_rounds=rounds)._chain
    return [each.decoded for each in chain.process(y) + chain.finish()]


@pytest.mark.parametrize(
    ("waveform", "symbols", "modulation", "rate", "streams", "algorithm", "snr_db"),
    [
        ("afdm", 256, "qpsk", 1 / 2, 1, "ep", 3.5),
        ("ofdm", 256, "16qam", 3 / 4, 1, "ep", 14.5),
        ("otfs", 256, "16qam", 1 / 2, 2, "lmmse", 12.5),
        ("afdm", 128, "64qam", 2 / 3, 1, "ep", 17),
    ],
)
def test_rounds_save_packets_and_leave_the_others_alone(
    waveform, symbols, modulation, rate, streams, algorithm, snr_db
):
    frame, sent = mpdd.Frame(waveform, symbols, 16, modulation), air.payloads(10, 1200)
    y = on_eva(frame, sent, snr_db, streams, code_rate=rate)
    plain, turbo = (decoded(frame, y, rounds, algorithm) for rounds in (0, 3))
    for before, after in zip(plain, turbo, strict=True):
        assert (after.turbo_rounds == 0) == before.crc_ok
        assert after.payload == sent[after.sequence] if after.crc_ok else after.turbo_rounds == 3
        assert not before.crc_ok or np.array_equal(before.llrs, after.llrs)
    assert sum(each.crc_ok for each in turbo) >= sum(each.crc_ok for each in plain) + 2


def test_the_block_and_the_arrays_agree():
    frame, sent = mpdd.Frame("afdm"), air.payloads(8, 600)
    y = on_eva(frame, sent, 4, 2).astype(np.complex64)
    graph, receiver = gr.top_block(), mpdd.receiver(frame, 1.0, 2, 2, turbo_rounds=2)
    for port, row in enumerate(y):
        graph.connect(blocks.vector_source_c(row), (receiver, port))
    packets, _ = air.listen(graph, receiver)
    finish(graph)
    good = [each for each in decoded(frame, y, 2) if each.crc_ok]
    assert any(each.turbo_rounds for each in good)
    assert [bytes(data) for _, data in air.messages(packets)] == [each.payload for each in good]


@pytest.mark.parametrize("fec", ["none", "conv"])
def test_other_codes_get_no_rounds(fec):
    frame = mpdd.Frame()
    (packet,) = decoded(frame, on_eva(frame, air.payloads(1, 2000), 1.5, fec=fec), 4)
    assert not packet.crc_ok and packet.turbo_rounds == 0


def test_a_block_that_has_passed_is_fed_back_as_certain():
    """The detector spoils one code block in the first pass, and all the others after it."""
    frame, sent, shares = mpdd.Frame(), air.payloads(1, 2500), []
    inner = mpdd.dsp.Detector(frame, algorithm="ep", output="llr")

    class Spoiler:
        set_channel = inner.set_channel

        def detect(self, y, starts, priors):
            llrs = inner.detect(y, starts, priors)
            if not shares:
                llrs[0, 0, np.argmax(priors[0, 0] == 0)] = np.nan
            shares.append(np.isinf(priors).mean())
            return np.where(np.isinf(priors), np.nan, llrs)

    chain = ReceiverChain(_native.BurstFormat(frame, 1.0, 1, 4, None), 1, Spoiler, turbo_rounds=4)
    (packet,) = chain.process(air.bursts(frame, sent, fec="ldpc")[0]) + chain.finish()
    assert packet.decoded.payload == sent[0] and packet.decoded.turbo_rounds == 1
    assert [shares[0], shares[-2]] == pytest.approx([0.2, 0.2 + 0.8 * 2 / 3], abs=0.01)


@pytest.mark.parametrize("make", [mpdd.receiver, mpdd.dsp.Receiver])
@pytest.mark.parametrize("rounds", [-1, 17])
def test_the_rounds_have_a_limit(make, rounds):
    with pytest.raises(ValueError, match=f"turbo_rounds is {rounds}; it must be from 0 to 16"):
        make(mpdd.Frame(), turbo_rounds=rounds)


def through_estimator(estimator, frame, paths, noise_power, streams=1, frames=12):
    """The data's bits, and the demodulated frames."""
    width = frame.bits_per_symbol
    bits = np.random.default_rng(0).integers(
        2, size=(streams, frames, estimator.data_symbols, width)
    )
    x = estimator.insert_pilots(frame.points[bits @ (1 << np.arange(width)[::-1])])
    channel = mpdd.dsp.Channel(paths, RATE_HZ, noise_power)
    heard = channel.process(mpdd.dsp.modulate(frame, x).reshape(streams, -1))
    y = mpdd.dsp.demodulate(frame, heard.reshape(streams, frames, frame.samples))
    return bits.reshape(streams, frames, -1), y


@pytest.mark.parametrize(("waveform", "streams"), [("afdm", 1), ("ofdm", 2)])
def test_priors_improve_the_iterative_estimate(waveform, streams):
    frame = mpdd.Frame(waveform, modulation="16qam")
    paths = air.five_paths(np.random.default_rng(1), streams, streams)
    paths = [mpdd.Path(each.delay_samples, each.doppler_hz * 1e6, each.gain) for each in paths]
    estimator = mpdd.dsp.Estimator(frame, RATE_HZ, streams, streams)
    bits, y = through_estimator(estimator, frame, paths, 0.2, streams)

    def error(priors):
        each = estimator.estimate(y, priors=priors)[0]
        start = int(each.frame_starts[-1])
        found = mpdd.dsp.effective_channel(
            frame, each.paths, RATE_HZ, start - each.reference_sample
        )
        return np.linalg.norm(found - mpdd.dsp.effective_channel(frame, paths, RATE_HZ, start))

    assert error(np.zeros(bits.shape)) == error(np.full(bits.shape, np.nan)) == error(None)
    assert error(np.where(bits, np.inf, -np.inf)) < 0.8 * error(None)


@pytest.mark.parametrize(
    ("waveform", "method"), [("afdm", "iterative"), ("afdm", "embedded"), ("ofdm", "comb")]
)
def test_an_estimate_holds_the_priors_beside_the_pilots(waveform, method):
    frame = mpdd.Frame(waveform, max_doppler_bins=1)
    estimator = mpdd.dsp.Estimator(frame, RATE_HZ, method=method)
    (bits,), (y,) = through_estimator(estimator, frame, [mpdd.Path()], 0.1)
    given = 4.0 * bits - 2
    plain, aided = estimator.estimate(y), estimator.estimate(y, priors=given)
    pilots, both = (np.vstack([each.priors for each in run]) for run in (plain, aided))
    assert np.array_equal(estimator.remove_pilots(both), given)
    assert np.array_equal(both[pilots != 0], pilots[pilots != 0])
    assert (plain[0].noise_power == aided[0].noise_power) == (method != "iterative")
    with pytest.raises(ValueError, match=r"priors's shape is .*; it must be \(1, 12, "):
        estimator.estimate(y, priors=given[1:])
