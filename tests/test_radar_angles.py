"""The radar's angles, against a dense Cramér-Rao bound and the scenes' truth; and many targets."""

import json

import numpy as np
import pytest
from gnuradio import mpdd
from gnuradio.mpdd._bench.radar import crowd
from gnuradio.mpdd._link.sensing import angles_note, cells_apart, sense, truth
from gnuradio.mpdd._reference import radar as reference

from support import FS, ROOT, command, gaussian

FRAME = mpdd.Frame("afdm", 144, 40, advance=10)
CARRIER = 28e9
METRES, MPS = reference.LIGHT_MPS / (2 * FS), reference.LIGHT_MPS * FS / (2 * CARRIER)
LINE = np.arange(8) / 2


def radar(**options):
    return mpdd.dsp.Radar(FRAME, FS, CARRIER, 150, 108, **{"pulse": "emulator"} | options)


def wave(positions, azimuth_deg, elevation_deg=90):
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
    positions = np.reshape(positions, (len(positions), -1))
    cosines = [np.sin(azimuth) * np.sin(elevation), np.cos(elevation)][: positions.shape[1]]
    return np.exp(2j * np.pi * positions @ cosines)


def echo(targets, snr_db, seed, frames=1):
    """Each target is (delay, velocity, gain matrix)."""
    paths = [mpdd.Path(delay, velocity / MPS * FS, gain) for delay, velocity, gain in targets]
    shape = paths[0].gain.shape[1], frames + 1, FRAME.symbols
    x = np.random.default_rng(seed).choice(FRAME.points, shape)
    channel = mpdd.dsp.Channel(paths, FS, 10 ** (-snr_db / 10), seed, True)
    heard = channel.process(mpdd.dsp.modulate(FRAME, x).reshape(len(x), -1))[:, 9:]
    heard = heard[:, : frames * FRAME.samples].reshape(len(heard), frames, -1)
    return x[:, :-1], mpdd.dsp.demodulate(FRAME, heard)


@pytest.mark.parametrize("snr_db", [0, 10, 30])
def test_the_azimuth_of_eight_antennas_meets_its_bound(snr_db):
    kernel, target = radar(rx_positions_wl=LINE), (5.3, -54, wave(LINE, 25)[:, None])
    found = [kernel.estimate(*echo([target], snr_db, seed)) for seed in range(150)]
    assert {len(each) for each in found} == {1} and found[0][0].elevation_deg is None
    # The textbook bound for a uniform line, with the energy that a fractional delay leaves.
    energy = np.mean(np.abs(echo([target], 300, 0)[1]) ** 2) * 144 * 10 ** (snr_db / 10)
    bound = np.degrees(np.sqrt(6 / (energy * 8 * 63)) / (np.pi * np.cos(np.radians(25))))
    error = np.sqrt(np.mean([(each.azimuth_deg - 25) ** 2 for (each,) in found]))
    assert 0.8 < error / bound < 1.2
    assert np.mean([each.azimuth_std_deg for (each,) in found]) == pytest.approx(bound, rel=0.07)


@pytest.mark.parametrize(("apart", "weaker_db"), [(1, 0), (1, 10), (0.5, 0)])
def test_two_targets_in_one_cell_are_told_apart(apart, weaker_db):
    kernel, rng = radar(rx_positions_wl=LINE), np.random.default_rng(0)
    for seed in range(40):
        sines = rng.uniform(-0.7, 0.4) + np.array([0, apart / 4])
        angles = np.degrees(np.arcsin(sines))
        gains = np.exp(2j * np.pi * rng.random(2)) * [1, 10 ** (-weaker_db / 20)] / np.sqrt(2)
        targets = [
            (5.3, 20, g * wave(LINE, a)[:, None]) for g, a in zip(gains, angles, strict=True)
        ]
        found = sorted(kernel.estimate(*echo(targets, 10, seed)), key=lambda t: t.azimuth_deg)
        assert len(found) == 2
        for target, angle in zip(found, angles, strict=True):
            assert abs(target.azimuth_deg - angle) < 4.5 * target.azimuth_std_deg < 8


