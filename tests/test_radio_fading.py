"""The packet receiver on 3GPP fading, and with the faults of cheap radios."""

import json
import re
import runpy
import warnings

import numpy as np
import pytest
from gnuradio import blocks, gr, mpdd

import air
from support import ROOT, finish

EXAMPLE = runpy.run_path(str(ROOT / "examples/compare_csi.py"))
CASES, FRAME = EXAMPLE["CASES"], mpdd.Frame()


@pytest.fixture
def draws(request):
    return 200 if request.config.getoption("full") else 20


def error_rate(name, waveform, knowledge, snr_db, draws):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(snr_reference|too wide for the pilots)")
        return EXAMPLE["error_rates"](CASES[name], waveform, knowledge, [snr_db], draws, workers=0)[
            0
        ]


@pytest.mark.parametrize(
    ("name", "waveform", "loss_db"),
    [
        ("EVA, at rest", "otfs", 1.5),
        ("EVA at 960 kS/s, 0.5 bin", "afdm", 1.5),
        ("TDL-A, at rest", "afdm", 1.5),
        ("TDL-A, 0.5 bin", "otfs", 1.5),
        ("TDL-C, at rest", "otfs", 1.5),
        ("TDL-C, 0.5 bin", "afdm", 1.5),
        ("TDL-C, 0.12 bin, 16-QAM", "otfs", 2.5),
        ("EVA, 0.12 bin, 2x2", "afdm", 2.5),
        ("TDL-C, 1 bin, 30% pilots", "otfs", 3),
    ],
)
@pytest.mark.costly
def test_the_loss_against_ideal_csi(name, waveform, loss_db, draws):
    snr_db = CASES[name].snr_db
    ideal = error_rate(name, waveform, "ideal", snr_db, draws)
    assert error_rate(name, waveform, "estimated", snr_db + loss_db, draws) < ideal < 5e-3


@pytest.mark.parametrize(
    ("name", "waveform"),
    [
        ("TDL-C, 1 bin, 30% pilots", "afdm"),
        ("EVA, 0.12 bin, 2x2", "otfs"),
        ("EVA at 960 kS/s, 0.5 bin", "otfs"),
    ],
)
@pytest.mark.costly
def test_no_error_floor(name, waveform, draws):
    assert error_rate(name, waveform, "estimated", 30, draws) <= 1e-5


def eva(seed, **paths):
    """120 km/h at 2.4 GHz."""
    paths = {"profile": "EVA", "speed_mps": 120 / 3.6} | paths
    return mpdd.Scenario(carrier_hz=2.4e9, sample_rate_hz=500e3, seed=seed, paths=paths)


def through_a_cheap_radio(x, faults, snr_db, rng):
    carrier = rng.choice([-0.2, 0.2]) * ("carrier" in faults)
    y = air.noisy(air.turned(x, carrier), snr_db, rng)
    y = air.with_tone(y, 0, rng, carrier) if "tone" in faults else y
    y = air.with_phase_noise(y, 100 / 500e3, rng) if "phase noise" in faults else y
    return air.with_gain_step(y, 6, rng) if "gain step" in faults else y


FAULTS = ["carrier", "tone", "phase noise", "gain step"]


@pytest.mark.parametrize("fault", FAULTS)
def test_a_radios_fault_loses_no_packets_and_is_no_path(fault, draws):
    rng, sent = np.random.default_rng(0), air.payloads(draws, 500)
    bursts = air.bursts(FRAME, sent, fec="conv")
    y = [through_a_cheap_radio(air.delayed(x, 300.3), [fault], 20, rng) for x in bursts]
    packets = [packet for each in y for packet in air.receive(FRAME, each)]
    assert air.arrived(packets, sent) >= 0.95 * draws
    assert np.mean([len(packet.paths) == 1 for packet in packets]) >= 0.8
    assert np.median([packet.snr_db for packet in packets]) == pytest.approx(20, abs=1.5)


@pytest.mark.parametrize("waveform", ["otfs", "ofdm", "afdm"])
@pytest.mark.costly
def test_all_faults_together_on_eva(waveform, draws):
    frame, rng, sent = mpdd.Frame(waveform), np.random.default_rng(1), air.payloads(draws, 500)
    packets = []
    for seed, x in enumerate(air.bursts(frame, sent, fec="conv")):
        packets += air.receive(
            frame, through_a_cheap_radio(air.faded(x, eva(seed)), FAULTS, 25, rng)
        )
    assert air.arrived(packets, sent) >= 0.95 * draws


@pytest.mark.parametrize(
    ("most", "carrier"), [(None, -0.25), (None, 0.25), (1, -0.9), (1, 0.3), (1, 0.7), (0, 0.01)]
)
def test_the_carrier_is_found_over_the_range_that_was_asked_for(most, carrier):
    sent = air.payloads(3)
    x = np.hstack(air.bursts(FRAME, sent, offset_hz=0))
    y = air.noisy(air.turned(x, carrier), 30, np.random.default_rng(2))
    packets = air.receive(FRAME, y, offset_hz=0, max_carrier_offset_hz=most)
    assert [packet.payload for packet in packets] == sent
    assert [packet.carrier_offset_hz for packet in packets] == pytest.approx(
        [carrier] * 3, abs=1e-4
    )


@pytest.mark.parametrize("waveform", ["ofdm", "otfs", "afdm"])
@pytest.mark.parametrize(
    ("fec", "fault"),
    [
        ("none", lambda y, rng: air.with_tone(y, -17, rng)),
        ("conv", lambda y, rng: air.with_gain_step(y, 6, rng)),
    ],
    ids=["a weak tone", "a gain step"],
)
def test_qam_survives(waveform, fec, fault):
    frame, rng = mpdd.Frame(waveform, modulation="16qam"), np.random.default_rng(8)
    sent = air.payloads(20, 500)
    fec = "conv" if waveform == "ofdm" else fec  # A tone hides whole subcarriers.
    heard = [fault(air.noisy(x, 30, rng), rng) for x in air.bursts(frame, sent, fec=fec)]
    assert air.arrived([packet for y in heard for packet in air.receive(frame, y)], sent) == 20


