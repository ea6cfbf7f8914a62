"""The tables of waveforms and detectors, and all that must agree with them."""

import inspect
import re

import numpy as np
import pytest
import yaml
from gnuradio import mpdd
from gnuradio.mpdd import _native as native

from support import ROOT, detect, make_paths, scene, transmit

ITERATIVE = {name: entry for name, entry in native.DETECTORS.items() if entry.iterates}


def block_file(name):
    return yaml.safe_load((ROOT / f"grc/mpdd_{name}.block.yml").read_text())


def parameters(name):
    return {each["id"]: each for each in block_file(name)["parameters"]}


def shown(parameter, **values):
    return eval(parameter["hide"].strip("${} "), values) != "all"


@pytest.mark.parametrize(
    ("block", "key", "table", "default"),
    [
        ("frame", "waveform", native.WAVEFORMS, mpdd.Frame().waveform),
        ("detector", "algorithm", native.DETECTORS, "gabp"),
        ("receiver", "algorithm", native.DETECTORS, "ep"),
    ],
)
def test_companion_offers_each_entry_under_its_label(block, key, table, default):
    offered = parameters(block)[key]
    labels = dict(zip(offered["options"], offered["option_labels"], strict=True))
    assert labels == {name: entry.label for name, entry in table.items()}
    assert offered["default"] == default


def test_companion_has_the_modules_defaults_modulations_and_outputs():
    frame, detector = parameters("frame"), parameters("detector")
    for key in ("symbols", "prefix", "modulation", "advance", "max_doppler_bins"):
        assert yaml.safe_load(frame[key]["default"]) == getattr(mpdd.Frame(), key)
    assert frame["modulation"]["options"] == native.MODULATIONS
    assert detector["output"]["options"] == native.OUTPUTS
    assert (
        f"algorithm: str = '{detector['algorithm']['default']}'" in mpdd.detector.__init__.__doc__
    )
    usual = inspect.signature(mpdd.receiver.__init__).parameters["algorithm"].default
    assert parameters("receiver")["algorithm"]["default"] == usual
    for entry in ITERATIVE.values():
        words = f"{entry.iterations} and {entry.damping} for {entry.label}"
        assert words in block_file("detector")["documentation"]


def test_companion_shows_the_keys_that_an_entry_uses():
    frame, detector = parameters("frame"), parameters("detector")
    own_keys = {key for entry in native.WAVEFORMS.values() for key in entry.own_keys}
    for name, entry in native.WAVEFORMS.items():
        seen = {key for key in own_keys if shown(frame[key], source="parameters", waveform=name)}
        assert seen == set(entry.own_keys)
    for name, entry in native.DETECTORS.items():
        for key in ("iterations", "damping", "early_stop"):
            assert shown(detector[key], algorithm=name) == entry.iterates


STREAMS = {"tx_streams": native.MAX_STREAMS, "rx_streams": native.MAX_STREAMS}
BURST = {"oversampling": native.MAX_OVERSAMPLING}
LIMITS = {
    "modulator": {"streams": native.MAX_STREAMS},
    "demodulator": {"streams": native.MAX_STREAMS},
    "channel": STREAMS,
    "radar": STREAMS,
    "detector": STREAMS | {"iterations": native.MAX_ITERATIONS, "threads": native.MAX_THREADS},
    "transmitter": BURST | {"streams": native.MAX_BURST_TX},
    "receiver": BURST
    | {
        "tx_streams": native.MAX_BURST_TX,
        "rx_streams": native.MAX_BURST_RX,
        "turbo_rounds": native.MAX_TURBO_ROUNDS,
        "threads": native.MAX_THREADS,
    },
}


@pytest.mark.parametrize("block", LIMITS)
def test_companion_asserts_the_modules_limits(block):
    asserts = "\n".join(block_file(block)["asserts"])
    ranges = re.findall(r"(?:lambda:|None or) (\d+) <= (\w+) <= (\d+),", asserts)
    assert {key: (int(least), int(most)) for least, key, most in ranges} == {
        key: (int(key != "turbo_rounds"), most) for key, most in LIMITS[block].items()
    }
    if block in ("transmitter", "receiver"):
        assert f"frame.symbols >= {native.MIN_BURST_SYMBOLS} " in asserts
        assert f"frame.prefix <= {native.MAX_BURST_PREFIX}," in asserts
    if block == "radar":
        assert 2 ** int(re.search(r"frames <= 2\*\*(\d+)", asserts)[1]) == native.MAX_RADAR_SAMPLES


@pytest.mark.parametrize("name", native.WAVEFORMS)
def test_a_scenario_takes_each_waveform_and_a_frame_shows_its_own_keys(name):
    frame = scene(paths=[{}], frame={"waveform": name}).frame
    assert frame == mpdd.Frame(name) and f'"{name}"' in mpdd.Frame.__doc__
    used = [key for key in ("c1", "c2", "doppler_bins") if getattr(frame, key) is not None]
    assert used == native.WAVEFORMS[name].own_keys


def test_an_unknown_detector_is_refused_with_the_tables_names():
    with pytest.raises(ValueError, match=".*".join(["'sphere'", *native.DETECTORS])):
        mpdd.dsp.Detector(mpdd.Frame(), algorithm="sphere")


def llrs(frame, **options):
    paths = make_paths([0, 2, 5], [0.3, -1, 0.6], frame.symbols)
    _, y, starts = transmit(frame, paths, 0.1, 2)
    return detect(frame, paths, 0.1, y, starts, output="llr", early_stop=False, **options)


@pytest.mark.parametrize("name", native.DETECTORS)
def test_a_detector_runs_with_its_entrys_defaults(name):
    entry, frame = native.DETECTORS[name], mpdd.Frame(symbols=64)
    usual = llrs(frame, algorithm=name)
    stated = llrs(frame, algorithm=name, iterations=entry.iterations, damping=entry.damping)
    other = llrs(frame, algorithm=name, iterations=3, damping=0.3)
    assert np.array_equal(usual, stated) and np.array_equal(usual, other) != entry.iterates


@pytest.mark.parametrize("name", native.DETECTORS)
def test_afdm_without_chirps_and_otfs_of_one_delay_bin_are_ofdm(name):
    wanted = llrs(mpdd.Frame("ofdm", 64), algorithm=name)
    for frame in (mpdd.Frame("afdm", 64, c1=0, c2=0), mpdd.Frame("otfs", 64, doppler_bins=64)):
        assert np.array_equal(llrs(frame, algorithm=name), wanted)


def test_mmse_is_another_name_for_lmmse():
    frame, paths = mpdd.Frame(symbols=32), make_paths([0, 2], [0.3, -1], 32)
    _, y, starts = transmit(frame, paths, 0.1, 1)
    named, usual = (
        detect(frame, paths, 0.1, y, starts, algorithm=name, output="llr")
        for name in ("MMSE", "lmmse")
    )
    assert (named == usual).all()