@pytest.mark.slow
def test_noise_alone_gives_targets_as_often_as_stated():
    kernel, rng = radar(rx_positions_wl=LINE, false_alarm=0.1), np.random.default_rng(1)
    x = rng.choice(FRAME.points, 144)
    alarms = sum(bool(kernel.estimate(x, gaussian(rng, 8, 1, 144))) for _ in range(600))
    assert 12 <= alarms <= 70


def test_a_planar_array_gives_elevation_too():
    square = np.indices((4, 4)).reshape(2, -1).T / 2
    angles = [(-40, 70), (10, 115)]
    targets = [(7, 0, wave(square, *each)[:, None]) for each in angles]
    kernel = radar(rx_positions_wl=square)
    runs = [kernel.estimate(*echo(targets, 0, seed)) for seed in range(40)]
    keys = ["azimuth_deg", "elevation_deg", "azimuth_std_deg", "elevation_std_deg"]
    table = np.array([sorted([getattr(t, key) for key in keys] for t in run) for run in runs])
    assert (
        np.abs(np.sqrt(np.mean(((table[..., :2] - angles) / table[..., 2:]) ** 2, 0)) - 1).max()
        < 0.35
    )
    upright = radar(rx_positions_wl=np.column_stack([0 * LINE, LINE]))
    (found,) = upright.estimate(*echo([(7, 0, wave(LINE, 30)[:, None])], 30, 0))
    assert found.azimuth_deg is None and abs(found.elevation_deg - 60) < 0.05


def test_sent_streams_make_a_virtual_array():
    rx, tx = np.arange(4) / 2, np.arange(4) * 2.0
    targets = [(4.5, 30, np.outer(wave(rx, a), wave(tx, a))) for a in (12, 19)]
    x, y = echo(targets, 10, 3, frames=2)
    found = radar(rx_positions_wl=rx, tx_positions_wl=tx).estimate(x, y)
    assert sorted(t.azimuth_deg for t in found) == pytest.approx([12, 19], abs=0.1)
    x, y = echo(targets[:1], 10, 3)
    (both,), (alone,) = (
        radar(rx_positions_wl=rx, **k).estimate(x, y) for k in ({"tx_positions_wl": tx}, {})
    )
    assert alone.azimuth_std_deg / both.azimuth_std_deg == pytest.approx(np.sqrt(255 / 15), rel=0.1)


def test_an_arrays_errors_make_no_ghosts_and_weights_calibrate_them():
    errors = 1 + 0.03 * gaussian(np.random.default_rng(0), 8)
    x, y = echo([(5.3, 20, (errors * wave(LINE, -10))[:, None])], 40, 0, frames=4)
    (found,) = radar(rx_positions_wl=LINE).estimate(x, y)
    assert abs(found.azimuth_deg + 10) < 0.3
    (found,) = radar(rx_positions_wl=LINE, rx_weights=np.diag(errors)).estimate(x, y)
    assert abs(found.azimuth_deg + 10) < 0.003


@pytest.mark.parametrize("options", [{"remove": "clutter"}, {"targets": 2}, {"pulse": "auto"}])
def test_angles_go_with_the_other_options(options):
    targets = [(5.3, 60, 0.1 * wave(LINE, a)[:, None]) for a in (-30, 0)]
    wall = [(5, 0, wave(LINE, 40)[:, None])] * ("remove" in options)
    kernel = radar(rx_positions_wl=LINE, **options)
    found = kernel.estimate(*echo(targets + wall, 20, 0, frames=32))
    assert sorted(t.azimuth_deg for t in found) == pytest.approx([-30, 0], abs=0.3)
    row = kernel.angle_map_db[5]
    assert abs(row[kernel.azimuths_deg == -30] - row.max()) < 1 and row.max() > 40


