"""The standard profiles: their statistics, and the fast paths that serve them."""

import numpy as np
import pytest
from gnuradio import mpdd
from gnuradio.mpdd._bench import stock_ofdm
from gnuradio.mpdd._model.profile_tables import PROFILES
from gnuradio.mpdd._reference import detectors, waveforms
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from support import FS, detect, error_db, gains_of, gaussian, scene, sim, stream, transmit

# The first six have fixed delays. The others are scaled to the spread that is asked for.
SPREADS_NS = {"EPA": 43, "EVA": 357, "ETU": 991, "TDLA30": 30, "TDLB100": 100, "TDLC300": 300}
SPREADS_NS |= {f"TDL-{each}": 100 for each in "ABCDE"}
RICE_DB = {"TDL-D": 13.3, "TDL-E": 22}


def fading(name="TDL-A", seed=0, doppler_hz=1000, profile=(), **keys):
    spread = {"delay_spread_s": 100e-9} if name.startswith("TDL-") else {}
    paths = {"profile": name, "max_doppler_hz": doppler_hz} | spread | dict(profile)
    return scene(paths=paths, seed=seed, frame={"prefix": 40, "advance": 9}, **keys)


def taps_over(scenario, times_s):
    """The delays, and [times, taps, rx, tx]."""
    paths = scenario.paths()
    delays, tap = np.unique([path.delay_samples for path in paths], return_inverse=True)
    turns = np.exp(2j * np.pi * np.outer(times_s, [path.doppler_hz for path in paths]))
    gains = gains_of(scenario)
    each = [np.tensordot(turns[:, tap == i], gains[tap == i], 1) for i in range(len(delays))]
    return delays, np.stack(each, axis=1)


@pytest.mark.parametrize("name", PROFILES)
def test_powers_spread_and_rice_factor(name):
    times_s = np.random.default_rng(0).uniform(0, 100, 300)
    draws = [taps_over(fading(name, seed), times_s) for seed in range(20)]
    delays, powers = (
        draws[0][0] / FS * 1e9,
        np.abs(np.vstack([h for _, h in draws])[..., 0, 0]) ** 2,
    )
    table_delays, table = PROFILES[name][0], 10 ** (np.array(PROFILES[name][1]) / 10)
    table[0] *= 1 + 10 ** (RICE_DB.get(name, -np.inf) / 10)
    wanted = np.bincount(np.unique(table_delays, return_inverse=True)[1], table) / table.sum()
    mean = powers.mean(axis=0)
    assert np.abs(10 * np.log10(mean / wanted)).max() < 0.3
    assert mean.sum() == pytest.approx(1, abs=0.02)
    assert np.sqrt(np.cov(delays, aweights=mean, bias=True)) == pytest.approx(
        SPREADS_NS[name], rel=0.03
    )
    if name in RICE_DB:
        steady = np.sqrt(1 - powers[:, 0].var() / mean[0] ** 2)
        assert 10 * np.log10(steady / (1 - steady)) == pytest.approx(RICE_DB[name], abs=0.3)
    assert stats.kstest(powers[:, 1:].ravel() / np.tile(mean[1:], len(powers)), "expon")[0] < 0.01


@pytest.mark.parametrize("seed", range(3))
def test_the_streamed_autocorrelation_follows_j0(seed):
    """A constant input shows the sum of the taps. Ten radians pass J0's third zero."""
    paths = fading("EVA", seed, 0.01 * FS / (2 * np.pi)).paths()
    h = mpdd.dsp.Channel(paths, FS).process(np.ones(2**21))[200:]
    measured = np.fft.ifft(np.abs(np.fft.fft(h, 2**22)) ** 2)[:1000] / len(h)
    assert np.abs(measured - special.j0(0.01 * np.arange(1000))).max() < 0.05


def test_seeds_taps_and_antennas_are_uncorrelated():
    ends = {"tx": {"antennas": 2}, "rx": {"antennas": 2}}
    times_s = np.random.default_rng(0).uniform(0, 100, 40)
    h = np.array([taps_over(fading("EPA", seed, **ends), times_s)[1] for seed in range(200)])
    series = np.concatenate([h[::2], h[1::2]], axis=2).reshape(4000, -1)
    assert np.abs(np.corrcoef(series.T) - np.eye(56)).max() < 0.08
    assert np.array_equal(gains_of(fading(seed=5)), gains_of(fading(seed=5)))


