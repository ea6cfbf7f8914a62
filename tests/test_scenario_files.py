"""Scenario files as people type and save them, and as they get them wrong."""

import copy
import pathlib
import re

import pytest
from gnuradio import mpdd
from gnuradio.mpdd._scenario.scenario import from_document, source_of
from hypothesis import given
from hypothesis import strategies as st

from support import ROOT

HEAD = "carrier_hz: 28e9\nsample_rate_hz: 20e6\n"
PATH = HEAD + "paths: [{}]\n"
SIM = PATH + "tx:\n  sim:\n    layers: 2\n    atoms: [2, 2]\n"
CLEAN = (
    HEAD
    + "# 5 µs\nframe: {waveform: afdm, symbols: 100, modulation: 16qam}\n"
    + "paths:\n  - {delay_samples: 10, gain: [0.5, -0.2]}\n"
)


def load(folder, content, overrides=None):
    (folder / "scene.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
    return mpdd.load_scenario(folder / "scene.yaml", overrides)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("afdm", "AFDM").replace("16qam", "16-QAM"),
        CLEAN.replace("28e9", "2.8E+10").replace("20e6", "20_000_000"),
        CLEAN.replace("28e9", '"28e9"').replace("100", "1e2"),
        CLEAN.replace(": 10,", ": 010,"),
        CLEAN.replace("-0.2", "\u22120.2").replace(": ", ":\u00a0"),
        CLEAN.replace("[0.5, -0.2]", "0.5 - 0.2i"),
        "---\nformat: 1\n" + CLEAN + "rx:\nris:\n...\n",
        CLEAN.replace("{delay_samples: 10,", "{<<: {delay_samples: 3}, delay_samples: 10,"),
    ],
    ids=range(13),
)
def test_ordinary_files_load_alike(tmp_path, content):
    scenario = load(tmp_path, content)
    assert (scenario.carrier_hz, scenario.sample_rate_hz) == (28e9, 20e6)
    assert scenario.frame == mpdd.Frame("afdm", 100, modulation="16qam")
    assert scenario.paths()[0].delay_samples == 10
    assert scenario.paths()[0].gain.item() == pytest.approx((0.5 - 0.2j) / abs(0.5 - 0.2j))


LAUGHS = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40))

