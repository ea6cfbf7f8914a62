"""The radar's front end, on a radio's samples that are made here."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, mpdd
from radar_loop import (
    CARRIER,
    CELL,
    FRAME,
    FRAMES,
    LATENCY,
    LIGHT,
    RATE,
    TARGETS,
    Listener,
    transceiver,
    worst_error,
)
from scipy import signal

from support import EVERY_WAVEFORM, finish, gaussian, tag, wait_until

ESTIMATE = 4 * FRAMES * FRAME.samples  # in the radio's samples
LEAKAGE = 0.3


def sent(count, frame=FRAME, oversampling=4):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    radar = transceiver(frame, oversampling=oversampling)
    graph.connect(blocks.vector_source_c([]), radar, blocks.head(gr.sizeof_gr_complex, count), sink)
    finish(graph)
    return np.array(sink.data())


def echoes(
    estimates=4, targets=TARGETS, leakage=LEAKAGE, latency=LATENCY, gains=None, ripple=(), **radio
):
    """One antenna's samples without noise, by exact delays. `ripple` has the filters' echoes."""
    x = sent(estimates * ESTIMATE + 8192, **radio)
    rate = RATE * radio.get("oversampling", 4)
    turns = np.fft.fftfreq(len(x) + 8192)

    def delay(samples):
        return np.exp(-2j * np.pi * turns * samples)

    spectrum = np.fft.fft(x, len(turns)) * delay(latency)
    spectrum *= 1 + sum(gain * delay(samples) for samples, gain in ripple)
    heard, times = leakage * np.fft.ifft(spectrum), np.arange(len(turns)) / rate
    for (range_m, velocity), gain in zip(targets, gains or [1] * len(targets), strict=True):
        echo = np.fft.ifft(spectrum * delay(2 * range_m / LIGHT * rate))
        heard += (
            gain * LEAKAGE / 100 * echo * np.exp(4j * np.pi * velocity * CARRIER / LIGHT * times)
        )
    return heard[: len(x)]


def noisy(samples, noise_dbfs=-70):
    noise = gaussian(np.random.default_rng(1), *np.shape(samples))
    return np.atleast_2d(samples + noise * 10 ** (noise_dbfs / 20))


def wired(rows, tags=(), **options):
    graph, radar = gr.top_block(), transceiver(rx_streams=len(rows), **options)
    sources = [blocks.vector_source_c(row.tolist(), tags=list(tags)) for row in rows]
    for port, source in enumerate(sources):
        graph.connect(source, (radar, port))
    graph.connect(radar, blocks.head(gr.sizeof_gr_complex, 1), blocks.null_sink(8))
    return graph, radar, Listener(graph, radar), sources


def listen(rows, chunk=10_000_000, **options):
    graph, radar, heard, _ = wired(rows, every_frame=True, **options)
    finish(graph, chunk)
    assert not radar.failure()
    return heard


def latencies(heard):
    return [each["latency_samples"] for each in heard["status"] if each["locked"]]


def test_the_signal_has_its_level_and_keeps_clear_of_dc():
    x = sent(4 * ESTIMATE + 8192)
    assert 10 * np.log10(np.mean(abs(x) ** 2)) == pytest.approx(-14, abs=0.2) and max(abs(x)) < 1
    turns, density = signal.welch(x, nperseg=512, return_onesided=False, detrend=False)
    assert density[abs(turns - 0.2) > 0.19].max() < 1e-3 * density.max()


@pytest.mark.costly
@pytest.mark.parametrize("waveform", EVERY_WAVEFORM)
@pytest.mark.parametrize(("oversampling", "modulation"), [(4, "qpsk"), (2, "16qam"), (3, "bpsk")])
def test_three_targets_under_the_leakage(waveform, oversampling, modulation):
    radio = {"frame": mpdd.Frame(waveform, 256, 32, modulation), "oversampling": oversampling}
    heard = listen(noisy(echoes(2, **radio)), **radio)
    assert max(worst_error(heard["targets"])) < 0.02
    assert latencies(heard) == pytest.approx([LATENCY], abs=0.02)


def test_estimates_follow_each_other_however_the_stream_is_cut():
    whole, cut = (listen(noisy(echoes()), chunk) for chunk in (10_000_000, 333))
    ranges = [
        [target["range_m"] for each in run["targets"] for target in each["targets"]]
        for run in (whole, cut)
    ]
    assert ranges[0] == pytest.approx(ranges[1], abs=0.01)
    assert whole.count("map") == whole.count() >= 3 and whole.count("angle_map") == 0
    steps = np.diff([each["time_s"] for each in whole["targets"]])
    assert steps == pytest.approx(FRAMES * FRAME.samples / RATE)
    assert whole["targets"][-1]["skipped_frames"] == 0


@pytest.mark.parametrize("silence", [1_990_000, 0])
def test_any_latency_up_to_a_second(silence):
    samples = np.concatenate([np.zeros(silence), echoes(9, latency=0.5)])
    heard = listen(noisy(samples))
    assert latencies(heard) == pytest.approx([silence + 0.5], abs=0.02)
    assert max(worst_error(heard["targets"])) < 0.02


@pytest.mark.costly
@pytest.mark.parametrize("step", [-1, -3 * ESTIMATE - 7, 4 * FRAME.samples, -20, 1, 30_001])
@pytest.mark.parametrize("place", [2.5, 2.29, 2.95])
def test_it_locks_again_after_an_overflow_or_an_underflow(step, place):
    samples, at = echoes(13), int(place * ESTIMATE)
    samples = np.concatenate([samples[:at], np.zeros(max(step, 0)), samples[at + max(-step, 0) :]])
    heard = listen(noisy(samples))
    assert latencies(heard) == pytest.approx([LATENCY, LATENCY + step], abs=0.02)
    assert "overflow" in heard["status"][1]["reason"]
    assert max(worst_error(heard["targets"])) < 0.02
    # The time goes on through both: the last estimate ends within one more of the stream's end.
    end_s = (len(samples) + max(-step, 0) - LATENCY) / (4 * RATE)
    assert 0.4 < (end_s - heard["targets"][-1]["time_s"]) * 4 * RATE / ESTIMATE < 1.6


def test_rx_time_keeps_the_lock_through_an_overflow():
    at, lost = 50_000, 23_457
    samples = np.delete(echoes(6), np.s_[at : at + lost])
    times = [(0, 0.25), (at, 0.25 + (at + lost) / (4 * RATE))]
    tags = [
        tag(offset, "rx_time", pmt.make_tuple(pmt.from_uint64(2**31), pmt.from_double(time)))
        for offset, time in times
    ]
    heard = listen(noisy(samples), tags=[*tags, tag(99, "rx_time", "noon")])
    assert [each["locked"] for each in heard["status"]] == [True]
    assert max(worst_error(heard["targets"])) < 0.02 and heard.count() >= 4
    assert heard["targets"][-1]["skipped_frames"] > lost / (4 * FRAME.samples)


# About 2.5 dB from peak to peak in the signal's band.
RIPPLE = [(-2.3, 0.04j), (1.4, -0.1), (3.6, 0.07 + 0.05j)]


def test_the_filters_ripple_leaves_no_ghosts():
    heard = listen(noisy(echoes(ripple=RIPPLE), -85))
    assert max(worst_error(heard["targets"])) < 0.02


def test_ripple_that_rings_longer_needs_a_wider_spread():
    samples = noisy(echoes(ripple=[(-9, 0.05), (11, 0.05j)], targets=TARGETS[1:]))
    narrow = listen(samples)
    assert all(len(each["targets"]) > 2 for each in narrow["targets"]) and narrow.count()
    wide = listen(samples, leakage_spread_samples=3)
    assert max(worst_error(wide["targets"], TARGETS[1:])) < 0.02


def test_near_targets_and_clutter_stay_out_of_the_pulse():
    # A wall only 20 dB under the leakage would give each target a copy three cells behind it.
    targets = [(0.9 * CELL[0], 15), (3.1 * CELL[0], 0), (9.5 * CELL[0], -25)]
    heard = listen(noisy(echoes(targets=targets, gains=[1, 10, 3], ripple=RIPPLE)))
    assert max(worst_error(heard["targets"], targets)) < 0.05


def test_clutter_removal_leaves_what_moves():
    heard = listen(noisy(echoes(2)), remove="clutter")
    assert max(worst_error(heard["targets"], TARGETS[:2])) < 0.02


def test_a_carrier_offset_between_the_two_ends_is_taken_off():
    samples = echoes()
    samples = noisy(
        samples * np.exp(2j * np.pi * 150 / (4 * RATE) * np.arange(len(samples))) + 0.01
    )
    assert "max_carrier_offset_hz" in listen(samples)["status"][-1]["reason"]
    heard = listen(samples, max_carrier_offset_hz=200)
    assert heard["status"][0]["carrier_offset_hz"] == pytest.approx(150, abs=0.2)
    assert max(worst_error(heard["targets"])) < 0.02


def test_angles_with_another_leakage_at_each_antenna():
    azimuths, places = np.array([-30, 10, 45]), [0, 0.5, 1, 1.5]
    rows = []
    for k, x in enumerate(places):
        gains = list(np.exp(2j * np.pi * x * np.sin(np.radians(azimuths))))
        # The second antenna has the strongest leakage, and so gives the pulse.
        own = [0, 1, 0.5j, -0.7][k] * LEAKAGE
        leakage = echoes(2, [], own, LATENCY + 0.3 * (k - 1), ripple=RIPPLE[k:])
        rows.append(echoes(2, leakage=0, gains=gains, ripple=RIPPLE[1:]) + leakage)
    heard = listen(noisy(rows, -60), rx_positions_wl=places)
    assert max(worst_error(heard["targets"])) < 0.1 and heard.count("angle_map") == heard.count()
    for estimate in heard["targets"]:
        found = sorted(estimate["targets"], key=lambda each: each["range_m"])
        assert [each["azimuth_deg"] for each in found] == pytest.approx(azimuths, abs=0.3)


@pytest.mark.parametrize("late", [12, 1000])
def test_antennas_that_are_not_aligned_give_no_lock(late):
    heard = listen(noisy([echoes(2), echoes(2, latency=LATENCY + late) / 2]))
    assert heard.count() == 0 and "aligned" in heard["status"][-1]["reason"]


@pytest.mark.parametrize(
    ("scene", "noise_dbfs", "words"),
    [
        ({"leakage": 0, "targets": []}, -30, "not heard"),
        ({"leakage": 0, "targets": []}, -np.inf, "not heard"),
        ({"leakage": 0, "targets": []}, np.nan, "not heard"),
        ({"leakage": 0}, -70, "10 dB over"),
        ({"leakage": 0, "targets": [(900, 1.5)]}, -80, "moves"),
        ({"leakage": 0.03, "targets": [(1500, 0)], "gains": [100]}, -70, "not the first"),
        ({"leakage": 0.003, "targets": [(1500, 0)], "gains": [100]}, -70, "not the first"),
    ],
)
def test_without_leakage_it_says_why_and_reports_nothing(scene, noise_dbfs, words):
    heard = listen(noisy(echoes(**scene), noise_dbfs))
    assert heard.count() == heard.count("map") == 0 and words in heard["status"][-1]["reason"]
    for status in heard["status"]:
        assert not status["locked"] and status["latency_samples"] is status["leakage_db"] is None


@pytest.mark.parametrize("noise_dbfs", [-70, -np.inf])
def test_leakage_alone_gives_no_target(noise_dbfs):
    heard = listen(noisy(echoes(2, targets=[], ripple=RIPPLE), noise_dbfs))
    assert heard.count() >= 1 and not any(len(each["targets"]) for each in heard["targets"])


def test_a_restart_locks_anew():
    graph, radar, heard, (source,) = wired(noisy(echoes(2)), every_frame=True)
    finish(graph)
    source.set_data(noisy(echoes(2, latency=777.7))[0].tolist())
    finish(graph)
    assert latencies(heard) == pytest.approx([LATENCY, 777.7], abs=0.02)
    assert radar.status()["locks"] == 1 and max(worst_error(heard["targets"])) < 0.02


def test_a_slow_receiver_skips_frames_and_keeps_its_lock():
    graph, radar = gr.top_block(), transceiver(frames=64)
    paths = [mpdd.Path(100, 0, LEAKAGE), mpdd.Path(120, 200, LEAKAGE / 100)]
    graph.connect(radar, mpdd.channel(paths, 4 * RATE, 1e-7), radar)
    heard = Listener(graph, radar)
    graph.start()
    try:
        wait_until(lambda: heard.count() >= 3 and heard["targets"][-1]["skipped_frames"])
    finally:
        graph.stop()
        graph.wait()
    assert latencies(heard) == pytest.approx([100], abs=0.02)
    assert max(worst_error(heard["targets"], [(5 * CELL[0], 100 * LIGHT / CARRIER)])) < 0.02


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"oversampling": 1}, "oversampling is 1"),
        ({"level_dbfs": -3}, "level_dbfs is -3"),
        ({"leakage_spread_samples": np.nan}, "leakage_spread_samples is nan"),
        ({"max_carrier_offset_hz": 1e4}, "max_carrier_offset_hz is 10000"),
        ({"offset_hz": 1e6}, "offset_hz is 1000000"),
        ({"remove": "none"}, "leakage or clutter"),
        ({"pulse": "ideal"}, "takes no pulse: it measures"),
        ({"rx_positions_wl": [0, 0.5]}, "rx_streams is 1"),
        ({"frames": 0}, "frames is 0"),
    ],
)
def test_a_wrong_option_is_named(options, words):
    with pytest.raises(ValueError, match=words):
        transceiver(**options)
