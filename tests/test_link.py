"""Whole links from scenarios."""

import math

import numpy as np
import pytest
from gnuradio import mpdd

from support import drawn, gaussian, scene, stream, transmit


def test_a_link_counts_every_bit_and_meets_the_textbook():
    scenario = scene(snr_db=6, paths=[{"gain": 0.5}], rx={"antennas": 4})
    result = mpdd.run_link(scenario, 500)
    assert (result.bits, result.frames, result.ber) == (256_000, 500, result.errors / 256_000)
    assert result.ber == pytest.approx(math.erfc(math.sqrt(10**0.6 / 2)) / 2, rel=0.05)
    assert mpdd.run_link(scenario.updated({"detector.threads": 2}), 500).errors == result.errors
    assert mpdd.run_link(scenario.updated({"seed": 1}), 500).errors != result.errors


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("symbols", "modulation", "streams"), [(4, "bpsk", 1), (4096, "16qam", 2), (16384, "64qam", 1)]
)
def test_no_size_stalls_or_loses_its_last_frame(symbols, modulation, streams):
    frame = {
        "waveform": "ofdm",
        "symbols": symbols,
        "prefix": 0 if symbols == 4 else 40,
        "modulation": modulation,
    }
    end = {"antennas": streams}
    paths = [
        {"delay_samples": 0.001, "departure_deg": [a, 90], "arrival_deg": [a, 90]}
        for a in (30, -30)
    ]
    result = mpdd.run_link(scene(frame=frame, tx=end, rx=end, paths=paths), 7)
    assert (result.frames, result.errors) == (7, 0)


@pytest.mark.parametrize(
    ("delay", "frame"),
    [(40, {"prefix": 16}), (0.5, {"prefix": 40, "advance": 0})],
    ids=["late", "early"],
)
def test_leakage_is_warned_of_with_its_true_level(delay, frame):
    scenario = scene(paths=[{"delay_samples": delay}], frame={"waveform": "ofdm"} | frame)
    with pytest.warns(UserWarning, match="leakage") as caught:
        mpdd.run_link(scenario, 1)
    stated = float(str(caught[0].message).split(" dB")[0].split()[-1])

    bits, y, _ = transmit(scenario.frame, scenario.paths(), 0, 3000)
    x = scenario.frame.points[2 * bits[0, :, ::2] + bits[0, :, 1::2]]
    own = x @ mpdd.dsp.effective_channel(scenario.frame, scenario.paths(), 20e6).T
    assert 10 * np.log10(
        np.mean(np.abs(y[0] - own) ** 2) / np.mean(np.abs(y) ** 2)
    ) == pytest.approx(stated, abs=0.3)


def test_afdm_paths_that_can_overlap_are_warned_of():
    mpdd.run_link(scene(paths=[{"delay_samples": 8}], frame={"symbols": 64}), 1)
    with pytest.warns(UserWarning, match="land on each other"):
        mpdd.run_link(scene(paths=[{"delay_samples": 9}], frame={"symbols": 64}), 1)


def test_a_channel_too_large_to_detect_is_refused_at_once():
    end = {"antennas": 16}
    scenario = scene(
        tx=end,
        rx=end,
        frame={"symbols": 16384, "prefix": 400},
        paths=drawn(99) | {"max_delay_samples": 400},
    )
    with pytest.raises(ValueError, match="use a shorter frame"):
        mpdd.run_link(scenario)


def test_the_scenario_block_follows_its_file(tmp_path):
    file, x = tmp_path / "scene.yaml", gaussian(np.random.default_rng(0), 1, 500)
    scene(paths=drawn(3), rx={"antennas": 2}, snr_db=5, seed=4).save(file)
    with pytest.raises(
        mpdd.ScenarioError, match="2 received streams, but the block has 1 inputs and 1"
    ):
        mpdd.scenario_channel(file, streams=(1, 1))

    block = mpdd.scenario_channel(file, snr_db=20)
    block.set_scenario(file, {"paths.0.gain": 3})
    with pytest.raises(mpdd.ScenarioError):
        block.set_scenario(file, {"rx.antennas": 3})
    paths = mpdd.load_scenario(file, {"paths.0.gain": 3}).paths()
    assert np.array_equal(stream(x, block)[0], mpdd.dsp.Channel(paths, 20e6, 0.01, 4).process(x))