WRONG = [
    ("", "the file is empty"),
    ("# nothing\n", "the file is empty"),
    ("- 1\n", "the scenario is [1]; it must be a mapping"),
    (b"PK\x03\x04\0\0", "not a text file"),
    (PATH + "---\n" + PATH, "2 YAML documents"),
    (PATH + "tx:\n\tantennas: 2\n", "indent with spaces"),
    (PATH + "tx: {antennas: 2\n", "not valid YAML"),
    (PATH + "seed: !!python/object/apply:os.getpid []\n", "not valid YAML"),
    (PATH + "seed: !!int x\n", "not valid YAML"),
    (LAUGHS, "over the limit"),
    ("a: " + "[" * 100_000, "over the limit"),
    ("a: &a [*a]", "inside its own anchor"),
    (PATH + "snr_db: 1\nsnr_db: 2\n", "line 5: the key 'snr_db' is repeated (first on line 4)"),
    (HEAD + "paths: [{gain: 1, gain: 2}]\n", "'gain' is repeated"),
    (
        PATH.replace("carrier_hz", "carier_hz"),
        "carier_hz is not a known key (did you mean carrier_hz?)",
    ),
    (PATH.replace("carrier_hz: 28e9", "carrier_ghz: 28"), "did you mean carrier_hz?"),
    (HEAD + "paths: [{gain_db: 3}]\n", "did you mean gain?) (that is not in db: convert"),
    (PATH + "snr: 3\n", "did you mean snr_db?"),
    (PATH + "layers: 3\n", "it is a key of tx.sim"),
    (HEAD + "paths: [{delay: 3}]\n", "paths[0].delay is not a known key (did you mean delay_s"),
    (HEAD + "paths: [{gain: 0,5}]\n", "write decimals with a point"),
    (HEAD + "paths: [{gain:5}]\n", "gain"),
    (PATH + "snr_db: 7,5\n", "write numbers with a decimal point"),
    (PATH.replace("carrier_hz: 28e9\n", ""), "carrier_hz is missing"),
    (
        PATH.replace("28e9", "28 GHz"),
        "carrier_hz is '28 GHz'; it must be a positive, plain number of hertz",
    ),
    (PATH.replace("28e9", "28"), "carrier_hz is 28; it must be in hertz"),
    (PATH.replace("20e6", "-1"), "sample_rate_hz is -1"),
    (PATH.replace("20e6", "1e999"), "sample_rate_hz is inf"),
    (PATH + "snr_db: .nan\n", "snr_db is nan"),
    (PATH + "snr_db: yes\n", "snr_db is true"),
    (PATH + "snr_db:\n", "snr_db is empty"),
    (PATH + "seed: 1:30\n", "seed is '1:30'"),
    (PATH + "format: 2\nnew_key: 1\n", "needs a later gr-mpdd"),
    (PATH + "snr_reference: recieved\n", "did you mean received?"),
    (
        PATH + "frame: {waveform: afdn}\n",
        "frame.waveform is 'afdn'; it must be ofdm, otfs, afdm, ocdm or dft-s-ofdm "
        "(did you mean afdm?)",
    ),
    (PATH + "frame: {symbols: 100000}\n", "frame.symbols is 100000; it must be from 4 to 16384"),
    (PATH + "frame: {symbols: 64.5}\n", "frame.symbols is 64.5"),
    (PATH + "detector: {damping: 2}\n", "detector.damping is 2"),
    (PATH + "detector: {rx_streams: 2}\n", "detector.rx_streams is 2"),
    (HEAD, "there are no paths"),
    (HEAD + "paths: []\n", "there are no paths"),
    (
        HEAD + "paths: {random: 5000}\n",
        "paths.random is 5000; it must be a whole number from 1 to 4096",
    ),
    (HEAD + "paths: [" + "{}," * 5000 + "]", "paths has 5000 entries"),
    (HEAD + "paths: [{delay_samples: -1}]\n", "paths[0].delay_samples is -1"),
    (HEAD + "paths: [{delay_s: 5}]\n", "paths[0].delay_s is 5; it must be at most 0.838861"),
    (HEAD + "paths: [{delay_s: 0, range_m: 1}]\n", "both delay_s and range_m"),
    (HEAD + "paths: [{doppler_bins: 128}]\n", "less than 128 from zero"),
    (HEAD + "paths: [{gain: [1, .nan]}]\n", "paths[0].gain[1] is nan"),
    (HEAD + "paths: [{gain: -3 dB}]\n", "paths[0].gain is '-3 dB'"),
    (HEAD + "paths: [{gain: nan}]\n", "paths[0].gain is 'nan'"),
    (HEAD + "paths: [{arrival_deg: 30}]\n", "it must be [azimuth, elevation]"),
    (HEAD + "paths: [{arrival_deg: [0, -10]}]\n", "90 is broadside"),
    (PATH + "rx: {antennas: 17}\n", "rx.antennas is 17; it must be at most 16"),
    (PATH + "rx: {antennas: 2, beamformer: [[1], [1]]}\n", "must be orthonormal"),
    (PATH + "tx: {antennas: 3, beamformer: [[1], [1]]}\n", "the shape of tx.beamformer is (2, 1)"),
    (
        SIM + "    layer_gap_wl: -5\n",
        "tx.sim.layer_gap_wl is -5; it must be a positive number of wavelengths",
    ),
    (
        SIM.replace("[2, 2]", "[1000, 1000]"),
        "tx.sim.atoms is [1000, 1000]; it must be at most 4096 atoms",
    ),
    (SIM.replace("layers: 2", "layers: 1000"), "tx.sim.layers is 1000"),
    (SIM + "    phases: [[0, 0, 0, 0]]\n", "tx.sim.phases: the table is 1 x 4; it must be 2 x 4"),
    (SIM + "    phases: [[0, 0, 0, 0], [0, x, 0, 0]]\n", "tx.sim.phases[1][1] is 'x'"),
    (SIM + "    phases: zero\n", "it must be zeros, random"),
    (SIM + "    phases: absent.csv\n", "absent.csv: cannot be read"),
    (SIM + "    phase_bits: 9\n", "tx.sim.phase_bits is 9"),
    (SIM + "    phase_states: [0, 180]\n", "not degrees"),
    (SIM + "    loss_db: [1]\n", "one for each layer"),
    (SIM + "    dead_atoms: [[4], []]\n", "from 0 to 3"),
    (SIM + "    matrices: [null, [[1]]]\n", "the shape of tx.sim.matrices[1]"),
    (HEAD + "ris: [{atoms: [2, 2], incoming: [{}]}]\n", "ris[0].outgoing is missing"),
    (
        HEAD + "ris: [{atoms: [2, 2], incoming: {random: 99}, outgoing: {random: 99}}]\n",
        "the number of paths is 9801",
    ),
    (
        HEAD
        + "ris: [{atoms: [2, 2], incoming: [{doppler_hz: 6e6}], outgoing: [{doppler_hz: 6e6}]}]\n",
        "outgoing[0] together",
    ),
    (PATH + "optimize: {objective: power}\n", "nothing to tune"),
]


