"""What the receiver says when bursts fail: on arrays, in `stats`, and in `mpdd rx`."""

import json

import numpy as np
import pytest
from gnuradio import blocks, gr, mpdd
from gnuradio.mpdd._cli import main

import air
from support import finish, gaussian, tag

FRAME = mpdd.Frame()
SENT = air.payloads(3, 500)


def streamed(y, chunk=10_000_000):
    graph, receiver = gr.top_block(), mpdd.receiver(FRAME, 1e6)
    graph.connect(blocks.vector_source_c(y[0].tolist(), tags=[tag(0, "rx_time", 1.0)]), receiver)
    stores = air.listen(graph, receiver)
    finish(graph, chunk)
    assert receiver.failure() == ""
    return map(air.messages, stores)


def too_fast(x):
    """Jakes fading on three taps, with Doppler shifts of up to 3 bins."""
    rng = np.random.default_rng(0)
    dopplers = 3 / FRAME.symbols * np.cos(rng.uniform(0, np.pi, 48))
    paths = list(map(mpdd.Path, [0, 5, 12] * 16, dopplers, gaussian(rng, 48) / np.sqrt(48)))
    return air.noisy(air.multipath(x, paths), 30, rng)


@pytest.mark.parametrize("chunk", [1024, 10_000_000])
def test_a_burst_whose_header_failed_has_stats_in_its_place(chunk):
    bursts, rng = air.bursts(FRAME, SENT), np.random.default_rng(0)
    header = slice(4 * (512 + FRAME.samples + 8), 4 * (512 + 3 * FRAME.samples + 8))
    bursts[1][:, header] = air.bursts(mpdd.Frame("otfs"), SENT)[1][:, header]
    packets, stats = streamed(air.noisy(np.hstack(bursts), 25, rng), chunk)
    assert [bytes(data) for _, data in packets] == SENT[::2]
    assert [each["header_ok"] for each in stats] == [True, False, True]
    assert [each["packets_good"] for each in stats] == [1, 1, 2]
    assert stats[0].keys() == stats[1].keys() and stats[0]["advice"] == stats[2]["advice"] == ""
    starts = 32 + bursts[0].shape[1] * np.arange(3)
    assert [each["start_sample"] for each in stats] == starts.tolist()
    assert [(sum(each["rx_time"]) - 1) * 4e6 for each in stats] == pytest.approx(starts, abs=0.1)


def test_the_block_and_the_arrays_give_the_same_advice(capfd):
    y = too_fast(np.hstack(air.bursts(FRAME, SENT)))
    kernel = mpdd.dsp.Receiver(FRAME, 1e6)
    assert kernel.process(y) + kernel.finish() == []
    _, stats = streamed(y)
    said, log = [each["advice"] for each in stats if each["advice"]], "".join(capfd.readouterr())
    assert said and kernel.advice() == {each: said.count(each) for each in said}
    assert all(log.count(each) == 1 for each in said)


def test_rx_gives_the_receivers_advice_in_place_of_the_snr(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.yaml").write_text("{carrier_hz: 2.4e9, sample_rate_hz: 1e6, paths: [{}]}")
    (tmp_path / "in.bin").write_bytes(b"".join(SENT))
    assert main(["tx", "s.yaml", "in.bin", "a.cf32"]) == 0
    y = too_fast(np.fromfile("a.cf32", np.complex64)[None]).astype(np.complex64)
    y.tofile("b.cf32")
    kernel = mpdd.dsp.Receiver(FRAME, 1e6)
    kernel.process(y), kernel.finish(), capsys.readouterr()
    assert main(["rx", "s.yaml", "b.cf32", "out.bin", "--json"]) == 1
    out, err = capsys.readouterr()
    advice = json.loads(out)["advice"]
    assert advice == list(kernel.advice()) != [] and all(each in err for each in advice)
    assert "--fec" not in err
