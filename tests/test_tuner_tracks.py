"""The closed loop: the tuner scans, and follows a track. The gate keeps it in the stream's time."""

import json
import runpy
import types

import numpy as np
import pmt
import pytest
import yaml
from gnuradio import blocks, gr, mpdd

from support import ROOT, scene, tag, tags_of, wait_until

EXAMPLE = types.SimpleNamespace(**runpy.run_path(str(ROOT / "examples/follow_car.py")))
KEYS = yaml.safe_load(EXAMPLE.LINK.read_text())
SIM = {"model": "passive", "layers": 2, "thickness_wl": 3, "atoms": [6, 6]}
FRAME = mpdd.Frame(symbols=84, prefix=16)
DWELL, RATE = 10 * FRAME.samples, 1e5


def drive(place, seconds):
    car = {"position_m": place, "velocity_mps": [30, 0, 0]}
    echo = mpdd.load_scenario(EXAMPLE.ECHO, {"scatterers.0.position_m": place})
    link = mpdd.load_scenario(EXAMPLE.LINK, {"rx.position_m": place})
    return link, car, EXAMPLE.run_loop(echo, link, KEYS["tx"]["sim"], seconds)


def test_from_no_knowledge_the_beam_comes_within_2_db_and_stays_there_at_30_mps():
    link, car, run = drive([-14, 22, 1.5], 0.28)
    losses_db = []
    for time_s in (0.001, 0.1, 0.16, 0.22, 0.279):
        then = EXAMPLE.scene_at(link, car, time_s)
        losses_db.append(mpdd.optimize(then).channel_gain_db - EXAMPLE.gain_db(then, run, time_s))
    assert losses_db[0] > 10 and max(losses_db[1:]) < 2
    # A beam that had stood still would have lost the car.
    assert EXAMPLE.gain_db(then, run, 0.279) - EXAMPLE.gain_db(then, run, 0.1) > 6
    assert not run.frame_errors[len(run.frame_errors) * 10 // 28 :].any()

    again = drive([-14, 22, 1.5], 0.08)[2]
    count = len(again.samples) - 1
    assert count > 3 and again.samples[:count] == run.samples[:count]
    assert np.array_equal(again.phases[:count], run.phases[:count])
    starts = {(sample - 9) % (64 * link.frame.samples) for sample in run.samples[1:]}
    assert starts == {0}  # Each change is on an estimate's first sample, after the latency.


def track(x, y, z=None, number=0, speed=(0.0, 0.0, None), **changes):
    return {
        "id": number,
        "velocity_mps": 10.0,
        "azimuth_deg": 0.0,
        "elevation_deg": None if z is None else 90.0,
        "position_m": (float(x), float(y), z),
        "velocity_vector_mps": speed,
        "snr_db": 0.0,
        "misses": 0,
    } | changes


def answers(tuner, estimates, scenes=(), states=None):
    """The tuner's commands. Each estimate is its confirmed tracks, and its tentative ones."""
    graph, store = gr.top_block(), blocks.message_debug()
    graph.msg_connect(tuner, "command", store, "store")
    if states:
        graph.msg_connect(tuner, "states", states, "store")
    graph.start()
    for message in scenes:
        tuner.to_basic_block()._post(pmt.intern("scene"), pmt.to_pmt(message))
    for index, (tracks, tentative) in enumerate(estimates):
        first = index * DWELL + FRAME.prefix
        time_s = (first + (DWELL - FRAME.prefix) / 2) / RATE
        fields = {"tracks": tracks, "tentative": tentative, "time_s": time_s}
        message = pmt.to_pmt(fields | {"sample_offset": first, "frames": 10})
        tuner.to_basic_block()._post(pmt.intern("tracks"), message)
    wait_until(lambda: store.num_messages() == (states or store).num_messages() == len(estimates))
    graph.stop()
    graph.wait()
    return [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]


def towards(directions, sim, phases=None):
    own = {} if phases is None else {"phases": phases.reshape(sim["layers"], -1).tolist()}
    paths = [{"departure_deg": list(each)} for each in directions]
    return scene(geometry="real", tx={"sim": sim | own}, paths=paths)


def peak_deg(command):
    azimuths = range(-80, 81, 2)
    paths = towards([(each, 90) for each in azimuths], SIM, command["phases"]["tx"]).paths()
    return azimuths[np.argmax([abs(path.gain.item()) for path in paths])]


def tuner(sim=SIM, **options):
    return mpdd.tuner("tracks", sim=sim, frame=FRAME, steps=100, **options)


@pytest.mark.parametrize("lead", [1, 2])
def test_the_scan_holds_each_beam_until_an_estimate_under_it_has_come(lead):
    commands = answers(tuner(scan={"azimuth_deg": [-25, 25]}, lead_estimates=lead), [([], [])] * 18)
    assert [each["at_sample"] for each in commands] == [(i + 1 + lead) * DWELL for i in range(18)]
    beams = np.repeat([-25, -12, 0, 12, 25] * 2, 1 + lead)[:18]
    assert np.allclose(list(map(peak_deg, commands)), beams, atol=3)


def test_it_takes_a_moving_track_stays_with_it_and_scans_when_it_dies():
    car, wall = track(20, 40), track(0, 40, number=1, velocity_mps=0.1, snr_db=30.0)
    lorry = track(-20, 40, number=2, snr_db=20.0)
    ahead = track(0, 4, speed=(100.0, 0.0, None))  # It moves 2 m in the two estimates' time.
    estimates = [
        ([wall], []),
        ([wall], [car]),
        ([car, wall], []),
        ([lorry, car], []),
        ([ahead], []),
    ]
    estimates += [([lorry], []), ([], [])]
    commands = answers(tuner(scan={"azimuth_deg": [-10, 10]}, min_speed_mps=1), estimates)
    assert np.allclose(list(map(peak_deg, commands)), [-10, 26, 26, 26, 26, -26, -10], atol=3)


@pytest.mark.costly
@pytest.mark.parametrize(
    "sim",
    [
        SIM | {"layers": 3, "phase_bits": 2},
        SIM | {"layers": 1},
        {"layers": 2, "atoms": [6, 6]},
    ],
    ids=["2 bits", "one layer", "chapter"],
)
def test_a_planar_arrays_track_gets_nearly_the_best_gain(sim):
    (command,) = answers(tuner(sim), [([track(20, 40, 15.0, speed=(0.0, 0.0, 0.0))], [])])
    direction = np.degrees([np.arctan2(20, 40), np.arctan2(np.hypot(20, 40), 15)]).tolist()
    best = mpdd.optimize(towards([direction], sim)).channel_gain_db
    assert best - towards([direction], sim, command["phases"]["tx"]).channel_gain_db < 2


def test_the_scene_has_no_say_even_if_it_is_connected():
    keys = yaml.safe_load(EXAMPLE.LINK.read_text()) | {"tx": KEYS["tx"] | {"sim": SIM}}
    keys |= {"carrier_hz": 28e9, "sample_rate_hz": 2e6}
    told = {"scenario": np.frombuffer(json.dumps(keys).encode(), np.uint8), "revision": 0}
    told |= {"time_s": 0.0, "phases": {"tx": np.zeros(72)}, "shapes": {"tx": (2, 6, 6)}}
    estimates = [([], []), ([track(20, 40)], [])]
    block = tuner()
    blind, shown = answers(tuner(), estimates), answers(block, estimates, [told])
    assert np.array_equal(*([each["phases"]["tx"] for each in run] for run in (blind, shown)))
    assert block.runs() == 2 and block._searcher is None and not block.failure()


def test_it_says_what_the_tracks_lack_and_goes_on_answering_when_untuned():
    block = tuner(scan={"elevation_deg": [70, 110]})
    answers(block, [([track(20, 40, position_m=None)], [])])
    assert "no angles" in block.failure()
    answers(block, [([track(20, 40)], [])])
    assert "no elevation_deg" in block.failure()
    block.set_objective(None)
    assert answers(block, [([], [])]) == [{"at_sample": 2 * DWELL, "phases": None}]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "sim is empty"),
        ({"sim": SIM}, "frame is empty"),
        ({"sim": {"atoms": [4, 4]}, "frame": FRAME}, "layers is missing"),
        ({"sim": SIM, "frame": FRAME, "scan": {"azimuth_deg": [0, 200]}}, "azimuth_deg.* is 200"),
        ({"sim": SIM, "frame": FRAME, "lead_estimates": 0}, "lead_estimates is 0"),
    ],
)
def test_bad_arguments_are_named(options, words):
    with pytest.raises(ValueError, match=words):
        mpdd.tuner("tracks", steps=5, **options)


