"""Short seeded runs of the chapter's experiments: what docs/results.md reports still holds."""

import runpy
import sys

import pytest
from gnuradio import mpdd

from support import ROOT, run

FOLDER = ROOT / "examples/chapter"
REPRODUCE = runpy.run_path(FOLDER / "reproduce.py")
# Both are the chapter's own choices.
pytestmark = pytest.mark.filterwarnings("ignore:.* amplifies", "ignore:OFDM is one long symbol")


def figures(name, scenes, **changes):
    """For each of the experiment's figures: {curve: {waveform: value}}."""
    rows = mpdd.sweep(FOLDER / f"{name}.yaml", None, changes | {"stop.scenes": scenes}, workers=0)
    return [REPRODUCE["table"](rows, figure) for _, figure in REPRODUCE["FIGURES"][name]]


def test_a_crossing_is_found_on_a_logarithmic_scale():
    def crossing(*rates):
        curve = [{"snr_db": 2 * i, "ber": rate} for i, rate in enumerate(rates)]
        return REPRODUCE["snr_for"]("ber", 1e-3)(curve)

    assert crossing(0.1, 1e-2, 1e-4, 0) == pytest.approx(3)
    assert crossing(0.1, 1e-4, 2e-3, 0) == pytest.approx(5)
    assert str(crossing(0.1, 1e-4, 2e-3)) == "nan"


def test_effective_channels():
    (entries,) = figures("1_effective_channels", 1, **{"frame.symbols": 128})
    for waveform in ("ofdm", "otfs", "afdm"):
        assert entries["no SIM, whole"][waveform] == 3 * 4
        assert entries["tuned, whole"][waveform] == 4
        assert entries["untuned, fractional"][waveform] > 4 * entries["untuned, whole"][waveform]


def test_error_rates():
    changes = {"rx.antennas": [1, 4], "frame.waveform": ["ofdm", "afdm"], "snr_db": "4:3:19"}
    (snr,) = figures("2_error_rates", 20, **changes)
    assert snr["tuned / 1"]["ofdm"] == pytest.approx(snr["tuned / 1"]["afdm"], abs=0.3)
    assert (
        snr["no SIM / 1"]["ofdm"] > snr["no SIM / 1"]["afdm"] + 2 > snr["tuned / 1"]["afdm"] + 2.3
    )
    assert snr["tuned / 1"]["afdm"] - snr["tuned / 4"]["afdm"] == pytest.approx(6.02, abs=0.4)


def test_references():
    changes = {"frame.waveform": "afdm", "snr_reference": "received", "snr_db": [8, 10, 12]}
    snr, gain = figures("3_references", 10, **changes)
    assert snr["tuned / received"]["afdm"] == pytest.approx(9.8, abs=0.25)  # As in plain AWGN.
    plain, untuned, tuned, oblique = (each["afdm"] for each in gain.values())
    assert untuned < plain - 55 and tuned > plain + 22
    assert tuned - oblique == pytest.approx(3.9, abs=1)


def test_radar_errors():
    _, metres, speeds = figures("4_radar_errors", 6, snr_db=20, **{"frame.waveform": "afdm"})
    assert metres["sensing / false"]["afdm"] == pytest.approx(0.0511, abs=1e-4)
    assert metres["communication / true"]["afdm"] > 30 * metres["sensing / true"]["afdm"]
    assert speeds["sensing, by lbfgs / true"]["afdm"] < 6 < speeds["sensing / true"]["afdm"]


def test_isac_error_rates():
    changes = {"frame.waveform": "afdm", "snr_reference": "transmit", "paths.0.gain": 1}
    snr, _, weakest = figures("5_isac_error_rates", 6, **changes)
    plain, communication, greedy, lbfgs = (each["afdm"] for each in snr.values())
    assert communication < lbfgs < greedy < plain - 5
    assert weakest["communication / 1 / 1 / transmit"]["afdm"] < -15


def test_the_trade_off():
    changes = {"frame.waveform": "afdm", "optimize.weight": [0, 0.8, 1]}
    rates, missed, gain, weakest = (
        [curve["afdm"] for curve in each.values()] for each in figures("6_trade_off", 4, **changes)
    )
    assert rates[0] > rates[1] > rates[2] and gain[0] < gain[1] < gain[2]
    assert weakest[0] > weakest[1] > weakest[2] and missed[0] < 0.1 < 0.3 < missed[2]


@pytest.mark.filterwarnings("error:.*passes the passive limit")
def test_the_passive_link():
    changes = {"rx.antennas": [1], "frame.waveform": ["ofdm", "afdm"], "snr_db": "7:3:19"}
    snr, gain = figures("7_passive_link", 20, **changes)
    assert snr["tuned / 1"]["ofdm"] == pytest.approx(snr["tuned / 1"]["afdm"], abs=0.3)
    assert snr["no SIM / 1"]["ofdm"] > snr["tuned / 1"]["ofdm"] + 2
    plain, untuned, tuned = (each["afdm"] for each in gain.values())
    assert untuned < plain - 55 and tuned == pytest.approx(plain + 20.6, abs=2)


@pytest.mark.filterwarnings("error:.*passes the passive limit")
def test_the_passive_radar():
    changes = {"frame.waveform": "afdm", "snr_db": 20}
    _, metres, _ = figures("8_passive_radar", 4, **changes)
    assert metres["sensing"]["afdm"] == pytest.approx(0.0511, abs=1e-4)
    assert metres["communication"]["afdm"] > 10
    _, gain, weakest = figures("9_passive_isac", 4, **changes)
    assert gain["communication"]["afdm"] > gain["sensing"]["afdm"] + 10
    assert weakest["sensing, by lbfgs"]["afdm"] > weakest["communication"]["afdm"] + 20


@pytest.mark.slow
def test_one_command_runs_an_experiment(tmp_path):
    done = run(sys.executable, FOLDER / "reproduce.py", "1", "--quick", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "") and "tuned, fractional" in done.stdout
    assert (tmp_path / "results/1_effective_channels/plot.png").is_file()
