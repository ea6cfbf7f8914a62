"""The two burst formats: their samples, and headers that are damaged or impossible."""

import numpy as np
import pytest
import yaml
from gnuradio import mpdd
from gnuradio.mpdd._cli import main
from hypothesis import given, settings
from hypothesis import strategies as st

import air
from reference import burst
from released import readings
from support import EVERY_WAVEFORM, MODULATIONS, ROOT, error_db

SMALL = mpdd.Frame("afdm", 64, 8)
FORMATS = pytest.mark.parametrize("spacing", [2, None], ids=["format 1", "format 2"])
RELEASE = ROOT / "tests/released/0.1.0"


@FORMATS
@settings(max_examples=15)
@given(
    st.sampled_from(EVERY_WAVEFORM),
    st.sampled_from(MODULATIONS),
    st.sampled_from([(64, 8), (81, 5), (144, 40), (256, 16)]),
    st.integers(1, 4),
    st.binary(max_size=300),
    st.sampled_from(["none", "conv"]),
    st.integers(1, 5),
    st.floats(0.02, 0.5),
    st.integers(2, 5),
)
@pytest.mark.filterwarnings("ignore:pilot_share is .* where long packets")
def test_a_burst_is_as_documented(
    spacing, waveform, modulation, sizes, streams, payload, fec, gap, share, factor
):
    frame, gap = mpdd.Frame(waveform, *sizes, modulation), spacing and gap
    options = {"fec": fec, "level_dbfs": -30, "padding_samples": 0}
    options |= {"pilot_spacing": gap} if gap else {"pilot_share": share}
    got = air.bursts(frame, [b"", payload], streams, oversampling=factor, **options)[1]
    symbols = burst.frames(frame, streams, payload, 1, fec, gap, share)
    assert error_db(got, burst.samples(frame, symbols, factor, 0.8 * (factor > 2), -30)) < -40


def test_the_keys_choose_the_format():
    def sent(**options):
        return air.bursts(SMALL, [bytes(200)], **options)[0]

    assert np.array_equal(sent(), sent(burst_format=2, pilot_share=0.2))
    assert np.array_equal(sent(burst_format=1), sent(pilot_spacing=4))
    assert not np.array_equal(sent(), sent(burst_format=1))


@pytest.mark.parametrize("make", [mpdd.transmitter, mpdd.dsp.Transmitter])
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"burst_format": 3}, "burst_format is 3"),
        ({"pilot_share": 0.6}, "pilot_share is 0.6"),
        ({"pilot_share": np.nan}, "pilot_share is nan"),
        ({"pilot_share": 0.2, "pilot_spacing": 4}, "one format"),
        ({"pilot_share": 0.2, "burst_format": 1}, "one format"),
        ({"pilot_spacing": 4, "burst_format": 2}, "one format"),
    ],
)
def test_keys_that_make_no_format_are_refused(make, options, words):
    with pytest.raises(ValueError, match=words):
        make(SMALL, **options)


@pytest.mark.parametrize("flag", [["--burst-format", "1"], ["--pilot-spacing", "4"]])
def test_format_1_has_the_samples_of_its_release(flag, tmp_path):
    recipe = yaml.safe_load((RELEASE / "written/bursts.yaml").read_text())["sent.sigmf-meta"]
    words = readings.burst_words(RELEASE / "written", recipe, "tx")
    files = RELEASE / "bursts/sent.bytes", tmp_path / "sent.sigmf-meta"
    assert main([str(word) for word in (*words, *files, *flag)]) == 0
    old, new = (
        np.fromfile(folder / "sent.sigmf-data", "<i2").astype(int)
        for folder in (RELEASE / "bursts", tmp_path)
    )
    assert old.shape == new.shape and np.abs(new - old).max() <= 1


