"""The closed loop of follow_car.grc without a window: a base finds a car, and keeps its beam on it.

It prints the link's gain beside that of tuning with the true directions, and its throughput.
"""

import argparse
import itertools
import pathlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import pmt
import yaml
from gnuradio import blocks, gr, mpdd

ECHO, LINK = (pathlib.Path(__file__).with_name(f"drive_by{end}.yaml") for end in ("", "_link"))
MARGIN_DB = 2


@dataclass(frozen=True)
class Run:
    samples: list[int]
    """At which the link's phases changed."""
    phases: list[Any]
    frame_errors: Any
    """The wrong bits of each of the link's frames."""


def run_loop(echo: mpdd.Scenario, link: mpdd.Scenario, sim: dict[str, Any], seconds: float) -> Run:
    frame, dwell = echo.frame, echo.radar["frames"]
    count = dwell * round(seconds * echo.sample_rate_hz / (dwell * frame.samples))
    # One more frame pushes the last one through the channels' latency.
    bits = np.random.default_rng(0).integers(
        2, size=(count + 1, frame.symbols, frame.bits_per_symbol)
    )
    symbols = frame.points[bits @ (1 << np.arange(frame.bits_per_symbol)[::-1])]
    source = blocks.vector_source_c(symbols.ravel().tolist())
    gate = mpdd.command_gate(2 * dwell * frame.samples)
    to_radar, to_car = mpdd.scenario_channel(echo), mpdd.scenario_channel(link)
    demodulator = mpdd.demodulator(frame, echo.rx_streams)
    radar = mpdd.radar(frame, **echo.radar, rx_streams=echo.rx_streams, every_frame=True)
    tracker = mpdd.tracker()
    tuner = mpdd.tuner("tracks", sim=sim, frame=frame, min_speed_mps=2)
    detected, scenes = blocks.vector_sink_b(), blocks.message_debug()

    graph = gr.top_block()
    graph.connect(source, mpdd.modulator(frame), gate, to_radar)
    graph.connect(source, radar)
    for port in range(echo.rx_streams):
        graph.connect((to_radar, port), (demodulator, port), (radar, 1 + port))
    graph.connect(
        gate, to_car, mpdd.demodulator(frame), mpdd.detector(frame, algorithm="lmmse"), detected
    )
    graph.msg_connect(radar, "targets", tracker, "targets")
    graph.msg_connect(tracker, "tracks", tuner, "tracks")
    graph.msg_connect(tuner, "command", gate, "command")
    graph.msg_connect(to_car, "scene", scenes, "store")
    graph.run()

    seen = [pmt.to_python(scenes.get_message(i)) for i in range(scenes.num_messages())]
    # The port also speaks as things move.
    held = [(each["sample"], each["phases"]["tx"]) for each in seen]
    changes = held[:1] + [b for a, b in itertools.pairwise(held) if not np.array_equal(a[1], b[1])]
    wrong = np.reshape(detected.data(), (count, -1)) != bits[:count].reshape(count, -1)
    return Run([each[0] for each in changes], [each[1] for each in changes], wrong.sum(axis=1))


def scene_at(link: mpdd.Scenario, car: dict[str, Any], time_s: float) -> mpdd.Scenario:
    place = np.add(car["position_m"], np.multiply(car["velocity_mps"], time_s))
    return link.updated({"rx.position_m": place.tolist()})


def gain_db(scene: mpdd.Scenario, run: Run, time_s: float) -> float:
    """With the phases that the link's channel had in force then."""
    index = np.searchsorted(run.samples, time_s * scene.sample_rate_hz, "right") - 1
    phases = run.phases[index].reshape(scene.phases()["tx"].shape)
    return scene.updated({"tx.sim.phases": phases.tolist()}).channel_gain_db


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=2.0, help="of the drive; default: 2")
    parser.add_argument("--rows", type=int, default=20, help="times to compare at; default: 20")
    arguments = parser.parse_args()
    echo, link = mpdd.load_scenario(ECHO), mpdd.load_scenario(LINK)
    estimate_s = echo.radar["frames"] * echo.frame.samples / echo.sample_rate_hz
    if not (arguments.rows >= 1 and arguments.rows * estimate_s <= arguments.seconds <= 60):
        parser.error(f"--seconds must be at most 60, and give each of --rows {estimate_s} s")
    keys = yaml.safe_load(LINK.read_text())
    run = run_loop(echo, link, keys["tx"]["sim"], arguments.seconds)

    frame_s = link.frame.samples / link.sample_rate_hz
    most_mbps = link.frame.symbols * link.frame.bits_per_symbol / frame_s / 1e6
    print("time (s)  gain (dB)  true directions (dB)  loss (dB)  throughput (Mbit/s)")
    times_s, losses_db, frames = [], [], 0
    for errors in np.array_split(run.frame_errors, arguments.rows):
        frames += len(errors)
        scene = scene_at(link, keys["rx"], time_s := frames * frame_s)
        gain, best = gain_db(scene, run, time_s), mpdd.optimize(scene).channel_gain_db
        throughput = most_mbps * np.mean(errors == 0)
        print(f"{time_s:8.3f} {gain:10.2f} {best:21.2f} {best - gain:10.2f} {throughput:20.2f}")
        times_s.append(time_s)
        losses_db.append(best - gain)

    outside = [row for row, loss in enumerate(losses_db) if loss > MARGIN_DB]
    if (first := max(outside, default=-1) + 1) == arguments.rows:
        raise SystemExit(f"the beam ends more than {MARGIN_DB} dB short")
    held, errors = losses_db[first:], run.frame_errors[round(times_s[first] / frame_s) - 1 :]
    print(f"\nfrom {times_s[first]:.3f} s on, the loss is {np.mean(held):.2f} dB on average")
    print(
        f"and {max(held):.2f} dB at most; {np.count_nonzero(errors)} of {len(errors)} frames failed"
    )


if __name__ == "__main__":
    main()
