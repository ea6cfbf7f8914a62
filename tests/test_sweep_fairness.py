"""5G's numerology, equal bits, overheads in Eb/N0, and the warnings of unfair comparisons."""

import numpy as np
import pytest
from gnuradio import mpdd
from hypothesis import given
from hypothesis import strategies as st

SPACING = "frame.subcarrier_spacing_hz"
AWGN = {"carrier_hz": 4e9, "sample_rate_hz": 7.68e6, "snr_db": 5, "paths": [{}]}
FAST = AWGN | {"frame": {"symbols": 1024}, "paths": [{"doppler_hz": 1800}]}
FIVE_G = {"frame.waveform": "ofdm", SPACING: 30e3}


def sweep(scenario, scenes=1, **keys):
    return mpdd.sweep({"scenario": scenario, "stop": {"scenes": scenes}} | keys, workers=0)


@pytest.mark.parametrize(
    ("rate", "frame", "sizes"),
    [
        (30.72e6, {"subcarrier_spacing_hz": 15e3}, (2048, 144)),
        (7.68e6, {"subcarrier_spacing_hz": "30e3"}, (256, 18)),
        (20e6, {"subcarrier_spacing_hz": 30e3}, (667, 47)),
        (7.68e6, {"subcarrier_spacing_hz": 60e3, "prefix": 32, "symbols": 128}, (128, 32)),
    ],
)
def test_a_spacing_sizes_the_frame_and_survives_saving(tmp_path, rate, frame, sizes):
    paths = [{"delay_samples": 0.5}]
    scenario = mpdd.Scenario(carrier_hz=4e9, sample_rate_hz=rate, frame=frame, paths=paths)
    scenario.save(tmp_path / "saved.yaml")
    for each in (scenario, mpdd.load_scenario(tmp_path / "saved.yaml")):
        assert (each.frame.symbols, each.frame.prefix) == sizes
        assert each.frame.advance == min(9, sizes[1] - 10)  # The interpolator has 20 taps.


@given(st.floats(1e-300, 1e300))
def test_any_spacing_is_met_within_a_percent_or_refused(spacing_hz):
    try:
        frame = mpdd.Scenario(**AWGN, frame={"subcarrier_spacing_hz": spacing_hz}).frame
    except mpdd.ScenarioError as error:
        assert SPACING in str(error)
    else:
        assert 7.68e6 / frame.symbols == pytest.approx(spacing_hz, rel=0.01)


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        ({"subcarrier_spacing_hz": 30}, "in hertz, such as 30e3, and from 468.75 to 1.92e"),
        ({"subcarrier_spacing_hz": 1e6}, "such as 960000"),
        ({"subcarrier_spacing_hz": 30e3, "symbols": 64}, "makes it 256; give only one"),
        ({"scs": 30e3}, "did you mean subcarrier_spacing_hz"),
        ({"subcarrier_spacing_khz": 30}, "convert the value"),
    ],
)
def test_a_spacing_that_cannot_work_is_refused(frame, words):
    with pytest.raises(mpdd.ScenarioError, match=words):
        mpdd.Scenario(**AWGN, frame=frame)


def test_a_later_length_replaces_an_earlier_one():
    spaced = mpdd.Scenario(**FAST).updated({SPACING: 30e3})
    assert spaced.frame.symbols == 256
    assert spaced.updated({"frame.symbols": 64}).frame.symbols == 64
    assert spaced.updated({"sample_rate_hz": 15.36e6}).frame.symbols == 512
    keys = {"cases": {"5G": FIVE_G, "AFDM": {}}, "per_scene": {"frames": 1}}
    with pytest.warns(UserWarning, match=f"frame.symbols is ignored where {SPACING} is given"):
        rows = sweep(FAST, vary={"frame.symbols": [512, 2048]}, **keys)
    assert [row["bits"] for row in rows] == [512, 512, 1024, 4096]


