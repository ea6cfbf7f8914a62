"""The burst transmitter and receiver on arrays, through impairments that NumPy makes."""

import itertools

import numpy as np
import pytest
from gnuradio import mpdd
from hypothesis import given, settings
from hypothesis import strategies as st

import air
from support import MODULATIONS, WAVEFORMS, gaussian

FRAME = mpdd.Frame()


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_a_radio_can_send_it(waveform):
    sender = mpdd.dsp.Transmitter(mpdd.Frame(waveform))
    x = sender.burst(bytes(20000))[0]
    assert sender.padding_samples >= 4096 and not x[-sender.padding_samples :].any()
    x = x[: -sender.padding_samples]
    assert np.abs(x).max() <= 0.9
    assert 10 * np.log10(np.mean(np.abs(x) ** 2)) == pytest.approx(-14, abs=0.1)
    power, place = np.abs(np.fft.fft(x)) ** 2, 4 * np.fft.fftfreq(len(x))
    assert power[(place < 0.1) | (place > 1.5)].sum() < 1e-4 * power.sum()


def test_pilots_take_under_a_quarter_of_a_long_burst():
    samples = air.bursts(FRAME, [bytes(65535)], padding_samples=0)[0].shape[1]
    assert 65535 * 4 / FRAME.symbols * FRAME.samples * 4 / samples > 0.795


IMPAIRMENTS = {
    "start": lambda x, rng: air.delayed(x, rng.uniform(0, 300)),
    "carrier": lambda x, rng: air.turned(x, rng.choice([-0.02, 0.02, rng.uniform(-0.02, 0.02)])),
    "clock": lambda x, rng: air.clocked(x, rng.choice([-40, 40])),
    "clipping": lambda x, rng: air.clipped(x, 9),
    "dc": lambda x, rng: x + np.sqrt(air.POWER / 10) * np.exp(2j * np.pi * rng.random()),
    "eight bits": lambda x, rng: air.eight_bits(x),
    "level": lambda x, rng: x * 10 ** rng.uniform(-3, 0),
}


def impaired(x, names, rng):
    for name, impair in IMPAIRMENTS.items():
        x = air.noisy(x, 20, rng) if name == "clipping" else x
        x = impair(x, rng) if name in names else x
    return x


@pytest.mark.parametrize(
    ("waveform", "names", "count"),
    [(waveform, list(IMPAIRMENTS), 200) for waveform in WAVEFORMS]
    + [(WAVEFORMS[i % 3], [name], 100) for i, name in enumerate(IMPAIRMENTS)],
    ids=str,
)
def test_packets_survive_a_radio(waveform, names, count):
    frame, rng, sent = mpdd.Frame(waveform), np.random.default_rng(1), air.payloads(count)
    y = np.hstack([impaired(x, names, rng) for x in air.bursts(frame, sent)])
    assert air.arrived(air.receive(frame, y), sent) >= 0.99 * count


@pytest.mark.parametrize(("waveform", "ppm"), [("ofdm", 40), ("otfs", -40), ("afdm", 40)])
@pytest.mark.costly
def test_the_longest_packet_survives_the_clock(waveform, ppm):
    frame, sent = mpdd.Frame(waveform), air.payloads(1, 65535)
    x = air.turned(air.clocked(air.bursts(frame, sent)[0], ppm), 0.013)
    (packet,) = air.receive(frame, air.noisy(x, 20, np.random.default_rng(0)))
    assert packet.payload == sent[0]
    assert packet.clock_offset_ppm == pytest.approx(ppm, abs=3)
    assert packet.carrier_offset_hz == pytest.approx(0.013 + 0.8 * ppm * 1e-6, abs=2e-5)
    assert packet.snr_db == pytest.approx(20, abs=1)


