"""LMMSE, EP, zero forcing and the one-tap equaliser, and stopping early."""

import numpy as np
import pytest
from gnuradio import mpdd
from gnuradio.mpdd._reference import detectors, waveforms
from hypothesis import given
from hypothesis import strategies as st

from support import (
    FS,
    MODULATIONS,
    WAVEFORMS,
    detect,
    drawn,
    error_db,
    frames,
    make_paths,
    scene,
    transmit,
)

DELAYS, BINS = [0, 3, 5, 9, 14], [0.7, -1.5, 0.4, 1.8, -0.6]
ALGORITHMS = ["gabp", "ep", "lmmse", "zf", "one-tap"]


def biased(frame, paths, noise, y, starts):
    """LMMSE's own estimate, from the unbiased one and its precision, which the soft bits show."""
    symbols, soft = (
        detect(frame, paths, noise, y, starts, algorithm="lmmse", output=each)
        for each in ("symbols", "llr")
    )
    evidence = -(soft[..., ::2] + 1j * soft[..., 1::2]) / np.sqrt(8)
    return evidence / ((evidence / symbols).real + 1)


def solved(solve, frame, paths, y, starts):
    matrices = (waveforms.effective_channel(frame, paths, FS, start) for start in starts)
    return np.stack(
        [solve(h, y[:, k].ravel()).reshape(-1, frame.symbols) for k, h in enumerate(matrices)],
        axis=1,
    )


@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize("snr_db", [0, 14, 24, 45])
@pytest.mark.parametrize(
    ("rx", "tx", "fraction"), [(1, 1, 0), (1, 1, 0.4), (4, 1, 0), (2, 2, 0), (3, 2, 0.4)]
)
def test_lmmse_equals_the_dense_solve(waveform, snr_db, rx, tx, fraction):
    frame, noise = mpdd.Frame(waveform, 100, 36, c1=0.0371, advance=9), 10 ** (-snr_db / 10)
    paths = make_paths(np.add(DELAYS, fraction), BINS, 100, rx, tx)
    _, y, starts = transmit(frame, paths, noise, 2)
    wanted = solved(lambda h, y: detectors.lmmse(h, y, noise), frame, paths, y, starts)
    assert error_db(biased(frame, paths, noise, y, starts), wanted) < -60


@given(
    frames(),
    st.lists(st.tuples(st.floats(0, 1), st.floats(-1.9, 1.9)), min_size=1, max_size=4),
    st.floats(0, 40),
)
def test_lmmse_equals_the_dense_solve_on_any_frame(frame, rows, snr_db):
    places, bins = np.transpose(rows)
    paths = make_paths(np.round(places * (frame.prefix - frame.advance)), bins, frame.symbols, 2, 2)
    noise = 10 ** (-snr_db / 10)
    _, y, starts = transmit(frame, paths, noise, 1)
    wanted = solved(lambda h, y: detectors.lmmse(h, y, noise), frame, paths, y, starts)
    assert error_db(biased(frame, paths, noise, y, starts), wanted) < -60


def test_noise_that_differs_by_antenna_is_weighed():
    frame, paths, noise = (
        mpdd.Frame(symbols=64),
        make_paths([0, 2], [0.3, -1], 64, 2),
        np.array([0.01, 1]),
    )
    _, y, starts = transmit(frame, paths, 0.1, 1)
    weights = np.repeat(noise**-0.5, 64)
    wanted = solved(
        lambda h, y: detectors.lmmse(weights[:, None] * h, weights * y, 1), frame, paths, y, starts
    )
    assert error_db(biased(frame, paths, noise, y, starts), wanted) < -60


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_zf_equals_least_squares(waveform):
    frame, paths = (
        mpdd.Frame(waveform, 60, 36, advance=9),
        make_paths([0, 2.5, 7], BINS[:3], 60, 3, 2),
    )
    _, y, starts = transmit(frame, paths, 0.1, 2)
    wanted = solved(lambda h, y: np.linalg.lstsq(h, y, rcond=None)[0], frame, paths, y, starts)
    assert (
        error_db(detect(frame, paths, 0.1, y, starts, algorithm="zf", output="symbols"), wanted)
        < -80
    )


@pytest.mark.parametrize("bins", [[0.3, 0.3, 0.3], [0.1, -0.2, 0.4]])
def test_one_tap_divides_by_ofdms_diagonal(bins):
    frame, paths = mpdd.Frame("ofdm", 64, 30, advance=9), make_paths([0, 2.5, 7], bins, 64)
    _, y, starts = transmit(frame, paths, 0.01, 3)
    found = detect(frame, paths, 0.01, y, starts, algorithm="one-tap", output="symbols")
    wanted = solved(lambda h, y: y / np.diag(h), frame, paths, y, starts)
    assert np.abs(np.angle(found / wanted)).max() < 0.05
    assert np.median(np.abs(found / wanted)) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("algorithm", ALGORITHMS[1:])
@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize("modulation", MODULATIONS)
def test_each_takes_mimo_any_constellation_and_fractional_delays(algorithm, waveform, modulation):
    frame = mpdd.Frame(waveform, 60, 30, modulation, advance=9)
    paths = make_paths([0, 1, 2.5, 7.2], np.array(BINS[:4]) * (algorithm != "one-tap"), 60, 4, 2)
    bits, y, starts = transmit(frame, paths, 1e-4, 3)
    soft = detect(frame, paths, 1e-4, y, starts, algorithm=algorithm, output="llr", threads=2)
    assert np.array_equal(soft > 0, bits)
    assert np.array_equal(
        soft, detect(frame, paths, 1e-4, y, starts, algorithm=algorithm, output="llr")
    )


