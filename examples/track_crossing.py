"""Counts the runs in which the three targets of crossing.yaml keep their tracks for 2 s.

Each run has its own noise, and loses five estimates in a row, at a time of its own.
"""

import argparse
import pathlib

import numpy as np
import yaml
from gnuradio import mpdd

SCENE = pathlib.Path(__file__).with_name("crossing.yaml")
TIMES_S = np.linspace(0, 2, 21)
GAP, SETTLED = 5, 3
"""Estimates: those that are lost, and the first at which all tracks must stand."""
NEAR = np.array([2.0, 5.0])
"""A track is on a target within so many metres of range, and metres a second."""


def estimate(
    scene: mpdd.Scenario, radar: mpdd.dsp.Radar, time_s: float, random: np.random.Generator
) -> list[mpdd.dsp.Target]:
    frame, frames = scene.frame, scene.radar["frames"]
    x = random.choice(frame.points, (frames + 1, frame.symbols))
    seed = int(random.integers(2**32))
    channel = mpdd.dsp.Channel(scene.paths(time_s), scene.sample_rate_hz, scene.noise_power, seed)
    echo = channel.process(mpdd.dsp.modulate(frame, x).reshape(1, -1))
    whole = echo[:, channel.latency_samples() :][:, : frames * frame.samples]
    y = mpdd.dsp.demodulate(frame, whole.reshape(len(echo), frames, -1))
    return radar.estimate(x[:frames], y)


def truth(time_s: float) -> np.ndarray:
    """Each target's range and closing velocity."""
    keys = yaml.safe_load(SCENE.read_text())
    start, velocity = (
        np.array([each[key] for each in keys["scatterers"]])
        for key in ("position_m", "velocity_mps")
    )
    place = start + time_s * velocity - keys["rx"]["position_m"]
    ranges = np.linalg.norm(place, axis=1)
    return np.column_stack([ranges, -(place * velocity).sum(axis=1) / ranges])


def keeps_its_tracks(scene: mpdd.Scenario, seed: int) -> bool:
    """Whether there are three tracks throughout, each of which stays on one target."""
    random, tracker = np.random.default_rng(seed), mpdd.dsp.Tracker()
    radar = mpdd.dsp.Radar(scene.frame, **scene.radar)
    gap = random.integers(SETTLED + 1, len(TIMES_S) - GAP)
    owners = set()
    for index, time_s in enumerate(TIMES_S):
        lost = gap <= index < gap + GAP
        tracks = tracker.update([] if lost else estimate(scene, radar, time_s, random), time_s)
        if index < SETTLED:
            continue
        if len(tracks) != 3:
            return False
        found = np.array([(track.range_m, track.velocity_mps) for track in tracks])
        near = (np.abs(found[:, None] - truth(time_s)) <= NEAR).all(axis=2)
        if not (near.any(axis=0).all() and near.any(axis=1).all()):
            return False
        owners |= {(tracks[i].id, target) for i, target in np.argwhere(near)}
    return len(owners) == 3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=60, help="default: 60")
    parser.add_argument("--antennas", type=int, default=4, help="1 gives no angles; default: 4")
    arguments = parser.parse_args()
    scene = mpdd.load_scenario(SCENE, {"rx.antennas": arguments.antennas})
    lost = [seed for seed in range(arguments.runs) if not keeps_its_tracks(scene, seed)]
    print(f"{arguments.runs - len(lost)} of {arguments.runs} runs kept all three tracks")
    if lost:
        print("the seeds of the others:", *lost)


if __name__ == "__main__":
    main()
