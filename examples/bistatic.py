"""Find two moving targets in the packets of a link whose radios share no clock.

The receiver decodes each packet, and hands it to the packet radar. For real radios, put a source
in place of the transmitter, the channel and the impairments.
"""

import argparse

import numpy as np
import pmt
from gnuradio import blocks, gr, mpdd

RATE_HZ, OVERSAMPLING, CARRIER_HZ, LIGHT_MPS = 20e6, 4, 28e9, 299792458
RADIO_RATE_HZ = RATE_HZ * OVERSAMPLING
NOISE_POWER = 1e-3


def path(range_m: float, velocity_mps: float, level_db: float) -> mpdd.Path:
    """Range and velocity count from the direct path's."""
    return mpdd.Path(
        30.3 + 2 * range_m / LIGHT_MPS * RADIO_RATE_HZ,
        2 * velocity_mps / LIGHT_MPS * CARRIER_HZ,
        10 ** (level_db / 20),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--estimates", type=int, default=3)
    parser.add_argument("--packets", type=int, default=12, help="in each estimate")
    given = parser.parse_args()

    frame, rng = mpdd.Frame(modulation="16qam"), np.random.default_rng(0)
    transmitter = mpdd.transmitter(frame, RATE_HZ, fec="ldpc")
    for _ in range(given.estimates * given.packets):
        transmitter.send(rng.bytes(rng.integers(50, 600)))
    transmitter.close()
    # The direct path, a wall, and the two targets.
    paths = [path(0, 0, 0), path(40, 0, -12), path(25, 21, -25), path(66, -33, -35)]
    channel = mpdd.channel(paths, RADIO_RATE_HZ, NOISE_POWER)
    radio = mpdd.impairments(
        RADIO_RATE_HZ, "rx", carrier_hz=CARRIER_HZ, carrier_offset_ppm=20, clock_offset_ppm=20
    )
    receiver = mpdd.receiver(frame, RATE_HZ, sensing=True)
    radar = mpdd.packet_radar(frame, RATE_HZ, CARRIER_HZ, max_speed_mps=50, packets=given.packets)
    store = blocks.message_debug()

    graph = gr.top_block()
    graph.connect(transmitter, channel, radio, receiver)
    graph.msg_connect(receiver, "frames", radar, "frames")
    graph.msg_connect(radar, "targets", store, "store")
    graph.run()

    print("truth: 25.00 m at +21.00 m/s, 66.00 m at -33.00 m/s")
    for index in range(store.num_messages()):
        estimate = pmt.to_python(store.get_message(index))
        found = ", ".join(
            f"{target['range_m']:.2f} m at {target['velocity_mps']:+.2f} m/s"
            for target in estimate["targets"]
        )
        print(f"{1e3 * estimate['time_s']:.1f} ms: {found or estimate['advice'] or 'nothing'}")


if __name__ == "__main__":
    main()
