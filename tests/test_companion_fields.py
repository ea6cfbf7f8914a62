"""The fields of Companion's blocks: what they build, what sliders change, and what is refused."""

import itertools
import json
import sys

import pytest
import yaml
from gnuradio import mpdd

from screen import PREAMBLE, check_clean_exit, compile_flowgraphs, qt_environment
from support import ROOT, run

# Places each block in Companion's own model of a flowgraph, and prints what the editor would show.
EDITOR = """
import json, sys
from gnuradio import gr
from gnuradio.grc.core.platform import Platform
platform = Platform(name="test", prefs=gr.prefs(), version=gr.version())
platform.build_library()
seen = []
for blocks in json.loads(sys.argv[1]):
    graph = platform.make_flow_graph()
    for name, (kind, fields) in ({"samp_rate": ["variable", {"value": "1e6"}]} | blocks).items():
        block = graph.new_block(kind)
        for key, value in ({"id": name} | fields).items():
            block.params[key].set_value(value)
    for _ in range(2):
        graph.rewrite()
    graph.validate()
    shown = {each.name: str(each.get_evaluated()) for each in block.params.values()
             if each.hide != "all"}
    errors = [text for each, text in block.iter_error_messages() if not each.is_port]
    seen.append({"errors": errors, "shown": shown})
print(json.dumps(seen))
"""
SISO = str(ROOT / "examples/siso.yaml")
REFUSED = [
    ("detector", {"damping": "1.5"}, "Damping must be above 0 and at most 1, or None."),
    ("detector", {"iterations": "'many'"}, "Iterations must be from 1 to 1000, or None."),
    ("modulator", {"frame": "256"}, "Frame must be the id of a valid MPDD Frame block."),
    ("link_display", {"bits_per_byte": "9"}, "Bits per Byte must be from 1 to 8."),
    ("frame", {"prefix": "300"}, "prefix is 300"),
    ("channel", {}, "Scenario File is empty"),
    ("channel", {"file": "/no/such/scene.yaml"}, "/no/such/scene.yaml"),
    ("channel", {"file": SISO, "rx_streams": "2"}, "but the block has 1 inputs and 2 outputs."),
    ("fading_channel", {"speed_mps": "-1"}, "speed_mps is -1"),
    ("fading_channel", {"profile": "TDL-F"}, "TDL-A"),
    ("fading_channel", {"further_keys": "{'rx.antennas': 2}"}, "2 received streams"),
    ("fading_channel", {"further_keys": "3"}, "Further Keys is 3; it must be a dictionary."),
    ("scenario", {"delay_spread_s": "100"}, "is in seconds"),
    ("sim", {"layers": "0"}, "sim.layers is 0"),
    ("ris", {"phase_bits": "9"}, "ris.phase_bits is 9"),
    ("air_link", {"link": "-1"}, "Link must be a number from 0, or two nodes' names"),
    ("air_link", {"link": "'base'"}, "Link must be a number from 0, or two nodes' names"),
]
FADING = yaml.safe_load((ROOT / "grc/mpdd_fading_channel.block.yml").read_text())
PROFILES = FADING["parameters"][0]["options"]
WITH_DOPPLER = ["EVA70", "tdla30-10"]
KINDS = [file.name.split(".")[0] for file in sorted((ROOT / "grc").glob("*.yml"))]
CASES = {
    **{kind: {"it": [kind, {}]} for kind in KINDS},
    **{str(case): {"it": [f"mpdd_{case[0]}", case[1]]} for case in REFUSED},
    **{name: {"it": ["mpdd_fading_channel", {"profile": name}]} for name in PROFILES},
    **{name: {"it": ["mpdd_fading_channel", {"profile": name}]} for name in WITH_DOPPLER},
    **{
        f"{name} with K": {"it": ["mpdd_fading_channel", {"profile": name, "k_factor_db": "6"}]}
        for name in PROFILES
    },
    "frame of a file": {"it": ["mpdd_frame", {"source": "file", "file": SISO}]},
    "user of a frame": {
        "frame": ["mpdd_frame", {"waveform": "otfs", "modulation": "16qam"}],
        "it": ["mpdd_modulator", {"frame": "frame"}],
    },
}


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    return qt_environment(tmp_path_factory.mktemp("home"))


