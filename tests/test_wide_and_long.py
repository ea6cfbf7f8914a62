"""The wide interpolator, delays of millions of samples, and a satellite's pass."""

import pickle

import numpy as np
import pmt
import pytest
from gnuradio import mpdd
from gnuradio.mpdd._link.guide import Guide, RadioBand
from gnuradio.mpdd._scenario.scenario import model_of

from support import error_db, gaussian, scene, stream, tag, tags_of

LIGHT_MPS = 299_792_458.0


def test_the_wide_interpolator_is_exact_to_60_db():
    band, worst = np.linspace(-0.45, 0.45, 361), 0
    for delay in np.linspace(3.01, 3.99, 50):
        channel = mpdd.dsp.Channel([mpdd.Path(delay, interpolator="wide")], 1)
        response = channel.process(np.eye(1, 64)[0])
        lags = np.arange(64) - channel.latency_samples() - delay
        worst = max(worst, np.abs(np.exp(-2j * np.pi * np.outer(band, lags)) @ response - 1).max())
    assert 20 * np.log10(worst) < -60


@pytest.mark.parametrize("antennas", [1, 2])
def test_a_wide_profile_at_the_bands_edge(antennas):
    paths = {"profile": "TDL-A", "delay_spread_s": 1e-7, "speed_mps": 30}
    scenario = scene(paths=paths, interpolator="wide", rx={"antennas": antennas})
    n, channel = np.arange(3000), mpdd.scenario_channel(scenario)
    heard = stream([np.exp(0.9j * np.pi * n)], channel)[0]
    wanted = sum(
        path.gain
        * np.exp(2j * np.pi * (0.45 * (n - 21 - path.delay_samples) + path.doppler_hz / 20e6 * n))
        for path in scenario.paths()
    )
    assert channel.latency_samples() == 21 and error_db(heard[:, 100:], wanted[:, 100:]) < -60


@pytest.mark.parametrize("paths", [[{"delay_samples": 2.3}], {"profile": "EPA", "speed_mps": 3}])
def test_the_detector_is_told_of_the_wide_interpolator(paths):
    frame = {"modulation": "256qam", "prefix": 60}
    scenario = scene(paths=paths, interpolator="wide", frame=frame, detector={"algorithm": "lmmse"})
    found = mpdd.simulate(scenario, 2)
    assert error_db(found.received_symbols[0, 1], found.channel(1) @ found.symbols[0, 1]) < -65
    assert mpdd.run_link(scenario, 10).errors == 0
    assert pickle.loads(pickle.dumps(scenario.paths()[0])).interpolator == "wide"


@pytest.mark.parametrize("kinds", [("wide", "standard"), ("standard", "wide"), ("wide", "wide")])
@pytest.mark.parametrize("first_delay", [1, 1.4])
def test_channels_in_series_with_either_interpolator(kinds, first_delay):
    frame = mpdd.Frame(symbols=128, prefix=80, advance=36, modulation="256qam")
    bits = np.random.default_rng(0).integers(256, size=128 * 6)
    first, second = (
        mpdd.channel([mpdd.Path(delay, interpolator=kind)], 1e6, fractional=True)
        for delay, kind in zip((first_delay, 2.3), kinds, strict=True)
    )
    ends = mpdd.demodulator(frame), mpdd.detector(frame, algorithm="lmmse", output="symbols")
    found = stream([frame.points[bits]], mpdd.modulator(frame), first, second, *ends)[0][0]
    assert error_db(found[:512], frame.points[bits[:512]]) < -35


def test_the_radar_knows_the_wide_pulse():
    keys = {"snr_db": 45, "frame": {"symbols": 144, "prefix": 70}, "interpolator": "wide"}
    scenario = scene(paths=[{"range_m": 41}], **keys)
    found = mpdd.simulate(scenario, 4)
    radar = mpdd.dsp.Radar(scenario.frame, **scenario.radar | {"frames": 4})
    (target,) = radar.estimate(found.symbols, found.received_symbols, None, found.frame_starts)
    assert target.range_m == pytest.approx(41, abs=0.01)


def test_a_built_channel_keeps_its_interpolator():
    channel = mpdd.scenario_channel(scene(paths=[{}]), fractional=True)
    with pytest.raises(mpdd.ScenarioError, match="interpolator is 'wide'; it must be standard"):
        channel.set_scenario(scene(paths=[{}], interpolator="wide"))
    with pytest.raises(ValueError, match=r"paths\[1\].interpolator"):
        mpdd.dsp.Channel([mpdd.Path(), mpdd.Path(interpolator="wide")], 1)


