"""The block, the arrays and the sweep share one receiver back end, and one table of codes."""

import pathlib

import numpy as np
import pytest
import yaml
from gnuradio import blocks, gr, mpdd
from gnuradio.mpdd import _native
from gnuradio.mpdd._link.radio import ReceiverChain
from gnuradio.mpdd._sweep import packing

import air
from support import finish, gaussian

LENGTH = 6000
ALGORITHM = "lmmse"  # EP doubts a frame that its CSI does not explain, which hides stale CSI.
CASES = [("afdm", "qpsk", 1), ("ofdm", "16qam", 1), ("otfs", "qpsk", 2)]


class FadingTransmitter(mpdd.dsp.Transmitter):
    """The signal vanishes for a quarter of each burst, and meanwhile a strong interferer is heard.

    The CSI from before would turn that interference into confident LLRs.
    """

    def burst(self, payload):
        x = super().burst(payload)
        first, count = x.shape[1] // 2, x.shape[1] // 20
        x[:, first : first + 5 * count] = 0
        interference = np.sqrt(1e8 * air.POWER) * gaussian(np.random.default_rng(1), len(x), count)
        x[:, first + 2 * count : first + 3 * count] = interference
        return x


def faded(frame, streams, fec):
    sent = air.payloads(1, LENGTH * streams * frame.bits_per_symbol // 2)
    x = FadingTransmitter(frame, 1.0, streams, fec=fec).burst(sent[0])
    return sent, air.noisy(x, 25, np.random.default_rng(2)).astype(np.complex64)


def by_block(frame, y, **options):
    graph = gr.top_block()
    receiver = mpdd.receiver(frame, 1.0, len(y), len(y), ALGORITHM, **options)
    for port, row in enumerate(y):
        graph.connect(blocks.vector_source_c(row), (receiver, port))
    packets, _ = air.listen(graph, receiver)
    finish(graph)
    return [bytes(payload) for _, payload in air.messages(packets)], receiver.counts()


def by_arrays(frame, y):
    receiver = mpdd.dsp.Receiver(frame, 1.0, len(y), len(y), ALGORITHM)
    return [each.payload for each in receiver.process(y) + receiver.finish()], receiver.counts()


@pytest.mark.parametrize("fec", ["none", "conv"])
@pytest.mark.parametrize(("waveform", "modulation", "streams"), CASES)
def test_block_arrays_and_sweep_agree_through_a_fade(
    waveform, modulation, streams, fec, monkeypatch
):
    """The code fills the erased frames in; without one the packet fails its CRC."""
    frame = mpdd.Frame(waveform, modulation=modulation)
    sent, y = faded(frame, streams, fec)
    lost = int(fec == "none")
    counts = {"packets_good": 1 - lost, "packets_lost": lost, "crc_failures": lost}
    expected = [] if lost else sent, counts
    assert by_arrays(frame, y) == expected
    assert by_block(frame, y, threads=streams) == expected

    monkeypatch.setattr(packing, "Transmitter", FadingTransmitter)
    scenario = {"carrier_hz": 1e9, "sample_rate_hz": 1e6, "snr_db": 25}
    scenario |= {"tx": {"antennas": streams}, "rx": {"antennas": streams}}
    scenario |= {
        "paths": [
            {"departure_deg": [angle, 0], "arrival_deg": [angle, 0]}
            for angle in (30, -30)[:streams]
        ]
    }
    scenario |= {"frame": {"waveform": waveform, "modulation": modulation}}
    scenario |= {"detector": {"algorithm": ALGORITHM}}
    experiment = {"scenario": scenario, "measure": "packet_errors", "knowledge": "estimated"}
    experiment |= {"fec": fec, "packet_bytes": len(sent[0]), "per_scene": {"packets": 1}}
    (row,) = mpdd.sweep(experiment | {"stop": {"scenes": 1}}, workers=0)
    assert row["per"] == lost


class CountingDetector:
    def __init__(self, frame):
        self.kernel, self.frames = mpdd.dsp.Detector(frame, 1, 1, "ep", "llr"), 0
        self.set_channel = self.kernel.set_channel

    def detect(self, y, starts, priors):
        self.frames += len(starts)
        return self.kernel.detect(y, starts, priors)


def chain_with(frame, detector):
    return ReceiverChain(_native.BurstFormat(frame, 1.0, 1, 4, None), 1, lambda: detector)


def test_frames_without_csi_reach_no_detector_and_have_llrs_of_zero():
    frame = mpdd.Frame()
    detector = CountingDetector(frame)
    chain = chain_with(frame, detector)
    (heard,) = chain.process(faded(frame, 1, "conv")[1]) + chain.finish()
    erased = ~heard.decoded.llrs.reshape(-1, 2 * (frame.symbols - 51)).any(axis=1)
    assert erased.any() and not erased[0] and not erased[-1]
    assert detector.frames == np.count_nonzero(~erased)


def test_a_detectors_result_of_the_wrong_shape_is_refused():
    frame = mpdd.Frame()
    detector = CountingDetector(frame)
    detector.detect = lambda y, starts, priors: np.zeros(y.shape)
    with pytest.raises(ValueError, match="the detector's result's shape"):
        chain_with(frame, detector).process(np.hstack(air.bursts(frame, air.payloads(3))))


def test_the_block_file_offers_the_codes_of_the_table():
    file = pathlib.Path(__file__).parents[1] / "grc" / "mpdd_transmitter.block.yml"
    (fec,) = (
        each for each in yaml.safe_load(file.read_text())["parameters"] if each["id"] == "fec"
    )
    assert fec["options"] == list(_native.CODE_RATES)


@pytest.mark.parametrize("fec", _native.CODE_RATES)
def test_a_codes_rate_is_what_it_sends(fec):
    coded_bits = _native.PayloadCodec(mpdd.Frame(), LENGTH, fec, 4).coded_bits()
    assert 8 * LENGTH / coded_bits == pytest.approx(_native.CODE_RATES[fec], rel=1e-3)
