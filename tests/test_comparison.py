"""The comparison of the coded waveforms: that it is fair, and the arithmetic of its summary."""

import csv
import runpy
import sys

import numpy as np
import pytest
from gnuradio import mpdd
from gnuradio.mpdd._sweep.experiment import Experiment
from gnuradio.mpdd._sweep.packing import Packing
from gnuradio.mpdd._sweep.trials import scenarios

from support import ROOT, run

FOLDER = ROOT / "examples/comparison"
COMPARE = runpy.run_path(FOLDER / "compare.py")


@pytest.mark.parametrize("rate", COMPARE["RATES"])
def test_every_case_has_the_same_data_symbols_and_no_filler(rate):
    experiment = Experiment(FOLDER / "experiment.yaml", COMPARE["RATES"][rate], False, {})
    for _, point, scenario in scenarios(experiment.groups[0], 0):
        packing = Packing(scenario.frame, scenario.sample_rate_hz, 1, 1, point.packets)
        assert packing.frames * packing.data_symbols == 2424
        assert packing.codec.coded_bits() == packing.bits and len(packing.codec.block_edges()) == 2
    assert len(experiment.groups) == 6


def test_the_margins_cover_a_known_crossing_and_a_known_difference():
    """A block fails in flat Rayleigh fading if its SNR is under a threshold."""
    rng, snr_db, held = np.random.default_rng(0), np.arange(4, 17, 2), []
    for _ in range(40):
        fades_db = 10 * np.log10(rng.exponential(size=(10, 20, 1)))
        cases = {
            name: COMPARE["Curve"](snr_db, (snr_db + fades_db < least).sum(axis=1), 20, 1, 0)
            for name, least in (("OFDM", 0), ("other", 0.5))
        }
        ofdm, other = COMPARE["summary"]({COMPARE["Setting"]("", "", "", 3): cases})
        wanted = -10 * np.log10(-np.log(0.9))
        held += [abs(ofdm["snr_db"] - wanted) <= ofdm["snr_margin_db"]]
        held += [abs(other["over_ofdm_db"] - 0.5) <= other["over_ofdm_margin_db"]]
        assert 0.5 < ofdm["snr_margin_db"] < 5
    assert np.mean(held[::2]) >= 0.9 and np.mean(held[1::2]) >= 0.8


@pytest.mark.filterwarnings("ignore:taps fall outside the prefix")
def test_at_500_kmh_only_the_classic_receiver_fails_at_the_high_rate():
    changes = COMPARE["RATES"]["16-QAM 3/4"] | COMPARE["QUICK"] | {"snr_db": 19, "stop.scenes": 10}
    classic, *others = mpdd.sweep(FOLDER / "experiment.yaml", None, changes, workers=0)
    assert classic["bler"] >= 0.3 and all(row["bler"] <= 0.1 for row in others)


@pytest.mark.slow
def test_one_command_writes_the_curves_and_the_summary(tmp_path):
    done = run(sys.executable, FOLDER / "compare.py", "--quick", "--scenes", "10", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "") and "| EVA" in done.stdout
    with open(tmp_path / "results/comparison_quick_summary.csv") as stream:
        rows = list(csv.DictReader(stream))
    assert len(rows) == 20 and {row["peak_bps_hz"] for row in rows[:5]} == {"0.4818", "0.5067"}
    assert (tmp_path / "results/comparison_quick_bler.png").is_file()
