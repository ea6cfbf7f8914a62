"""The tracker on made-up targets and behind the real radar, as a kernel, a block and a command."""

import json
import math
import runpy

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, mpdd

from support import ROOT, command, wait_until

CROSSING = ROOT / "examples/crossing.yaml"
STARTS = np.array([[-8, 80, 0], [6, 45, 0], [-30, 95, 0]])
VELOCITIES = np.array([[0, -20, 0], [0, 15, 0], [25, 0, 0]])
STDS = {"range_m": 0.2, "velocity_mps": 0.7, "azimuth_deg": 0.6, "elevation_deg": 0.6}
ANGLES = {"none": (), "line": ("azimuth_deg",), "planar": ("azimuth_deg", "elevation_deg")}
TIMES = np.linspace(0, 2, 21)


def seen(place, velocity):
    (x, y, z), reach = place, np.linalg.norm(place)
    angles = np.degrees([math.atan2(x, y), math.acos(z / reach)])
    return dict(zip(STDS, [reach, -np.dot(place, velocity) / reach, *angles], strict=True))


def target(values, rng, angles=("azimuth_deg",)):
    keys = ("range_m", "velocity_mps", *angles)
    noisy = {key: float(values[key] + STDS[key] * rng.normal()) for key in keys}
    return noisy | {key.replace("_", "_std_"): STDS[key] for key in keys}


def false_alarms(rng, mean, angles):
    drawn = rng.uniform([5, -50, -60, 60], [135, 50, 60, 120], (rng.poisson(mean), 4))
    return [target(dict(zip(STDS, row, strict=True)), rng, angles) for row in drawn]


def is_on(track, true):
    return (
        abs(track.range_m - true["range_m"]) < 2
        and abs(track.velocity_mps - true["velocity_mps"]) < 5
    )


def keeps_tracks(seed, angles, times=TIMES, clutter=0, gap="empty"):
    rng, tracker, owners = np.random.default_rng(seed), mpdd.dsp.Tracker(), []
    first = rng.integers(5, len(times) - 6)
    for index, time_s in enumerate(times):
        truth = [seen(p + time_s * v, v) for p, v in zip(STARTS, VELOCITIES, strict=True)]
        lost = first <= index < first + 5
        if lost and gap == "missing":
            continue
        found = [target(each, rng, angles) for each in truth if not lost]
        found += false_alarms(rng, clutter, angles)
        tracks = tracker.update([found[i] for i in rng.permutation(len(found))], time_s)
        if index >= 4:
            owners.append([{track.id for track in tracks if is_on(track, each)} for each in truth])
    return all(set.intersection(*each) for each in zip(*owners, strict=True))


@pytest.mark.parametrize("angles", ANGLES)
def test_crossing_targets_keep_their_tracks_through_a_gap_among_false_alarms(angles, pytestconfig):
    runs = 100 if pytestconfig.getoption("full") else 20
    assert sum(keeps_tracks(seed, ANGLES[angles], clutter=1) for seed in range(runs)) >= 0.95 * runs


def test_uneven_times_and_estimates_that_never_come():
    times = np.sort(np.random.default_rng(0).uniform(0, 2, (20, 30)), axis=1)
    kept = [
        keeps_tracks(seed, ANGLES["line"], row, gap="missing") for seed, row in enumerate(times)
    ]
    assert sum(kept) >= 19


@pytest.mark.parametrize("angles", ["none", "line"])
def test_two_targets_that_merge_come_out_with_their_own_tracks(angles):
    """One overtakes the other, and for five estimates the radar gives their mean."""
    starts, velocities = np.array([[-2, 40, 0], [2, 50, 0]]), np.array([[0, 20, 0], [0, 10, 0]])
    for seed in range(10):
        rng, tracker, owners = np.random.default_rng(seed), mpdd.dsp.Tracker(), set()
        for time_s in TIMES:
            truth = [seen(p + time_s * v, v) for p, v in zip(starts, velocities, strict=True)]
            mean = {key: (truth[0][key] + truth[1][key]) / 2 for key in STDS}
            heard = [mean] if abs(time_s - 1) < 0.25 else truth
            tracks = tracker.update([target(each, rng, ANGLES[angles]) for each in heard], time_s)
            if time_s > 0.25:
                assert len(tracks) == 2
                owners |= {(t.id, i) for t in tracks for i in (0, 1) if is_on(t, truth[i])}
        assert owners == {(0, 0), (1, 1)} and not any(track.misses for track in tracks)


