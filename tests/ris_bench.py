"""A RIS and a noisy power meter. Run this file for the figures of docs/hardware.md."""

import warnings

import numpy as np
from gnuradio import mpdd
from gnuradio.mpdd._scenario.scenario import model_of

from support import scene

NOISE_DB = 0.5


class Bench:
    """A passive RIS between random directions, or between antennas at random places.

    direct: the direct path's amplitude, over that of all atoms in phase.
    floor: the receiver's noise power, over what random states deliver.
    near_wl: the distance of the transmitter from the RIS, in place of its direction.
    """

    def __init__(self, seed, atoms=(16, 16), bits=1, direct=0, paths=1, floor=0, near_wl=0, **keys):
        self.rng = rng = np.random.default_rng([seed, 7])
        self.atoms, self.bits, self.calls = atoms, bits, 0
        count = atoms[0] * atoms[1]

        def legs(key):
            return [{key: [rng.uniform(-80, 80), rng.uniform(10, 170)]} for _ in range(paths)]

        def place(distance_wl):
            towards = np.array([1, *rng.uniform(-0.7, 0.7, 2)])
            position_m = towards / np.linalg.norm(towards) * distance_wl * 3e8 / 28e9
            return {"position_m": position_m.tolist(), "facing": (-towards).tolist()}

        ris = {"model": "passive", "atoms": list(atoms), "phase_bits": bits} | keys
        if near_wl:
            ris |= {"position_m": [0, 0, 0], "facing": [1, 0, 0]}
            rest = {"tx": place(near_wl), "rx": place(500), "line_of_sight": False}
        else:
            ris |= {"incoming": legs("arrival_deg"), "outgoing": legs("departure_deg")}
            rest = {}
        self.scenario = scene(ris=[ris], **rest)
        scattered = np.mean([self.power(rng.integers(2**bits, size=count)) for _ in range(100)])
        self.floor = floor * scattered
        if direct:
            gain = direct * np.sqrt(count * scattered) * np.exp(2j * np.pi * rng.random())
            self.scenario = self.scenario.updated({"paths": [{"gain": [gain.real, gain.imag]}]})

    def power(self, states):
        phases = {"ris0": 2 * np.pi / 2**self.bits * states[None]}
        paths = model_of(self.scenario).with_phases(phases).paths()
        return abs(sum(path.gain for path in paths).item()) ** 2

    def __call__(self, states):
        self.calls += 1
        return 10 * np.log10(self.power(states) + self.floor + 1e-30) + self.rng.normal(0, NOISE_DB)

    def shortfall_db(self, probes=1000, measure=None):
        """How far the measured search ends below `mpdd.optimize`."""
        states = mpdd.optimize_measured(measure or self, self.atoms, self.bits, probes)
        assert self.calls <= probes
        return mpdd.optimize(self.scenario).channel_gain_db - 10 * np.log10(self.power(states))


def print_row(scenes, probes=1000, **keys):
    results = []
    for seed in range(scenes):
        bench = Bench(seed, **keys)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            results.append((bench.shortfall_db(probes), len(caught) > 0))
    shortfalls_db, warned = np.array(results).T
    print(
        f"{keys}, {probes} probes: median {np.median(shortfalls_db):.2f} dB, worst "
        f"{shortfalls_db.max():.2f} dB; {warned.sum():.0f} of {scenes} warned, and the worst of "
        f"the others is {shortfalls_db[warned == 0].max(initial=0):.2f} dB",
        flush=True,
    )


ROWS = [
    {"scenes": 200},
    {"probes": 100},
    {"bits": 2},
    {"bits": 3},
    {"direct": 1},
    {"direct": 4},
    {"paths": 2},
    {"near_wl": 6},
    {"near_wl": 6, "probes": 300},
    {"dead_atoms": {"random": 0.2}},
    {"floor": 10},
    {"floor": 30},
    {"atoms": (64, 64), "scenes": 3},
]

if __name__ == "__main__":
    for row in ROWS:
        print_row(**{"scenes": 20} | row)