@pytest.mark.parametrize(("content", "message"), WRONG, ids=[message[:40] for _, message in WRONG])
def test_a_wrong_file_is_explained(tmp_path, content, message):
    with pytest.raises(mpdd.ScenarioError, match=r"scene\.yaml: .*" + re.escape(message)):
        load(tmp_path, content)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("tx.sim.layer", 3, "did you mean layers?"),
        ("tx.sims", None, "did you mean sim?"),
        ("paths.1.gain", 3, "paths is a list of 1"),
        ("carrier_hz.x", 3, "has no keys"),
    ],
)
def test_a_wrong_override_is_explained(tmp_path, key, value, message):
    with pytest.raises(mpdd.ScenarioError, match=re.escape(message)):
        load(tmp_path, SIM, {key: value})


def test_an_override_changes_one_user_of_an_anchor(tmp_path):
    text = PATH + "tx: &end {antennas: 2}\nrx: *end\n"
    assert load(tmp_path, text, {"rx.antennas": 3}).paths()[0].gain.shape == (3, 2)


KEYS = (
    "seed snr_db carrier_hz sample_rate_hz frame frame.c1 "
    + "frame.prefix paths paths.0 paths.0.gain "
    + "paths.0.range_m tx tx.antennas tx.beamformer ris detector.threads optimize optimize.freeze"
)
SIM_KEYS = "atoms phases pitch_wl layer_gap_wl loss_db dead_atoms matrices phase_states phase_unit"
VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-3, 3)
    | st.floats()
    | st.text(max_size=3)
    | st.just(10**400),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["random", "x", 1]), inner, max_size=2)
    ),
    max_leaves=6,
)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("key", KEYS.split() + [f"tx.sim.{key}" for key in SIM_KEYS.split()])
@given(value=VALUES)
def test_any_value_loads_or_is_explained(tmp_path, key, value):
    try:
        assert load(tmp_path, SIM, {key: value}).paths()
    except mpdd.ScenarioError as error:
        assert "scene.yaml: " in str(error)


@pytest.mark.parametrize(
    "file",
    [
        f
        for f in sorted((ROOT / "examples").glob("*.yaml"))
        if not re.search("\n(scenario|nodes):", f.read_text())
    ],
    ids=lambda file: file.name,
)
def test_the_examples_are_installed_and_reload_after_saving(tmp_path, file):
    scenario = mpdd.load_scenario(mpdd.example_path(file.name))
    scenario.save(tmp_path / "saved.yaml")
    text = (tmp_path / "saved.yaml").read_text()
    assert "format: 1" in text and "optimize" not in text and "random" not in text
    again = mpdd.load_scenario(tmp_path / "saved.yaml")
    assert (again.paths(), again.frame) == (scenario.paths(), scenario.frame)


@pytest.mark.parametrize("name", ["typed", "placed"])
def test_building_leaves_the_given_keys_as_they_were(name):
    surface = {"atoms": [2, 2], "phases": "random", "dead_atoms": {"random": 0.25}}
    end = {"antennas": 2, "beamformer": [[1], [0]], "sim": surface | {"layers": 2}}
    keys = {
        "typed": {
            "tx": end,
            "paths": {"profile": "EPA", "rx_correlation": [[1]]},
            "ris": [surface | {"incoming": {"random": 2}, "outgoing": [{"gain": "random"}]}],
        },
        "placed": {
            "tx": end | {"position_m": [0, 0, 0]},
            "rx": {"position_m": [9, 0, 0]},
            "ris": [{"atoms": [1, 1], "matrix": [["1j"]], "position_m": [4, 4, 0]}],
        },
    }[name] | {"carrier_hz": 28e9, "sample_rate_hz": 20e6, "optimize": {"steps": 3}}
    before = copy.deepcopy(keys)
    scenario = from_document(keys, pathlib.Path())
    written = copy.deepcopy(source_of(scenario).written)
    mpdd.optimize(scenario, steps=3)
    assert keys == before != written == source_of(scenario).written