@pytest.mark.parametrize(("waveform", "streams"), [("afdm", 1), ("otfs", 2), ("ofdm", 1)])
def test_one_stream_mixes_both_formats(waveform, streams):
    frame, rng, sent = mpdd.Frame(waveform), np.random.default_rng(0), air.payloads(6)
    options = [
        {"pilot_spacing": 1},
        {},
        {"pilot_share": 0.4, "fec": "conv"},
        {"burst_format": 1},
        {"pilot_spacing": 2, "fec": "conv"},
        {"pilot_share": 0.1},
    ]
    x = np.hstack(
        [
            air.bursts(frame, sent, streams, padding_samples=0, **each)[i]
            for i, each in enumerate(options)
        ]
    )
    y = air.noisy(air.multipath(x, air.five_paths(rng, 2, streams)), 25, rng)
    assert air.arrived(air.receive(frame, y, streams), sent) == len(sent)


PAYLOAD, NEXT = air.payloads(2, 30)


def true_header(spacing):
    return burst.header_of(SMALL, len(PAYLOAD), 0, "none", spacing)


def passed(spacing, forgeries):
    """Whether each forged burst gave its packet. A sound burst follows each, and must arrive."""
    sound, parts = air.bursts(SMALL, [b"", NEXT], oversampling=2, padding_samples=0)[1], []
    for forgery in forgeries:
        symbols = burst.frames(SMALL, 1, PAYLOAD, 0, "none", spacing, **forgery)
        parts += [burst.samples(SMALL, symbols, 2, 0, -14), sound]
    y = air.noisy(np.hstack(parts), 25, np.random.default_rng(0), 2)
    packets = air.receive(SMALL, y, oversampling=2)
    air.arrived(packets, [PAYLOAD, NEXT])
    ends = np.cumsum([part.shape[1] for part in parts])
    heard = np.isin(
        range(len(parts)), np.searchsorted(ends, [each.start_sample for each in packets])
    )
    assert heard[1::2].all()
    return heard[::2].tolist()


def flipped(bits, count, rng):
    return bits ^ (rng.permutation(len(bits)) < count)


@FORMATS
def test_a_header_that_changed_before_its_crc_passes_no_packet(spacing):
    """The header's own CRC holds, so the receiver acts on fields that are wrong."""
    rng, bits = np.random.default_rng(1), burst.bits_of(true_header(spacing))
    changed = [bits ^ each for each in np.eye(len(bits), dtype=int)]
    changed += [flipped(bits, rng.integers(2, 20), rng) for _ in range(20)]
    forgeries = [
        {"coded": burst.convolved(burst.with_crc(np.packbits(each).tobytes()))} for each in changed
    ]
    assert passed(spacing, [{}, *forgeries]) == [True] + [False] * len(forgeries)


@FORMATS
def test_a_header_that_changed_after_its_crc_passes_no_packet(spacing):
    rng, bits = np.random.default_rng(2), burst.with_crc(true_header(spacing))
    forgeries = [{"coded": burst.convolved(flipped(bits, count, rng))} for count in range(1, 21)]
    assert not any(passed(spacing, forgeries))


@FORMATS
def test_flips_in_the_coded_header_are_corrected_or_cost_the_packet(spacing):
    rng, bits = np.random.default_rng(3), burst.convolved(burst.with_crc(true_header(spacing)))
    heard = passed(spacing, [{"coded": flipped(bits, count, rng)} for count in range(2, 90, 4)])
    assert heard[0] and not any(heard[-8:])


@FORMATS
def test_impossible_fields_pass_no_packet_though_both_crcs_hold(spacing):
    header = true_header(spacing)
    fields = [
        (0, version << 4 | header[0] & 15) for version in range(16) if version != header[0] >> 4
    ]
    fields += [(1, 0)]
    if spacing:
        fields += [(0, header[0] | 3 << 2)]
    else:
        fields += [(0, 2 << 4 | width) for width in (0, 3, 5, 15)]
        fields += [(1, 129), (1, 255), (8, 200), (8, 255), (9, 1), (9, 128)]
    forgeries = [
        {"header": header[:at] + bytes([value]) + header[at + 1 :]} for at, value in fields
    ]
    assert not any(passed(spacing, forgeries))