def test_antennas_that_cannot_tell_say_so():
    with pytest.warns(UserWarning, match="no angles: they need two antennas"):
        kernel = radar(rx_positions_wl=[0])
    (found,) = kernel.estimate(*echo([(5, 0, 1)], 20, 0))
    assert found.azimuth_deg is found.azimuth_std_deg is kernel.angle_map_db is None
    both = [(5, 0, g * wave(LINE[:2], a)[:, None]) for g, a in ((1, -20), (0.7j, 25))]
    found = radar(rx_positions_wl=LINE[:2]).estimate(*echo(both, 20, 0))
    assert [each.azimuth_deg for each in found] == [None]
    for options, words in (
        ({"rx_positions_wl": 2 * LINE}, "grating lobes"),
        ({"rx_positions_wl": np.column_stack([LINE, LINE])}, "slanted line"),
        ({"rx_positions_wl": [0, np.nan]}, r"rx_positions_wl\[1\] is nan"),
        ({"rx_positions_wl": LINE, "rx_weights": [[1, 2]]}, "one for each position"),
        ({"rx_weights": [[1]]}, "needs rx_positions_wl"),
        ({"rx_positions_wl": LINE, "refine": False}, "true, to estimate angles"),
    ):
        with pytest.raises(ValueError, match=words):
            radar(**options)
    with pytest.raises(ValueError, match="rx_streams is 1; it must be 8"):
        radar(rx_positions_wl=LINE).estimate(*echo([(5, 0, 1)], 20, 0))


@pytest.mark.parametrize("error_db", [0.5, 1, 2])
def test_two_unequal_antennas_give_one_target_with_its_angle(error_db):
    kernel, gain = radar(rx_positions_wl=LINE[:2]), wave(LINE[:2], 20) * [1, 10 ** (error_db / 20)]
    for seed in range(4):
        (found,) = kernel.estimate(*echo([(5.3, 20, gain[:, None])], 30, seed))
        assert abs(found.azimuth_deg - 20) < 0.3


UNPLACED = {
    "six waves on four antennas": (
        {},
        sum(1j**k * wave(LINE[:4], a) for k, a in enumerate((-60, -40, -25, 10, 30, 65)))[:, None],
    ),
    "out one way and back another": (
        {"tx_positions_wl": LINE[:2]},
        np.outer(wave(LINE[:4], -35), wave(LINE[:2], 20)),
    ),
}


@pytest.mark.parametrize(("options", "gain"), UNPLACED.values(), ids=UNPLACED)
def test_an_echo_that_cannot_be_placed_is_one_target_with_its_gain(options, gain):
    kernel = radar(rx_positions_wl=LINE[:4], **options)
    for seed in range(4):
        (found,) = kernel.estimate(*echo([(5, 0, gain)], 20, seed, frames=4))
        assert found.azimuth_deg is None and np.abs(found.gain - gain).max() < 0.05


HERE = {"position_m": [0, 0, 2], "facing": [1, 0, 0]}
AROUND = [
    {"position_m": [60, 25, 12], "velocity_mps": [-20, 0, 0], "rcs_m2": 30},
    {"position_m": [50, -30, -5], "velocity_mps": [10, 5, 0], "rcs_m2": 10},
]
SIM = {"model": "passive", "layers": 2, "thickness_wl": 4, "atoms": [8, 8]}
PLACED = {"paths": None, "scatterers": AROUND, "radar.frames": 8}
SAME_WAY = {"arrival_deg": [30, 90], "departure_deg": [30, 90]}
SCENES = {
    "typed": {},
    "typed, real": {"geometry": "real"},
    "typed, planar": {"rx.antennas": [4, 4], "paths.2.arrival_deg": [35, 70]},
    "typed, sent": {"rx": None, "tx.antennas": 4}
    | {"paths": [{"range_m": 50, "departure_deg": [22, 90]}]},
    "typed, free departures": {"tx.antennas": 2, "paths.2.departure_deg": [-50, 90]},
    "typed, with a RIS that is seen another way": {
        "tx.antennas": 2,
        "paths": [{"range_m": 100} | SAME_WAY],
        "ris": [
            {
                "atoms": [1, 1],
                "incoming": [{"delay_samples": 2, "departure_deg": [20, 90]}],
                "outgoing": [{"delay_samples": 5, "arrival_deg": [-35, 90]}],
            }
        ],
    },
    "typed, a line beside a plane": {
        "rx.antennas": [4, 4],
        "tx.antennas": 8,
        "paths": [{"range_m": 40, "arrival_deg": [50, 60], "departure_deg": [50, 60]}],
    },
    "placed": PLACED | {"tx": HERE, "rx": HERE | {"antennas": 8}},
    "placed, virtual": PLACED
    | {"tx": HERE | {"antennas": [2, 2], "pitch_wl": 1}, "rx": HERE | {"antennas": [2, 2]}},
    "scan at tx, with an array": PLACED
    | {
        "tx": HERE | {"sim": SIM},
        "rx": HERE | {"antennas": 2},
        "radar.scan": {},
        "radar.frames": 2,
    },
    "scan at both ends": PLACED
    | {"tx": HERE | {"sim": SIM}, "rx": HERE | {"sim": SIM}, "radar.scan": {}, "snr_db": -10},
    "scan of no height": {"rx": {"sim": SIM}, "radar.scan": {"elevation_deg": [90, 90]}},
    "scan with the chapter's SIM": {
        "rx": {"sim": {"layers": 2, "atoms": [8, 8]}},
        "radar.scan": {},
    },
}