def test_the_gate_holds_the_stream_at_its_latest_command():
    graph, gate, sink = gr.top_block(), mpdd.command_gate(100), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(list(range(1000)), tags=[tag(150, "other")]), gate, sink)
    graph.start()
    commands = [{"snr_db": 1.0}, {"at_sample": 300, "snr_db": 2.0}, {"at_sample": 1001}]
    for held, message in zip((100, 100, 300), commands, strict=True):
        wait_until(lambda held=held: len(sink.data()) >= held)
        assert len(sink.data()) == held
        gate.to_basic_block()._post(pmt.intern("command"), pmt.to_pmt(message))
    graph.wait()
    assert np.array_equal(sink.data(), range(1000)) and tags_of(sink, "other") == [(150, True)]
    assert tags_of(sink, "mpdd_command") == [(300, commands[1])]
    with pytest.raises(ValueError, match="first_samples is 0"):
        mpdd.command_gate(0)


def test_each_command_comes_with_its_states():
    store = blocks.message_debug()
    (command,) = answers(tuner(SIM | {"phase_bits": 2}), [([track(20, 40)], [])], states=store)
    bits = np.unpackbits(pmt.to_python(pmt.cdr(store.get_message(0)))).reshape(-1, 2)
    assert np.allclose(1j ** (bits @ [2, 1]), np.exp(1j * command["phases"]["tx"]))
