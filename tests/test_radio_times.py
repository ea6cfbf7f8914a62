"""`tx_time` and `rx_time`."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, mpdd

import air
from support import finish, tag, tags_of

FRAME, RATE_HZ, RADIO_HZ = mpdd.Frame(), 500e3, 2e6
EPOCH = 1_900_000_000
LEAD = 8 * air.OVERSAMPLING


def uhd_time(seconds, fraction):
    return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))


def since(seconds, time):
    """From UHD's form alone."""
    whole, fraction = pmt.tuple_ref(time, 0), pmt.tuple_ref(time, 1)
    assert pmt.is_uint64(whole) and pmt.is_real(fraction) and 0 <= pmt.to_double(fraction) < 1
    return pmt.to_uint64(whole) - seconds + pmt.to_double(fraction)


def sent_with(times, rate_hz=RATE_HZ, streams=1):
    graph, transmitter = gr.top_block(), mpdd.transmitter(FRAME, rate_hz, streams)
    sinks = [blocks.vector_sink_c() for _ in range(streams)]
    for port, sink in enumerate(sinks):
        graph.connect((transmitter, port), sink)
    for time in times:
        about = pmt.dict_add(pmt.make_dict(), pmt.intern("tx_time"), time)
        transmitter._source._post(pmt.intern("packets"), pmt.cons(about, pmt.make_u8vector(3, 7)))
    transmitter._source._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    finish(graph)
    return sinks


def tx_times(sink):
    return [each.value for each in sink.tags() if str(each.key) == "tx_time"]


def rx_times(y, tags, rate_hz=RATE_HZ, chunk=10_000_000):
    """Each packet's, or None. The statistics must agree."""
    graph, receiver = gr.top_block(), mpdd.receiver(FRAME, rate_hz)
    graph.connect(blocks.vector_source_c(np.ravel(y).tolist(), tags=tags), receiver)
    packets, stats = air.listen(graph, receiver)
    finish(graph, chunk)
    assert receiver.failure() == "" and packets.num_messages() == stats.num_messages()
    times = []
    for i in range(packets.num_messages()):
        time, same = (
            pmt.dict_ref(about, pmt.intern("rx_time"), pmt.PMT_NIL)
            for about in (pmt.car(packets.get_message(i)), stats.get_message(i))
        )
        assert pmt.equal(time, same)
        times.append(None if pmt.is_null(time) else time)
    return times


@pytest.mark.parametrize("flight", [0, 7.3])
def test_a_loopback_gives_tx_time_back_with_the_time_of_flight(flight):
    (sink,) = sent_with([uhd_time(EPOCH + 1, 1e-6)])
    (first_sample,) = tx_times(sink)
    assert since(EPOCH + 1, first_sample) == pytest.approx(1e-6 - 8 / RATE_HZ, abs=1e-14)
    y = air.noisy(air.delayed(np.array(sink.data()), flight), 25, np.random.default_rng(0))
    (time,) = rx_times(y, [tag(0, "rx_time", first_sample)])
    assert since(EPOCH + 1, time) == pytest.approx(1e-6 + flight / RADIO_HZ, abs=0.05 / RADIO_HZ)


def test_the_time_is_that_of_the_strongest_path():
    paths = [mpdd.Path(0, 0, 0.3), mpdd.Path(2.5), mpdd.Path(14, 0, 0.2j)]
    y = air.multipath(air.bursts(FRAME, [b"a"])[0], paths)
    (time,) = rx_times(y, [tag(0, "rx_time", uhd_time(0, 0))])
    assert since(0, time) * RADIO_HZ == pytest.approx(LEAD + 10, abs=0.05)


@pytest.mark.parametrize("chunk", [1024, 10_000_000])
def test_times_hold_across_overflows(chunk):
    bursts = air.bursts(FRAME, air.payloads(5), padding_samples=3000)
    size, whole = bursts[0].shape[1], np.hstack(bursts)[0]
    # In the padding; a whole burst; and the start of a chirp, which its burst outlives.
    gaps = [
        (size - 2000, size - 500),
        (2 * size - 9, 3 * size - 5),
        (4 * size - 700, 4 * size + 90),
    ]
    kept = np.delete(np.arange(len(whole)), np.hstack([np.arange(*gap) for gap in gaps]))
    tags = []
    for sample in [0, *(end for _, end in gaps)]:
        offset = int(np.searchsorted(kept, sample))
        tags += [tag(offset, "rx_time", uhd_time(EPOCH, 0.99 + sample / RADIO_HZ))]
        tags += [tag(offset, "rx_rate", RADIO_HZ)]
    times = rx_times(whole[kept], tags, 1, chunk)
    starts = [(since(EPOCH, time) - 0.99) * RADIO_HZ for time in times]
    assert starts == pytest.approx(LEAD + size * np.array([0, 1, 3, 4]), abs=0.05)


def test_a_new_rate_counts_from_its_sample_and_no_time_is_made_up(capfd):
    bursts = air.bursts(FRAME, air.payloads(4))
    size = bursts[0].shape[1]
    tags = [tag(size, "rx_time", 5.0), tag(2 * size, "rx_rate", 1e6), tag(3 * size, "rx_time", "a")]
    untimed, first, second, voided = rx_times(np.hstack(bursts), tags)
    assert untimed is None and voided is None
    assert since(5, first) == pytest.approx(LEAD / RADIO_HZ, abs=1e-8)
    assert since(5, second) == pytest.approx(size / RADIO_HZ + LEAD / 1e6, abs=2e-8)
    assert "rx_time is a" in "".join(capfd.readouterr())


def test_every_clear_form_of_tx_time_leaves_in_uhds():
    forms = [pmt.to_pmt(form) for form in [(3, 0.5), (3.0, 0.5), (1, 2.5), 3.5]]
    forms += [uhd_time(3, 0.5), pmt.cons(pmt.from_uint64(3), pmt.from_double(0.5))]
    for sink in sent_with(forms, streams=2):
        seconds = [since(3, time) for time in tx_times(sink)]
        assert seconds == pytest.approx([0.5 - 8 / RATE_HZ] * len(forms), abs=1e-14)


def test_a_packet_with_a_wrong_tx_time_is_not_sent(capfd):
    wrong = ["soon", (3,), (3, 0.5, 1), (-1, 0.5), (3, np.nan), np.inf, 1e19, (3, "a"), 1j, True]
    (sink,) = sent_with([*map(pmt.to_pmt, wrong), pmt.from_long(2)])
    assert len(tags_of(sink, "tx_sob")) == len(tx_times(sink)) == 1
    assert "".join(capfd.readouterr()).count("packet ignored: tx_time is") == len(wrong)


@pytest.mark.parametrize(
    ("rate_hz", "time", "words"), [(1, 20.5, "sample_rate_hz is 1"), (RATE_HZ, 0, "before time 0")]
)
def test_a_tx_time_that_cannot_be_moved_gets_a_warning(rate_hz, time, words, capfd):
    (sink,) = sent_with([pmt.to_pmt(time)], rate_hz)
    assert [since(0, each) for each in tx_times(sink)] == [time]
    assert words in "".join(capfd.readouterr())