@pytest.fixture(scope="module")
def editor(environment):
    done = run(sys.executable, "-c", EDITOR, json.dumps(list(CASES.values())), env=environment)
    check_clean_exit(done)
    return dict(zip(CASES, json.loads(done.stdout.splitlines()[-1]), strict=True))


def test_new_blocks_and_every_profile_are_valid_as_placed(editor):
    names = [name for name in [*KINDS, *PROFILES] if name != "mpdd_channel"]
    assert {name: editor[name]["errors"] for name in names if editor[name]["errors"]} == {}
    assert editor["mpdd_sim"]["shown"]["Model"] == editor["mpdd_ris"]["shown"]["Model"] == "passive"
    spread = {name for name in PROFILES if "Delay Spread (s)" in editor[name]["shown"]}
    assert spread == {name for name in PROFILES if "DL-" in name}


def test_a_dialog_offers_only_the_fields_that_its_profile_takes(editor):
    seen = {name: editor[f"{name} with K"] for name in PROFILES}
    assert not any(each["errors"] for each in seen.values())
    without = {name for name, each in seen.items() if "K Factor (dB)" not in each["shown"]}
    assert without == {"CDL-A", "CDL-B", "CDL-C", "HST"}
    for name in WITH_DOPPLER:
        assert editor[name]["errors"] == [] and "Speed (m/s)" not in editor[name]["shown"]


@pytest.mark.parametrize("case", REFUSED, ids=lambda case: f"{case[0]} {list(case[1])}")
def test_a_failed_check_is_one_sentence(editor, case):
    (error,) = editor[str(case)]["errors"]
    assert case[2] in error and "Assertion" not in error and error.endswith(".")


@pytest.mark.parametrize(
    ("further", "doppler_hz"),
    [
        ({"paths.max_doppler_hz": 200}, 200),
        ({"paths.profile": "EVA70"}, 70),
        ({"paths.rx_correlation": 0.5}, 35),
    ],
)
def test_further_keys_win_over_the_fields_that_they_replace(further, doppler_hz):
    fields = dict.fromkeys(each["id"] for each in FADING["parameters"])
    fields |= {"profile": "EPA", "speed_mps": 3, "carrier_hz": 3.5e9, "sample_rate_hz": 1e6}
    fields |= {"rx_antennas": 2, "correlation": "medium-a", "further_keys": further}
    paths = mpdd.companion.scenario_from_fields(fields).paths()
    assert max(path.doppler_hz for path in paths) == pytest.approx(doppler_hz, rel=0.01)


def test_a_frame_shows_its_waveform_and_size(editor):
    assert editor["user of a frame"]["shown"]["Frame"] == "OTFS 256+16 16QAM"
    assert any(label.startswith("AFDM 256+") for label in editor["frame of a file"]["shown"])


def block(name, kind, **fields):
    states = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
    return {"name": name, "id": kind, "parameters": fields, "states": states}


