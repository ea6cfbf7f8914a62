"""The transmitter and the receiver in flowgraphs."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, channels, gr, mpdd, pdu

import air
from support import WAVEFORMS, finish, tag, tags_of

FRAME = mpdd.Frame()


def sender(packets, frame=FRAME, **options):
    block = mpdd.transmitter(frame, **options)
    for packet in packets:
        block.send(packet)
    block.close()
    return block


@pytest.mark.slow
@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_ten_thousand_packets_all_arrive(waveform):
    """A third of them for each waveform. Half are back to back."""
    frame, rng = mpdd.Frame(waveform), np.random.default_rng(0)
    sent = [b"", *(rng.bytes(int(2 ** rng.uniform(0, 10))) for _ in range(3332)), rng.bytes(65535)]
    kernel = mpdd.dsp.Transmitter(frame, padding_samples=0)

    class source(gr.sync_block):
        def __init__(self):
            super().__init__("bursts", None, [np.complex64])
            self.left, self.packets = [], iter(sent)

        def work(self, _, out):
            if not len(self.left):
                if (packet := next(self.packets, None)) is None:
                    return -1
                gap = rng.integers(2) * rng.integers(3000) if packet else 0
                self.left = np.pad(kernel.burst(packet)[0], (gap, 0))
            count = min(len(out[0]), len(self.left))
            out[0][:count], self.left = self.left[:count], self.left[count:]
            return count

    graph, receiver, samples = gr.top_block(), mpdd.receiver(frame), source()
    graph.connect(samples, receiver)
    packets, _ = air.listen(graph, receiver)
    finish(graph)
    assert [bytes(payload) for _, payload in air.messages(packets)] == sent
    assert receiver.counts() == {"packets_good": len(sent), "packets_lost": 0, "crc_failures": 0}


@pytest.mark.parametrize("chunk", [1024, 10_000_000])
def test_through_the_stock_channel_model_with_statistics(chunk):
    sent, graph = air.payloads(20, 2000), gr.top_block()
    deviation = np.sqrt(4 * air.POWER / 100)
    model = channels.channel_model(deviation, 0.004, 1.00004, [0.9, 0, 0, 0, 0, 0, 0, 0, 0.3j])
    transmitter, receiver = sender(sent, sample_rate_hz=1e6), mpdd.receiver(FRAME, 1e6)
    graph.connect(transmitter, model, receiver)
    packets, stats = air.listen(graph, receiver)
    finish(graph, chunk)
    assert [(about["sequence"], bytes(data)) for about, data in air.messages(packets)] == list(
        enumerate(sent)
    )
    last = air.messages(stats)[-1]
    assert (last["packets_good"], last["packets_lost"]) == (20, 0)
    assert last["carrier_offset_hz"] == pytest.approx(16032, abs=60)
    assert last["snr_db"] == pytest.approx(19.5, abs=1)
    first, second = np.array(last["delay_samples"])[np.argsort(-np.abs(last["gain"]))[:2]]
    assert second - first == pytest.approx(2, abs=0.1)


def test_pdus_become_tagged_bursts_like_the_kernels():
    sent, graph, sinks = air.payloads(2), gr.top_block(), [blocks.vector_sink_c() for _ in range(2)]
    tags = [tag(0, "len", 200), tag(200, "len", 200), tag(200, "tx_time", (3, 0.5))]
    source = blocks.vector_source_b(list(b"".join(sent)), tags=tags)
    cutter, transmitter = (
        pdu.tagged_stream_to_pdu(gr.types.byte_t, "len"),
        mpdd.transmitter(FRAME, 1, 2),
    )
    graph.connect(source, cutter)
    graph.msg_connect(cutter, "pdus", transmitter, "packets")
    for port, sink in enumerate(sinks):
        graph.connect((transmitter, port), sink)
    finish(graph)
    wanted = np.hstack(air.bursts(FRAME, sent, 2, padding_samples=None))
    assert np.array_equal([sink.data() for sink in sinks], wanted)
    size = wanted.shape[1] // 2
    for sink in sinks:
        assert tags_of(sink, "tx_sob") == [(0, True), (size, True)]
        assert tags_of(sink, "tx_eob") == [(size - 1, True), (2 * size - 1, True)]
        assert tags_of(sink, "burst_len") == [(0, size), (size, size)]
        assert tags_of(sink, "tx_time") == [(size, (3, 0.5))]


def test_two_by_two_and_lost_packets_are_counted():
    sent, rng = air.payloads(6), np.random.default_rng(1)
    bursts = air.bursts(FRAME, sent, 2, fec="conv")
    bursts[1][:] = 0
    bursts[3][:, 5600:] = 0
    y = air.noisy(air.multipath(np.hstack(bursts), air.five_paths(rng, 2, 2)), 22, rng)
    graph, receiver = gr.top_block(), mpdd.receiver(FRAME, 1, 2, 2, threads=2)
    for port, row in enumerate(y):
        graph.connect(blocks.vector_source_c(row.tolist()), (receiver, port))
    packets, _ = air.listen(graph, receiver)
    finish(graph)
    assert [bytes(data) for _, data in air.messages(packets)] == [sent[i] for i in (0, 2, 4, 5)]
    assert receiver.counts() == {"packets_good": 4, "packets_lost": 2, "crc_failures": 1}


def test_a_bad_pdu_is_skipped():
    graph, transmitter, receiver = gr.top_block(), mpdd.transmitter(FRAME), mpdd.receiver(FRAME)
    graph.connect(transmitter, receiver)
    packets, _ = air.listen(graph, receiver)
    for data in (pmt.intern("text"), pmt.make_u8vector(65536, 0), pmt.make_u8vector(3, 7)):
        transmitter._source._post(pmt.intern("packets"), pmt.cons(pmt.PMT_NIL, data))
    transmitter._source._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    finish(graph)
    assert [bytes(data) for _, data in air.messages(packets)] == [b"\7\7\7"]
