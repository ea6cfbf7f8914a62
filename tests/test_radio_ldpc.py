"""LDPC packets: their coding, their header, and their way through the radio."""

import numpy as np
import pytest
from gnuradio import mpdd
from gnuradio.mpdd import _native

import air
from reference import burst

MODULATIONS = list(_native.MODULATIONS)


def codec_of(length, rate=None, modulation="qpsk", fec="ldpc"):
    return _native.PayloadCodec(mpdd.Frame(modulation=modulation), length, fec, 4, rate)


def sure_llrs(codec, payload, filler=0):
    return 16.0 * codec.encode(payload, 7, codec.coded_bits() + filler) - 8


def test_every_length_comes_back_at_every_rate():
    rng = np.random.default_rng(0)
    edges = [474, 475, 476, 477, 1052, 1053, 2102, 2103]
    for length in [*range(50), *edges, *rng.integers(5000, size=20), 65535]:
        for rate in (0.2, 0.26, rng.uniform(0.2, 0.92), 0.92):
            codec, payload = codec_of(length, rate, rng.choice(MODULATIONS)), rng.bytes(length)
            decoded = codec.decode(sure_llrs(codec, payload), 7)
            assert decoded.crc_ok and decoded.payload == payload, (length, rate)
            if length >= 33:
                assert 0 <= codec.coded_bits() - round(8 * (length + 4) / codec.rate) <= 8


@pytest.mark.parametrize(
    ("length", "rate", "blocks"),
    [
        (1052, 0.5, 1),
        (1053, 0.5, 2),
        (2102, 0.5, 2),
        (2103, 0.5, 3),
        (476, 0.25, 1),
        (477, 0.25, 2),
    ],
)
def test_segmentation_is_the_standards(length, rate, blocks):
    edges = codec_of(length, rate).block_edges()
    assert (len(edges), edges[0], edges[-1]) == (blocks + 1, 0, 8 * length + 32)
    assert np.ptp(np.diff(edges)) <= 1
    assert codec_of(length, fec="conv").block_edges() == [0, 8 * length + 32]


@pytest.mark.parametrize("rate", [1 / 5, 1 / 3, 1 / 2, 2 / 3, 3 / 4, 5 / 6, 7 / 8, 8 / 9, 0.92])
def test_usual_rates_are_exact(rate):
    assert mpdd.dsp.Transmitter(mpdd.Frame(), fec="ldpc", code_rate=rate).code_rate == rate


@pytest.mark.parametrize(
    ("length", "rate", "modulation"),
    [(0, 0.92, "bpsk"), (200, 0.5, "qpsk"), (2500, 0.75, "64qam"), (1300, 0.2, "16qam")],
)
def test_bursts_are_as_the_manual_says(length, rate, modulation):
    frame, (payload,) = mpdd.Frame(modulation=modulation), air.payloads(1, length)
    (x,) = air.bursts(frame, [payload], fec="ldpc", code_rate=rate, level_dbfs=-30)
    symbols = burst.frames(frame, 1, payload, 0, "ldpc", rate=rate)
    expected = burst.samples(frame, symbols, 4, 0.8, -30)
    assert np.abs(x[:, : expected.shape[1]] - expected).max() < 1e-3


@pytest.mark.parametrize("size", [64, 205, 256, 1024, 1200])
@pytest.mark.parametrize("length", [300, 1500, 8000])
def test_a_fade_in_time_or_in_frequency_is_spread_over_the_code(size, length):
    codec, (payload,) = codec_of(length, 0.5, "16qam"), air.payloads(1, length)
    llrs = sure_llrs(codec, payload)
    symbols = np.arange(llrs.size) // 4
    for place in (symbols / symbols.size * 4, symbols % size / size):
        for start in (0, 0.3, 0.7):
            assert codec.decode(llrs * ((place - start) % 1 > 0.3), 7).crc_ok


def test_feedback_is_certain_only_of_what_has_passed():
    codec, (payload,) = codec_of(2500), air.payloads(1, 2500)
    llrs, count = sure_llrs(codec, payload, filler=100), codec.coded_bits()
    assert np.array_equal(codec.feedback(llrs, 7), np.inf * llrs)
    damaged = np.r_[np.nan, llrs[1:]]
    priors = codec.feedback(damaged, 7)
    assert not codec.decode(damaged, 7).crc_ok
    assert np.mean(priors[:count] == 0) == pytest.approx(1 / 3, abs=1e-3)
    assert np.array_equal(priors[priors != 0], np.inf * llrs[priors != 0])

    noisy = llrs / 4 + 2 * np.random.default_rng(0).standard_normal(llrs.size)
    priors = codec.feedback(noisy, 7)
    assert np.isfinite(priors[:count]).all() and np.isinf(priors[count:]).all()
    assert np.mean((priors + noisy) * llrs < 0) < 0.95 * np.mean(noisy * llrs < 0)
    assert not codec.feedback(0 * llrs, 7)[:count].any()