# The variables have the names of fields and functions, which Companion must not mix up.
NUMBERS = {"snr_db": "20", "speed_mps": "3", "layers": "2", "gain_db": "-40", "samp_rate": "1e6"}
SCENE = {"snr_db": "snr_db", "speed_mps": "speed_mps", "profile": "EPA", "tx_sim": "sim"}
SCENE |= {"ris": "ris", "further_keys": "{'paths.sinusoids': 8}"}
OWN = "mpdd.Scenario(carrier_hz=1e9, sample_rate_hz=1e6, paths=[{'speed_mps': speed_mps}])"
BLOCKS = [
    *(block(name, "variable", value=value) for name, value in NUMBERS.items()),
    block("damping", "variable", value="0.5"),
    block("own", "variable", value=OWN),
    block("sim", "mpdd_sim", layers="layers", atoms_x="3", atoms_z="3"),
    block("ris", "mpdd_ris", gain_db="gain_db", atoms_x="4", atoms_z="2", phase_bits="2"),
    block("scenario", "mpdd_scenario", **SCENE),
    block("frame", "mpdd_frame", source="file", file="scenario"),
    block("source", "blocks_null_source", type="complex"),
    block("fading", "mpdd_fading_channel", **SCENE),
    block("shared", "mpdd_channel", file="scenario"),
    block("plain", "mpdd_channel", file="own", snr_db="snr_db"),
    block("detector", "mpdd_detector", frame="frame", damping="damping"),
    block("sink", "blocks_null_sink", type="byte"),
    block("tuner", "mpdd_tuner", objective="'measured'", atoms="ris"),
]
SLIDERS = """
import numpy as np
import fields
graph = fields.fields()

def state():
    return [
        [each.scenario.snr_db, round(max(path.doppler_hz for path in each.scenario.paths())),
         len(each.phases()["tx"]), abs(each.scenario.paths()[-1].gain.item()),
         each.scenario.sample_rate_hz]
        for each in (graph.fading, graph.shared)
    ]

first, twin = state()
assert first == twin and first[:3] == [20, 35, 2], first
graph.set_gain_db(-60)
assert all(0.05 < each[3] / first[3] < 0.2 for each in state())
graph.set_snr_db(7), graph.set_speed_mps(30), graph.set_layers(3)
good = state()
assert good[0] == good[1] and good[0][0] == 7 and 340 < good[0][1] <= 350 and good[0][2] == 3, good
assert round(graph.plain.scenario.paths()[0].doppler_hz) == 100
for name, bad in dict(snr_db=-400, speed_mps=-1, layers=0, samp_rate=2e6, damping=2).items():
    old = getattr(graph, name)
    print("trying", name, file=sys.stderr, flush=True)
    getattr(graph, f"set_{name}")(bad)
    assert state() == good, name
    getattr(graph, f"set_{name}")(old)
"""


def test_sliders_reach_the_channels_and_a_bad_value_is_logged(tmp_path, environment):
    options = {"id": "fields", "generate_options": "no_gui", "output_language": "python"}
    chain = ["source", "fading", "shared", "plain", "detector", "sink"]
    graph = {
        "options": {"parameters": options, "states": BLOCKS[0]["states"]},
        "blocks": BLOCKS,
        "connections": [[a, "0", b, "0"] for a, b in itertools.pairwise(chain)],
        "metadata": {"file_format": 1},
    }
    (tmp_path / "fields.grc").write_text(yaml.safe_dump(graph))
    compile_flowgraphs(tmp_path, tmp_path / "fields.grc")
    done = run(sys.executable, "-c", "import sys\n" + SLIDERS, cwd=tmp_path, env=environment)
    check_clean_exit(done)
    logs = done.stderr.split("trying ")[1:]
    causes = ["snr_db is -400", "speed_mps is -1", "layers is 0", "sample_rate_hz is", "damping is"]
    for log, cause in zip(logs, causes, strict=True):
        assert "change ignored" in log and cause in log


STALE = """
import pmt, types
import numpy as np
from gnuradio.mpdd import qt
from gnuradio.mpdd._blocks.displays import messages
application, clock = Qt.QApplication([]), [0.0]
messages.time = types.SimpleNamespace(monotonic=lambda: clock[0])
display = qt.radar_display()
found = pmt.to_pmt({"targets": [{"range_m": 30.0, "velocity_mps": 5.0}]})
for clock[0], message in (0, None), (5, found), (5.9, None), (8, None), (9, found):
    if message is not None:
        display._take(message)
    display._refresh()
    print(display.widget.summary, display._marks.opacity() < 1)
axes = {"ranges_m": np.arange(2.0), "azimuths_deg": np.arange(3.0)}
display._draw(axes | {"values": np.ones(6)})
display._draw({"targets": [{"range_m": 30.0, "azimuth_deg": None}]})
print(display.widget.summary)
"""


def test_the_radar_display_says_when_it_is_stale(environment):
    done = run(sys.executable, "-c", PREAMBLE + STALE, env=environment)
    check_clean_exit(done)
    fresh, stale = "30.0 m at +5 m/s False", "stale, 3 s old: 30.0 m at +5 m/s True"
    *lines, by_angle = done.stdout.splitlines()
    assert lines == ["waiting False", fresh, fresh, stale, fresh]
    assert by_angle == "1 without an angle"
