"""Bistatic sensing from decoded packets, against the scene's truth."""

import sys

import numpy as np
import pmt
import pytest
from bistatic import (
    CARRIER_HZ,
    DIRECT,
    FRAME,
    MOVERS,
    Echo,
    decoded,
    errors_in_cells,
    heard,
    radar,
)
from gnuradio import blocks, gr, mpdd

import air
from support import FS, ROOT, finish, run, tag

WALL = Echo(45, 0, -10)
FAINT = Echo(40, 17, -42)
LINKS = {
    "ldpc, qam, lost packets": {
        "frame": mpdd.Frame(modulation="16qam"),
        "fec": "ldpc",
        "code_rate": 0.75,
        "length": 400,
        "damaged": (2, 5),
    },
    "format 1": {"frame": mpdd.Frame("ofdm"), "burst_format": 1, "fec": "conv", "length": 100},
    "otfs, advance": {"frame": mpdd.Frame("otfs", 128, 24, advance=6)},
    "drift within a burst": {"packets": 2, "length": 4000, "ppm": -80},
    "phase noise": {"each_burst": lambda y, rng: air.with_phase_noise(y, 2e-5, rng)},
}


@pytest.mark.costly
@pytest.mark.parametrize("name", LINKS)
def test_targets_are_within_a_tenth_of_a_cell_without_ghosts(name):
    link = LINKS[name]
    frame = link.get("frame", FRAME)
    packets = decoded(heard([DIRECT, WALL, *MOVERS], **link), frame)
    assert len(packets) == link.get("packets", 8) - len(link.get("damaged", ()))
    assert errors_in_cells(radar(frame).estimate(packets), MOVERS, packets).max() < 0.1


def test_a_target_far_under_the_direct_path_and_nothing_else():
    packets = decoded(heard([DIRECT, WALL, Echo(70, 10, -55)], snr_db=40))
    (target,) = radar().estimate(packets)
    assert errors_in_cells([target], [Echo(70, 10, -55)], packets).max() < 0.1
    assert 20 * np.log10(abs(target.gain.item())) == pytest.approx(-55, abs=1.5)
    assert radar().estimate(decoded(heard([DIRECT, WALL], snr_db=70))) == []


def test_without_clutter_removal_a_wall_is_a_target():
    packets = decoded(heard([DIRECT, WALL], 4))
    assert errors_in_cells(radar(remove="leakage").estimate(packets), [WALL], packets).max() < 0.1


@pytest.mark.costly
@pytest.mark.parametrize("tx", [2, 1])
def test_four_antennas_give_angles(tx):
    """The wall gives the channel the rank that two streams need."""
    echo, wall = Echo(40, 17, -42, 25), Echo(22.5, 0, -8, 45)
    packets = decoded(heard([DIRECT, wall, echo], 6, tx=tx, rx=4, fec="ldpc", length=100), tx=tx)
    sensor = radar(max_range_m=50, rx_positions_wl=[0, 0.5, 1, 1.5])
    targets = sensor.estimate(packets)
    assert errors_in_cells(targets, [echo], packets).max() < 0.1
    assert targets[0].azimuth_deg == pytest.approx(25, abs=1.5)
    assert sensor.angle_map_db.shape == (len(sensor.ranges_m), len(sensor.azimuths_deg))


def test_the_velocity_error_falls_with_more_packets():
    errors = {4: [], 16: []}
    for seed in range(3):
        packets = decoded(heard([DIRECT, FAINT], 16, seed=seed, snr_db=24, gaps=(0, 8000)))
        for count, each in errors.items():
            (target,) = radar(max_range_m=50).estimate(packets[:count])
            each.append(target.velocity_mps - FAINT.velocity_mps)
            assert abs(each[-1]) < 4 * target.velocity_std_mps
    assert np.linalg.norm(errors[16]) < np.linalg.norm(errors[4]) / 2


@pytest.mark.parametrize(
    ("scene", "words"),
    [
        ({"echoes": [DIRECT, Echo(30, 5, -1)]}, "direct path.*no path is 3 dB stronger"),
        ({"echoes": [Echo(0, 0, -12), Echo(30, 0, 0), FAINT]}, "direct path.*not the first"),
        ({"each_burst": lambda y, rng: y * rng.choice([0.4, 1.6])}, "direct path.*fades"),
        ({"gaps": (150_000, 150_000), "packets": 4}, r"velocities 2\.6\d m/s apart look the same"),
    ],
)
def test_what_cannot_be_measured_gives_a_warning_and_no_value(scene, words):
    sensor, packets = radar(), decoded(heard(**scene))
    with pytest.warns(UserWarning, match=words):
        assert sensor.estimate(packets) == []
    assert sensor.map_db is None


def test_a_velocity_that_may_be_a_sidelobes_has_a_deviation_to_match():
    """The first four packets come about one turn of this echo apart."""
    packets = decoded(heard([DIRECT, Echo(40, 17, -40)], 16)[:, :170_000])[:4]
    with pytest.warns(UserWarning, match="look alike"):
        (target,) = radar().estimate(packets)
    assert (
        target.velocity_std_mps > 10 and abs(target.velocity_mps - 17) < 2 * target.velocity_std_mps
    )


@pytest.mark.costly
@pytest.mark.parametrize("level_db", [-15, -35])
def test_a_mover_beside_the_direct_path_leaves_no_ghost_on_a_wall(level_db):
    packets = decoded(heard([DIRECT, WALL, Echo(4, 15, level_db), MOVERS[1]], snr_db=30))
    with pytest.warns(UserWarning, match="within 7 m of the direct path"):
        targets = radar(max_targets=5).estimate(packets)
    assert errors_in_cells(targets, MOVERS[1:], packets).max() < 0.1


