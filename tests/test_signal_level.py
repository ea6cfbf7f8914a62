"""The SNR of any signal, by its power and bandwidth: in the block, in `apply` and in sweeps."""

import numpy as np
import pytest
from gnuradio import blocks, digital, filter, gr, mpdd
from scipy.special import erfc

from support import command, gaussian, scene, stream


def noise_db(scenario, x, **options):
    y = stream([x], mpdd.scenario_channel(scenario), **options)[0][0]
    return 10 * np.log10(np.mean(np.abs(y - x)[len(x) // 2 :] ** 2))


@pytest.mark.parametrize(("level_db", "stated"), [(-14, -14), (30, "measured"), (-60, "measured")])
def test_stock_qpsk_meets_the_textbook(level_db, stated):
    count, snr_db, qpsk = 150_000, 6, digital.constellation_qpsk()
    numbers = np.random.default_rng(0).integers(4, size=count)
    pulse = np.array(filter.firdes.root_raised_cosine(1, 4, 1, 0.35, 65))
    # The stock constellation's points have their own size.
    pulse *= 10 ** (level_db / 20) * 2 / np.linalg.norm(pulse) / abs(qpsk.points()[0])
    scenario = scene(paths=[{}], snr_db=snr_db, signal_power_dbfs=stated, signal_bandwidth_hz=5e6)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(
        blocks.vector_source_b(numbers.tolist()),
        digital.chunks_to_symbols_bc(qpsk.points()),
        filter.interp_fir_filter_ccf(4, pulse.tolist()),
        mpdd.scenario_channel(scenario),
        filter.fir_filter_ccf(4, pulse.tolist()),
        sink,
    )
    graph.run()
    heard, sent = np.array(sink.data())[16:], np.array(qpsk.points())[numbers[:-16]]
    ber = np.mean((heard.view(float) > 0) != (sent.view(float) > 0))
    worse, better = (erfc(np.sqrt(10 ** ((snr_db + off) / 10) / 2)) / 2 for off in (-0.1, 0.1))
    assert better < ber < worse


def test_a_measured_power_leaves_out_silence_and_then_holds():
    x = 0.1 * gaussian(np.random.default_rng(0), 1_600_000).astype(np.complex64)
    level_db = 10 * np.log10(np.mean(np.abs(x) ** 2))
    x.reshape(-1, 1000)[:, 500:] = 0
    x[700_000:] *= 10
    scenario = scene(paths=[{}], snr_db=10, signal_power_dbfs="measured")
    assert noise_db(scenario, x) == pytest.approx(level_db - 10, abs=0.05)


def test_a_measured_power_does_not_depend_on_the_cuts():
    x = gaussian(np.random.default_rng(0), 2, 3000) * (np.arange(3000) > 100)
    keys = {"tx": {"antennas": 2}, "paths": [{}], "snr_db": 0, "signal_power_dbfs": "Measured"}
    a, b = (stream(x, mpdd.scenario_channel(scene(**keys)), chunk=n)[0] for n in (7, 10**6))
    assert np.array_equal(a, b) and not a[:, :101].any()


@pytest.mark.parametrize(
    ("keys", "warnings"),
    [
        ({}, 1),
        ({"signal_power_dbfs": -19}, 0),
        ({"signal_power_dbfs": "measured"}, 0),
        ({"snr_db": None}, 0),
    ],
)
def test_the_block_warns_once_of_another_power(keys, warnings, capfd):
    stream(
        [np.full(50_000, 0.1)], mpdd.scenario_channel(scene(**{"paths": [{}], "snr_db": 9} | keys))
    )
    assert "".join(capfd.readouterr()).count("-20.0 dB from signal_power_dbfs") == warnings


def test_the_keys_change_a_running_channel():
    scenario = scene(paths=[{}], snr_db=0, signal_power_dbfs=-40)
    channel = mpdd.scenario_channel(scenario, snr_db=10)
    channel.set_scenario(scenario, {"signal_bandwidth_hz": 2e6}, at_sample=20_000)
    channel.set_scenario(scenario, {"signal_power_dbfs": "measured"}, at_sample=40_000)
    x = np.append(np.full(40_000, 0.01), np.ones(20_000))
    noise = (stream([x], channel)[0][0] - x).reshape(3, -1)
    assert 10 * np.log10(np.mean(np.abs(noise) ** 2, axis=1)) == pytest.approx(
        [-50, -40, -10], abs=0.1
    )


@pytest.mark.parametrize("stated", [-23, "measured"])
def test_apply_adds_the_blocks_noise(stated, tmp_path):
    x = np.full(100_000, 0.1, np.complex64)
    scenario = scene(paths=[{}], snr_db=7, signal_power_dbfs=stated, signal_bandwidth_hz=4e6)
    x.tofile(tmp_path / "in.cf32")
    scenario.save(tmp_path / "s.yaml")
    words = "apply s.yaml in.cf32 out.cf32 --sample-rate 20e6 --offset-hz 0"
    done = command(*words.split(), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    added = np.mean(np.abs(np.fromfile(tmp_path / "out.cf32", np.complex64) - x) ** 2)
    wanted_db = (-20 if stated == "measured" else stated) - 7 + 10 * np.log10(5)
    assert [10 * np.log10(added), noise_db(scenario, x)] == pytest.approx([wanted_db] * 2, abs=0.06)


def test_a_sweep_takes_the_keys_as_the_block_does():
    def ber(**keys):
        scenario = {"carrier_hz": 2e9, "sample_rate_hz": 1e6, "paths": [{}]} | keys
        return mpdd.sweep({"scenario": scenario, "stop": {"scenes": 1}}, workers=0)[0]["ber"]

    wanted = ber(snr_db=4)
    assert 0 < wanted == ber(snr_db=4, signal_power_dbfs="measured")
    with pytest.warns(UserWarning, match=r"the frames are \+10.0 dB from signal_power_dbfs"):
        assert ber(snr_db=-6, signal_power_dbfs=-10) == wanted
    with pytest.warns(UserWarning, match="the frames are wider than signal_bandwidth_hz"):
        assert ber(snr_db=14, signal_bandwidth_hz=1e5) == wanted


@pytest.mark.parametrize(
    "keys",
    [
        {"signal_bandwidth_hz": 3e7},
        {"signal_bandwidth_hz": 0},
        {"signal_power_dbfs": "auto"},
        {"signal_power_dbfs": 999},
    ],
)
def test_a_wrong_value_is_refused(keys):
    with pytest.raises(mpdd.ScenarioError, match=f"{next(iter(keys))} is"):
        scene(paths=[{}], **keys)
