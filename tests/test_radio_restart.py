"""The transmitter, the receiver and the modulator after stop() and start(), and lock()."""

import contextlib
import time

import numpy as np
import pytest
from gnuradio import blocks, gr, mpdd

import air
from support import error_db, finish, gaussian, tag, wait_until

FRAME = mpdd.Frame()


class held_sink(gr.sync_block):
    """Takes `limit` samples in a run, and leaves the others in its buffer."""

    def __init__(self, limit):
        super().__init__("held_sink", [np.complex64], None)
        self.next_limit = limit

    def start(self):
        self.limit, self.samples, self.tags = self.next_limit, [], []
        return True

    def work(self, inputs, _):
        count = min(len(inputs[0]), self.limit - len(self.samples))
        self.tags += [(str(each.key), each.offset) for each in self.get_tags_in_window(0, 0, count)]
        self.samples.extend(inputs[0][:count].tolist())
        time.sleep(0 if count else 0.002)
        return count

    def places(self, key):
        return [place for name, place in self.tags if name == key]


class fed_source(gr.sync_block):
    """Puts out what `feed` gives it, and ends on None."""

    def __init__(self):
        super().__init__("fed_source", None, [np.complex64])
        self.parts = []

    def feed(self, samples, *tags):
        self.parts.append((samples, tags))

    def work(self, _, out):
        if not self.parts:
            time.sleep(0.002)
            return 0
        samples, tags = self.parts[0]
        if samples is None:
            return -1
        for each in tags:
            self.add_item_tag(0, self.nitems_written(0) + each.offset, each.key, each.value)
        count = min(len(out[0]), len(samples))
        out[0][:count] = samples[:count]
        self.parts[:1] = [(samples[count:], ())] * (count < len(samples))
        return count


def stop(graph):
    graph.stop()
    graph.wait()


@pytest.fixture(params=["stop", "lock"])
def restart(request):
    """Both ways empty GNU Radio's buffers, and count from 0 again."""

    @contextlib.contextmanager
    def paused(graph):
        if request.param == "lock":
            graph.lock()
            yield
            graph.unlock()
        else:
            stop(graph)
            yield
            graph.start()

    return paused


def test_the_transmitter_starts_again_with_the_burst_that_was_cut_short(restart):
    sent = air.payloads(2, 5000)
    graph, transmitter, sink = gr.top_block(), mpdd.transmitter(FRAME), held_sink(1001)
    graph.connect(transmitter, sink)
    transmitter.send(sent[0])
    graph.start()
    wait_until(lambda: len(sink.samples) == sink.limit)
    wanted = np.hstack(air.bursts(FRAME, sent, padding_samples=None))[0]
    with restart(graph):
        transmitter.send(sent[1])
        sink.next_limit = size = len(wanted)
    wait_until(lambda: len(sink.samples) == size)
    stop(graph)
    assert np.array_equal(sink.samples, wanted) and transmitter.failure() == ""
    assert sink.places("tx_sob") == sink.places("burst_len") == [0, size // 2]
    assert sink.places("tx_eob") == [size // 2 - 1, size - 1]


def test_the_receiver_begins_a_new_stream_and_keeps_its_counts(restart):
    bursts = [x[0] for x in air.bursts(FRAME, air.payloads(4), padding_samples=None)]
    size, half = len(bursts[0]), 5000
    graph, source, receiver = gr.top_block(), fed_source(), mpdd.receiver(FRAME, 250e3)
    graph.connect(source, receiver)
    packets, _ = air.listen(graph, receiver)
    source.feed(np.hstack([bursts[0], bursts[1][:half]]), tag(0, "rx_time", 1.0))
    graph.start()
    wait_until(lambda: packets.num_messages() and receiver._sync.nitems_read(0) == size + half)
    with restart(graph):
        pass
    source.feed(np.hstack([bursts[1][half:], bursts[2]]))
    source.feed(bursts[3], tag(0, "rx_time", 7.0))
    wait_until(lambda: packets.num_messages() == 3)
    stop(graph)

    first, untimed, last = got = [about for about, _ in air.messages(packets)]
    assert [each["sequence"] for each in got] == [0, 2, 3]
    assert [each["start_sample"] - 32 for each in got] == [0, size - half, 2 * size - half]
    assert [sum(each["rx_time"]) - 32e-6 for each in (first, last)] == pytest.approx([1, 7])
    assert "rx_time" not in untimed
    assert receiver.counts() == {"packets_good": 3, "packets_lost": 1, "crc_failures": 0}


def test_a_restart_under_load_costs_only_the_packets_under_way(restart):
    sent = air.payloads(40, 2000)
    x = np.hstack(air.bursts(FRAME, sent, padding_samples=None))[0]
    graph, source = gr.top_block(), fed_source()
    # A detector that is slower than the rest keeps frames waiting in its buffer.
    receiver = mpdd.receiver(FRAME, algorithm="gabp", iterations=50, early_stop=False)
    graph.connect(source, receiver)
    packets, _ = air.listen(graph, receiver)
    source.feed(x[: len(x) // 2])
    graph.start()
    wait_until(packets.num_messages)
    with restart(graph):
        pass
    source.feed(x[len(x) // 2 :])
    source.feed(None)
    graph.wait()
    got = {about["sequence"]: bytes(data) for about, data in air.messages(packets)}
    assert got.keys() >= set(range(20, 40)) and all(sent[i] == got[i] for i in got)
    assert receiver.counts()["packets_lost"] == 40 - len(got)


def test_the_receiver_runs_again_after_the_end_of_a_stream():
    graph, receiver, sent = gr.top_block(), mpdd.receiver(FRAME), air.payloads(2)
    source = blocks.vector_source_c(np.hstack(air.bursts(FRAME, sent))[0].tolist())
    graph.connect(source, receiver)
    packets, _ = air.listen(graph, receiver)
    for _ in range(2):
        source.rewind()
        finish(graph)
    got = [(about["start_sample"], bytes(data)) for about, data in air.messages(packets)]
    assert got[:2] == got[2:] and [data for _, data in got[2:]] == sent


def test_the_modulator_marks_each_run_and_keeps_tags_in_place(restart):
    frame, x = mpdd.Frame("afdm", 16, 4), gaussian(np.random.default_rng(0), 96)
    graph, source, sink = gr.top_block(), fed_source(), held_sink(7)
    graph.connect(source, mpdd.modulator(frame), sink)
    source.feed(np.ones(37))
    graph.start()
    wait_until(lambda: len(sink.samples) == sink.limit)
    with restart(graph):
        sink.next_limit = 120
    source.feed(x, tag(95, "tx_eob"))
    wait_until(lambda: len(sink.samples) == 120)
    stop(graph)
    assert error_db(sink.samples, mpdd.dsp.modulate(frame, x)) < -110
    assert (sink.places("mpdd_frame"), sink.places("tx_eob")) == ([0], [119])


def test_the_receiver_tells_its_failure():
    receiver = mpdd.receiver(FRAME)
    damaged = blocks.vector_source_c([0] * 512, tags=[tag(0, "mpdd_header", "no header")])
    graph = gr.top_block()
    graph.connect(damaged, receiver._sink)
    finish(graph)
    assert "u8vector" in receiver.failure()
