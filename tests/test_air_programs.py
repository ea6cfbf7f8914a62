"""Other people's programs on the air, unchanged, each in a process of its own."""

import contextlib
import json
import subprocess
import sys
import time

import numpy as np
import SoapySDR as soapy

from support import run, started, wait_until
from virtual_air import running_air

LOCKSTEP = {"soapy": {"lockstep": True}}


def scene(carrier_hz, sample_rate_hz, **keys):
    paths = {"profile": "TDL-D", "delay_spread_s": 100e-9, "speed_mps": 1.4}
    return {
        "carrier_hz": carrier_hz,
        "sample_rate_hz": sample_rate_hz,
        "noise_dbfs": -60,
        "timeout_s": 60,
        "nodes": {"sender": LOCKSTEP, "hearer": LOCKSTEP},
        "links": [{"between": ["sender", "hearer"], "gain_db": -10, "paths": paths}],
    } | keys


@contextlib.contextmanager
def program(air, name, *words):
    """Yields the process, and the file of all that it prints."""
    log = air.folder / f"{name}.log"
    options = {"env": air.environment | {"HOME": str(air.folder)}, "cwd": air.folder}
    options |= {"stdin": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with (
        open(log, "w") as stream,
        started(*words, stdout=stream, **options) as process,
    ):
        yield process, log


def test_soapys_own_tool_finds_and_probes_the_nodes():
    keys = scene(433.92e6, 1e6)
    keys["nodes"] |= {"array": {"soapy": True, "antennas": 3}, "base": {"zmq": "tx rx"}}
    with running_air(keys) as air:
        found = run("SoapySDRUtil", "--find=driver=mpdd", env=air.environment)
        names = [line.split()[-1] for line in found.stdout.splitlines() if "node = " in line]
        assert found.returncode == 0 and sorted(names) == ["array", "hearer", "sender"]
        probed = run("SoapySDRUtil", "--probe=driver=mpdd,node=array", env=air.environment)
        assert probed.returncode == 0 and probed.stderr == ""
        for words in ("3 Rx, 3 Tx", "Timestamps: YES", "CF32, CS16", "[0.0005, 64] MSps"):
            assert words in probed.stdout
        wrong = run("SoapySDRUtil", "--probe=driver=mpdd,node=base", env=air.environment)
        assert wrong.returncode != 0 and "no Soapy node 'base'" in wrong.stderr
    found = run("SoapySDRUtil", "--find=driver=mpdd", env=air.environment)
    assert found.returncode != 0 and "start `mpdd air SCENE` first" in found.stderr


# It listens at 433.92 MHz with 250 kS/s. Short reads keep its watchdog of 3 s far away.
RTL_433 = ["rtl_433", "-d", "driver=mpdd,node=hearer", "-b", "16384", "-F", "json"]


def thermometer(rate_hz, house, channel, celsius, humidity):
    """The Nexus protocol: 36 bits, each in the length of the gap after a pulse, 12 times over."""
    bits = f"{house:08b}10{channel - 1:02b}{round(celsius * 10) % 4096:012b}1111{humidity:08b}"
    gaps_ms = [1 + int(bit) for bit in bits] + [4]
    halves = np.concatenate([[1] + [0] * (2 * gap) for gap in gaps_ms * 12])
    return np.repeat(0.7 * halves, round(rate_hz * 0.5e-3)).astype(np.complex64)


def test_rtl_433_reads_a_thermometer_through_fading():
    rate_hz = 100e3
    x = thermometer(rate_hz, house=181, channel=2, celsius=-12.5, humidity=67)
    with running_air(scene(434e6, 1e6, wait_for="hearer")) as air:
        device = soapy.Device({"driver": "mpdd", "node": "sender", "air": air.name})
        device.setSampleRate(soapy.SOAPY_SDR_TX, 0, rate_hz)
        device.setFrequency(soapy.SOAPY_SDR_TX, 0, 433.95e6)
        stream = device.setupStream(soapy.SOAPY_SDR_TX, "CF32")

        def send(part, flags):
            done = device.writeStream(stream, [part], len(part), flags, 200_000_000, 30_000_000)
            assert done.ret > 0, done
            return done.ret

        # Time stands still until rtl_433 listens, so the message always meets the same fades.
        sent = send(x[:100], soapy.SOAPY_SDR_HAS_TIME)
        with program(air, "rtl", *RTL_433, "-E", "quit") as (process, log):
            while sent < len(x):
                sent += send(x[sent:], soapy.SOAPY_SDR_END_BURST)
            assert process.wait(60) == 0, log.read_text()
        device.closeStream(stream)
        device.close()
        (read,) = [json.loads(line) for line in log.read_text().splitlines() if line[:1] == "{"]
    wanted = {"model": "Nexus-TH", "id": 181, "channel": 2, "temperature_C": -12.5, "humidity": 67}
    assert {key: read[key] for key in wanted} == wanted


def test_rtl_433_ends_with_the_cause_when_the_air_is_killed():
    with running_air(scene(434e6, 1e6)) as air, program(air, "rtl", *RTL_433) as (process, log):
        wait_until(lambda: air.node("hearer")["rx_samples"] > 20_000)
        air.process.kill()
        assert process.wait(60) > 0  # Its watchdog ends it, and no signal.
        assert log.read_text().count("has ended; start it") == 1


# The calls are those that Companion writes for Soapy Custom Source and Soapy Custom Sink.
STOCK = """
import sys
import numpy as np
from gnuradio import blocks, digital, dtv, fft, gr, soapy

def radio(kind, node):
    block = kind("driver=mpdd", "fc32", 1, f"node={node}", "", [""], [""])
    block.set_sample_rate(0, 64e6 / 7)
    block.set_bandwidth(0, 0)
    block.set_antenna(0, "TX" if kind is soapy.sink else "RX")
    block.set_frequency(0, 600e6)
    block.set_frequency_correction(0, 0)
    block.set_gain(0, 0)
    block.set_dc_offset(0, 0)
    block.set_iq_balance(0, 0)
    if kind is soapy.source:
        block.set_gain_mode(0, False)
        block.set_dc_offset_mode(0, False)
    return block

graph = gr.top_block()
"""
DVBT = """
MODE = dtv.MOD_16QAM, dtv.NH
PILOTS = *MODE, dtv.C1_2, dtv.C1_2, dtv.GI_1_32, dtv.T2k, 1, 0
CODE = 2, 8, 0x11D, 255, 239, 8, 51, 8
"""
DVBT_SENDER = """
graph.connect(
    blocks.file_source(1, "sent.ts", True),
    dtv.dvbt_energy_dispersal(1),
    dtv.dvbt_reed_solomon_enc(*CODE),
    dtv.dvbt_convolutional_interleaver(136, 12, 17),
    dtv.dvbt_inner_coder(1, 1512, *MODE, dtv.C1_2),
    dtv.dvbt_bit_inner_interleaver(1512, *MODE, dtv.T2k),
    dtv.dvbt_symbol_inner_interleaver(1512, dtv.T2k, 1),
    dtv.dvbt_map(1512, *MODE, dtv.T2k, 1),
    dtv.dvbt_reference_signals(8, 1512, 2048, *PILOTS),
    digital.ofdm_cyclic_prefixer(2048, 2048 + 64, 0, ""),
    radio(soapy.sink, "sender"),
)
graph.run()
"""
DVBT_HEARER = """
graph.connect(
    radio(soapy.source, "hearer"),
    dtv.dvbt_ofdm_sym_acquisition(1, 2048, 1705, 64, 30),
    fft.fft_vcc(2048, True, fft.window.rectangular(2048), True, 1),
    dtv.dvbt_demod_reference_signals(8, 2048, 1512, *PILOTS),
    dtv.dvbt_demap(1512, *MODE, dtv.T2k, 1),
    dtv.dvbt_symbol_inner_interleaver(1512, dtv.T2k, 0),
    dtv.dvbt_bit_inner_deinterleaver(1512, *MODE, dtv.T2k),
    blocks.vector_to_stream(1, 1512),
    dtv.dvbt_viterbi_decoder(*MODE, dtv.C1_2, 768),
    dtv.dvbt_convolutional_deinterleaver(136, 12, 17),
    dtv.dvbt_reed_solomon_dec(*CODE),
    dtv.dvbt_energy_descramble(8),
    blocks.head(1, 3000 * 188),
    sink := blocks.vector_sink_b(),
)
graph.run()
np.array(sink.data(), np.uint8).tofile("heard.ts")
"""


def flowgraph(air, name, script):
    return program(air, name, sys.executable, "-c", STOCK + script)


def test_dvbt_passes_its_transport_stream_between_two_flowgraphs():
    sent = np.random.default_rng(1).integers(0, 256, (8000, 188), np.uint8)
    sent[:, 0] = 0x47
    keys = scene(600e6, 64e6 / 7, interpolator="wide", wait_for="hearer")
    with running_air(keys) as air:
        sent.tofile(air.folder / "sent.ts")
        with flowgraph(air, "sender", DVBT + DVBT_SENDER):
            wait_until(lambda: air.node("sender")["joins"])
            with flowgraph(air, "hearer", DVBT + DVBT_HEARER) as (process, log):
                assert process.wait(300) == 0, log.read_text()
            nodes = air.control.status()["nodes"]
        heard = np.fromfile(air.folder / "heard.ts", np.uint8).reshape(3000, 188)
    (first,) = np.flatnonzero((sent == heard[0]).all(axis=1))
    assert np.array_equal(heard, np.roll(sent, -first, axis=0)[:3000])
    assert nodes["sender"]["underflows"] == nodes["hearer"]["overflows"] == 0


IDLE = """
graph.connect(blocks.null_source(8), radio(soapy.sink, "sender"))
graph.connect(radio(soapy.source, "hearer"), blocks.null_sink(8))
graph.start()
sys.stdin.read()
graph.stop()
graph.wait()
"""


def test_a_flowgraph_tells_of_a_killed_air_and_can_still_stop():
    with (
        running_air(scene(600e6, 64e6 / 7, pace=0.1)) as air,
        flowgraph(air, "idle", IDLE) as (process, log),
    ):
        wait_until(lambda: air.node("sender")["tx_samples"] and air.node("hearer")["rx_samples"])
        began = time.monotonic()
        air.process.kill()
        wait_until(lambda: log.read_text().count("STREAM_ERROR") >= 8)
        process.stdin.close()
        assert process.wait(60) == 0
        text = log.read_text()
    assert text.count("has ended; start it") == 2
    # Each of the two blocks tries again after 0.1 s at the soonest. A slow machine only helps.
    assert text.count("STREAM_ERROR") <= 2 * (time.monotonic() - began) / 0.1 + 2
