"""Tune an emulated RIS from a power meter made of stock blocks, with no model of the scene.

The tuner sees only readings. For a real surface, send its "states" port to the controller, feed the
meter from a radio, and give settle_s in place of window_samples and the scene port.
"""

import argparse
import pathlib
import time

from gnuradio import analog, blocks, gr, mpdd, pdu

WINDOW_SAMPLES, READINGS_PER_PDU = 256, 8


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--probes", type=int, default=300)
    probes = parser.parse_args().probes

    scenario = mpdd.load_scenario(pathlib.Path(__file__).with_suffix(".yaml"))
    channel = mpdd.scenario_channel(scenario)
    tuner = mpdd.tuner("measured", atoms=[16, 16], probes=probes, window_samples=WINDOW_SAMPLES)
    readings = pdu.tagged_stream_to_pdu(gr.types.float_t, "length")
    graph = gr.top_block()
    graph.connect(
        analog.sig_source_c(scenario.sample_rate_hz, analog.GR_COS_WAVE, 10e3, 1),
        blocks.throttle(gr.sizeof_gr_complex, scenario.sample_rate_hz),
        channel,
        blocks.complex_to_mag_squared(),
        blocks.integrate_ff(WINDOW_SAMPLES),
        blocks.nlog10_ff(10),
        blocks.stream_to_tagged_stream(gr.sizeof_float, 1, READINGS_PER_PDU, "length"),
        readings,
    )
    graph.msg_connect(readings, "pdus", tuner, "power")
    graph.msg_connect(channel, "scene", tuner, "scene")
    graph.msg_connect(tuner, "command", channel, "command")

    graph.start()
    try:
        while not (tuner.runs() or tuner.failure()):
            time.sleep(0.05)
        time.sleep(0.2)  # The result is on its way to the channel.
    finally:
        graph.stop()
        graph.wait()
    if tuner.failure():
        raise SystemExit(tuner.failure())

    tuned = scenario.updated({"ris.0.phases": channel.phases()["ris0"].tolist()})
    print(f"untuned          {scenario.channel_gain_db:6.2f} dB")
    print(f"from {probes:4} probes {tuned.channel_gain_db:6.2f} dB")
    print(f"from the model   {mpdd.optimize(scenario).channel_gain_db:6.2f} dB")


if __name__ == "__main__":
    main()