def test_correlated_antennas():
    turned = [[1, [0, 0.6]], [[0, -0.6], 1]]
    keys = {"tx": {"antennas": 2}, "rx": {"antennas": 3}}
    keys["profile"] = {"rx_correlation": 0.9, "tx_correlation": turned}
    g = np.vstack([gains_of(fading(seed=seed, **keys)).reshape(-1, 6) for seed in range(30)])
    wanted = np.kron(0.9 ** np.abs(np.subtract.outer(*[range(3)] * 2)), [[1, 0.6j], [-0.6j, 1]])
    assert np.abs(g.T @ g.conj() / 30 - wanted).max() < 0.04


def test_at_rest_each_seed_is_a_draw_with_mean_power_one():
    scenes = [fading("EPA", seed, 0, snr_reference="received") for seed in range(300)]
    powers = [(np.abs(taps_over(each, [0])[1]) ** 2).sum() for each in scenes]
    assert np.mean(powers) == pytest.approx(1, abs=0.1) and np.std(powers) > 0.35


def test_a_saved_profile_keeps_its_paths_in_every_release(tmp_path):
    scenario = fading("TDL-D", 7, rx={"antennas": 2})
    scenario.save(tmp_path / "saved.yaml")
    again = mpdd.load_scenario(tmp_path / "saved.yaml", {"seed": 8})
    assert np.array_equal(gains_of(again), gains_of(scenario))
    sight, last = again.paths()[0], again.paths()[-1]
    assert sight.doppler_hz == 700
    assert [last.doppler_hz, last.gain[1, 0]] == pytest.approx(
        [988.8409108, -0.003539463 - 0.006067137j], rel=1e-6
    )


@settings(max_examples=25)
@given(
    st.sampled_from(["TDL-A", "TDL-E", "ETU"]),
    st.sampled_from([0, 5, 300, 1621, 13e3, 2e5, 5e5, 3e6]),
    st.integers(1, 3),
    st.integers(1, 2),
    st.sampled_from([0, 65000, 2**40 + 77]),
    st.lists(st.integers(0, 900), max_size=4),
)
def test_the_emulator_equals_the_sum_of_its_paths(name, hertz, rx, tx, start, cuts):
    ends = {"tx": {"antennas": tx}, "rx": {"antennas": rx}}
    paths = fading(name, 1, hertz, {"sinusoids": 8}, **ends).paths()
    x = gaussian(np.random.default_rng(0), tx, 900)
    wanted = np.zeros((rx, 900), complex)
    for path in paths:
        first, weights = mpdd.dsp.taps(path.delay_samples)
        late = [np.convolve(row, np.pad(weights, (first + 9, 0)))[:900] for row in x]
        turns = np.longdouble(path.doppler_hz) / FS * (start + np.arange(900)) % 1
        wanted += path.gain @ late * np.exp(2j * np.pi * turns.astype(float))
    whole, cut = (mpdd.dsp.Channel(paths, FS, 0, 0, True, start) for _ in range(2))
    got = whole.process(x)
    assert error_db(got, wanted) < -70
    assert error_db(np.hstack([*map(cut.process, np.split(x, sorted(cuts), axis=1))]), got) < -120


@pytest.mark.parametrize("spread_s", [100e-9, 1e-6, 10e-6])
def test_the_emulator_holds_over_long_delays_and_many_windows(spread_s):
    paths = fading("TDL-A", 1, 13e3, {"sinusoids": 8, "delay_spread_s": spread_s}).paths()
    # The rays' own kernel takes paths that share no delay.
    apart = [
        mpdd.Path(path.delay_samples + 1e-9 * k, path.doppler_hz, path.gain)
        for k, path in enumerate(paths)
    ]
    x = gaussian(np.random.default_rng(0), 70000)
    got, wanted = (mpdd.dsp.Channel(each, FS, 0, 0, True).process(x) for each in (paths, apart))
    assert -140 < error_db(got, wanted) < -70