def test_every_case_sends_the_same_bits():
    cases = {"5G": FIVE_G, "AFDM": {}, "odd": {"frame.symbols": 300, "frame.modulation": "bpsk"}}
    assert {row["bits"] for row in sweep(FAST, cases=cases)} == {20 * 2048}
    rows = sweep(FAST, 10, cases=cases, per_scene={"bits": 5000})
    assert {row["bits"] for row in rows} == {50_000}
    assert [row["ber"] for row in rows] == pytest.approx([0.0377, 0.0377, 0.00595], rel=0.15)
    comb = {"knowledge": "estimated", "estimator": "comb", "detector.algorithm": "one-tap"}
    assert {row["bits"] for row in sweep(FAST, cases=cases | {"comb": FIVE_G | comb})} == {6400}
    with pytest.raises(mpdd.ScenarioError, match="both bits and frames"):
        sweep(FAST, per_scene={"bits": 5000, "frames": 2})


def test_frames_of_any_length_share_one_tuned_scene(monkeypatch):
    runs, tune = [], mpdd.Scenario._tune
    monkeypatch.setattr(mpdd.Scenario, "_tune", lambda *a: runs.append(a[0].seed) or tune(*a))
    scenario = FAST | {"tx": {"sim": {"layers": 1, "atoms": [2, 2]}}, "optimize": {"steps": 2}}
    sweep(scenario, cases={"5G": FIVE_G, "AFDM": {}}, measure="gain")
    assert len(runs) == 1


def test_one_long_ofdm_symbol_beside_another_waveform_is_warned_of():
    vary = {"frame.waveform": ["ofdm", "afdm"]}
    with pytest.warns(UserWarning, match=f"reaches 0.24 of .* 7500 Hz.* a case with {SPACING}"):
        sweep(FAST, vary=vary)
    for keys in (
        {"vary": vary, "set": {"paths.0.doppler_hz": 500}},
        {"vary": vary, "set": {SPACING: 7500}},
        {"vary": vary, "measure": "gain"},
        {"cases": {"long": {"frame.waveform": "ofdm"}, "AFDM": {}, "5G": FIVE_G}},
    ):
        assert sweep(FAST, **keys)  # A warning would be an error here.


def test_a_5g_case_cannot_change_the_channel_or_the_modulation_unseen():
    cases = {"5G": FIVE_G, "AFDM": {}}
    with pytest.warns(UserWarning, match="a wider subcarrier spacing meets a faster channel"):
        sweep(FAST | {"paths": [{"doppler_bins": 0.5}]}, cases=cases)
    cases["5G"] = {"frame": {"waveform": "ofdm", "subcarrier_spacing_hz": 30e3}}
    assert len(sweep(FAST, cases=cases)) == 2
    with pytest.raises(mpdd.ScenarioError, match="drops the modulation 16qam"):
        sweep(FAST, cases=cases, set={"frame.modulation": "16qam"})


def test_eb_n0_can_count_every_overhead():
    cases = {
        "plain": {},
        "comb": {"knowledge": "estimated", "estimator": "comb", "pilot_share": 0.25},
        "two streams": {"tx.antennas": 2, "rx.antennas": 2, "detector.algorithm": "ep"},
        "burst": {"knowledge": "estimated"},
    }
    keys = {"cases": cases, "set": FIVE_G, "ebn0_db": 10, "ebn0_overhead": True}
    plain, comb, two, burst = (10 ** (row["snr_db"] / 10 - 1) for row in sweep(AWGN, **keys))
    assert (plain, two) == pytest.approx([2 * 256 / 274, 4 * 256 / 274])
    assert comb == pytest.approx(1600 / (np.ceil(1632 / (2 * 192)) * 274))
    # The energy that a transmitter really sends, in symbols of the mean power.
    sender = mpdd.dsp.Transmitter(mpdd.Frame("ofdm", 256, 18), 7.68e6, level_dbfs=-20)
    energy = np.sum(np.abs(sender.burst(bytes(200))) ** 2) / 4 / 0.01
    assert burst == pytest.approx(1600 / energy, rel=0.02)
    with pytest.raises(mpdd.ScenarioError, match="give ebn0_db"):
        sweep(AWGN, ebn0_overhead=True)


@pytest.mark.parametrize(
    "keys", [{"set": {"snr_db": 30}}, {"cases": {"a": {}, "b": {"snr_db": 9}}}]
)
def test_an_snr_that_eb_n0_overrides_gets_a_warning(keys):
    with pytest.warns(UserWarning, match="snr_db is ignored where ebn0_db is given"):
        sweep(AWGN, ebn0_db=4, **keys)
