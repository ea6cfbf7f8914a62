"""The radar's kernel: PDA against the dense form, and the fit against the Cramér-Rao bound."""

import numpy as np
import pytest
from gnuradio import mpdd
from gnuradio.mpdd._reference import radar as dense
from hypothesis import given, settings
from hypothesis import strategies as st

from support import FS, WAVEFORMS, error_db, frames, gaussian

CARRIER = 28e9
METRES, MPS = dense.LIGHT_MPS / (2 * FS), dense.LIGHT_MPS * FS / (2 * CARRIER)
FRAME = mpdd.Frame("afdm", 144, 40, advance=10)
# Delay in samples, Doppler in turns a sample, gain.
CHAPTER = [(37.5 / METRES, -54 / MPS, 0.707), (97.5 / METRES, 54 / MPS, 0.707j)]
ON_GRID = [(5, -54 / MPS, 0.707), (13, 54 / MPS, 0.707j)]
OFF_GRID = [(5.5, -41 / MPS, 0.707), (13.27, 68 / MPS, 0.707j)]
CLUTTER = [(0, 0, 30), (3.3, 0, 10), (5.2, 0, 5), (8.6, 0, 10j)]


def radar(frame=FRAME, **options):
    return mpdd.dsp.Radar(
        frame, FS, CARRIER, **{"max_range_m": 150, "max_speed_mps": 108} | options
    )


def rolled_off(f):
    """A spectrum that is flat to 0.3 Fs, and falls to zero at 0.5 Fs."""
    return np.cos(np.pi / 2 * np.clip((np.abs(f) - 0.3) / 0.2, 0, 1)) ** 2


def echo(targets, snr_db, seed, count=1, maker="emulator", frame=FRAME):
    """x and y of frames from the middle of a stream. All but the emulator are made by NumPy."""
    rng = np.random.default_rng(seed)
    x = rng.choice(frame.points, (count + 2, frame.symbols))
    s = mpdd.dsp.modulate(frame, x).astype(complex)
    n = np.arange(s.size) - frame.samples - frame.prefix
    r = gaussian(rng, s.size) * 10 ** (-snr_db / 20)
    for delay, doppler, gain in targets:
        if maker == "emulator":
            channel = mpdd.dsp.Channel([mpdd.Path(delay)], FS, fractional=True)
            delayed = channel.process(np.pad(s.ravel(), (0, 9)))[9:]
        elif maker == "cyclic":
            turn = np.exp(-2j * np.pi * np.fft.fftfreq(frame.symbols) * delay)
            body = np.fft.ifft(np.fft.fft(s[:, frame.prefix :]) * turn)
            delayed = np.hstack([body[:, -frame.prefix :], body]).ravel()
        else:
            f = np.fft.fftfreq(s.size)
            shape = rolled_off(f) if maker == "filtered" else 1
            delayed = np.fft.ifft(np.fft.fft(s.ravel()) * shape * np.exp(-2j * np.pi * f * delay))
        r += gain * np.exp(2j * np.pi * doppler * n) * delayed
    return x[1:-1], mpdd.dsp.demodulate(frame, r.reshape(s.shape))[1:-1]


def misses(found, targets):
    """[targets, 2] errors of delay and Doppler. There must be one estimate for each target."""
    assert len(found) == len(targets), found
    places = sorted((each.delay_samples, each.doppler_hz / FS) for each in found)
    return np.subtract(places, [target[:2] for target in targets])


def rms(values):
    return np.sqrt(np.mean(np.square(values), axis=0))


def test_the_bound_has_its_closed_form():
    frame = mpdd.Frame("otfs", 144, 40, doppler_bins=1, advance=10)  # A constant envelope.
    bound = dense.cramer_rao(frame, echo([], 0, 0, frame=frame)[0], [(5, 0, 1)], 0.1, np.sinc)[0]
    assert bound[1] == pytest.approx(
        np.sqrt(0.1 * 6 / (144 * (144**2 - 1))) / (2 * np.pi), rel=0.03
    )
    assert bound[0] == pytest.approx(np.sqrt(0.1 / (2 * 144 * np.pi**2 / 3)), rel=0.1)


