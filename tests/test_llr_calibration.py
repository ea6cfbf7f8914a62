"""LLRs that mean what they say, and the detectors' error floors."""

import functools
import warnings

import numpy as np
import pytest
from gnuradio import mpdd
from gnuradio.mpdd._reference import waveforms

from support import EVERY_WAVEFORM, FS, MODULATIONS, detect, drawn, scene, transmit


def fading(antennas, correlation, bins=0.3):
    paths = {"profile": "TDL-A", "delay_spread_s": 50e-9, "max_doppler_bins": bins, "sinusoids": 8}
    return {
        "frame": {"symbols": 128, "prefix": 40, "max_doppler_bins": 1},
        "paths": paths | {"tx_correlation": correlation, "rx_correlation": correlation},
        "tx": {"antennas": antennas},
        "rx": {"antennas": antennas},
    }


# Each with the SNR in dB at which QPSK makes enough errors to count.
CHANNELS = {
    "five paths": ({"frame": {}, "paths": drawn(5)}, 10),
    "TDL-A": (fading(1, 0, 0.1), 12),
    "2x2": (fading(2, 0), 11),
    "2x2 correlated": (fading(2, 0.9), 18),
    "4x4 correlated": (fading(4, 0.9), 21),
}
MORE_DB = dict(zip(MODULATIONS, [-3, 0, 7, 13, 19], strict=True))


@functools.cache
def drawn_scene(channel, seed):
    return scene(seed=seed, snr_reference="received", **CHANNELS[channel][0])


def signed_llrs(channel, waveform, modulation, snr_db, algorithm="ep", symbols=4096, scenes=12):
    """Positive where the bit is right."""
    found, noise = [], 10 ** (-snr_db / 10)
    for seed in range(scenes):
        scenario = drawn_scene(channel, seed)
        usual, paths = scenario.frame, scenario.paths()
        frame = mpdd.Frame(
            waveform,
            usual.symbols,
            usual.prefix,
            modulation,
            usual.max_doppler_bins,
            advance=usual.advance,
        )
        count = symbols // (frame.symbols * scenario.tx_streams)
        bits, y, starts = transmit(frame, paths, noise, count, seed)
        llrs = detect(frame, paths, noise, y, starts, algorithm=algorithm, output="llr")
        found.append(np.where(bits, llrs, -llrs).ravel())
    return np.concatenate(found)


def assert_calibrated(llrs):
    doubted, sure = llrs[np.abs(np.abs(llrs) - np.log(99)) < 0.5], llrs[np.abs(llrs) > np.log(1e4)]
    assert len(doubted) > 300 and 0.003 < np.mean(doubted < 0) < 0.03
    assert len(sure) > 1000 and np.mean(sure < 0) < 1e-3


@pytest.mark.parametrize("channel", CHANNELS)
@pytest.mark.parametrize("waveform", EVERY_WAVEFORM)
@pytest.mark.parametrize("modulation", MODULATIONS)
@pytest.mark.costly
def test_eps_llrs_are_calibrated(channel, waveform, modulation):
    snr_db = CHANNELS[channel][1] + MORE_DB[modulation]
    symbols = 16384 if channel == "five paths" else 4096 if modulation == "qpsk" else 2048
    assert_calibrated(signed_llrs(channel, waveform, modulation, snr_db, symbols=symbols))


@pytest.mark.parametrize("waveform", EVERY_WAVEFORM)
@pytest.mark.parametrize("modulation", ["64qam", "256qam"])
def test_lmmses_llrs_stay_calibrated_where_a_fade_moves_through_dense_qam(waveform, modulation):
    assert_calibrated(
        signed_llrs("five paths", waveform, modulation, 12 + MORE_DB[modulation], "lmmse")
    )


@pytest.mark.parametrize("waveform", EVERY_WAVEFORM)
def test_the_measured_precisions_are_those_of_the_dense_inverse(waveform):
    """A bit that is far from its boundary has an LLR in proportion to its symbol's precision."""
    frame, paths, noise = (
        mpdd.Frame(waveform, modulation="16qam"),
        drawn_scene("five paths", 3).paths(),
        1e-3,
    )
    _, y, starts = transmit(frame, paths, noise, 1)
    h = waveforms.effective_channel(frame, paths, FS, int(starts[0]))
    wanted = 1 / np.linalg.inv(h.conj().T @ h / noise + np.eye(256)).diagonal().real - 1
    llrs, symbols = (
        detect(frame, paths, noise, y, starts, algorithm="lmmse", output=each).ravel()
        for each in ("llr", "symbols")
    )
    fit = -wanted[:, None] * np.abs(symbols[:, None] - frame.points) ** 2
    dense = np.logaddexp.reduce(fit[:, 8:], 1) - np.logaddexp.reduce(fit[:, :8], 1)
    assert np.median(np.abs(np.log(llrs[::4] / dense))) < 0.25


