"""The Soapy driver, through Soapy's own Python binding. The air is another process."""

import threading
import time

import numpy as np
import pytest
import SoapySDR as soapy
import zmq
from gnuradio import mpdd
from SoapySDR import SOAPY_SDR_END_BURST as END_BURST
from SoapySDR import SOAPY_SDR_HAS_TIME as HAS_TIME
from SoapySDR import SOAPY_SDR_RX as RX
from SoapySDR import SOAPY_SDR_TX as TX

from support import error_db, gaussian, wait_until
from virtual_air import running_air
from zeromq_client import opened

CARRIER, RATE = 2.4e9, 1e6
DELAY_S = 12.37e-6
PATIENCE = {"timeoutUs": 20_000_000}


def scene(a=(), b=(), lockstep=True, **keys):
    radio = {"soapy": {"lockstep": lockstep}}
    nodes = {"a": radio | dict(a), "b": radio | dict(b)}
    links = [{"between": ["a", "b"], "paths": [{"gain": 0.5, "delay_s": DELAY_S}]}]
    rates = {"carrier_hz": CARRIER, "sample_rate_hz": RATE, "interpolator": "wide"}
    return rates | {"nodes": nodes, "links": links, "timeout_s": 20} | keys


class Radio:
    def __init__(self, air, node, way, rate=RATE, offset=0, channels=(0,), form="CF32", gain=0):
        self.device = soapy.Device({"driver": "mpdd", "node": node, "air": air.name})
        self.rate, self.channels, self.form = rate, len(channels), form
        self.device.setSampleRate(way, 0, rate)
        self.device.setFrequency(way, 0, CARRIER + offset)
        self.device.setGain(way, channels[0], gain)
        self.stream = self.device.setupStream(way, form, list(channels))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.device.closeStream(self.stream)
        self.device.close()

    def start(self, *timing):
        assert self.device.activateStream(self.stream, *timing) == 0
        return self

    def soon_ns(self):
        """A whole millisecond, and so a sample at each rate here."""
        return (self.device.getHardwareTime() // 10**6 + 400) * 10**6

    def send(self, x, time_ns=None, ends=True):
        x = np.atleast_2d(x).astype(np.complex64)
        if self.form == "CS16":
            x = np.rint(x.view(np.float32) * 32768).astype(np.int16).view(np.int32)
        flags = END_BURST * ends | HAS_TIME * (time_ns is not None)
        while x.shape[1]:
            rows = list(map(np.ascontiguousarray, x))
            done = self.device.writeStream(
                self.stream, rows, x.shape[1], flags, time_ns or 0, **PATIENCE
            )
            assert done.ret > 0, done
            x, flags = x[:, done.ret :], flags & ~HAS_TIME

    def read_some(self, most):
        y = np.zeros((self.channels, most), np.int32 if self.form == "CS16" else np.complex64)
        result = self.device.readStream(self.stream, list(y), most, **PATIENCE)
        if self.form == "CS16":
            y = (y.view(np.int16) / np.float32(32768)).view(np.complex64)
        return y[:, : max(result.ret, 0)], result

    def read(self, count):
        """The samples and the time of the first. It checks that the timestamps have no gap."""
        parts, done, first_ns = [], 0, None
        while done < count:
            y, result = self.read_some(min(count - done, 3001))
            assert result.ret > 0 and result.flags & HAS_TIME, result
            first_ns = first_ns if parts else result.timeNs
            assert abs(result.timeNs - first_ns - done * 1e9 / self.rate) < 2
            parts.append(y)
            done += result.ret
        return np.hstack(parts), first_ns

    def report(self):
        return self.device.readStreamStatus(self.stream, **PATIENCE)


def pulse(time_s, width_hz):
    """Its spectrum is under -100 dB beyond half that width from 0, and so are its ends."""
    return 0.8 * np.exp(-((time_s * width_hz / 2 - 6) ** 2)) * np.exp(0.3j)


def burst_heard(air, sender, receiver, width_hz, at_hz=0):
    """Returns the burst as it is heard, and its samples' times from the burst's."""
    with Radio(air, "a", TX, **sender) as tx, Radio(air, "b", RX, **receiver) as rx:
        start_ns, times = tx.start().soon_ns(), np.arange(30 * tx.rate / width_hz) / tx.rate
        count = round(rx.rate * (30 / width_hz + 1e-3))
        rx.start(HAS_TIME | END_BURST, start_ns, count)
        shift = at_hz - sender.get("offset", 0)
        tx.send(pulse(times, width_hz) * np.exp(2j * np.pi * shift * times), start_ns)
        y, first_ns = rx.read(count)
        assert first_ns == start_ns and tx.report().flags & END_BURST
    return y[0], np.arange(count) / rx.rate


@pytest.fixture(scope="module")
def air():
    with running_air(scene()) as running:
        yield running


@pytest.mark.parametrize(
    ("sender", "receiver", "at_hz"),
    [
        ({}, {}, 0),
        ({"form": "CS16"}, {"form": "CS16", "gain": 6}, 100e3),
        ({"rate": 250e3, "offset": 200e3}, {"rate": 384e3, "offset": 130e3}, 170e3),
        ({"rate": 3.3e6, "offset": -700e3, "gain": -10}, {"rate": 2e6, "offset": 900e3}, 200e3),
        ({"offset": 300e3}, {"rate": 48e3, "offset": -50e3}, -45e3),
    ],
)
def test_a_timed_burst_arrives_at_its_time_plus_the_delay(air, sender, receiver, at_hz):
    width_hz = 0.3 * min(sender.get("rate", RATE), receiver.get("rate", RATE), 500e3)
    y, times = burst_heard(air, sender, receiver, width_hz, at_hz)
    gain = 0.5 * 10 ** ((sender.get("gain", 0) + receiver.get("gain", 0)) / 20)
    # Both oscillators are at phase 0 on each whole millisecond.
    turns = at_hz * (times - DELAY_S) - receiver.get("offset", 0) * times
    assert error_db(y, gain * pulse(times - DELAY_S, width_hz) * np.exp(2j * np.pi * turns)) < -55


@pytest.mark.parametrize(
    ("sender", "receiver", "at_hz"),
    [
        ({"rate": 250e3, "offset": 300e3}, {"rate": 250e3, "offset": 50e3}, 300e3),
        ({"rate": 4e6}, {"rate": 4e6}, 1.1e6),
        ({"offset": 5e6}, {}, 5e6),
    ],
)
def test_what_lies_outside_a_band_is_not_heard(air, sender, receiver, at_hz):
    y, _ = burst_heard(air, sender, receiver, 50e3, at_hz)
    assert np.abs(y).max() < 0.4e-3
    if sender.get("offset") == 5e6:
        wait_until(lambda: "a: it is tuned to 2405 MHz, and the air carries only 2400" in air.log)


def test_channels_map_to_antennas():
    keys = scene({"antennas": 2}, {"antennas": 3})
    keys["links"][0]["paths"] = [{"departure_deg": [20, 90], "arrival_deg": [-35, 90], "gain": 0.3}]
    ends = {"tx": {"antennas": 2}, "rx": {"antennas": 3}, "paths": keys["links"][0]["paths"]}
    (path,) = mpdd.Scenario(
        carrier_hz=CARRIER, sample_rate_hz=RATE, snr_reference="transmit", **ends
    ).paths()
    x = 0.1 * gaussian(np.random.default_rng(0), 2, 20_000)
    with (
        running_air(keys) as air,
        Radio(air, "a", TX, channels=(1, 0)) as tx,
        Radio(air, "b", RX, channels=(2, 0)) as rx,
    ):
        start_ns = tx.start().soon_ns()
        rx.start(HAS_TIME, start_ns)
        tx.send(x, start_ns)
        assert error_db(rx.read(20_000)[0], path.gain[[2, 0]] @ x[::-1]) < -100


def test_noise_keeps_its_density_and_the_converter_clips():
    with running_air(scene(noise_dbfs=-40, b={"impairments": {"dc_dbfs": -10}})) as air:
        for rate, offset in ((100e3, 0), (3e6, 0), (1e6, 80e6)):
            with Radio(air, "a", RX, rate, offset) as rx:
                power = np.mean(np.abs(rx.start().read(30_000)[0]) ** 2)
            assert abs(power / (1e-4 * rate / RATE) - 1) < 0.03
        with Radio(air, "a", RX, gain=40) as rx:
            assert np.abs(rx.start().read(5000)[0].view(np.float32)).max() == 1
        assert air.node("a")["rx_clipped"] > 1000
        with Radio(air, "b", RX, 100e3, 200e3) as rx:
            assert abs(abs(rx.start().read(5000)[0].mean()) - 10**-0.5) < 1e-3
            rx.device.setDCOffsetMode(RX, 0, True)
            wait_until(lambda: abs(rx.read(5000)[0].mean()) < 1e-2)


def test_a_steady_stream_is_whole_and_never_ahead_of_the_clock(air):
    x = 0.1 * gaussian(np.random.default_rng(0), 400_000)
    with Radio(air, "a", TX) as tx, Radio(air, "b", RX) as rx:
        began, first_ns = time.monotonic(), rx.device.getHardwareTime()
        rx.start()
        sender = threading.Thread(target=tx.send, args=[x])
        sender.start()
        parts = [rx.read(10_000)[0][0]]
        while not parts[0].any() or parts[-1].any():
            parts = [*parts[not parts[0].any() :], rx.read(10_000)[0][0]]
        sender.join()
        assert (rx.device.getHardwareTime() - first_ns) / 1e9 < time.monotonic() - began + 0.035
    y = np.concatenate(parts)
    wanted = mpdd.dsp.Channel([mpdd.Path(DELAY_S * RATE, 0, 0.5, "wide")], RATE).process(x)
    start = np.flatnonzero(y)[0] - np.flatnonzero(wanted)[0]
    assert error_db(y[start + 100 : start + len(x)], wanted[100:]) < -100


def test_lateness_underflow_and_overflow_are_reported():
    with running_air(scene(lockstep=False)) as air, Radio(air, "a", TX) as tx:
        wait_until(lambda: tx.device.getHardwareTime() > 10**7)
        tx.start().send(np.full(20_000, 0.5), time_ns=1000)
        assert tx.report().ret == soapy.SOAPY_SDR_TIME_ERROR
        tx.send(np.full(100, 0.5), start_ns := tx.soon_ns(), ends=False)
        report = tx.report()
        assert (report.ret, report.timeNs) == (soapy.SOAPY_SDR_UNDERFLOW, start_ns + 100_000)
        with Radio(air, "b", RX) as rx:
            assert rx.start(HAS_TIME, 1000).read_some(10)[1].ret == soapy.SOAPY_SDR_TIME_ERROR
            count, first_ns = 1, rx.start().read(1)[1]
            wait_until(lambda: air.node("b")["overflows"])
            while (result := rx.read_some(5000)[1]).ret > 0:
                count += result.ret
            assert result.ret == soapy.SOAPY_SDR_OVERFLOW and count > 0.4 * RATE
            assert rx.read(10)[1] > first_ns + count * 1000
        sent = air.ended()["nodes"]["a"]
        assert (sent["late_bursts"], sent["underflows"]) == (1, 1)
        assert all(
            words in air.log for words in ("a: a burst came after", "a: underflow", "b: overf")
        )


@pytest.mark.parametrize("rate", [RATE, 100e3])
def test_a_receiver_that_is_retuned_loses_no_sample(air, rate):
    with Radio(air, "b", RX, rate) as rx:
        next_ns, count = rx.start().read(1)[1] + 1e9 / rate, round(0.05 * rate)
        for offset in (30e3, 0, 5e6, 0, 0):
            rx.device.setFrequency(RX, 0, CARRIER + offset)
            assert rx.read(count)[1] == next_ns
            next_ns += 50_000_000


@pytest.mark.parametrize("rate", [RATE, 100e3])
def test_a_transmitter_that_is_retuned_keeps_its_time(air, rate):
    with Radio(air, "a", TX, rate) as tx, Radio(air, "b", RX, rate) as rx:
        start_ns, count = tx.start().soon_ns(), 3000
        rx.start(HAS_TIME, start_ns)
        tx.send(np.zeros(count), start_ns, ends=False)
        rx.read(count - 500)  # The air now waits for the rest of the burst.
        for offset in (30e3, 0):
            tx.device.setFrequency(TX, 0, CARRIER + offset)
        tx.send(np.eye(1, 1000, 500))
        assert np.argmax(abs(rx.read(1500)[0])) == 1000 + round(DELAY_S * rate)


def test_samples_that_a_new_stream_drops_are_logged(air):
    with Radio(air, "a", TX) as tx:
        tx.send(np.ones(123), tx.start().soon_ns() + 10**12)
    with Radio(air, "a", TX):
        wait_until(lambda: "a: a new stream drops 123 samples" in air.log)


def test_a_devices_time_can_be_set(air):
    with Radio(air, "b", RX) as rx:
        rx.device.setHardwareTime(10**15)
        start_ns = rx.soon_ns()
        assert 0 < start_ns - 10**15 < 30e9
        assert abs(rx.start(HAS_TIME, start_ns).read(10)[1] - start_ns) <= 500


def test_a_zeromq_node_holds_the_time_of_a_soapy_node():
    keys = scene(wait_for="a")
    keys["nodes"]["a"], keys["links"] = {"zmq": "tx"}, [{"between": ["a", "b"]}]
    x = (0.1 * gaussian(np.random.default_rng(0), 5000)).astype(np.complex64)
    with running_air(keys) as air, Radio(air, "b", RX) as rx, zmq.Context() as context:
        rx.start()
        (tx,), _ = opened(context, [air.address("a", "tx")])
        tx.recv()
        tx.send(x)
        y, first_ns = rx.read(5000 - 21)
        assert first_ns == 0 and error_db(y[0], x[:-21]) < -120
        time.sleep(0.1)
        assert rx.device.getHardwareTime() == 5_000_000
        tx.close()


def test_wrong_requests_name_their_cause(air):
    for arguments, words in (
        ({"node": "c", "air": air.name}, "no Soapy node 'c'; it has a, b"),
        ({"node": "a", "air": f"{air.name}-none"}, "no air runs at"),
    ):
        with pytest.raises(RuntimeError, match=words):
            soapy.Device({"driver": "mpdd"} | arguments)
    with Radio(air, "a", RX) as rx:
        for call, words in (
            (lambda: rx.device.setupStream(RX, "CF32"), "another stream receives on node a"),
            (lambda: rx.device.setupStream(TX, "CU8"), "CF32 or CS16"),
            (lambda: rx.device.setupStream(TX, "CF32", [1]), "channel is 1"),
            (lambda: rx.device.setSampleRate(RX, 0, 1), "from 500 to 6.4e"),
            (lambda: rx.device.setGain(RX, 0, np.nan), "gain is nan"),
        ):
            with pytest.raises(RuntimeError, match=words):
                call()
        assert rx.start().read(100)[0].shape == (1, 100)


def test_the_airs_death_ends_streams_with_one_message(capfd):
    with running_air(scene()) as air, Radio(air, "a", TX) as tx, Radio(air, "b", RX) as rx:
        tx.start(), rx.start().read(10)
        air.process.kill()
        air.process.wait()
        wait_until(lambda: rx.read_some(8192)[1].ret == soapy.SOAPY_SDR_STREAM_ERROR)
        assert rx.read_some(10)[1].ret == soapy.SOAPY_SDR_STREAM_ERROR
        assert capfd.readouterr().err.count("has ended") == 1
        result = tx.device.writeStream(tx.stream, [np.zeros(8, np.complex64)], 8)
        assert result.ret == soapy.SOAPY_SDR_STREAM_ERROR
        with pytest.raises(RuntimeError, match="has ended"):
            tx.device.getHardwareTime()
