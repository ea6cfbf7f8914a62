"""Each impairment against its closed form, and the block against its kernel."""

import itertools

import numpy as np
import pmt
import pytest
import yaml
from gnuradio import mpdd
from gnuradio.mpdd import _native as native

from support import ROOT, error_db, gaussian, stream, tag, tags_of

RATE = 1e6
EVERY = {
    "carrier_offset_hz": 1234.5,
    "clock_offset_ppm": 700,
    "linewidth_hz": 30,
    "iq_gain_db": 0.5,
    "iq_phase_deg": 3,
    "dc_dbfs": -30,
    "saturation_dbfs": 3,
    "quantiser_bits": 12,
    "clip_dbfs": 6,
}
ends = pytest.mark.parametrize("end", ["tx", "rx"])


def impaired(x, end="tx", seed=0, **keys):
    streams = len(np.atleast_2d(x))
    return mpdd.dsp.Impairments(RATE, end, streams, seed, **keys).process(x, last=True)


def tone(cycles, count):
    return np.exp(2j * np.pi * cycles * np.arange(count))


def noise(*shape):
    return gaussian(np.random.default_rng(1), *shape).astype(np.complex64)


@ends
def test_with_none_the_output_is_the_input(end):
    x = noise(2, 5000)
    assert np.array_equal(impaired(x, end, carrier_offset_hz=0, dc_dbfs=None), x)


@pytest.mark.parametrize(("end", "sign"), [("tx", 1), ("rx", -1)])
def test_carrier_offsets_in_ppm_and_hertz_add(end, sign):
    y = impaired(np.ones(10**6), end, carrier_hz=2e9, carrier_offset_ppm=20, carrier_offset_hz=-7)
    assert error_db(y, tone(sign * 39993 / RATE, len(y))) < -115


@ends
@pytest.mark.parametrize("ppm", [-1000, -20, 0.1, 1000])
@pytest.mark.parametrize("cycles", [0.05, -0.44])
def test_a_clock_offset_scales_time_with_no_delay(end, ppm, cycles):
    y = impaired(tone(cycles, 60000), end, clock_offset_ppm=ppm)
    step = (1 + ppm * 1e-6) ** (1 if end == "tx" else -1)
    assert abs(len(y) - 60000 / step) < 1.01
    assert error_db(y[30:-30], tone(cycles * step, len(y))[30:-30]) < -60


def test_equal_offsets_at_both_ends_cancel():
    x, keys = tone(0.2, 50000), {"carrier_hz": 1e9, "carrier_offset_ppm": 40}
    y = impaired(impaired(x, "tx", clock_offset_ppm=40, **keys), "rx", clock_offset_ppm=40, **keys)
    assert error_db(y[50:49950], x[50:49950]) < -60


def test_phase_noise_has_a_lorentzian_line_of_that_width():
    width = 2000
    y = impaired(np.ones((2, 1 << 21)), linewidth_hz=width).astype(complex)
    assert np.array_equal(y[0], y[1]) and np.allclose(abs(y), 1, atol=1e-5)
    for lag in (1, 10, 100):
        steps = np.angle(y[0, lag:] / y[0, :-lag])
        assert np.mean(steps**2) == pytest.approx(2 * np.pi * width * lag / RATE, rel=0.03)
    power = abs(np.fft.fft(y[0])) ** 2
    inside = abs(np.fft.fftfreq(len(power), 1 / RATE)) < width / 2
    assert power[inside].sum() / power.sum() == pytest.approx(0.5, abs=0.02)


def test_each_seed_and_end_has_its_own_phase_noise():
    cases = [("tx", 0), ("rx", 0), ("tx", 1)]
    walks = [np.diff(np.angle(impaired(np.ones(9999), *c, linewidth_hz=1))) for c in cases]
    assert abs(np.corrcoef(walks) - np.eye(3)).max() < 0.05