def test_a_sample_that_is_not_finite_spoils_only_the_outputs_that_it_reaches():
    paths = fading("TDL-A", 1, 1621).paths()
    x = gaussian(np.random.default_rng(0), 2000)
    wanted = mpdd.dsp.Channel(paths, FS).process(x).ravel()
    x[700] = np.nan
    got = mpdd.dsp.Channel(paths, FS).process(x).ravel()
    spoilt = np.flatnonzero(np.isnan(got))
    assert spoilt[0] >= 700 and spoilt[-1] < 700 + 20 + max(path.delay_samples for path in paths)
    assert error_db(np.delete(got, spoilt), np.delete(wanted, spoilt)) < -120


@pytest.mark.parametrize("hertz", [0, 1621, 3e5])
def test_the_detectors_model_equals_the_reference(hertz):
    frame = mpdd.Frame("afdm", 64, 30, advance=9)
    paths = fading("TDL-D", 2, hertz, {"sinusoids": 8}, rx={"antennas": 2}).paths()
    wanted = waveforms.effective_channel(frame, paths, FS, 123456)
    assert error_db(mpdd.dsp.effective_channel(frame, paths, FS, 123456), wanted) < -90
    _, y, starts = transmit(frame, paths, 0.05, 2)
    got = detect(frame, paths, 0.05, y, starts, algorithm="lmmse", output="symbols")[0, 1]
    matrix = waveforms.effective_channel(frame, paths, FS, starts[1])
    assert error_db(got, detectors.lmmse(matrix, y[:, 1].ravel(), 0.05)) < -25


@pytest.mark.parametrize("algorithm", ["gabp", "ep", "lmmse", "zf", "one-tap"])
def test_every_detector_follows_the_fading(algorithm):
    scenario = fading(doppler_hz=1621, snr_db=25, rx={"antennas": 2})
    changes = {"detector.algorithm": algorithm, "frame.waveform": "ofdm"}
    assert mpdd.run_link(scenario.updated(changes), 300).ber < 1e-3


def test_surfaces_can_be_tuned_for_a_profile():
    sides = {"incoming": [{"gain": 0.02}], "outgoing": {"profile": "EPA", "sinusoids": 8}}
    scenario = fading("EPA", tx=sim(2, (6, 6)), rx=sim(2, (6, 6)), ris=[{"atoms": [4, 4], **sides}])
    tuned = mpdd.optimize(scenario, steps=30)
    assert scenario.channel_gain_db + 15 < tuned.channel_gain_db <= tuned.tuning.bound_db
    assert mpdd.run_link(tuned.updated({"snr_db": 20 - tuned.channel_gain_db}), 50).ber < 0.01


def test_the_stock_ofdm_link_works_through_it():
    rng = np.random.default_rng(0)
    packets = [rng.bytes(100) for _ in range(30)]
    x, power = stock_ofdm.transmit(packets)
    scenario = fading("TDL-D", 0, 100, {"delay_spread_s": 30e-9}, snr_db=30 - 10 * np.log10(power))
    heard, _ = stream(np.pad(x, (2000, 4000)), mpdd.scenario_channel(scenario))
    assert stock_ofdm.receive(heard[0]) == packets


@pytest.mark.parametrize(
    ("paths", "words"),
    [
        ({"profile": "TDL-F"}, "it must be TDL-A, TDL-B"),
        ({"profile": "tdl a"}, "TDL-A needs a delay_spread_s"),
        ({"profile": "TDL-A", "delay_spread_s": 100}, "is in seconds"),
        ({"profile": "EVA", "delay_spread_s": 1e-7}, "EVA has fixed delays"),
        ({"profile": "EVA", "random": 3}, "either random"),
        ({"profile": "EVA", "max_delay_s": 1}, "max_delay_s does not go with profile"),
        ({"profile": "EVA", "rx_correlation": [[1, 2], [2, 1]]}, "no correlation matrix"),
        ({"profile": "EVA", "tx_correlation": [[1, 0], [0, 1]]}, r"must be \(1, 1\)"),
        ({"profile": "TDL-C", "delay_spread_s": 0, "sinusoids": 256}, "taps x sinusoids"),
    ],
)
def test_bad_profiles(paths, words):
    with pytest.raises(mpdd.ScenarioError, match=words):
        scene(paths=paths, rx={"antennas": 2})