@pytest.mark.parametrize("changes", SCENES.values(), ids=SCENES)
def test_a_scenario_gives_its_true_angles(changes):
    scenario = mpdd.load_scenario(ROOT / "examples/radar_array.yaml", changes)
    estimate, paths = sense(scenario), truth(scenario)
    apart = cells_apart(scenario, estimate.frames, estimate.targets, paths)
    assert len(estimate.targets) == len(paths) and apart.min(axis=0).max() < 0.1
    assert all(each.azimuth_deg is not None for each in estimate.targets)
    strongest = estimate.azimuths_deg[estimate.angle_map_db.max(axis=0).argmax()]
    assert min(abs(strongest - each.azimuth_deg) for each in paths) < 8


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"rx.pitch_wl": 0.7}, "none: the antennas have grating lobes"),
        ({"radar.refine": False}, "none: radar.refine is false"),
        ({"radar.angles": False}, "none: radar.angles is false"),
        ({"rx": None, "tx.antennas": 4}, "of departure"),
    ],
)
def test_a_scenario_says_why_it_has_no_angles_of_arrival(changes, words):
    scenario = mpdd.load_scenario(ROOT / "examples/radar_array.yaml", changes)
    assert "rx_positions_wl" not in scenario.radar and words in angles_note(scenario)


def test_grating_lobes_are_refused_only_if_angles_are_asked_for():
    file, sparse = ROOT / "examples/radar_array.yaml", {"rx.pitch_wl": 1}
    found = sense(mpdd.load_scenario(file, sparse)).targets
    assert sorted(each.range_m for each in found) == pytest.approx([37.5, 97.5], abs=0.1)
    with pytest.raises(ValueError, match="grating lobes"):
        mpdd.load_scenario(file, sparse | {"radar.angles": True})


def test_the_command_prints_angles_or_says_why_not(tmp_path):
    done = command("radar", ROOT / "examples/radar_scan.yaml", "--json", "-o", tmp_path / "a.png")
    result = json.loads(done.stdout)
    found = sorted((t["azimuth_deg"], t["elevation_deg"]) for t in result["targets"])
    for target in result["targets"]:
        assert abs(target["snr_db"] - result["truth"][target["truth_index"]]["snr_db"]) < 0.5
    assert np.abs(np.subtract(found, [(-32, 84), (18, 97)])).max() < 0.5
    assert len(mpdd.scan(ROOT / "examples/radar_scan.yaml")) == 2
    assert "azimuth (deg)" in command("radar", ROOT / "examples/radar_array.yaml").stdout
    assert "angles        none" in command("radar", ROOT / "examples/radar.yaml").stdout
    done = command("radar", ROOT / "examples/radar.yaml", "--set", "radar.angles=true")
    assert done.returncode == 2 and "unless an end has several plain antennas" in done.stderr


@pytest.mark.parametrize("snr_db", [10, 40])
def test_sixty_four_targets_are_all_found(snr_db):
    kernel, x, y, places = crowd(64, snr_db)
    with pytest.warns(UserWarning, match="max_targets"):
        found = kernel.estimate(x, y)
    table = np.array(
        [[t.range_m, t.velocity_mps, t.range_std_m, t.velocity_std_mps] for t in found]
    )
    misses = np.abs(table[:, None, :2] - places) / table[:, None, 2:]
    assert len(found) == 64 and misses.max(axis=2).min(axis=0).max() < 4.5