@ends
@pytest.mark.parametrize(("gain_db", "phase_deg"), [(1, 0), (0, 5), (-0.3, -2), (20, 45)])
def test_image_rejection(end, gain_db, phase_deg):
    y = impaired(tone(1 / 8, 64), end, iq_gain_db=gain_db, iq_phase_deg=phase_deg)
    power = abs(np.fft.fft(y) / 64) ** 2
    g, cosine = 10 ** (gain_db / 20), np.cos(np.radians(phase_deg))
    wanted = (1 + 2 * g * cosine + g * g) / (1 - 2 * g * cosine + g * g)
    assert power[8] / power[-8] == pytest.approx(wanted, rel=1e-4)
    assert power.sum() == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize("p", [0.5, 2, 3.3, 100])
def test_rapp_compression(p):
    x = np.append(0, np.logspace(-6, 1, 999)) * tone(0.1, 1000)
    y = impaired(x, saturation_dbfs=-6, rapp_smoothness=p)
    assert np.allclose(y, x / (1 + (abs(x) / 10**-0.3) ** (2 * p)) ** (0.5 / p), 1e-5, 0)


@ends
@pytest.mark.parametrize("bits", [4, 8, 12, 16])
def test_quantisation_noise_is_a_twelfth_of_a_squared_step_on_each_rail(end, bits):
    x = np.random.default_rng(0).uniform(-1.5, 1.5, 200000).view(complex).astype(np.complex64)
    y = impaired(x, end, quantiser_bits=bits, clip_dbfs=20 * np.log10(2))
    assert np.mean(abs(y - x) ** 2) == pytest.approx(2 * (4 / 2**bits) ** 2 / 12, rel=0.01)


@pytest.mark.parametrize(
    ("keys", "wanted"),
    [
        ({"clip_dbfs": 0}, [1 - 1j, 0.3 - 0.1j]),
        ({"quantiser_bits": 3}, [0.75 - 1j, 0.25]),
        ({"quantiser_bits": 1}, [0.5 - 0.5j, 0.5 - 0.5j]),
    ],
)
def test_clipping_holds_each_rail_and_hides_no_nan(keys, wanted):
    y = impaired([np.inf - 9j, 0.3 - 0.1j, np.nan], **keys)
    assert np.allclose(y[:2], wanted) and np.isnan(y[2])


@ends
def test_the_order_is_a_transmitters_or_its_reverse(end):
    stages = [
        ["quantiser_bits", "clip_dbfs"],
        ["clock_offset_ppm"],
        ["iq_gain_db", "iq_phase_deg", "dc_dbfs"],
        ["carrier_offset_hz", "linewidth_hz"],
        ["saturation_dbfs"],
    ]
    y = x = noise(3000)
    for names in stages if end == "tx" else stages[::-1]:
        y = impaired(y, end, **{name: EVERY[name] for name in names})
    assert error_db(impaired(x, end, **EVERY), y) < -80


def test_dc_is_at_the_oscillators_frequency_when_sent_and_at_zero_when_received():
    keys = {"dc_dbfs": -20, "dc_phase_deg": 90, "carrier_offset_hz": 1e4}
    assert error_db(impaired(np.zeros(200), "tx", **keys), 0.1j * tone(0.01, 200)) < -115
    assert np.allclose(impaired(np.zeros(200), "rx", **keys), 0.1j)


@ends
@pytest.mark.parametrize("ppm", [-700, 0, 700])
def test_cuts_and_the_block_change_no_bit(end, ppm):
    x, keys = noise(3, 9000), EVERY | {"clock_offset_ppm": ppm}
    whole = impaired(x, end, 5, **keys)
    kernel = mpdd.dsp.Impairments(RATE, end, 3, 5, **keys)
    cuts = itertools.pairwise([0, 0, 1, 2, 19, 530, 531, 4000, 9000, 9000])
    parts = [kernel.process(x[:, a:b], last=a == 9000) for a, b in cuts]
    assert np.array_equal(np.hstack(parts), whole)
    for chunk in (7, 10**6):
        streamed, _ = stream(x, mpdd.impairments(RATE, end, 3, 5, **keys), chunk=chunk)
        assert np.array_equal(streamed, whole)


