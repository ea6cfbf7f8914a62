"""A scenario's impairments, in flowgraphs, recordings, links and sweeps."""

import json
import sys

import numpy as np
import pytest
import yaml
from gnuradio import mpdd

from screen import compile_flowgraphs
from support import FS, command, error_db, finish, gaussian, run, scene, stream, tag, tags_of, wire

TX = {"carrier_offset_ppm": 2, "clock_offset_ppm": 300, "linewidth_hz": 50, "saturation_dbfs": 6}
RX = {"carrier_offset_hz": 900, "clock_offset_ppm": -200, "iq_gain_db": 1, "dc_dbfs": -30}
RX |= {"linewidth_hz": 20, "quantiser_bits": 12, "clip_dbfs": 12}
FADING = {"profile": "TDL-A", "delay_spread_s": 50e-9, "max_doppler_hz": 300}
BLIND = "told the paths and the noise, but not of"


def impaired(tx=None, rx=None, antennas=1, **keys):
    ends = {
        end: {"antennas": antennas} | ({} if given is None else {"impairments": given})
        for end, given in (("tx", tx), ("rx", rx))
    }
    return scene(**{"paths": [{}]} | ends | keys)


def noise(*shape):
    return gaussian(np.random.default_rng(2), *shape).astype(np.complex64)


def test_a_scenario_puts_the_ends_round_the_channel_with_its_seed():
    scenario, x = impaired(TX, RX, 2, snr_db=20, seed=7), noise(2, 9000)
    y = mpdd.dsp.Impairments(FS, "tx", 2, 7, carrier_hz=28e9, **TX).process(x, last=True)
    y = mpdd.dsp.Channel(scenario.paths(), FS, scenario.noise_power, 7).process(y)
    y = mpdd.dsp.Impairments(FS, "rx", 2, 7, **RX).process(y, last=True)
    got, sinks = stream(x, mpdd.scenario_channel(scenario), tags=[tag(8000, "mark")])
    assert np.array_equal(got, y)
    assert tags_of(sinks[1], "mark")[0][0] == round(8000 * (1 - 200e-6) / (1 + 300e-6))