@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize("snr_db", [0, 10, 20, 30, 40])
@pytest.mark.parametrize(
    ("count", "grid"),
    [(1, {}), (2, {"ranges_m": np.arange(16) * 7.5, "velocities_mps": [-500, -54, 0, 54, 900]})],
)
@pytest.mark.costly
def test_pda_equals_the_dense_reference(waveform, snr_db, count, grid):
    frame, noise = mpdd.Frame(waveform, 144 // count, 40, advance=10), 10 ** (-snr_db / 10)
    ours, (x, y) = (
        radar(frame, refine=False, targets=2, **grid),
        echo(ON_GRID, snr_db, 1, count, frame=frame),
    )
    found = ours.estimate(x, y, noise)
    columns = dense.dictionary(frame, x, ours.ranges_m / METRES, ours.velocities_mps / MPS)
    wanted = dense.pda(columns, y.ravel().astype(complex), noise, 2).reshape(ours.map_db.shape)
    # Our dictionary is good to -80 dB, and a few runs magnify any such change a thousandfold.
    shaken = columns + 1e-4 * gaussian(np.random.default_rng(0), 3, *columns.shape)
    unsteady = (error_db(dense.pda(e, y.ravel(), noise, 2), wanted.ravel()) for e in shaken)
    error = error_db(ours.cell_gains[..., 0, 0], wanted)
    assert error < -60 or error < max(unsteady) + 6
    for target, row in zip(sorted(found, key=lambda each: each.range_m), (5, 13), strict=True):
        cell = ours.ranges_m[row], ours.velocities_mps[np.abs(wanted[row]).argmax()]
        assert (target.range_m, target.velocity_mps) == pytest.approx(cell)

    matched = np.abs(y.ravel() @ columns.conj()) ** 2 / np.linalg.norm(columns, axis=0) ** 2
    assert error_db(10 ** (ours.map_db.ravel() / 10), matched / noise) < -25


def test_pda_learns_the_noise_and_the_number_of_targets():
    ours = radar(refine=False)
    assert misses(ours.estimate(*echo(ON_GRID, 30, 0)), ON_GRID) == pytest.approx(0, abs=1e-9)
    assert ours.noise_power == pytest.approx(1e-3, rel=0.25)


@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize(
    ("snr_db", "targets", "maker"),
    [
        (10, CHAPTER, "emulator"),
        (10, OFF_GRID, "ideal"),
        (20, ON_GRID, "emulator"),
        (30, OFF_GRID, "emulator"),
        (40, CHAPTER, "ideal"),
        (40, OFF_GRID, "ideal"),
    ],
)
@pytest.mark.costly
def test_errors_are_near_the_bound_and_near_the_stated_deviations(waveform, snr_db, targets, maker):
    frame, noise = mpdd.Frame(waveform, 144, 40, advance=10), 10 ** (-snr_db / 10)
    ours, errors, stated, bounds = radar(frame), [], [], []
    for seed in range(60):
        x, y = echo(targets, snr_db, seed, maker=maker, frame=frame)
        found = ours.estimate(x, y, noise if seed % 2 else None)
        errors.extend(misses(found, targets))
        stated += [(each.range_std_m / METRES, each.velocity_std_mps / MPS) for each in found]
        if seed < 3:
            bounds.extend(
                dense.cramer_rao(frame, x, targets, noise, np.sinc if maker == "ideal" else None)
            )
    assert np.all(rms(errors) < 1.5 * rms(bounds))
    assert rms(errors) == pytest.approx(rms(stated), rel=0.25)


@pytest.mark.parametrize("maker", ["emulator", "ideal"])
def test_64_frames_give_the_velocity_to_a_tenth(maker):
    ours = radar(frames=64)
    for seed in range(4):
        found = ours.estimate(*echo(CHAPTER, 10, seed, 64, maker))
        assert np.abs(misses(found, CHAPTER)[:, 1]).max() * MPS < 0.1
        assert [each.snr_db for each in found] == pytest.approx([7, 7], abs=0.2)


@pytest.mark.parametrize("maker", ["emulator", "ideal"])
@pytest.mark.parametrize(
    ("snr_db", "targets"),
    [
        (20, [(5, 0, 0.7), (6, 0, 0.7j)]),
        (20, [(5.5, -54 / MPS, 0.7), (6.5, -54 / MPS, 0.7)]),
        (40, [(5.4, -54 / MPS, 1), (13.2, 54 / MPS, 10 ** (-25 / 20))]),
        (40, [(5.4, -54 / MPS, 1), (6.6, 54 / MPS, 10 ** (-25 / 20))]),
        (20, [(1.3 + 2.4 * i, (20 * i - 70) / MPS, 1j**i) for i in range(8)]),
    ],
    ids=["one cell apart", "between cells", "weak", "weak and near", "eight"],
)
def test_hard_scenes_are_resolved(maker, snr_db, targets):
    ours = radar()
    for seed in range(10):
        errors = misses(ours.estimate(*echo(targets, snr_db, seed, maker=maker)), targets)
        assert np.all(np.abs(errors) < [0.1, 25 / MPS])


@settings(max_examples=60)
@given(
    st.sampled_from(WAVEFORMS),
    st.sampled_from(["emulator", "ideal", "cyclic"]),
    st.sampled_from([(40, 10), (21, 0)]),
    st.tuples(st.floats(0, 9), st.floats(11, 20), st.floats(-108, 108), st.floats(-108, 108)),
    st.sampled_from([(60, 1e-6), (300, 0), (300, None)]),
)
def test_no_ghosts_with_little_or_no_noise(waveform, maker, window, places, noise):
    frame = mpdd.Frame(waveform, 144, window[0], advance=window[1])
    targets = [(places[0], places[2] / MPS, 1), (places[1], places[3] / MPS, 0.3j)]
    found = radar(frame).estimate(*echo(targets, noise[0], 0, maker=maker, frame=frame), noise[1])
    assert np.all(np.abs(misses(found, targets)) < [0.01, 1 / MPS])


@pytest.mark.parametrize(("noise", "antennas", "count"), [(1, 1, 1), (None, 1, 1), (None, 3, 2)])
@pytest.mark.costly
def test_noise_alone_gives_targets_no_more_often_than_stated(noise, antennas, count):
    ours, rng = radar(false_alarm=0.1, iterations=2), np.random.default_rng(0)
    alarms = sum(
        bool(
            ours.estimate(
                rng.choice(FRAME.points, (count, 144)), gaussian(rng, antennas, count, 144), noise
            )
        )
        for _ in range(500)
    )
    assert 10 < alarms <= 50


def test_a_given_pulse_fits_a_filtered_echo():
    f, t = np.linspace(-0.5, 0.5, 2001), np.arange(-24 * 8, 24 * 8 + 1) / 8
    pulse = np.cos(2 * np.pi * np.outer(t, f)) @ rolled_off(f) / 2000
    x, y = echo(OFF_GRID, 40, 0, maker="filtered")
    found = radar(pulse=pulse, pulse_oversampling=8).estimate(x, y)
    assert np.all(np.abs(misses(found, OFF_GRID)) < [0.005, 2 / MPS])
    assert radar(pulse="emulator", targets=2).estimate(x, y)[0].snr_db < found[0].snr_db - 15


def test_antennas_combine_and_gains_refer_to_sample_0():
    rng, starts = np.random.default_rng(0), 10**4 + np.array([0, 184, 500, 1000])
    paths = [
        mpdd.Path(d, v * FS, gaussian(rng, 4, 2) * g) for d, v, g in [(5, 3e-4, 1), (9, -5e-4, 0.5)]
    ]
    x = rng.choice(FRAME.points, (2, 4, 144))
    y = [
        mpdd.dsp.effective_channel(FRAME, paths, FS, n0) @ x[:, k].ravel()
        for k, n0 in enumerate(starts)
    ]
    y = np.reshape(y, (4, 4, 144)).swapaxes(0, 1) + 1e-3 * gaussian(rng, 4, 4, 144)
    found = radar().estimate(x, y, frame_starts=starts)
    for target, path in zip(found, paths, strict=True):
        assert error_db(target.gain, path.gain) < -45
    alone = radar().estimate(x, y[0], frame_starts=starts)
    assert found[0].velocity_std_mps < 0.8 * alone[0].velocity_std_mps


def test_the_loops_delay_is_taken_off():
    found = radar(loop_delay_samples=3.4).estimate(*echo([(3.4 + 37.5 / METRES, 0, 1)], 40, 0))
    assert [each.range_m for each in found] == pytest.approx([37.5], abs=0.02)


@pytest.mark.parametrize("outside", [(23.5, 0, 1), (9.3, 300 / MPS, 1)])
def test_a_target_beyond_the_range_or_the_speed_leaves_no_ghost(outside):
    targets = [(5.4, 0, 0.1), outside]
    assert (
        np.abs(misses(radar().estimate(*echo(targets, 50, 0, 16, "ideal")), targets[:1])).max()
        < 0.01
    )


@pytest.mark.parametrize("maker", ["emulator", "ideal"])
@pytest.mark.parametrize(("remove", "static"), [("leakage", CLUTTER[:1]), ("clutter", CLUTTER)])
def test_removal_leaves_the_moving_target(maker, remove, static):
    moving = [(5.4, 54 / MPS, 1)]
    x, y = echo(moving + static, 20, 0, 8, maker)
    assert np.all(np.abs(misses(radar(remove=remove).estimate(x, y), moving)) < [0.02, 1 / MPS])
    assert len(radar().estimate(x, y)) == 1 + len(static)


def test_removal_reports_what_it_costs():
    assert (radar().blind_speed_mps, radar().removal_loss_db(54)) == (0, 0)
    ours = radar(remove="clutter", max_range_m=15, targets=1, pulse="ideal")
    assert ours.removal_loss_db(54) == pytest.approx(17.6, abs=0.05)
    assert ours.removal_loss_db(ours.blind_speed_mps) == pytest.approx(3.01, abs=0.01)
    assert radar(remove="clutter", frames=64).blind_speed_mps < 5

    kept, (x, y) = radar(max_range_m=15), echo([(1, 54 / MPS, 1)], 300, 0)
    peaks = []
    for each in (kept, ours):
        each.estimate(x, y, 1e-3)
        peaks.append(each.map_db[1].max())
    # The filter's output falls by the loss, and by the like loss of the filter's own shape.
    assert peaks[0] - peaks[1] == pytest.approx(
        ours.removal_loss_db(54) + ours.removal_loss_db(108), abs=2.5
    )


@pytest.mark.parametrize("poison", [0, np.nan, np.inf])
@pytest.mark.parametrize("side", [0, 1])
def test_a_poisoned_frame_gives_no_targets_and_harms_no_other(poison, side):
    ours, good = radar(remove="leakage"), echo(CHAPTER, 20, 0)
    before = [each.range_m for each in ours.estimate(*good)]
    bad = [np.full((1, 144), poison) if index == side else each for index, each in enumerate(good)]
    with pytest.warns(UserWarning, match="zeros or hold NaN"):
        assert (ours.estimate(*bad), ours.map_db) == ([], None)
    assert [each.range_m for each in ours.estimate(*good)] == before


@given(
    frames(),
    st.sampled_from([1e-15, 1, 1e15]),
    st.sampled_from(["none", "leakage", "clutter"]),
    st.booleans(),
    st.floats(0, 2e4),
)
def test_any_frame_and_level_gives_finite_results(frame, level, remove, refine, speed):
    x = gaussian(np.random.default_rng(0), 2, frame.symbols)
    ours = radar(
        frame, max_range_m=None, max_speed_mps=speed, remove=remove, refine=refine, iterations=8
    )
    for y in (level * x, level * np.ones_like(x)):
        found = ours.estimate(x, y)
        assert np.isfinite(
            [[t.range_m, t.velocity_mps, t.snr_db, t.range_std_m] for t in found]
        ).all()
        assert np.isfinite(ours.map_db).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_range_m": 400}, "at most 224.8 m.*prefix of 64"),
        ({"max_range_m": -1}, "max_range_m is -1"),
        ({"ranges_m": [0, 300]}, "the last of ranges_m is 300"),
        ({"ranges_m": [5, 5]}, r"ranges_m\[1\] is 5"),
        ({"velocities_mps": []}, "the length of velocities_mps is 0"),
        ({"velocities_mps": np.arange(60_000) / 100}, "at most 49932"),
        ({"max_speed_mps": None}, "give max_speed_mps"),
        ({"max_speed_mps": np.nan}, "max_speed_mps is nan"),
        ({"frames": 10**6}, "frames is 1000000; it must be from 1 to 14563"),
        (
            {"frames": 5000, "remove": "clutter"},
            r"frames is 5000; it must be at most \d+ to remove",
        ),
        ({"loop_delay_samples": 31}, "from -10 to 30"),
        ({"false_alarm": 0}, "false_alarm is 0"),
        ({"pulse": "square"}, "auto, emulator or ideal"),
        ({"pulse": [1, 1]}, "odd"),
        ({"remove": "all"}, "none, leakage or clutter"),
    ],
)
def test_a_wrong_option_is_explained(options, message):
    with pytest.raises(ValueError, match=message):
        radar(**options)


def test_the_value_that_a_refusal_offers_works():
    with pytest.raises(ValueError, match="1048576 cells") as refusal:
        radar(max_speed_mps=5e4, frames=256)
    offered = float(str(refusal.value).split(" m/s")[0].split()[-1])
    ours = radar(max_speed_mps=offered, frames=256)
    assert 0.99 < len(ours.ranges_m) * len(ours.velocities_mps) / 2**20 <= 1
    assert radar(max_range_m=224.8).ranges_m[-1] == pytest.approx(224.8, abs=0.1)


def test_wrong_arrays_are_explained():
    x, y = echo(CHAPTER, 20, 0, 2)
    for arguments, message in [
        ((x[:, :100], y), "x's shape"),
        ((x, y[0]), "with the frames of x"),
        ((x, y, -1), "noise_power is -1"),
        ((x, y, None, [500, 600]), r"frame_starts\[1\] is 600"),
    ]:
        with pytest.raises(ValueError, match=message):
            radar().estimate(*arguments)