def test_a_delay_of_a_third_of_a_second():
    scenario = scene(
        sample_rate_hz=30.72e6, paths=[{"delay_s": 0.3, "gain": 2**0.5}, {"gain": 2**0.5}]
    )
    x, late = np.zeros(9_300_000, np.complex64), 9_216_000
    x[:50_000] = gaussian(np.random.default_rng(0), 50_000)
    y = mpdd.dsp.Channel(scenario.paths(), 30.72e6).process(x)
    assert error_db(y[late : late + 50_000], x[:50_000]) < -120 and not y[50_000:late].any()


def test_a_growing_delay_finds_its_past():
    x, channel = gaussian(np.random.default_rng(0), 400_000), mpdd.dsp.Channel([mpdd.Path()], 1)
    for step in range(1, 20):
        channel.set_paths([mpdd.Path(12_345 * step)], at_sample=20_000 * step)
    n = np.arange(len(x))
    assert error_db(channel.process(x), x[n - n // 20_000 * 12_345]) < -120


def satellite(reference, **keys):
    tx = {"position_m": [-800e3, 0, 600e3], "velocity_mps": [7560, 0, 0]}
    usual = {"carrier_hz": 2e9, "sample_rate_hz": 23.04e6, "snr_reference": "received"}
    return mpdd.Scenario(
        **usual | keys, tx=tx, rx={"position_m": [0, 0, 0]}, delay_reference=reference
    )


def lengths_m(times_s):
    return np.hypot(-800e3 + 7560 * times_s, 600e3)


@pytest.mark.parametrize("reference", ["sent", "start"])
@pytest.mark.parametrize(
    ("rate", "tone", "kind"),
    [(23.04e6, 0.45, "wide"), (23.04e6, -0.38, "standard"), (2e6, 0.38, "standard")],
)
def test_a_pass_follows_the_geometry_without_spurs(reference, rate, tone, kind):
    scenario = satellite(reference, sample_rate_hz=rate, interpolator=kind)
    first, later = (scenario.paths(t)[0].delay_samples for t in (0, 1))
    assert later - first == pytest.approx((lengths_m(1) - 1e6) / LIGHT_MPS * rate)
    assert (first == 0) == (reference == "start")
    channel, n = mpdd.scenario_channel(scenario), np.arange(80_000 + 2**18)
    heard = stream([np.exp(2j * np.pi * tone * n)], channel)[0][0][80_000:]
    latency, n = channel.latency_samples(), n[80_000:]
    # With `start`, the scene's time begins once the first delay has passed.
    lead = latency - (21 if kind == "wide" else 9)
    lengths = lengths_m((n - lead) / rate)
    delays = (lengths - 1e6 * (reference == "start")) / LIGHT_MPS * rate
    ratio = heard / np.exp(2j * np.pi * (tone * (n - latency - delays) - lengths / LIGHT_MPS * 2e9))
    assert error_db(ratio, 1e6 / lengths) < -45
    spectrum = np.abs(np.fft.fft((ratio - 1e6 / lengths) * np.hanning(len(n)))) / (len(n) / 2)
    assert 20 * np.log10(spectrum.max()) < (-60 if kind == "wide" else -52)


def test_a_drifting_delay_does_not_depend_on_the_cuts():
    x = gaussian(np.random.default_rng(0), 100_000)
    a, b = (stream([x], mpdd.scenario_channel(satellite("sent")), chunk=n)[0] for n in (333, 10**6))
    assert np.array_equal(a, b) and a.any()


def test_a_pass_at_a_radios_rate_and_offset():
    model, n = model_of(satellite("start", sample_rate_hz=6e6)), np.arange(200_000)
    guide = Guide(model, RadioBand(2, [(0, 2e6)]))
    channel = guide.emulator(mpdd.dsp.Channel, 0, 0)
    heard = channel.process(np.exp(2j * np.pi * n / 6))[50_000:]
    n = n[50_000:]
    # The carrier stands at the offset, so a tone there has the carrier's own phase.
    lengths = lengths_m((n - guide.lead) / 12e6)
    wanted = np.exp(2j * np.pi * ((n - channel.latency_samples()) / 6 - lengths / LIGHT_MPS * 2e9))
    assert error_db(heard, wanted) < -50


def test_the_start_reference_keeps_tags_and_frames_on_the_first_path():
    scenario = satellite(
        "start", sample_rate_hz=1e6, frame={"prefix": 40, "advance": 15}, carrier_hz=1e8
    )
    heard, (sink,) = stream(
        [np.eye(1, 4000)[0]], mpdd.scenario_channel(scenario), tags=[tag(0, "x", pmt.PMT_T)]
    )
    assert len(tags_of(sink, "x")) == 1
    assert [t.offset for t in sink.tags() if str(t.key) == "x"] == [np.abs(heard).argmax()]
    assert mpdd.run_link(scenario, 30).errors == 0 == mpdd.simulate(scenario, 30).ber
