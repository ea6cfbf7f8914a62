"""Whatever the transmitter and the receiver accept arrives over a clean channel."""

import warnings

import numpy as np
import pytest
from gnuradio import mpdd

import air
from support import MODULATIONS, WAVEFORMS, gaussian


def chooser(rng):
    return lambda *choices: choices[rng.integers(len(choices))]


def drawn_frame(rng, octaves):
    pick, size = chooser(rng), rng.uniform(*octaves)
    symbols = pick(int(2**size), 2 ** round(size))
    longest = min(symbols, 512)
    prefix = pick(0, 1, 16, int(rng.integers(65)), int(rng.integers(longest + 1)), longest)
    return mpdd.Frame(
        pick(*WAVEFORMS),
        symbols,
        prefix,
        pick(*MODULATIONS),
        max_doppler_bins=pick(0, 2, rng.uniform(0, min(symbols / 16, 64))),
        c1=pick(None, None, 0, 0.5, rng.uniform(-1, 1)),
        c2=pick(None, None, 0, rng.uniform(-1, 1)),
        doppler_bins=pick(None, pick(*(d for d in range(1, symbols + 1) if symbols % d == 0))),
        advance=pick(0, prefix, int(rng.integers(prefix + 1))),
    )


@pytest.mark.parametrize(
    ("octaves", "seed"),
    [((6, 10), seed) for seed in range(90)] + [((11, 14), seed) for seed in range(90, 105)],
)
@pytest.mark.costly
@pytest.mark.filterwarnings("ignore:pilot_share is .* where long packets")
def test_any_accepted_link_delivers(octaves, seed):
    rng = np.random.default_rng(seed)
    pick, frame = chooser(rng), drawn_frame(rng, octaves)
    tx, factor = pick(1, 1, 2, 3, 4), pick(1, 2, 3, 4, int(rng.integers(5, 33)))
    rx, room = pick(tx, tx, int(rng.integers(tx, 9))), max(factor - 1.35, 0) / 2
    band = {"oversampling": factor, "offset_hz": pick(None, room, rng.uniform(-room, room))}
    sending = {
        "fec": pick("none", "conv"),
        "level_dbfs": pick(-6, -14, -100, rng.uniform(-14, -6)),
        "padding_samples": pick(None, 0, int(rng.integers(300))),
    }
    sending |= pick(
        {},
        {"pilot_share": pick(0.02, 0.5, rng.uniform(0.02, 0.5))},
        {"pilot_spacing": pick(1, 4, 255, int(rng.integers(1, 20)))},
    )
    if frame.bits_per_symbol > 6:
        sending.pop("pilot_spacing", None)
    if "pilot_spacing" not in sending and seed % 3 == 0:
        sending |= {"fec": "ldpc", "code_rate": 0.92 - 0.08 * (seed % 10)}
    sent = [rng.bytes(pick(0, 1, int(2 ** rng.uniform(0, 12)))) for _ in range(2)]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "level_dbfs")
        x = np.hstack(air.bursts(frame, sent, tx, **band, **sending))
    mixing = pick(np.eye(rx, tx), np.linalg.qr(gaussian(rng, rx, tx))[0])
    lead = pick(0, int(rng.integers(3000)))

    algorithm = pick("ep", "gabp", "lmmse", "zf", "one-tap")
    receiver = mpdd.dsp.Receiver(frame, 1, tx, rx, algorithm, **band)
    packets = receiver.process(np.pad(mixing @ x, [(0, 0), (lead, 0)]))
    if sending["padding_samples"] is not None:  # The usual padding needs no end of the stream.
        packets += receiver.finish()
    assert [packet.payload for packet in packets] == sent
    assert packets[0].start_sample == lead + 8 * factor


@pytest.mark.parametrize(
    "frame",
    [
        mpdd.Frame("ofdm", 2048, 512),
        mpdd.Frame("otfs", 4096, 400),
        mpdd.Frame("afdm", 8192, 128),
        mpdd.Frame("ofdm", 16384, 32),
        mpdd.Frame("afdm", 16381, 64, max_doppler_bins=0),
    ],
    ids=str,
)
@pytest.mark.parametrize("echo", [0, 0.9j])
def test_a_large_frame_finds_its_carrier(frame, echo):
    """A late echo between samples weighs differently in the two chirps' correlations."""
    paths = [mpdd.Path(), mpdd.Path(0.8 * frame.prefix + 0.3, 0, echo)]
    sent = air.payloads(1, 2000)
    x = air.multipath(air.bursts(frame, sent, fec="conv")[0], paths)
    y = air.noisy(air.turned(x, 0.01013), 12, np.random.default_rng(0))
    (packet,) = air.receive(frame, y)
    assert packet.payload == sent[0]
    assert packet.carrier_offset_hz == pytest.approx(0.01013, abs=0.05 / frame.symbols)