def test_flowgraphs_apply_and_simulate_give_the_same_samples(tmp_path):
    scenario = impaired(TX, RX, paths=FADING, snr_db=20, seed=3)
    with pytest.warns(UserWarning, match=BLIND):
        result = mpdd.simulate(scenario, 20)
    x, wanted = result.samples.ravel(), result.received_samples.ravel()[:-100]
    block = mpdd.scenario_channel(scenario)
    streamed = stream(x, block, chunk=333)[0][0, block.latency_samples() :]
    assert np.array_equal(streamed[: len(wanted)], wanted)

    scenario.save(tmp_path / "scene.yaml")
    x.tofile(tmp_path / "in.cf32")
    options = "--sample-rate", str(FS), "--offset-hz", "0", "--signal-power-dbfs", "0"
    done = command("apply", "scene.yaml", "in.cf32", "out.cf32", *options, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert error_db(np.fromfile(tmp_path / "out.cf32", np.complex64)[: len(wanted)], wanted) < -70


def test_apply_moves_annotations_with_the_clock_and_loses_no_sample(tmp_path):
    impaired(rx={"clock_offset_ppm": 1000}).save(tmp_path / "scene.yaml")
    x = np.zeros(10000, np.complex64)
    x[9000:] = 1
    x.tofile(tmp_path / "in.sigmf-data")
    about = {"core:datatype": "cf32_le", "core:sample_rate": FS, "core:version": "1.0.0"}
    marks = [{"core:sample_start": 9000, "core:sample_count": 1000}]
    document = {"global": about, "captures": [{"core:sample_start": 0}], "annotations": marks}
    (tmp_path / "in.sigmf-meta").write_text(json.dumps(document))
    done = command("apply", "scene.yaml", "in.sigmf-meta", "out.sigmf-meta", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    (mark,) = json.loads((tmp_path / "out.sigmf-meta").read_text())["annotations"]
    loud = np.flatnonzero(abs(np.fromfile(tmp_path / "out.sigmf-data", np.complex64)) > 0.5)
    assert (mark["core:sample_start"], mark["core:sample_count"]) == (loud[0], len(loud))
    assert (loud[0], len(loud)) == (9009, 1001)


@pytest.mark.parametrize("fractional", [False, True])
def test_equal_ppm_cancel_whatever_the_channels_latency(fractional):
    same = {"carrier_offset_ppm": 20, "clock_offset_ppm": 20}
    x = np.exp(0.9j * np.arange(30000))
    block = mpdd.scenario_channel(impaired(same, same), fractional=fractional)
    y = stream(x, block)[0][0, block.latency_samples() :]
    assert error_db(y[50:29900], x[50:29900]) < -60


@pytest.mark.parametrize("ppm", [-40, 40])
def test_a_mimo_link_warns_and_counts_the_errors_that_simulate_does(ppm):
    mild = {"iq_gain_db": 0.3, "linewidth_hz": 1, "clock_offset_ppm": ppm}
    keys = {"paths": FADING, "snr_db": 35, "frame": {"modulation": "64qam", "symbols": 64}}
    scenario = impaired(mild, {"dc_dbfs": -40}, 2, detector={"algorithm": "lmmse"}, **keys)
    with pytest.warns(UserWarning, match=f"{BLIND} tx.impairments.iq_gain_db.*rx.impairments.dc"):
        streamed, kept = mpdd.run_link(scenario, 30), mpdd.simulate(scenario, 30)
    assert streamed.frames == 30 and streamed.ber == pytest.approx(kept.ber, abs=1e-4)
    assert kept.ber > 0


def test_256_qam_has_the_evm_of_its_image():
    frame = {"waveform": "ofdm", "modulation": "256qam"}
    with pytest.warns(UserWarning, match=BLIND):
        result = mpdd.simulate(impaired(rx={"iq_gain_db": 0.2}, frame=frame), 100)
    g = 10 ** (0.2 / 20)
    wanted_db = 20 * np.log10((g - 1) / (g + 1))
    assert error_db(result.received_symbols, result.symbols) == pytest.approx(wanted_db, abs=0.1)


def test_impairments_at_zero_change_nothing_and_say_nothing():
    results = [
        mpdd.simulate(impaired(given, given, snr_db=9), 3).received_samples
        for given in (None, {}, {"linewidth_hz": 0, "clock_offset_ppm": 0})
    ]
    assert np.array_equal(results[0], results[1]) and np.array_equal(results[0], results[2])


def test_a_radar_takes_a_carrier_offset_for_a_velocity(tmp_path):
    scenario = impaired({"carrier_offset_hz": 9000}, snr_db=30, paths=[{"delay_samples": 4}])
    scenario.save(tmp_path / "scene.yaml")
    done = command("radar", "scene.yaml", "--json", cwd=tmp_path)
    assert yaml.safe_load(done.stdout)["targets"][0]["doppler_hz"] == pytest.approx(9000, abs=300)


@pytest.mark.parametrize("end", ["tx", "rx"])
def test_a_timed_change_acts_at_its_sample(end):
    scenario = impaired(**{end: {}})
    block = mpdd.scenario_channel(scenario)
    for sample, level in ((20000, -20), (777, 0), (30000, None)):
        block.set_scenario(scenario, {f"{end}.impairments.dc_dbfs": level}, at_sample=sample)
    wanted = np.repeat([0, 1, 0.1, 0], [777, 20000 - 777, 10000, 10000])
    assert np.allclose(stream(np.zeros(40000), block)[0], wanted)


def test_a_command_tag_changes_the_receiver_at_its_sample():
    order = tag(500, "mpdd_command", {"overrides": {"rx.impairments.dc_dbfs": 0.0}})
    y, _ = stream(np.zeros(900), mpdd.scenario_channel(impaired(rx={})), tags=[order])
    assert np.array_equal(y[0], np.arange(900) >= 500)


def test_a_live_change_gives_what_building_does_and_a_wrong_one_changes_nothing():
    x, block = noise(3000), mpdd.scenario_channel(impaired({}, {}), fractional=True)
    block.set_scenario(impaired(TX, RX))
    with pytest.raises(mpdd.ScenarioError, match=r"tx\.impairments\.linewidth_hz"):
        block.set_scenario(impaired(TX, RX), {"tx.impairments.linewidth_hz": 1e6})
    built = mpdd.scenario_channel(impaired(TX, RX), fractional=True)
    assert np.array_equal(stream(x, block)[0], stream(x, built)[0])
    with pytest.raises(mpdd.ScenarioError, match=r"build the channel with rx: \{impairments"):
        mpdd.scenario_channel(impaired({})).set_scenario(impaired(TX, RX))


def test_timed_changes_survive_a_second_run():
    scenario = impaired({"dc_dbfs": -20})
    block = mpdd.scenario_channel(scenario)
    block.set_scenario(scenario, {"tx.impairments.dc_dbfs": 0}, at_sample=150)
    heard = []
    for _ in range(2):
        graph, (sink,) = wire(np.zeros(100), [block])
        finish(graph)
        graph.disconnect_all()
        heard += sink.data()
    assert np.allclose(heard, np.repeat([0.1, 1], [150, 50]))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"clock_offset_ppm": 2000}, "clock_offset_ppm is 2000.*-1000 to 1000"),
        ({"carrier_offset_ppm": 900}, "carrier_offset_ppm.*half the sample rate"),
        ({"rapp_smoothness": 3}, "rapp_smoothness has no effect without saturation_dbfs"),
        ({"quantizer_bits": 8}, "quantiser_bits"),
    ],
)
def test_a_wrong_key_is_refused_on_loading(given, words):
    with pytest.raises(mpdd.ScenarioError, match=rf"rx\.impairments.*{words}"):
        impaired(rx=given)