@ends
@pytest.mark.parametrize("ppm", [-900, 0, 900])
@pytest.mark.parametrize("chunk", [13, 10**6])
def test_tags_follow_their_samples_to_the_last(end, ppm, chunk):
    places = [0, 1, 555, 556, 7001, 19999]
    block = mpdd.impairments(RATE, end, 2, clock_offset_ppm=ppm)
    tags = [tag(place, "mark", place) for place in places]
    _, sinks = stream(noise(2, 20000), block, tags=tags, chunk=chunk)
    step = (1 + ppm * 1e-6) ** (1 if end == "tx" else -1)
    wanted = [(int(np.ceil((place - 0.5) / step)), place) for place in places]
    assert sorted(tags_of(sinks[0], "mark")) == wanted and not sinks[1].tags()


@ends
def test_offsets_change_without_a_jump(end):
    kernel, x = mpdd.dsp.Impairments(RATE, end), tone(0.01, 6000)
    parts = []
    for part, value in zip(np.split(x, 3), [0, 1000, 0], strict=True):
        kernel.update(clock_offset_ppm=value, carrier_offset_hz=value)
        parts.append(kernel.process(part))
    y = np.hstack(parts)
    turns = np.angle(y[1:] / y[:-1]) / (2 * np.pi)
    assert abs(turns - 0.01).max() == pytest.approx(0.00101, abs=5e-5)


WRONG = [
    ({"linewidth_hz": -1}, "linewidth_hz is -1"),
    ({"linewidth_hz": 2e4}, "a hundredth of the sample rate"),
    ({"clock_offset_ppm": np.nan}, "clock_offset_ppm is nan"),
    ({"carrier_offset_hz": 5e5}, "half the sample rate"),
    ({"carrier_offset_ppm": 1}, "without a carrier_hz"),
    ({"quantiser_bits": 2.5}, "a whole number"),
    ({"cfo": 1}, "'cfo'.*carrier_offset_hz"),
]


@pytest.mark.parametrize(("keys", "words"), WRONG)
def test_a_wrong_value_is_refused_or_changes_nothing(keys, words):
    for kind in (mpdd.impairments, mpdd.dsp.Impairments):
        with pytest.raises(ValueError, match=words):
            kind(RATE, **keys)
    kernel, block = mpdd.dsp.Impairments(RATE, dc_dbfs=0), mpdd.impairments(RATE, dc_dbfs=0)
    with pytest.raises(ValueError, match=words):
        kernel.update(dc_dbfs=-20, **keys)
    assert not block.update(dc_dbfs=-20, **keys)
    assert np.all(kernel.process(np.zeros(9)) == 1) and np.all(stream(np.zeros(9), block)[0] == 1)


def test_wrong_types_ends_and_shapes_are_named():
    with pytest.raises(TypeError, match=r"dc_dbfs is 1j.*real number"):
        mpdd.impairments(RATE, dc_dbfs=1j)
    with pytest.raises(ValueError, match="tx or rx"):
        mpdd.impairments(RATE, "both")
    with pytest.raises(ValueError, match=r"\(2, samples\)"):
        mpdd.dsp.Impairments(RATE, streams=2).process(np.zeros(4))


def test_commands_set_values_and_a_wrong_one_is_ignored():
    block = mpdd.impairments(RATE, clip_dbfs=-40)
    for command in ({"dc_dbfs": -20, "clip_dbfs": None}, {"dc_dbfs": 999}, {"dc_dbfs": "x"}):
        block._post(pmt.intern("command"), pmt.to_pmt(command))
    assert np.allclose(stream(np.ones(9), block)[0], 1.1)


def test_companion_has_a_field_a_callback_and_the_range_of_each_number():
    block = yaml.safe_load((ROOT / "grc/mpdd_impairments.block.yml").read_text())
    fields = {each["id"] for each in block["parameters"]}
    for key, (low, high) in native.IMPAIRMENT_RANGES.items():
        assert key in fields and f"{key}=${{{key}" in block["templates"]["callbacks"][0]
        assert key.endswith("_hz") or f"{low:g} <= {key} <= {high:g}" in "".join(block["asserts"])