@pytest.mark.parametrize("waveform", ["ofdm", "afdm"])
def test_ep_has_no_floor_with_64_qam(waveform):
    rates = [
        np.mean(signed_llrs("five paths", waveform, "64qam", snr_db, symbols=1024, scenes=30) < 0)
        for snr_db in (30, 50, 90)
    ]
    assert rates[0] < 1e-2 and rates[1] < 1e-4 and rates[2] == 0


def test_ep_improves_on_lmmse_for_correlated_streams_on_subcarriers():
    ep, lmmse = (
        np.sum(signed_llrs("2x2 correlated", "ofdm", "16qam", 38, name, 1024, 6) < 0)
        for name in ("ep", "lmmse")
    )
    assert ep < lmmse / 2


@pytest.mark.parametrize(
    ("channel", "modulation", "fec", "snr_db"),
    [
        ("4x4 correlated", "qpsk", "conv", 21),
        ("2x2 correlated", "qpsk", "ldpc", 13),
        pytest.param("2x2 correlated", "64qam", "ldpc", 31, marks=pytest.mark.costly),
        pytest.param("five paths", "256qam", "conv", 27, marks=pytest.mark.costly),
    ],
)
def test_with_a_code_ep_loses_no_more_packets_than_lmmse(channel, modulation, fec, snr_db):
    experiment = {
        "scenario": drawn_scene(channel, 0).updated(
            {"snr_db": snr_db, "frame.modulation": modulation}
        ),
        "vary": {"frame.waveform": EVERY_WAVEFORM, "detector.algorithm": ["ep", "lmmse"]},
        "fec": fec,
        "measure": "packet_errors",
        "stop": {"scenes": 10},
    }
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*OFDM")  # That it is set beside the others at one N.
        rows = mpdd.sweep(experiment, workers=0)
    lost = np.reshape([row["packet_errors"] for row in rows], (-1, 2))
    assert np.all(lost[:, 0] <= lost[:, 1]) and lost[:, 0].sum() < lost[:, 1].sum()


@pytest.mark.parametrize(
    ("channel", "changes", "cause"),
    [
        ("five paths", {"frame.modulation": "64qam"}, "64-QAM"),
        ("five paths", {"frame.modulation": "256qam", "frame.waveform": "ofdm"}, "256-QAM"),
        ("2x2 correlated", {}, "correlated"),
    ],
)
def test_gabp_warns_where_it_floors(channel, changes, cause):
    scenario = drawn_scene(channel, 1).updated(changes | {"snr_db": 50})
    for use in (mpdd.run_link, mpdd.simulate):
        with pytest.warns(UserWarning, match=f"gabp has an error floor.*{cause}.*ep") as caught:
            assert use(scenario, 5).ber > 1e-3
        assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="gabp has an error floor"):
        mpdd.sweep({"scenario": scenario, "stop": {"scenes": 1}}, workers=0)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"frame.modulation": "64qam", "detector.algorithm": "ep"},
        {"frame.modulation": "256qam", "paths.random": 1},
        {"frame.modulation": "256qam", "frame.waveform": "ofdm", "paths.max_doppler_bins": 0},
    ],
)
def test_there_is_no_warning_where_there_is_no_floor(changes):
    scenario = drawn_scene("five paths", 1).updated(changes | {"snr_db": 70})
    assert mpdd.run_link(scenario, 5).ber == 0


def test_ep_does_not_oscillate_on_subcarriers_of_streams_that_are_nearly_alike():
    keys = fading(4, 0.99) | {"snr_db": 45}
    scenario = scene(**keys).updated({"frame.waveform": "ofdm"})
    ep, lmmse = (
        mpdd.simulate(scenario.updated({"detector.algorithm": name}), 10).ber
        for name in ("ep", "lmmse")
    )
    assert ep < lmmse
