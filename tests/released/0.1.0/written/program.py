"""A user's program, for what signatures do not show: results, attributes and further keywords."""

import numpy as np
from gnuradio import mpdd

scenario = mpdd.load_scenario("links/echo.yaml", {"seed": 1})
frame, paths, rate = scenario.frame, scenario.paths(), scenario.sample_rate_hz
assert isinstance(mpdd.__version__, str) and paths[0].gain.shape == (1, 1)
assert mpdd.run_link(scenario, 3).bits == 3 * 128
try:
    scenario.updated({"paths.0.gain": "none"})
    raise AssertionError("a wrong gain was taken")
except mpdd.ScenarioError:
    pass
assert mpdd.TuningInterrupted(scenario).scenario is scenario

for objective in ("power", "weakest", "capacity", "isac"):
    assert mpdd.optimize(scenario, objective, "ascent", steps=2).tuning.objective == objective
for method in ("lbfgs", "greedy"):
    assert mpdd.optimize(scenario, method=method, steps=2).tuning.method == method
own = mpdd.optimize(scenario, lambda gains: (np.sum(np.abs(gains) ** 2), 2 * gains), steps=5)
assert own.tuning.objective == "custom" and own.phases()["tx"].shape == (1, 4)
for profile in ("TDL-A", "TDL-B", "TDL-C", "TDL-D", "TDL-E"):
    keys = {"profile": profile, "delay_spread_s": 1e-8, "sinusoids": 8}
    assert scenario.updated({"paths": keys}).paths()
for profile in ("EPA", "EVA", "ETU"):
    assert scenario.updated({"paths": {"profile": profile, "sinusoids": 8}}).paths()

data = np.random.default_rng(0).integers(4, size=(4, frame.symbols))
x = frame.points[data]
channel = mpdd.dsp.Channel(paths, rate, 1e-4)
heard = channel.process(mpdd.dsp.modulate(frame, x).ravel())
y = mpdd.dsp.demodulate(frame, heard.reshape(4, frame.samples))
starts = frame.prefix + frame.samples * np.arange(4)
assert np.allclose(mpdd.dsp.effective_channel(frame, paths, rate, starts[1]) @ x[1], y[1], atol=0.05)
first_tap, weights = mpdd.dsp.taps(5.5)
assert first_tap + np.argmax(weights) in (5, 6)

bits = np.stack([data >> 1, data & 1], axis=-1).reshape(4, -1)
for output in ("bits", "llr", "symbols"):
    detector = mpdd.dsp.Detector(frame, **scenario.detector, output=output)
    detector.set_channel(paths, rate, 1e-4)
    found = detector.detect(y, starts)
    assert np.allclose(found, x, atol=0.1) if output == "symbols" else np.all((found > 0) == bits)

for options in ({"pulse": "ideal"}, {"pulse": "auto", "remove": "none"}):
    radar = mpdd.dsp.Radar(frame, **scenario.radar, **options)
    target = radar.estimate(x, y)[0]
    assert abs(target.range_m - 37.5) < 0.5 and abs(target.velocity_mps - 40) < 5
    assert radar.map_db.shape == (len(radar.ranges_m), len(radar.velocities_mps))
assert mpdd.dsp.Radar(frame, **scenario.radar, remove="clutter").blind_speed_mps > 0

detecting = {"iterations": 4, "damping": 0.9, "early_stop": False, "threads": 1}
sender = mpdd.dsp.Transmitter(frame, 500e3)
assert sender.offset_hz == 400e3 and sender.padding_samples >= 4096
receiver = mpdd.dsp.Receiver(frame, 500e3, **detecting)
(packet,) = receiver.process(sender.burst(b"hello")) + receiver.finish()
assert (packet.payload, packet.sequence) == (b"hello", 0) and packet.paths
assert receiver.counts().items() >= {"packets_good": 1, "packets_lost": 0, "crc_failures": 0}.items()
mpdd.receiver(frame, **detecting)
mpdd.tuner("isac", method="ascent", weight=0.5, freeze="rx", steps=2, decay=0.9, seed=1)