def over_channels(waveform, snr_db, count=40, modulation="qpsk", **options):
    """Which bits were wrong, and their soft values, over seeded random channels."""
    frame, noise, wrong, soft = (
        mpdd.Frame(waveform, modulation=modulation),
        10 ** (-snr_db / 10),
        [],
        [],
    )
    for seed in range(10):
        paths = scene(seed=seed, paths=drawn(5), snr_reference="received").paths()
        bits, y, starts = transmit(frame, paths, noise, count, seed)
        soft.append(detect(frame, paths, noise, y, starts, output="llr", **options))
        wrong.append((soft[-1] > 0) != bits)
    return np.ravel(wrong), np.ravel(soft)


@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize("snr_db", [8, 12, 16])
def test_ep_makes_no_more_errors_than_gabp_and_stopping_early_costs_nothing(waveform, snr_db):
    errors = {
        (algorithm, early): over_channels(waveform, snr_db, algorithm=algorithm, early_stop=early)[
            0
        ].sum()
        for algorithm in ("ep", "gabp")
        for early in (True, False)
    }
    assert errors["ep", True] <= errors["gabp", True]
    for algorithm in ("ep", "gabp"):
        assert errors[algorithm, True] <= 1.05 * errors[algorithm, False] + 3


def test_a_frame_that_has_converged_stops():
    frame, paths = mpdd.Frame(), make_paths(DELAYS, BINS, 256)
    _, y, starts = transmit(frame, paths, 0.01, 2)
    for algorithm in ("ep", "gabp"):
        short, long, full = (
            detect(
                frame,
                paths,
                0.01,
                y,
                starts,
                algorithm=algorithm,
                output="symbols",
                iterations=n,
                early_stop=early,
            )
            for n, early in ((15, True), (99, True), (99, False))
        )
        assert np.array_equal(short, long) and not np.array_equal(long, full)


@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize(
    ("modulation", "snrs_db"), [("16qam", [12, 18, 24, 36]), ("64qam", [18, 24, 30, 42])]
)
def test_eps_error_rate_falls_with_snr_and_stays_under_lmmses(waveform, modulation, snrs_db):
    ep, lmmse = (
        np.array(
            [
                over_channels(waveform, snr, 3, modulation, algorithm=name)[0].sum()
                for snr in snrs_db
            ]
        )
        for name in ("ep", "lmmse")
    )
    assert np.all(ep <= lmmse) and np.all(np.diff(ep) <= 0) and ep[-1] < ep[0] / 5


@pytest.mark.parametrize("algorithm", ["lmmse", "ep"])
@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize("snr_db", [8, 12])
def test_soft_bits_are_honest(algorithm, waveform, snr_db):
    wrong, soft = over_channels(waveform, snr_db, 400, algorithm=algorithm)
    doubted = wrong[np.abs(np.abs(soft) - np.log(99)) < 0.5]
    assert len(doubted) > 500 and 0.003 < doubted.mean() < 0.03


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_lmmses_symbols_are_unbiased(waveform):
    frame, paths = mpdd.Frame(waveform), make_paths(DELAYS, BINS, 256)
    bits, y, starts = transmit(frame, paths, 0.3, 100)
    found = detect(frame, paths, 0.3, y, starts, algorithm="lmmse", output="symbols")
    assert np.mean(found / frame.points[2 * bits[..., ::2] + bits[..., 1::2]]) == pytest.approx(
        1, abs=0.03
    )


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize("noise", [0, 1e-6, 1e6])
@pytest.mark.parametrize(
    "paths",
    [
        [mpdd.Path(0), mpdd.Path(1, 0, -1)],
        [mpdd.Path(gain=np.ones((2, 2)))],
        [mpdd.Path(gain=[[1, 0]])],
        [mpdd.Path(gain=0)],
        [mpdd.Path(500)],
    ],
    ids=["a null", "rank one", "a dead stream", "nothing", "out of the window"],
)
def test_a_singular_channel_gives_finite_output(algorithm, waveform, noise, paths):
    frame = mpdd.Frame(waveform, 36, 4, "16qam")
    _, y, starts = transmit(frame, paths, noise, 2)
    for output in ("llr", "symbols"):  # An erased frame would warn, and so fail.
        assert np.isfinite(
            detect(frame, paths, noise, y, starts, algorithm=algorithm, output=output)
        ).all()


@pytest.mark.parametrize("algorithm", ["lmmse", "ep", "zf"])
def test_a_sparse_channel_with_a_very_long_delay(algorithm):
    frame = mpdd.Frame("otfs", 16384, 9000)
    paths = [mpdd.Path(0, 900, 0.9), mpdd.Path(4001, -1500, 0.3j), mpdd.Path(8000, 300, 0.3)]
    bits, y, starts = transmit(frame, paths, 1e-3, 1)
    assert np.array_equal(detect(frame, paths, 1e-3, y, starts, algorithm=algorithm), bits)


def test_a_scenario_chooses_the_detector():
    scenario = scene(
        seed=1, snr_db=12, paths=drawn(5), snr_reference="received", frame={"waveform": "ofdm"}
    )
    rates = [
        mpdd.run_link(scenario.updated({"detector.algorithm": name}), 100).ber
        for name in ("EP", "lmmse", "one-tap")
    ]
    assert rates[0] < rates[1] < 0.05 < rates[2]