def test_a_codeword_with_a_wrong_crc_is_not_fed_back_as_certain():
    other = _native.PayloadCodec(mpdd.Frame(), 100, "ldpc", 5)
    llrs = sure_llrs(other, bytes(100))
    assert not codec_of(100).decode(llrs, 7).crc_ok
    assert np.isfinite(codec_of(100).feedback(llrs, 7)).all()


@pytest.mark.parametrize("modulation", MODULATIONS)
def test_one_receiver_takes_every_code_and_rate(modulation):
    frame, rng = mpdd.Frame(modulation=modulation), np.random.default_rng(0)
    codes = [("ldpc", 0.2, 0), ("conv", 0.5, 9), ("ldpc", 0.92, 1100), ("ldpc", 0.37, 100)]
    sent = [rng.bytes(length) for *_, length in codes]
    x = [
        air.bursts(frame, [payload], fec=fec, code_rate=rate)[0]
        for (fec, rate, _), payload in zip(codes, sent, strict=True)
    ]
    y = air.noisy(np.hstack(x), 5 + 3.5 * frame.bits_per_symbol, rng)
    assert [packet.payload for packet in air.receive(frame, y)] == sent


@pytest.mark.parametrize(("rate", "level_dbfs"), [(None, -14), (0.92, -10)])
def test_256_qam_backs_off_from_clipping(rate, level_dbfs):
    frame, sent = mpdd.Frame("otfs", 64, modulation="256qam"), air.payloads(1, 20000)
    with pytest.warns(UserWarning, match=f"bursts go at {level_dbfs} dBFS"):
        (x,) = air.bursts(
            frame, sent, level_dbfs=-6, fec="ldpc" if rate else "none", code_rate=rate
        )
    assert air.arrived(air.receive(frame, x), sent) == 1
    with pytest.raises(ValueError, match="is 256qam; it must be at most 64qam in burst_format 1"):
        mpdd.transmitter(frame, burst_format=1)


def test_ldpc_arrives_where_the_convolutional_code_does_not():
    frame, sent = mpdd.Frame(), air.payloads(8, 1100)
    found = {}
    for fec in ("conv", "ldpc"):
        y = air.noisy(np.hstack(air.bursts(frame, sent, fec=fec)), 2.2, np.random.default_rng(0))
        found[fec] = air.arrived(air.receive(frame, y), sent)
    assert found["ldpc"] == 8 and found["conv"] <= 1


@pytest.mark.parametrize(("code", "parts"), [(2, 0), (2, 719), (2, 3313), (1, 1800), (3, 1800)])
def test_a_header_with_a_rate_that_cannot_be_is_refused(code, parts):
    frame = mpdd.Frame()
    header = burst.header_of(frame, 9, 0, "none")[:8] + bytes([parts >> 8 << 4 | code, parts & 255])
    x = burst.samples(
        frame, burst.frames(frame, 1, bytes(9), 0, "none", header=header), 4, 0.8, -14
    )
    receiver = mpdd.dsp.Receiver(frame)
    assert not receiver.process(np.pad(x, [(0, 0), (0, 9000)])) + receiver.finish()
    assert receiver._chain.front_end.header_failures() == 1


@pytest.mark.parametrize("make", [mpdd.transmitter, mpdd.dsp.Transmitter])
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fec": "ldpc", "code_rate": 0.19}, "code_rate is 0.19; it must be from .*0.92"),
        ({"fec": "ldpc", "code_rate": 0.93}, "to 0.92"),
        ({"fec": "ldpc", "code_rate": np.nan}, "to 0.92"),
        ({"fec": "conv", "code_rate": 0.75}, "must be 0.5 for fec conv"),
        ({"code_rate": 0.5}, "must be 1 for fec none"),
        ({"fec": "ldpc", "burst_format": 1}, "none or conv in burst_format 1"),
        ({"fec": "ldpc", "pilot_spacing": 4}, "none or conv in burst_format 1"),
    ],
)
def test_a_wrong_rate_or_format_is_refused(make, options, words):
    with pytest.raises(ValueError, match=words):
        make(mpdd.Frame(), **options)


@pytest.mark.parametrize("make", [mpdd.dsp.Transmitter, mpdd.transmitter])
def test_dense_qam_with_few_pilots_gets_a_warning(make):
    with pytest.warns(UserWarning, match="pilot_share is 0.05, where long packets of 256qam"):
        make(mpdd.Frame(modulation="256qam"), fec="ldpc", pilot_share=0.05)


def test_a_code_rate_may_be_typed_as_a_fraction():
    assert mpdd.dsp.Transmitter(mpdd.Frame(), fec="ldpc", code_rate="3/4").code_rate == 0.75
    with pytest.raises(ValueError, match="code_rate is 'half'; it must be a number or a fraction"):
        mpdd.dsp.Transmitter(mpdd.Frame(), fec="ldpc", code_rate="half")