def test_a_measured_power_is_refused_behind_a_transmitter_that_changes_it():
    with pytest.raises(mpdd.ScenarioError, match=r"signal_power_dbfs.*tx\.impairments\.dc_dbfs"):
        mpdd.scenario_channel(impaired({"dc_dbfs": -40}, snr_db=9, signal_power_dbfs="measured"))


def swept(folder, scenario, **keys):
    usual = {"carrier_hz": 2.4e9, "sample_rate_hz": 1e6, "snr_reference": "received"}
    experiment = {"scenario": usual | scenario, "stop": {"scenes": 2, "max_scenes": 2}} | keys
    (folder / "sweep.yaml").write_text(yaml.safe_dump(experiment))
    return mpdd.sweep(folder / "sweep.yaml", workers=0)


def test_a_sweep_of_frames_varies_an_impairment_and_warns(tmp_path):
    vary = {"tx.impairments.carrier_offset_hz": [0, 500]}
    with pytest.warns(UserWarning, match=BLIND):
        rows = swept(tmp_path, {"paths": [{}], "snr_db": 20}, vary=vary, measure=["bit_errors"])
    assert rows[0]["ber"] == 0 and rows[1]["ber"] > 0.3


def test_the_packet_radio_corrects_a_radios_faults_but_not_a_saturated_amplifier(tmp_path):
    usual = {"linewidth_hz": 10, "iq_gain_db": 0.2, "dc_dbfs": -45, "quantiser_bits": 12}
    scenario = {
        "paths": {"profile": "TDL-A", "delay_spread_s": 300e-9, "max_doppler_hz": 50},
        "snr_db": 30,
        "frame": {"modulation": "16qam", "prefix": 32},
        "detector": {"algorithm": "ep"},
        "tx": {"impairments": usual | {"carrier_offset_ppm": 10, "clock_offset_ppm": 10}},
        "rx": {"antennas": 2, "impairments": usual | {"clock_offset_ppm": -10}},
    }
    keys = {"knowledge": "estimated", "fec": "none", "measure": ["packet_errors"]}
    vary = {"tx.impairments.saturation_dbfs": [0, -40]}
    linear, saturated = swept(tmp_path, scenario, vary=vary, per_scene={"packets": 3}, **keys)
    assert linear["per"] == 0 and saturated["per"] == 1


@pytest.mark.costly
def test_the_companion_block_compiles_and_follows_a_variable(tmp_path):
    def block(name, kind, **parameters):
        return {"name": name, "id": kind, "parameters": parameters, "states": {"state": "enabled"}}

    options = {"id": "radio", "generate_options": "no_gui", "run_options": "run"}
    graph = {
        "options": {"parameters": options, "states": {"state": "enabled"}},
        "blocks": [
            block("samp_rate", "variable", value="1e6"),
            block("level", "variable", value="-40"),
            block("source", "blocks_vector_source_x", vector="[0] * 9", repeat="False"),
            block("faults", "mpdd_impairments", dc="on", dc_dbfs="level"),
            block("sink", "blocks_vector_sink_x"),
        ],
        "connections": [["source", "0", "faults", "0"], ["faults", "0", "sink", "0"]],
        "metadata": {"file_format": 1},
    }
    (tmp_path / "radio.grc").write_text(yaml.safe_dump(graph))
    compile_flowgraphs(tmp_path, tmp_path / "radio.grc")
    script = "import radio; g = radio.radio(); g.set_level(0); g.set_level(999); g.run()\n"
    script += "assert g.sink.data() == [1] * 9"
    done = run(sys.executable, "-c", script, cwd=tmp_path)
    assert done.returncode == 0 and "dc_dbfs is 999" in done.stdout + done.stderr
