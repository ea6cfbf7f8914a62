"""The queues of the transmitter and the receiver, and what they count as dropped."""

import threading

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, mpdd

import air
from support import finish, wait_until

FRAME = mpdd.Frame()
NONE_DROPPED = {"packets_dropped": 0, "stats_dropped": 0, "preambles_dropped": 0}


def test_a_full_transmitter_drops_and_the_receiver_counts_the_loss(capfd):
    graph, receiver = gr.top_block(), mpdd.receiver(FRAME)
    transmitter = mpdd.transmitter(FRAME, queue_length=2)
    graph.connect(transmitter, receiver)
    packets, stats = air.listen(graph, receiver)
    transmitter.send(b"a")
    transmitter.send(b"b")
    with pytest.raises(RuntimeError, match="queue_length of 2"):
        transmitter.send(b"c")
    for _ in range(3):
        transmitter._source._post(
            pmt.intern("packets"), pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(1, 0))
        )
    assert (transmitter.waiting(), transmitter.dropped()) == (2, 1)
    graph.start()
    wait_until(lambda: packets.num_messages() == 2)
    transmitter.send(b"d")
    transmitter.close()
    graph.wait()
    assert [bytes(data) for _, data in air.messages(packets)] == [b"a", b"b", b"d"]
    assert transmitter.dropped() == receiver.counts()["packets_lost"] == 4
    assert "".join(capfd.readouterr()).count("packets are dropped") == 1
    assert receiver.dropped() == NONE_DROPPED
    assert NONE_DROPPED.items() <= air.messages(stats)[-1].items()


def test_without_a_length_only_the_bytes_are_bounded():
    transmitter = mpdd.transmitter(FRAME)
    for _ in range(100_000):
        transmitter.send(b"")
    with pytest.raises(RuntimeError, match="256 MiB"):
        for _ in range(4100):
            transmitter.send(bytes(65535))
    assert transmitter.dropped() == 1 and transmitter.waiting() > 103_900


class stalled(gr.basic_block):
    """Hangs on its first message until it is released."""

    def __init__(self):
        super().__init__("stalled", None, None)
        self.released, self.count = threading.Event(), 0
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.take)

    def take(self, _):
        self.count += 1
        self.released.wait(60)


@pytest.mark.parametrize(("port", "other"), [("packets", "stats"), ("stats", "packets")])
def test_a_stalled_subscriber_misses_messages_and_the_others_do_not(port, other, capfd):
    graph, receiver, slow = gr.top_block(), mpdd.receiver(FRAME, queue_length=3), stalled()
    transmitter = mpdd.transmitter(FRAME)
    graph.connect(transmitter, receiver)
    graph.msg_connect(receiver, port, slow, "in")
    packets, stats = air.listen(graph, receiver)
    graph.start()
    for count in range(1, 11):
        transmitter.send(b"a")
        wait_until(
            lambda n=count: slow.count and packets.num_messages() == stats.num_messages() == n
        )
    slow.released.set()
    wait_until(lambda: slow.count == 4)
    transmitter.send(b"a")
    wait_until(lambda: slow.count == 5 and stats.num_messages() == 11)
    transmitter.close()
    graph.wait()
    dropped = NONE_DROPPED | {f"{port}_dropped": 6}
    assert receiver.dropped() == dropped and dropped.items() <= air.messages(stats)[-1].items()
    assert receiver.counts() == {"packets_good": 11, "packets_lost": 0, "crc_failures": 0}
    said = "".join(capfd.readouterr())
    assert said.count(f"{port} are dropped") == 1 and f"{other} are dropped" not in said


def test_a_flood_of_preambles_is_counted_over_restarts():
    frame = mpdd.Frame("afdm", 1024)
    (x,) = air.bursts(frame, [b"a"], oversampling=2)[0]
    y = air.noisy(
        np.hstack([np.tile(x[:1100], 30), np.zeros(10000), x]), 25, np.random.default_rng(0), 2
    )
    kernel = mpdd.dsp.Receiver(frame, oversampling=2)
    assert [each.payload for each in kernel.process(y) + kernel.finish()] == [b"a"]
    count = kernel.dropped()["preambles_dropped"]
    graph, receiver = gr.top_block(), mpdd.receiver(frame, oversampling=2)
    source = blocks.vector_source_c(y.tolist())
    graph.connect(source, receiver)
    _, stats = air.listen(graph, receiver)
    for runs in (1, 2):
        source.rewind()
        finish(graph)
        assert receiver.dropped()["preambles_dropped"] == runs * count > 0
        assert air.messages(stats)[-1]["preambles_dropped"] == runs * count


@pytest.mark.parametrize("make", [mpdd.transmitter, mpdd.receiver])
@pytest.mark.parametrize("length", [0, -1, 2**40])
def test_a_queue_needs_a_length(make, length):
    with pytest.raises(ValueError, match=f"queue_length is {length}"):
        make(FRAME, queue_length=length)