@pytest.mark.costly
@pytest.mark.parametrize("velocity_mps", [55, -70, 140])
def test_a_target_beyond_max_speed_leaves_no_ghost(velocity_mps):
    packets = decoded(heard([DIRECT, Echo(37.5, velocity_mps, -20), MOVERS[1]], gaps=(0, 9000)))
    assert errors_in_cells(radar().estimate(packets), MOVERS[1:], packets).max() < 0.1


@pytest.mark.parametrize(("velocity_mps", "max_speed_mps"), [(30, 5), (-250, 50)])
def test_a_target_too_fast_to_fit_is_named(velocity_mps, max_speed_mps):
    packets = decoded(heard([DIRECT, Echo(45, velocity_mps, -20)], gaps=(0, 9000)))
    with pytest.warns(UserWarning, match=f"near 45 m moves at about {abs(velocity_mps)} m/s"):
        assert radar(max_speed_mps=max_speed_mps).estimate(packets) == []


def test_a_rician_direct_path_gives_a_warning_and_no_sidebands():
    scatter = [Echo(0, velocity_mps, -18) for velocity_mps in (-4.5, 1.5, 3.7)]
    packets = decoded(heard([DIRECT, *scatter, MOVERS[0]], gaps=(0, 9000)))
    with pytest.warns(UserWarning, match=r"magnitude varies by \d\d% rms"):
        targets = radar().estimate(packets)
    assert errors_in_cells(targets, MOVERS[:1], packets).max() < 0.2


def test_bad_input_is_refused_with_its_cause():
    y = heard(packets=2)
    packets = decoded(y)
    plain = mpdd.dsp.Receiver(FRAME, FS)
    for call, words in [
        (lambda: radar().estimate(plain.process(y) + plain.finish()), "sensing=True"),
        (lambda: radar().estimate([]), "number of packets"),
        (lambda: radar().estimate(packets[::-1]), "out of order"),
        (lambda: radar(max_span_s=1e-4).estimate(packets), "max_span_s"),
        (lambda: radar(mpdd.Frame("ofdm")).estimate(packets), "receiver's frame is afdm"),
        (lambda: radar(rx_positions_wl=[0, 0.5]).estimate(packets), "rx_positions_wl"),
        (lambda: radar(remove="none"), "clutter or leakage"),
        (lambda: mpdd.dsp.Receiver(FRAME, oversampling=1, sensing=True), "oversampling"),
    ]:
        with pytest.raises(ValueError, match=words):
            call()


def in_a_flowgraph(y, tags=(), **options):
    graph, receiver = gr.top_block(), mpdd.receiver(FRAME, FS, sensing=True)
    block = mpdd.packet_radar(FRAME, FS, CARRIER_HZ, max_speed_mps=50, **options)
    graph.connect(blocks.vector_source_c(y[0].tolist(), tags=list(tags)), receiver)
    graph.msg_connect(receiver, "frames", block, "frames")
    stores = [blocks.message_debug(), blocks.message_debug()]
    for port, store in zip(("targets", "map"), stores, strict=True):
        graph.msg_connect(block, port, store, "store")
    finish(graph)
    assert receiver.dropped()["frames_dropped"] == 0
    return map(air.messages, stores)


def test_the_block_equals_the_kernel_across_a_radios_overflow():
    y = heard([DIRECT, FAINT], 6, snr_db=30, gaps=(6000, 20000))
    packets, sensor = decoded(y), radar()
    (wanted,) = sensor.estimate(packets)
    cut, lost = packets[3].start_sample - 4000, 3001
    tags = [
        tag(offset, "rx_time", pmt.make_tuple(pmt.from_uint64(7), pmt.from_double(at / (4 * FS))))
        for offset, at in [(0, 0), (cut, cut + lost)]
    ]
    y = np.delete(y, np.s_[cut : cut + lost], axis=1)
    (message,), ((about, values),) = in_a_flowgraph(y, tags, packets=6)
    (target,) = message["targets"]
    assert target["velocity_mps"] == pytest.approx(wanted.velocity_mps, abs=1e-2)
    assert target["range_m"] == pytest.approx(wanted.range_m, abs=1e-2)
    middle_s = np.mean([each.start_sample / 4 + 512 + 3.5 * FRAME.samples for each in packets]) / FS
    assert message["time_s"] == pytest.approx(middle_s, abs=20 / FS)
    assert (message["packets"], message["frames"], message["advice"]) == (6, 42, "")
    assert len(values) == len(about["ranges_m"]) * len(about["velocities_mps"])


def test_the_block_says_when_it_has_no_direct_path():
    (message,), maps = in_a_flowgraph(heard([DIRECT, Echo(30, 5, -1)], 3), packets=3)
    assert "no direct path" in message["advice"] and not maps
    assert (len(message["targets"]), message["packets"], message["skipped_frames"]) == (0, 0, 21)


def test_a_long_silence_ends_an_estimate():
    y = heard([DIRECT], 2, gaps=(0, 1))
    messages, _ = in_a_flowgraph(np.hstack([y, np.zeros((1, 80_000)), y]), max_span_s=5e-4)
    assert [each["packets"] for each in messages] == [2]


def test_the_example_finds_its_targets():
    done = run(sys.executable, ROOT / "examples/bistatic.py", "--estimates", 1, "--packets", 6)
    words = done.stdout.splitlines()[-1].split()
    found = [float(words[index]) for index in (2, 5, 7, 10)]
    assert len(words) == 12 and found == pytest.approx([25, 21, 66, -33], abs=0.3)