@pytest.mark.parametrize("waveform", ["otfs", "afdm"])
@pytest.mark.costly
def test_estimates_cost_under_a_decibel(waveform):
    """Near an error rate of 1e-3, with the estimates given 1 dB more."""
    rates = []
    for snr_db in (10, 11):
        rng = np.random.default_rng(2)
        draws = [air.five_paths(rng) for _ in range(60)]
        runs = [air.bit_errors(mpdd.Frame(waveform), paths, snr_db, rng) for paths in draws]
        rates.append(np.mean(runs, axis=0))
    assert 2e-4 < rates[1][0] < rates[0][1] < 5e-3


@pytest.mark.parametrize(("rx", "tx"), [(2, 1), (4, 1), (2, 2), (4, 4)])
@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.costly
def test_antennas(waveform, rx, tx):
    frame, rng, sent = mpdd.Frame(waveform), np.random.default_rng(3), air.payloads(10, 600)
    heard = [
        air.noisy(air.turned(air.multipath(x, air.five_paths(rng, rx, tx)), 0.01), 22, rng)
        for x in air.bursts(frame, sent, tx, fec="conv")
    ]
    assert air.arrived(air.receive(frame, np.hstack(heard), tx), sent) == 10


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        *((FRAME, {"oversampling": factor}) for factor in (1, 2, 3, 8, 32)),
        *((FRAME, {"offset_hz": offset}) for offset in (0, -1.3)),
        *((mpdd.Frame(modulation=modulation), {}) for modulation in MODULATIONS),
        *(
            (mpdd.Frame(waveform, *sizes), {})
            for waveform in WAVEFORMS
            for sizes in [(64, 8), (144, 40), (4096, 288)]
        ),
    ],
    ids=str,
)
def test_sizes(frame, options):
    rng, sent = np.random.default_rng(4), air.payloads(5, 700)
    x = np.hstack(air.bursts(frame, sent, **options))
    y = air.noisy(np.pad(x, [(0, 0), (37, 0)]), 32, rng, options.get("oversampling", 4))
    assert air.arrived(air.receive(frame, y, **options), sent) == 5


@pytest.mark.parametrize("algorithm", ["gabp", "ep", "lmmse", "zf", "one-tap"])
def test_every_detector(algorithm):
    frame, rng, sent = mpdd.Frame("ofdm"), np.random.default_rng(5), air.payloads(5)
    x = air.multipath(np.hstack(air.bursts(frame, sent)), [mpdd.Path(), mpdd.Path(4.4, 0, 0.3j)])
    assert air.arrived(air.receive(frame, air.noisy(x, 22, rng), algorithm=algorithm), sent) == 5


def test_an_early_weak_path_stays_inside_the_prefix():
    rng, sent = np.random.default_rng(6), air.payloads(20)
    frame = mpdd.Frame(modulation="16qam")
    x = air.multipath(np.hstack(air.bursts(frame, sent)), [mpdd.Path(0, 0, 0.15), mpdd.Path(12)])
    packets = air.receive(frame, air.noisy(x, 30, rng))
    assert air.arrived(packets, sent) == 20
    for packet in packets:
        strong, weak = sorted(packet.paths, key=lambda path: -abs(path.gain.item()))[:2]
        assert strong.delay_samples - weak.delay_samples == pytest.approx(12, abs=0.1)
        assert 0 <= weak.delay_samples <= 4


def test_fec_works_where_plain_packets_fail_and_no_damage_passes():
    rng, sent, found = np.random.default_rng(7), air.payloads(50), {}
    for fec in ("none", "conv"):
        receiver = mpdd.dsp.Receiver(FRAME)
        y = air.noisy(np.hstack(air.bursts(FRAME, sent, fec=fec)), 5.5, rng)
        found[fec] = air.arrived(receiver.process(y) + receiver.finish(), sent), receiver.counts()
    assert found["none"] == (0, {"packets_good": 0, "packets_lost": 50, "crc_failures": 50})
    assert found["conv"][0] >= 48


