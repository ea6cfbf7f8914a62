"""The dense Cramér-Rao bound for arrays: against closed forms, and against the radar's own."""

import numpy as np
import pytest
from gnuradio import mpdd
from gnuradio.mpdd._link.sensing import sense
from gnuradio.mpdd._reference import radar as reference
from gnuradio.mpdd._reference.radar_bound import Antennas, Reflection, deviations

from support import ROOT

N, NOISE = 64, 0.1
FRAME = mpdd.Frame("dft-s-ofdm", N, 30, advance=10)
X = np.random.default_rng(0).choice(FRAME.points, (2, 3, N))
ONE = Antennas()


def grid(wide, high=1):
    return Antennas(wide * high, np.indices((wide, high)).reshape(2, -1).T / 2)


def wave(antennas, azimuth_deg, elevation_deg=90):
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
    cosines = np.sin(azimuth) * np.sin(elevation), np.cos(elevation)
    return np.exp(2j * np.pi * antennas.positions_wl @ cosines)[:, None]


def cosine_bound(along, samples):
    """For a uniform line at half a wavelength, with so many samples over all its antennas."""
    return np.sqrt(6 * NOISE / (samples * (along**2 - 1))) / np.pi


@pytest.mark.parametrize("azimuth", [0, -60])
def test_a_line_has_the_textbook_bounds(azimuth):
    target = Reflection(5, 1e-3, wave(grid(8), azimuth), azimuth)
    (bound,) = deviations(FRAME, X[:1, :1], [target], NOISE, grid(8), ONE)
    by_cosine = cosine_bound(8, 8 * N)
    assert bound[2] == pytest.approx(np.degrees(by_cosine / np.cos(np.radians(azimuth))))
    # Rife and Boorstyn's, for a tone. The delay's error adds a little.
    assert bound[1] == pytest.approx(cosine_bound(N, 8 * N) / 2, rel=0.02)
    assert np.isnan(bound[3])


def test_a_flat_band_has_the_textbook_delay_bound():
    frame = mpdd.Frame("ofdm", 256, 128, advance=60)
    x = np.random.default_rng(0).choice(frame.points, (1, 2, 256))
    target = Reflection(5, 0, np.ones((4, 1)))
    (bound,) = deviations(frame, x, [target], NOISE, Antennas(4), ONE, pulse=np.sinc)
    assert bound[0] == pytest.approx(np.sqrt(3 * NOISE / (2 * np.pi**2 * 4 * 512)), rel=0.02)


def test_a_planar_array_has_the_textbook_bounds():
    target = Reflection(5, 0, wave(grid(6, 3), 40, 60), 40, 60)
    (bound,) = deviations(FRAME, X[:1], [target], NOISE, grid(6, 3), ONE)
    u, v = cosine_bound(6, 18 * 3 * N), cosine_bound(3, 18 * 3 * N)
    a, e = np.radians([40, 60])
    azimuth = np.hypot(u, v * np.sin(a) / np.tan(e)) / (np.cos(a) * np.sin(e))
    assert bound[2:] == pytest.approx(np.degrees([azimuth, v / np.sin(e)]))


def test_orthogonal_streams_make_a_virtual_line():
    rx, tx = grid(4), Antennas(2, np.array([[0, 0], [2, 0]]))
    x = np.array([[X[0, 0], X[0, 0]], [X[0, 0], -X[0, 0]]])
    target = Reflection(5, 0, wave(rx, 0) @ wave(tx, 0).T, 0)
    both, free = (deviations(FRAME, x, [target], NOISE, rx, end)[0, 2] for end in (tx, Antennas(2)))
    assert both == pytest.approx(np.degrees(cosine_bound(8, 16 * N)), rel=1e-3)
    assert free == pytest.approx(np.degrees(cosine_bound(4, 16 * N)))


def test_one_antenna_has_the_bound_of_the_demodulated_symbols():
    frame, targets = mpdd.Frame("afdm", N, 30, advance=10), [(5.3, 1e-3, 1), (5.9, 2e-3, 0.3j)]
    each = [Reflection(a, b, np.array([[gain]])) for a, b, gain in targets]
    expected = reference.cramer_rao(frame, X[0], targets, NOISE)
    assert deviations(frame, X[:1], each, NOISE, ONE, ONE)[:, :2] == pytest.approx(expected, 1e-4)


def test_what_cannot_be_told_has_no_finite_bound():
    twin, other = Reflection(5, 0, np.ones((1, 1))), Reflection(12, 0, np.ones((1, 1)))
    dead = Reflection(17, 0, np.zeros((1, 1)))
    bounds = deviations(FRAME, X[:1], [twin, twin, dead, other], NOISE, ONE, ONE)[:, :2]
    alone = deviations(FRAME, X[:1], [other], NOISE, ONE, ONE)[0, :2]
    assert np.isinf(bounds[:3]).all() and bounds[3] == pytest.approx(alone, rel=0.1)


HERE = {"position_m": [0, 0, 2], "facing": [1, 0, 0]}
AROUND = [
    {"position_m": [60, 25, 12], "velocity_mps": [-20, 0, 0], "rcs_m2": 30},
    {"position_m": [50, -30, -5], "velocity_mps": [10, 5, 0], "rcs_m2": 10},
]
PLACED = {"paths": None, "scatterers": AROUND}
SIM = {"model": "passive", "layers": 2, "thickness_wl": 4, "atoms": [4, 4]}
SCENES = {
    "two in one cell": {},
    "planar": {"rx.antennas": [4, 2], "paths.2.arrival_deg": [35, 70]},
    "no angles": {"radar.angles": False, "paths.1.range_m": 60},
    "free departures": {"tx.antennas": 2, "paths.2.departure_deg": [-50, 90]},
    "wide interpolator": {"interpolator": "wide", "frame.prefix": 100, "frame.advance": 40},
    "moving, virtual": PLACED
    | {"tx": HERE | {"antennas": [2, 2], "pitch_wl": 1}, "rx": HERE | {"antennas": [2, 2]}},
    "scan": {"rx": {"sim": SIM}, "radar.scan": {}, "paths.1.range_m": 60},
    "moving, scan at both ends": PLACED
    | {"tx": HERE | {"sim": SIM}, "rx": HERE | {"sim": SIM}, "radar.scan": {}},
}
COLUMNS = ["range_{}_m", "velocity_{}_mps", "azimuth_{}_deg", "elevation_{}_deg"]


@pytest.mark.parametrize("changes", SCENES.values(), ids=SCENES)
def test_the_radar_reports_the_bound_of_the_true_scene(changes):
    changes = {"radar.frames": 2, "snr_db": 20} | changes
    scenario = mpdd.load_scenario(ROOT / "examples/radar_array.yaml", changes)
    experiment = {"scenario": scenario, "measure": "crlb", "per_scene": {"estimates": 1}}
    (row,) = mpdd.sweep(experiment | {"stop": {"scenes": 1}}, workers=0)
    targets = sense(scenario).targets
    assert len(targets) == len(scenario.paths())
    for column in COLUMNS:
        reported = np.array([getattr(each, column.format("std")) for each in targets], float)
        rms = np.sqrt(np.mean(reported**2))
        assert rms == pytest.approx(row[column.format("crlb")], rel=0.08, nan_ok=True), column
