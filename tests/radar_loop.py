"""A scene for `mpdd.radar_transceiver`, and what its messages must hold."""

import numpy as np
import pmt
from gnuradio import blocks, mpdd

RATE, CARRIER, FRAMES, LATENCY = 500e3, 2.45e9, 16, 5003.37
FRAME = mpdd.Frame("afdm", 256, 32, advance=8)
# Each has a range and a velocity. They are those of examples/radio/air_radar.yaml.
TARGETS = [(1000, 20), (2200, -12), (3700, 0)]
LIGHT = 299792458
CELL = np.array([LIGHT / (2 * RATE), LIGHT * RATE / (2 * CARRIER * FRAMES * FRAME.samples)])


def transceiver(frame=FRAME, **options):
    # Over the hundreds of estimates of these tests, noise then gives no target.
    return mpdd.radar_transceiver(frame, RATE, CARRIER, None, 40, false_alarm=1e-8, **options)


class Listener:
    """Keeps the messages of a transceiver's ports."""

    def __init__(self, graph, radar):
        self.stores = {port: blocks.message_debug() for port in PORTS}
        for port, store in self.stores.items():
            graph.msg_connect(radar, port, store, "store")

    def count(self, port="targets"):
        return self.stores[port].num_messages()

    def __getitem__(self, port):
        return [pmt.to_python(self.stores[port].get_message(i)) for i in range(self.count(port))]


PORTS = ["targets", "map", "angle_map", "status"]


def worst_error(estimates, targets=TARGETS):
    """In cells, of range and of velocity. Each estimate must have those targets and no other."""
    assert estimates
    errors = []
    for estimate in estimates:
        found = sorted((each["range_m"], each["velocity_mps"]) for each in estimate["targets"])
        assert len(found) == len(targets), found
        errors.append(np.abs(np.subtract(found, sorted(targets))) / CELL)
    return np.max(errors, axis=(0, 1))