@pytest.mark.parametrize("kind", ["noise", "dc", "tone", "zeros"])
def test_a_hundred_million_samples_of_nothing_give_no_packet(kind):
    receiver, rng, size = mpdd.dsp.Receiver(FRAME), np.random.default_rng(8), 10**6
    makers = {
        "noise": lambda: rng.standard_normal(2 * size, np.float32).view(np.complex64),
        "dc": lambda: np.full(size, gaussian(rng), np.complex64),
        "tone": lambda: np.tile(np.exp(2e-3j * np.pi * rng.integers(1000) * np.arange(1000)), 1000),
        "zeros": lambda: np.zeros(size, np.complex64),
    }
    assert not any(receiver.process(makers[kind]()) for _ in range(100))
    assert not receiver.finish() and not any(receiver.counts().values())


@pytest.mark.parametrize("rx", [1, 2])
def test_the_false_alarm_rate_is_bounded_at_any_level(rx):
    noise = gaussian(np.random.default_rng(9), rx, 4 * 10**6)
    counts = []
    for level in (1e-6, 1e3):
        receiver = mpdd.dsp.Receiver(FRAME, rx_streams=rx, false_alarm=1e-4)
        receiver.process(noise * level)
        counts.append(receiver._chain.front_end.triggers())
    assert 1 <= counts[0] == counts[1] <= 1e-4 * 10**6


@pytest.mark.parametrize("damage", ["drop", np.nan, np.inf, 1e30])
@pytest.mark.parametrize("place", [0.02, 0.15, 0.5, 0.9])
def test_the_burst_after_damage_arrives(damage, place):
    sent = air.payloads(3, 1000)
    first, middle, last = (x[0] for x in air.bursts(FRAME, sent, padding_samples=0))
    start = int(place * len(middle))
    if damage == "drop":
        middle = np.delete(middle, slice(start, start + 9001))
    else:
        middle[start : start + 700] = damage
    y = air.noisy(np.hstack([first, middle, last]), 25, np.random.default_rng(0))
    packets = air.receive(FRAME, y)
    assert air.arrived(packets, sent) and {0, 2} <= {packet.sequence for packet in packets}


@settings(max_examples=10)
@given(st.lists(st.integers(0, 40000), max_size=8))
def test_the_cuts_of_a_stream_do_not_matter(cuts):
    rng = np.random.default_rng(0)
    x = np.hstack(air.bursts(FRAME, air.payloads(3), fec="conv"))
    y = air.noisy(air.multipath(x, air.five_paths(rng)), 15, rng)
    receiver = mpdd.dsp.Receiver(FRAME)
    parts = [*map(receiver.process, np.split(y, sorted(cuts), axis=1)), receiver.finish()]
    seen = [
        [(each.payload, each.start_sample, each.snr_db) for each in packets]
        for packets in (itertools.chain(*parts), air.receive(FRAME, y))
    ]
    assert seen[0] == seen[1] and len(seen[0]) == 3


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: mpdd.dsp.Transmitter(FRAME).burst(bytes(65536)), "length in bytes is 65536"),
        (lambda: mpdd.dsp.Transmitter(FRAME).burst("text"), "must be bytes"),
        (lambda: mpdd.dsp.Transmitter(FRAME, fec="polar"), "none, conv or ldpc"),
        (lambda: mpdd.dsp.Transmitter(FRAME, level_dbfs=0), "level_dbfs is 0"),
        (lambda: mpdd.dsp.Transmitter(FRAME, offset_hz=2), "offset_hz is 2"),
        (lambda: mpdd.dsp.Transmitter(mpdd.Frame(symbols=32)), "at least 64"),
        (lambda: mpdd.dsp.Receiver(FRAME, oversampling=0), "oversampling is 0"),
        (lambda: mpdd.dsp.Receiver(FRAME, false_alarm=0.5), "false_alarm is 0.5"),
        (lambda: mpdd.dsp.Receiver(FRAME, rx_streams=2).process(np.zeros(9)), "shape"),
    ],
)
def test_bad_arguments(make, words):
    with pytest.raises((ValueError, TypeError), match=words):
        make()
