"""BLER, throughput, the PAPR and the matched-filter bound, and the usual names of things."""

import numpy as np
import pytest
from gnuradio import mpdd
from gnuradio.mpdd._native import MODULATIONS
from gnuradio.mpdd._sweep.bound import awgn_ber
from gnuradio.mpdd._sweep.papr import papr_db
from gnuradio.mpdd._sweep.plot import sweep_figure
from scipy import signal, special

from support import FS, drawn

AWGN = {"carrier_hz": 28e9, "sample_rate_hz": FS, "snr_db": 5, "paths": [{}]}


def sweep(scenario, scenes=1, folder=None, **keys):
    return mpdd.sweep({"scenario": scenario, "stop": {"scenes": scenes}} | keys, folder, workers=0)


@pytest.mark.parametrize("modulation", MODULATIONS)
def test_the_bound_on_awgn_is_the_textbook_rate(modulation):
    """Cho and Yoon's sum over the bits of a Gray PAM."""
    frame, snr = mpdd.Frame(modulation=modulation), np.logspace(-1, 3.5, 10)
    bits = max(frame.bits_per_symbol // 2, 1)
    levels = 2**bits
    half = np.sqrt((2 if modulation == "bpsk" else 3 / (levels**2 - 1)) * snr)
    wanted = sum(
        (-1) ** (i * 2**k // levels)
        * (2**k - np.floor(i * 2**k / levels + 0.5))
        * special.ndtr(-(2 * i + 1) * half)
        for k in range(bits)
        for i in range(levels - levels // 2 ** (k + 1))
    )
    assert awgn_ber(frame, snr) == pytest.approx(2 * wanted / levels / bits, rel=1e-3, abs=1e-200)


def test_the_bound_on_rayleigh_paths_is_that_of_maximum_ratio_combining():
    paths = [{"gain": "random", "delay_samples": delay} for delay in (0, 3)]
    scenario = AWGN | {"paths": paths, "snr_reference": "ensemble", "frame": {"symbols": 32}}
    (row,) = sweep(scenario, 300, measure="mfb", per_scene={"frames": 1})
    branch = 10**0.5 / 2 / 2
    p = (1 - np.sqrt(branch / (1 + branch))) / 2
    assert row["mfb_low"] < p**2 * (3 - 2 * p) < row["mfb_high"] < 1.3 * row["mfb_low"]


def test_the_bound_takes_each_streams_columns_of_the_effective_channel():
    keys = {"tx": {"antennas": 2}, "rx": {"antennas": 3}, "snr_reference": "received"}
    keys["paths"] = {"profile": "EPA", "max_doppler_bins": 1.5, "sinusoids": 8}
    keys["frame"] = {"symbols": 128, "prefix": 32, "advance": 9, "modulation": "16qam"}
    scenario = mpdd.Scenario(**AWGN | keys)
    start = 32 + mpdd.dsp.Channel(scenario.paths(), FS).latency_samples()
    h = mpdd.dsp.effective_channel(scenario.frame, scenario.paths(), FS, start)
    energies = np.sum(np.abs(h) ** 2, axis=0).reshape(2, -1).mean(axis=1)
    (row,) = sweep(scenario, measure="mfb", per_scene={"frames": 1})
    assert row["mfb"] == pytest.approx(awgn_ber(scenario.frame, energies * 10**0.5).mean(), 2e-3)


def test_the_bound_lies_under_every_waveform_and_is_drawn_beside_them(tmp_path):
    scenario = AWGN | {"paths": drawn(5), "snr_reference": "ensemble"}
    cases = {"OFDM": {"frame.waveform": "ofdm"}, "AFDM": {}}
    keys = {"cases": cases, "set": {"detector.algorithm": "ep", "paths.max_doppler_bins": 0}}
    rows = sweep(scenario, 8, tmp_path, vary={"snr_db": [4, 8]}, measure=["ber", "mfb"], **keys)
    assert [row["mfb"] for row in rows[:2]] == [row["mfb"] for row in rows[2:]]
    assert all(row["mfb"] < row["ber"] for row in rows) and rows[3]["ber"] < 2 * rows[3]["mfb"]
    (axes,) = sweep_figure(tmp_path).axes
    assert [row["mfb"] for row in rows[:2]] in [list(line.get_ydata()) for line in axes.lines]


def test_the_papr_is_that_of_the_interpolated_signal():
    frame = mpdd.Frame("afdm", 63, 8)
    x = np.random.default_rng(0).choice(frame.points, (1, 5, 63))
    power = np.abs(signal.resample(mpdd.dsp.modulate(frame, x)[..., 8:], 252, axis=-1)) ** 2
    assert papr_db(frame, x) == pytest.approx(10 * np.log10(power.max(axis=-1)), abs=1e-3)
    assert papr_db(mpdd.Frame("ofdm", 64), np.ones((1, 1, 64))) == pytest.approx(18.06, abs=0.01)


def test_the_paprs_ccdf_is_a_curve_that_shows_the_pilots():
    embedded = {"frame.waveform": "otfs", "knowledge": "estimated", "estimator": "embedded"}
    cases = {name: {"frame.waveform": name} for name in ("ofdm", "dft-s-ofdm", "otfs")}
    keys = {"cases": cases | {"embedded": embedded}, "set": {"frame.prefix": 4}}
    rows = sweep(AWGN, 2, measure="papr", per_scene={"frames": 200}, **keys)
    ccdf = {(row["case"], row["papr_db"]): row["papr_ccdf"] for row in rows}
    for threshold_db in (8, 9, 10):  # Rice's count of the envelope's crossings.
        ratio = 10 ** (threshold_db / 10)
        wanted = 1 - np.exp(-256 * np.sqrt(np.pi * ratio / 3) * np.exp(-ratio))
        assert ccdf["ofdm", threshold_db] == pytest.approx(wanted, abs=0.06)
    assert ccdf["dft-s-ofdm", 8] < 0.01 and ccdf["otfs", 11] < 0.02 < 0.9 < ccdf["embedded", 9]
    with pytest.raises(mpdd.ScenarioError, match="such as papr_db: 9"):
        sweep(AWGN, measure=["papr", "ber"])


def test_throughput_counts_every_overhead_and_only_good_packets():
    cases = {
        "bare": {},
        "comb": {"knowledge": "estimated", "estimator": "comb", "frame.waveform": "ofdm"},
        "burst": {"knowledge": "estimated"},
    }
    keys = {"cases": cases, "measure": ["throughput", "fer"], "fec": "ldpc", "pilot_share": 0.25}
    rows = sweep(AWGN, 5, vary={"snr_db": [-5, 0.8, 20]}, **keys)
    # 3,264 coded bits need 7 frames, or 9 with pilots. A burst adds two chirps and three frames.
    peaks = [1600 / (7 * 272), 1600 / (9 * 272), 1600 / (12 * 272 + 512)]
    assert [row["throughput_bps_hz"] for row in rows[2::3]] == pytest.approx(peaks)
    assert [row["throughput_bps_hz"] for row in rows[::3]] == [0, 0, 0]
    assert 0 < (middle := rows[1])["per"] < 1
    for name, lost in (("", "per"), ("_low", "per_high"), ("_high", "per_low")):
        assert middle[f"throughput_bps_hz{name}"] == pytest.approx(peaks[0] * (1 - middle[lost]))


def test_blocks_fail_apart_and_stop_a_point():
    stop = {"scenes": 2, "errors": 40, "max_scenes": 50}
    keys = {"fec": "ldpc", "code_rate": "5/6", "packet_bytes": 4000, "ebn0_db": 2.85}
    (row,) = sweep(AWGN, measure=["bler", "per"], stop=stop, **keys)
    assert row["snr_db"] == pytest.approx(2.85 + 10 * np.log10(2 * 5 / 6))
    assert row["blocks"] == 4 * row["packets"] and 40 <= row["block_errors"] < 56
    assert 0.05 < row["bler"] < 0.6
    assert row["per"] == pytest.approx(1 - (1 - row["bler"]) ** 4, abs=0.15)
    (plain,) = sweep(AWGN | {"snr_db": 10}, 5, measure=["bler", "per"])
    assert 0 < plain["block_errors"] == plain["packet_errors"] < plain["blocks"]


def test_usual_names_work():
    ours = {"fec": "ldpc", "code_rate": 0.75, "knowledge": "ideal"}
    ours["set"] = {"frame.modulation": "256qam", "snr_db": 20}
    theirs = {"fec": "5G-LDPC", "code_rate": "3/4", "knowledge": "Perfect"}
    theirs["set"] = {"frame.modulation": "QAM-256", "snr_db": 20}
    wanted = sweep(AWGN, 2, measure=["bit_errors", "block_errors"], **ours)
    assert sweep(AWGN, 2, measure=["BER", "BLER"], **theirs) == wanted
    rows = sweep(AWGN, fec="LDPC", vary={"code_rate": ["1/4", 0.5, "3/4"]})
    assert [row["code_rate"] for row in rows] == [0.25, 0.5, 0.75]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"csi": "perfect"}, "did you mean knowledge"),
        ({"vary": {"snr": [1]}}, "did you mean snr_db"),
        ({"vary": {"rate": [1]}}, "did you mean code_rate"),
        ({"set": {"cp": 4}}, "did you mean prefix, a key of frame"),
        ({"stop": {"trials": 4}}, "did you mean scenes"),
        ({"fec": "lpdc"}, "did you mean ldpc"),
        ({"measure": "blre"}, "did you mean bler"),
        ({"measures": ["ber"]}, "the key measure lists"),
        ({"fec": "ldpc", "code_rate": "3/0"}, "a fraction such as 3/4"),
        ({"fec": "ldpc", "code_rate": "19/20"}, "0.92"),
        ({"fec": "conv", "code_rate": "3/4"}, "code_rate is 0.75"),
    ],
    ids=str,
)
def test_other_names_get_a_hint(keys, words):
    with pytest.raises(mpdd.ScenarioError, match=words):
        sweep(AWGN, **keys)
