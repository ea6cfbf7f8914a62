"""A change of speed leaves the gains continuous; and the high-speed train."""

import numpy as np
import pytest
from gnuradio import mpdd

from support import error_db, scene, stream

RATE = 1e5


def gains_over_time(scenario, key, values, each=20_000):
    channel = mpdd.scenario_channel(scenario, fractional=True)
    for step, value in enumerate(values, 1):
        channel.set_scenario(scenario, {key: value}, at_sample=step * each + 17)
    return stream([np.ones((len(values) + 1) * each)] * scenario.tx_streams, channel)[0][:, 100:]


@pytest.mark.parametrize(
    "paths",
    [
        {"profile": "TDL-A", "delay_spread_s": 1e-7, "speed_mps": 10},
        {"profile": "TDL-D", "delay_spread_s": 1e-7, "speed_mps": 10},
        {"random": 5, "speed_mps": 10},
        {"profile": "HST", "speed_mps": 10, "site_distance_m": 6},
    ],
)
def test_a_speed_slider_starts_no_new_fade(paths):
    scenario = scene(carrier_hz=2e9, sample_rate_hz=RATE, paths=paths, rx={"antennas": 2})
    gains = gains_over_time(scenario, "paths.speed_mps", [10.5, 3, 20, 0])
    steps = np.abs(np.diff(gains))
    # At 20 m/s the fastest ray turns by 0.008 rad in a sample.
    assert steps.max() < 0.03 and steps[:, -19_000:].max() < 1e-3 < steps[:, 62_000:78_000].max()


def test_a_slower_speed_goes_through_the_same_fade():
    paths = {"profile": "EVA", "speed_mps": 10}
    scenario = scene(carrier_hz=2e9, sample_rate_hz=RATE, paths=paths)
    steady, slowed = (
        gains_over_time(scenario, "paths.speed_mps", [v])[0, 19_917:] for v in (10, 5)
    )
    assert error_db(slowed[::2], steady[: len(slowed[::2])]) < -60


@pytest.mark.parametrize("model", ["chapter", "passive"])
def test_a_body_goes_on_from_where_it_is(model):
    ris = {"model": model, "atoms": [2, 2], "position_m": [20, 30, 0]}
    rx = {"position_m": [40, 0, 0], "velocity_mps": [10, 0, 0]}
    scenario = scene(
        carrier_hz=2e9, sample_rate_hz=RATE, tx={"position_m": [0, 0, 0]}, rx=rx, ris=[ris]
    )
    gains = gains_over_time(
        scenario, "rx.velocity_mps", [[20, 0, 0], [0, 0, 0], [0, 5, 0], [0, 0, 0]]
    )[0]
    assert np.abs(np.diff(gains) / gains[1:]).max() < 0.01
    moved = [40 + 10 * 0.20017 + 20 * 0.2, 1, 0]
    facing = {"tx.facing": [1, 0, 0], "rx.facing": [-1, 0, 0], "ris.0.facing": [0, -1, 0]}
    there = scenario.updated({"rx.position_m": moved} | facing)
    assert gains[-1] == pytest.approx(sum(path.gain.item() for path in there.paths()), rel=3e-3)


def test_the_train_has_the_standards_doppler_shift(tmp_path):
    paths = {"profile": "hst", "speed_mps": 300 / 3.6, "max_doppler_hz": 750}
    scene(carrier_hz=2.7e9, sample_rate_hz=RATE, paths=paths).save(tmp_path / "train.yaml")
    scenario = mpdd.load_scenario(tmp_path / "train.yaml")
    gains = stream([np.ones(800_000)], mpdd.scenario_channel(scenario))[0][0, 10:]
    shifts = np.angle(gains[1:] / gains[:-1]) * RATE / (2 * np.pi)
    gone = 300 / 3.6 * (np.arange(len(shifts)) + 10.5) / RATE % 600
    ahead = np.where(gone <= 300, 150 - gone, gone - 450)
    # At the mast the shift changes by 20 Hz in one update.
    assert np.abs(shifts - 750 * ahead / np.hypot(2, ahead)).max() < 12
    assert np.abs(gains) == pytest.approx(1, abs=1e-5)
    assert scenario.paths(1.8)[0].doppler_hz == pytest.approx(0, abs=1e-6)
    assert mpdd.run_link(scenario.updated({"snr_db": 20, "sample_rate_hz": 2e6}), 50).errors == 0


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"delay_spread_s": 1e-7}, "delay_spread_s does not go with the profile HST"),
        ({"track_distance_m": 0}, "paths.track_distance_m is 0"),
        ({"speed_mps": 0, "max_doppler_hz": 5}, "a train that stands"),
    ],
)
def test_an_impossible_train(keys, words):
    with pytest.raises(mpdd.ScenarioError, match=words):
        scene(paths={"profile": "HST"} | keys)