def test_false_alarms_alone_are_not_confirmed():
    rng, tracker = np.random.default_rng(0), mpdd.dsp.Tracker()
    for time_s in np.arange(200) / 20:
        assert tracker.update(false_alarms(rng, 2, ANGLES["line"]), time_s) == []


def followed(start, velocity, angles, tracker=None, times=TIMES):
    rng, tracker = np.random.default_rng(1), tracker or mpdd.dsp.Tracker()
    for time_s in times:
        true = seen(np.add(start, np.multiply(time_s, velocity)), velocity)
        tracks = tracker.update([target(true, rng, angles)], time_s)
    (track,) = tracks
    return track


@pytest.mark.parametrize(
    ("angles", "start", "velocity"),
    [
        (("azimuth_deg",), (-30, 30, None), (25, -3, None)),
        (("elevation_deg",), (None, 30, 20), (None, 5, -12)),
        (("azimuth_deg", "elevation_deg"), (-30, 30, 20), (25, -3, -6)),
    ],
)
def test_a_track_has_the_coordinates_that_the_antennas_tell(angles, start, velocity):
    plain = np.nan_to_num(np.array([start, velocity], float))
    track = followed(*plain, angles)
    end = [None if p is None else p + 2 * v for p, v in zip(start, velocity, strict=True)]
    assert track.id == 0 and track.position_m == pytest.approx(end, abs=0.7)
    assert track.velocity_vector_mps == pytest.approx(velocity, abs=2.5)
    assert all(0.02 < std < 0.5 for std in track.position_std_m if std is not None)
    assert [key for key in ANGLES["planar"] if getattr(track, key) is not None] == list(angles)


def test_without_angles_a_near_pass_keeps_its_track_and_has_no_position():
    track = followed((-30, 15, 0), (30, 0, 0), (), times=np.linspace(0, 2, 101))
    assert track.id == 0 and is_on(track, seen((30, 15, 0), (30, 0, 0)))
    assert track.position_m is track.velocity_vector_mps is track.azimuth_deg is None


def test_a_target_that_lacks_its_angles_still_corrects_its_track():
    tracker = mpdd.dsp.Tracker()
    followed((5, 40, 0), (0, 10, 0), ANGLES["line"], tracker, TIMES[:8])
    track = followed((5, 40, 0), (0, 10, 0), (), tracker, TIMES[8:])
    assert (track.id, track.misses) == (0, 0) and abs(track.position_m[1] - 60) < 1


def test_leakage_at_range_zero_gets_no_position():
    rng, tracker = np.random.default_rng(0), mpdd.dsp.Tracker()
    for time_s in TIMES:
        tracks = tracker.update([target(dict.fromkeys(STDS, 0), rng)], time_s)
    assert [(track.id, track.position_m) for track in tracks] == [(0, None)]


def test_a_track_ends_after_its_misses_a_silence_or_a_restart_of_time():
    def tracker():
        made = mpdd.dsp.Tracker(max_misses=6)
        followed((5, 40, 0), (0, 10, 0), ANGLES["line"], made)
        return made

    missing, restarted = tracker(), tracker()
    assert [len(missing.update([], 2 + i / 100)) for i in range(1, 9)] == [1] * 6 + [0] * 2
    assert tracker().update([], 2.9) and not tracker().update([], 3.1)
    assert restarted.update([], 0) == []
    assert followed((5, 40, 0), (0, 10, 0), ANGLES["line"], restarted).id == 1
    slow = tracker()
    slow.update([], 4)
    with pytest.warns(UserWarning, match="raise max_coast_s"):
        slow.update([], 6)


