"""The transmitter's paced mode."""

import math
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, mpdd

from support import finish, tags_of, wait_until

FRAME, RATE_HZ, RADIO_HZ = mpdd.Frame(), 50e3, 200e3


def paced(pace, streams=1):
    graph = gr.top_block()
    transmitter = mpdd.transmitter(FRAME, RATE_HZ, streams, pace=pace)
    sinks = [blocks.vector_sink_c() for _ in range(streams)]
    for port, sink in enumerate(sinks):
        graph.connect((transmitter, port), sink)
    return graph, transmitter, sinks


def post(transmitter, payload, time_s):
    about = pmt.to_pmt({} if time_s is None else {"tx_time": time_s})
    pdu = pmt.cons(about, pmt.init_u8vector(len(payload), list(payload)))
    transmitter._source._post(pmt.intern("packets"), pdu)


def end_sender(transmitter):
    transmitter._source._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))


def test_gaps_are_zeros_and_the_stream_is_never_ahead_of_the_clock():
    graph, transmitter, sinks = paced(2, streams=2)
    began = time.monotonic()
    graph.start()
    for payload in (b"one", b"two"):
        enough = len(sinks[0].data()) + 40_000
        wait_until(lambda enough=enough: sinks[0].nitems_read(0) > enough)
        transmitter.send(payload)
    transmitter.close()
    graph.wait()
    sent = np.array([sink.data() for sink in sinks])
    assert sent.shape[1] / RADIO_HZ <= 2 * (time.monotonic() - began + 0.005)

    writer, wanted = mpdd.dsp.Transmitter(FRAME, RATE_HZ, 2), np.zeros_like(sent)
    marks = tags_of(sinks[1], "burst_len")
    for (start, length), payload in zip(marks, (b"one", b"two"), strict=True):
        wanted[:, start : start + length] = writer.burst(payload)
    assert np.array_equal(sent, wanted) and len(sinks[1].tags()) == 2
    assert marks[0][0] > 40_000 and sum(marks[1]) == sent.shape[1]


@pytest.mark.parametrize("chunk", [333, 10_000_000])
def test_a_tx_time_counts_from_the_first_sample_and_a_late_packet_is_dropped(chunk):
    graph, transmitter, (sink,) = paced(math.inf)
    for payload, time_s in ((b"a", 0.25), (b"late", 0.26), (b"b", 0.7), (b"next", None)):
        post(transmitter, payload, time_s)
    end_sender(transmitter)
    finish(graph, chunk)
    receiver = mpdd.dsp.Receiver(FRAME, RATE_HZ)
    packets = receiver.process(np.array(sink.data())) + receiver.finish()
    assert [packet.payload for packet in packets] == [b"a", b"b", b"next"]
    length = tags_of(sink, "burst_len")[1][1]
    assert [packet.start_sample for packet in packets] == [50_000, 140_000, 140_000 + length]
    assert transmitter.dropped() == 1 and len(sink.tags()) == 3


def test_a_burst_that_waits_for_its_time_holds_up_no_stop():
    graph, transmitter, (sink,) = paced(1e-2)
    post(transmitter, b"later", 1e6)
    graph.start()
    wait_until(lambda: sink.nitems_read(0) > 0)
    graph.stop()
    graph.wait()
    sink.reset()
    graph.start()
    wait_until(sink.data)
    graph.stop()
    graph.wait()
    assert not any(sink.data()) and not sink.tags()
    assert (transmitter.waiting(), transmitter.dropped(), transmitter.failure()) == (0, 0, "")


@pytest.mark.parametrize(
    ("rate_hz", "pace"), [(RATE_HZ, 0), (RATE_HZ, -1), (RATE_HZ, math.nan), (1, 1)]
)
def test_a_wrong_pace_is_refused(rate_hz, pace):
    with pytest.raises(ValueError, match=r"pace is .*1,000 samples a second, at sample_rate_hz"):
        mpdd.transmitter(FRAME, rate_hz, pace=pace)