@pytest.mark.parametrize("gains", [[1, 1, 1, 1], [1, 0.2, 0.2, 0.2], [0.2, 0.2, 0.2, 1]], ids=str)
@pytest.mark.parametrize(("waveform", "prefix"), [("afdm", 0), ("otfs", 1), ("ofdm", 4)])
def test_four_streams_need_no_prefix_and_one_path(waveform, prefix, gains):
    frame, sent = mpdd.Frame(waveform, 128, prefix), air.payloads(3, 10)
    packets = air.receive(frame, np.diag(gains) @ np.hstack(air.bursts(frame, sent, 4)), 4)
    assert [(each.payload, len(each.paths)) for each in packets] == [(each, 1) for each in sent]


def test_data_at_many_antennas_starts_no_search_for_a_header():
    frame, sent = mpdd.Frame("ofdm"), air.payloads(1, 10000)
    receiver = mpdd.dsp.Receiver(frame, rx_streams=8)
    y = gaussian(np.random.default_rng(1), 8, 1) @ air.bursts(frame, sent)[0]
    assert air.arrived(receiver.process(y) + receiver.finish(), sent) == 1
    assert receiver._chain.front_end.header_failures() == 0


@pytest.mark.parametrize(
    ("frame", "level_dbfs"),
    [
        (mpdd.Frame("afdm", modulation="16qam"), -8),
        (mpdd.Frame("ofdm", modulation="64qam"), -10),
        (mpdd.Frame("otfs", modulation="64qam"), -13),
        (mpdd.Frame("otfs", 64, modulation="16qam"), -13),
    ],
    ids=str,
)
def test_uncoded_qam_backs_off_from_clipping(frame, level_dbfs):
    sent = air.payloads(1, 65535)
    with pytest.warns(UserWarning, match=f"bursts go at {level_dbfs} dBFS"):
        mpdd.transmitter(frame, level_dbfs=-6)
    with pytest.warns(UserWarning, match=f"bursts go at {level_dbfs} dBFS"):
        (x,) = air.bursts(frame, sent, level_dbfs=-6)
    assert np.array_equal(x, air.bursts(frame, sent, level_dbfs=level_dbfs)[0])
    assert air.arrived(air.receive(frame, x), sent) == 1


@pytest.mark.parametrize(("modulation", "fec"), [("qpsk", "none"), ("64qam", "conv")])
def test_what_bears_clipping_keeps_its_level(modulation, fec):
    frame, sent = mpdd.Frame("otfs", 64, modulation=modulation), air.payloads(1, 20000)
    (x,) = air.bursts(frame, sent, level_dbfs=-6, fec=fec, padding_samples=0)
    assert 10 * np.log10(np.mean(np.abs(x) ** 2)) == pytest.approx(-6.1, abs=0.15)
    assert air.arrived(air.receive(frame, x), sent) == 1


@pytest.mark.parametrize(("waveform", "prefix"), [("ofdm", 0), ("ofdm", 16), ("afdm", 1)])
def test_a_clipped_pilot_makes_no_false_paths(waveform, prefix):
    """With 128 symbols, the first pilots have a high peak."""
    frame, sent = mpdd.Frame(waveform, 128, prefix, "16qam"), air.payloads(12, 5)
    x = np.hstack(air.bursts(frame, sent, fec="conv", level_dbfs=-6, pilot_spacing=1))
    packets = air.receive(frame, x)
    assert [(each.payload, len(each.paths)) for each in packets] == [(each, 1) for each in sent]


def test_more_streams_than_antennas_get_a_warning():
    for make in (mpdd.dsp.Receiver, mpdd.receiver):
        with pytest.warns(UserWarning, match="rx_streams is 1, fewer than the 2 sent"):
            make(mpdd.Frame(), 1, 2, 1)