GOOD = {"range_m": 30.0, "velocity_mps": 1.0, "range_std_m": 0.1, "velocity_std_mps": 0.1}


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: mpdd.dsp.Tracker(acceleration_mps2=0), "acceleration_mps2 is 0"),
        (lambda: mpdd.tracker(confirm_hits=1.5), "confirm_hits is 1.5"),
        (lambda: mpdd.dsp.Tracker().update([], math.nan), "time_s is nan"),
        (lambda: mpdd.dsp.Tracker().update(GOOD, 0), "targets is a dict"),
        (lambda: mpdd.dsp.Tracker().update([GOOD | {"range_m": math.inf}], 0), "range_m is inf"),
        (lambda: mpdd.dsp.Tracker().update([GOOD | {"azimuth_deg": 3}], 0), "azimuth_std_deg is"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_the_block_answers_each_estimate_and_outlives_a_wrong_message():
    graph, block, store = gr.top_block(), mpdd.tracker(), blocks.message_debug()
    graph.msg_connect(block, "tracks", store, "store")
    estimates = [{"time_s": i / 100, "frames": 4, "targets": [GOOD] * (i < 3)} for i in range(4)]
    graph.start()
    for message in ["text", {"time_s": 0.0, "targets": 3}, *estimates]:
        block.to_basic_block()._post(pmt.intern("targets"), pmt.to_pmt(message))
    wait_until(lambda: store.num_messages() == 4)
    graph.stop()
    graph.wait()
    got = [pmt.to_python(store.get_message(i)) for i in range(4)]
    assert [(len(each["tentative"]), len(each["tracks"])) for each in got] == [(1, 0)] * 2 + [
        (0, 1)
    ] * 2
    (track,) = got[3]["tracks"]
    assert (got[3]["time_s"], got[3]["frames"], track["misses"]) == (0.03, 4, 1)
    assert track["position_m"] is None and abs(track["range_m"] - 30) < 0.1


def test_the_real_radars_targets_keep_their_tracks_through_a_gap():
    example = runpy.run_path(str(ROOT / "examples/track_crossing.py"))
    assert example["keeps_its_tracks"](mpdd.load_scenario(CROSSING), seed=0)


@pytest.mark.costly
@pytest.mark.parametrize(("antennas", "values"), [("[2, 2]", 4), ("1", 2), ("4", 3)])
def test_the_command_follows_a_scene(tmp_path, antennas, values):
    words = ["--seconds", 1.4, "--interval", 0.2, "--set", f"rx.antennas={antennas}"]
    words += ["--set", "scatterers.2.position_m.2=15"]
    done = command("radar", CROSSING, *words, "--json", "-o", tmp_path / "tracks.png")
    result = json.loads(done.stdout)
    assert sorted(track["truth_index"] for track in result["tracks"]) == [0, 1, 2]
    for track in result["tracks"]:
        assert track["on_path"] == 1 and track["last_s"] == pytest.approx(1.4)
        assert len(track["rms_errors"]) == values and max(track["rms_errors"].values()) < 2.5
    assert len(result["estimates"]) == 8 and (tmp_path / "tracks.png").stat().st_size > 10_000


@pytest.mark.costly
@pytest.mark.parametrize(
    ("scene", "words", "cause"),
    [
        ("radar", "--seconds 1", "a scene with positions"),
        ("crossing", "--seconds 1 --set tx.position_m.0=20", "needs them together"),
        ("crossing", "--seconds nan", "seconds is nan"),
        ("crossing", "--seconds 1 --interval 1e-6", "of one estimate"),
        ("crossing", "--interval 1", "--interval needs --seconds"),
    ],
)
def test_the_command_refuses_what_it_cannot_follow(scene, words, cause):
    done = command("radar", ROOT / f"examples/{scene}.yaml", *words.split())
    assert done.returncode == 2 and cause in done.stderr
