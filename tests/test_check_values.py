"""The check values of docs/model.md, for the module and for the reference."""

import numpy as np
import pytest
import yaml
from gnuradio import mpdd
from gnuradio.mpdd._reference import detectors, waveforms

from reference import scene as dense_scene
from support import FS, gains_of, scene, sim, stream, transmit

STREAM_VALUES = {
    "ofdm": [
        -1.414214 + 3.414214j,
        -1.414214 - 3.414214j,
        2.130370 + 0.961371j,
        1.228023 - 0.587607j,
    ],
    "otfs": [-2 + 2j, 10, 0.520371 + 1.050719j, 2.303285 - 1.789226j],
    "afdm": [
        -3.332155 - 10.365790j,
        -0.821540 + 2.449320j,
        3.609928 + 0.310378j,
        0.642139 + 0.918921j,
    ],
}

SCENE = """
carrier_hz: 28e9
sample_rate_hz: 20e6
snr_reference: transmit
tx: {antennas: 2, sim: {layers: 2, atoms: [3, 2], layer_gap_wl: 2,
     phases: [[0, 0.1, 0.2, 0.3, 0.4, 0.5], [0, 0.2, 0.4, 0.6, 0.8, 1.0]]}}
rx: {antennas: 2, sim: {layers: 3, atoms: [2, 2], layer_gap_wl: 2,
     phases: [[0, 0.1, 0.2, 0.3], [0, 0.2, 0.4, 0.6], [0, 0.3, 0.6, 0.9]]}}
paths:
  - {delay_samples: 1, doppler_hz: 100, gain: [0.5, -0.2],
     departure_deg: [-20, 100], arrival_deg: [-30, 110]}
ris:
  - atoms: [3, 2]
    phases: [0, 0.5, 1, 1.5, 2, 2.5]
    incoming: [{delay_samples: 2, doppler_hz: 300, departure_deg: [10, 85], arrival_deg: [-30, 70]}]
    outgoing: [{delay_samples: 3, doppler_hz: -50, departure_deg: [-40, 80], arrival_deg: [10, 85]}]
"""


@pytest.mark.parametrize("waveform", STREAM_VALUES)
def test_waveforms_and_stream(waveform):
    frame = mpdd.Frame(waveform, 8, 2, doppler_bins=4, c1=0.0371, c2=0.01)
    paths = [mpdd.Path(0, 0, 1), mpdd.Path(2, 750e3, 0.5j)]
    x = np.tile(np.arange(1.0, 9), (2, 1))

    (s,), _ = stream(x.ravel(), mpdd.modulator(frame))
    (y,), _ = stream(
        x.ravel(), mpdd.modulator(frame), mpdd.channel(paths, FS), mpdd.demodulator(frame)
    )
    assert [s[1], s[3], y[1], y[9]] == pytest.approx(STREAM_VALUES[waveform], abs=1e-4)

    s = waveforms.modulate(frame, x)
    y = waveforms.demodulate(frame, waveforms.stream(s.reshape(1, -1), paths, FS).reshape(2, -1))
    assert [s[0, 1], s[0, 3], *y[:, 1]] == pytest.approx(STREAM_VALUES[waveform], abs=1e-6)
    by_matrix = [(waveforms.effective_channel(frame, paths, FS, n0) @ x[0])[1] for n0 in (2, 12)]
    assert by_matrix == pytest.approx(STREAM_VALUES[waveform][2:], abs=1e-6)


@pytest.mark.parametrize(
    ("overrides", "gain_db", "entries"),
    [
        ({}, -29.2139, [5.753685e-4 - 1.144657e-3j, 1.282519e-2 - 2.052960e-2j]),
        ({"tx.sim": None, "rx.sim": None}, 3.1649, [0.2 + 0.5j, -0.8434715 - 0.1865181j]),
    ],
)
def test_scene(tmp_path, overrides, gain_db, entries):
    (tmp_path / "scene.yaml").write_text(SCENE)
    scenario = mpdd.load_scenario(tmp_path / "scene.yaml", overrides)
    assert scenario.channel_gain_db == pytest.approx(gain_db, abs=1e-4)
    assert gains_of(scenario)[:, 1, 0] == pytest.approx(entries, rel=1e-6)
    assert [(p.delay_samples, p.doppler_hz) for p in scenario.paths()] == [(1, 100), (5, 250)]

    scenario.save(tmp_path / "saved.yaml")
    keys = yaml.safe_load((tmp_path / "saved.yaml").read_text())
    assert dense_scene.gains(keys)[:, 1, 0] == pytest.approx(entries, rel=1e-6)


@pytest.mark.filterwarnings("ignore:a layer of")
@pytest.mark.parametrize(
    ("obliquity", "before", "after"), [(True, -67.524, 21.1), (False, -65.329, 25.3)]
)
def test_chapters_sims(obliquity, before, after):
    end = sim(5, [10, 10], obliquity=obliquity)
    untuned = scene(
        tx=end, rx=end, paths=[{"departure_deg": [-20, 100], "arrival_deg": [-30, 110]}]
    )
    assert untuned.channel_gain_db == pytest.approx(before, abs=1e-3)
    tuned = mpdd.optimize(untuned, objective="power", method="ascent")
    assert tuned.channel_gain_db == pytest.approx(after, abs=0.5)


@pytest.mark.parametrize(("gap", "largest"), [(5, "1.119"), (1, "2.019")])
def test_a_layer_without_the_cosine_amplifies(gap, largest):
    scene(tx=sim(2, [10, 10], layer_gap_wl=gap), paths=[{}])  # A warning would fail the test.
    with pytest.warns(UserWarning, match=f"tx.sim amplifies.* {largest}"):
        scene(tx=sim(2, [10, 10], layer_gap_wl=gap, obliquity=False), paths=[{}])


@pytest.mark.parametrize(
    ("waveform", "gabp", "lmmse"),
    [("ofdm", 0.045, 0.056), ("otfs", 0.016, 0.051), ("afdm", 0.017, 0.049)],
)
def test_error_rates(waveform, gabp, lmmse):
    frame, noise = mpdd.Frame(waveform, 256, 16, doppler_bins=16), 10**-0.8
    rows = [(0, 0.7, 0.7), (5, -1.5, 0.5j), (14, 1.1, -np.sqrt(0.26))]
    paths = [mpdd.Path(delay, bins * FS / 256, gain) for delay, bins, gain in rows]
    bits, y, starts = transmit(frame, paths, noise, 500)
    detector = mpdd.dsp.Detector(frame)
    detector.set_channel(paths, FS, noise)
    assert np.mean(detector.detect(y) != bits) == pytest.approx(gabp, rel=0.08)

    matrices = (mpdd.dsp.effective_channel(frame, paths, FS, start) for start in starts[:200])
    linear = np.array(
        [detectors.lmmse(h, each, noise) for h, each in zip(matrices, y[0], strict=False)]
    )
    found = waveforms.bits_of(detectors.nearest(linear, frame.points), 2)
    assert np.mean(found != bits[0, :200]) == pytest.approx(lmmse, rel=0.08)