def test_stats_name_the_tone_that_was_cancelled():
    frame, sent = mpdd.Frame("ofdm"), air.payloads(2, 500)
    x = np.hstack(air.bursts(frame, sent, fec="conv"))
    y = air.noisy(x + air.turned(np.full(x.shape, 0.5), 0.8 - 0.123), 20, np.random.default_rng(7))
    graph, receiver = gr.top_block(), mpdd.receiver(frame, 1e6)
    graph.connect(blocks.vector_source_c(y[0].tolist()), receiver)
    packets, stats = air.listen(graph, receiver)
    finish(graph)
    assert [bytes(payload) for _, payload in air.messages(packets)] == sent
    tones_hz = np.hstack([each["interferer_hz"] for each in air.messages(stats)])
    assert tones_hz == pytest.approx([-123e3] * 2, abs=200)


def test_an_antenna_with_less_gain_still_counts():
    rng, sent = np.random.default_rng(3), air.payloads(5, 600)
    x = np.array([[1, 1], [1, -1]]) / np.sqrt(2) @ np.hstack(air.bursts(FRAME, sent, 2))
    assert air.arrived(air.receive(FRAME, air.noisy(x, 18, rng) * [[1], [0.1]], 2), sent) == 5


def test_llrs_allow_for_the_estimates_error():
    """At 1 bin that error is a quarter of the noise. LMMSE's own LLRs are true."""
    rng, doubted = np.random.default_rng(4), []
    for seed in range(6):
        sender = mpdd.dsp.Transmitter(FRAME, pilot_share=0.3)
        paths = {"profile": "TDL-C", "delay_spread_s": 300e-9, "max_doppler_bins": 1}
        scenario = mpdd.Scenario(carrier_hz=4e9, sample_rate_hz=3.84e6, seed=seed, paths=paths)
        y = air.noisy(air.faded(sender.burst(rng.bytes(1500)), scenario), 9, rng)
        chain = mpdd.dsp.Receiver(FRAME, algorithm="lmmse")._chain
        (heard,) = chain.process(y) + chain.finish()
        llrs = heard.decoded.llrs
        doubted += list(((llrs > 0) != sender._writer.bits())[abs(abs(llrs) - np.log(19)) < 0.5])
    assert len(doubted) > 2000 and np.mean(doubted) == pytest.approx(0.05, rel=0.35)


def test_preambles_that_come_faster_than_headers_are_dropped_and_counted():
    frame, sent = mpdd.Frame(symbols=2048), air.payloads(1)
    (x,) = air.bursts(frame, sent)
    flood = np.tile(x[:, : 4 * 700], 200)
    receiver = mpdd.dsp.Receiver(frame)
    y = np.hstack([flood, np.zeros((1, 50_000)), x])
    packets = receiver.process(air.noisy(y, 25, np.random.default_rng(5))) + receiver.finish()
    tried, dropped = receiver._chain.front_end.header_failures(), receiver.dropped()
    assert tried + dropped["preambles_dropped"] == 200
    assert tried <= 17 + 200 * 700 / (3 * frame.samples)
    assert air.arrived(packets, sent) == 1


def tdl_c(bins, spread_s=300e-9):
    return {"profile": "TDL-C", "delay_spread_s": spread_s, "max_doppler_bins": bins}


def outcome(paths, frame, sending, snr_db=30):
    """The packets that arrive of four, and the commonest advice."""
    frame, sent, rng = mpdd.Frame(**frame), air.payloads(4, 500), np.random.default_rng(6)
    receiver, packets = mpdd.dsp.Receiver(frame), []
    for seed, x in enumerate(air.bursts(frame, sent, padding_samples=3000, **sending)):
        scenario = mpdd.Scenario(carrier_hz=4e9, sample_rate_hz=3.84e6, seed=seed, paths=paths)
        packets += receiver.process(air.noisy(air.faded(x, scenario), snr_db, rng))
    advice = receiver.advice()
    return air.arrived(packets, sent), max(advice, key=advice.get, default="")


@pytest.mark.parametrize(
    ("paths", "frame", "sending", "key"),
    [
        ([{}, {"delay_samples": 40, "gain": 0.7}], {}, {}, "prefix"),
        (tdl_c(3), {}, {}, "symbols"),
        ([{}, {"delay_samples": 4, "doppler_hz": 120e3, "gain": 0.8}], {}, {}, "max_doppler_bins"),
        (tdl_c(1.2), {}, {"pilot_share": 0.02}, "pilot_share"),
        (tdl_c(0.8), {}, {"burst_format": 1}, "burst_format"),
    ],
)
def test_the_advice_names_a_setting_that_works(paths, frame, sending, key):
    arrived, advice = outcome(paths, frame, sending)
    assert arrived < 4 and f"{key} to " in advice
    for name, value in re.findall(r"(\w+) to ([\d.]+)", advice):
        (sending if name in ("pilot_share", "burst_format") else frame)[name] = json.loads(value)
    assert outcome(paths, frame, sending)[0] == 4


@pytest.mark.parametrize(("modulation", "snr_db"), [("qpsk", 3), ("16qam", 12), ("64qam", 15)])
def test_a_low_snr_is_not_blamed_on_the_spread(modulation, snr_db):
    assert outcome(tdl_c(0.5), {"modulation": modulation}, {}, snr_db) == (0, "")
