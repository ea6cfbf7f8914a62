"""A wrong argument raises on construction, and says what is wrong."""

import numpy as np
import pytest
from gnuradio import mpdd

from support import FS

FRAME, ONE = mpdd.Frame(), [mpdd.Path()]
NAN = float("nan")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: mpdd.Frame("fdm"),
            "waveform is 'fdm'; it must be ofdm, otfs, afdm, ocdm or dft-s-ofdm",
        ),
        (lambda: mpdd.Frame(symbols=3), "symbols is 3; it must be from 4 to 16384"),
        (lambda: mpdd.Frame(symbols=16385), "symbols is 16385"),
        (lambda: mpdd.Frame(prefix=-1), "prefix is -1"),
        (lambda: mpdd.Frame(prefix=257), "prefix is 257"),
        (lambda: mpdd.Frame(advance=17), r"advance is 17; it must be from 0 to prefix \(16\)"),
        (lambda: mpdd.Frame(modulation="8psk"), "modulation is '8psk'"),
        (lambda: mpdd.Frame("otfs", doppler_bins=17), "doppler_bins is 17.*such as 16"),
        (lambda: mpdd.Frame("otfs", doppler_bins=0), "doppler_bins is 0"),
        (lambda: mpdd.Frame(c1=NAN), "c1 is nan"),
        (lambda: mpdd.Frame(max_doppler_bins=-1), "max_doppler_bins is -1"),
        (lambda: mpdd.Path(NAN), "delay_samples is nan"),
        (lambda: mpdd.Path(2**24 + 1), "at most 16777216"),
        (lambda: mpdd.Path(0, np.inf), "doppler_hz is inf"),
        (lambda: mpdd.Path(gain=NAN), "gain is"),
        (lambda: mpdd.Path(gain=[1, 2]), r"gain's shape is \(2,\)"),
        (lambda: mpdd.Path(gain=np.ones((17, 1))), "rows.* is 17"),
        (lambda: mpdd.modulator(FRAME, 0), "streams is 0"),
        (lambda: mpdd.demodulator(FRAME, 17), "streams is 17"),
        (lambda: mpdd.channel([], FS), "the number of paths is 0"),
        (lambda: mpdd.channel(ONE * 4097, FS), "the number of paths is 4097"),
        (lambda: mpdd.channel(ONE, 0), "sample_rate_hz is 0"),
        (lambda: mpdd.channel(ONE, FS, -1), "noise_power is -1"),
        (lambda: mpdd.channel(ONE, FS, NAN), "noise_power is nan"),
        (lambda: mpdd.channel(ONE, FS, seed=-1), "seed is -1"),
        (lambda: mpdd.channel([mpdd.Path(-1)], FS), r"paths\[0\].delay_samples is -1"),
        (lambda: mpdd.channel([mpdd.Path(0, FS / 2)], FS), "half the sample rate"),
        (lambda: mpdd.channel([mpdd.Path(0.5)], FS, fractional=False), "a whole number"),
        (lambda: mpdd.channel([*ONE, mpdd.Path(gain=[[1, 1]])], FS), r"paths\[1\].gain is 1 x 2"),
        (lambda: mpdd.channel(ONE, FS).set_paths([mpdd.Path(gain=[[1, 1]])]), "channel's ports"),
        (lambda: mpdd.channel(ONE, FS).set_noise_power(-1), "noise_power is -1"),
        (lambda: mpdd.detector(FRAME, 0), "tx_streams is 0"),
        (lambda: mpdd.detector(FRAME, algorithm="magic"), "algorithm is 'magic'"),
        (lambda: mpdd.detector(FRAME, output="bytes"), "it must be bits, llr or symbols"),
        (lambda: mpdd.detector(FRAME, iterations=0), "iterations is 0"),
        (lambda: mpdd.detector(FRAME, damping=0), "damping is 0"),
        (lambda: mpdd.detector(FRAME, threads=0), "threads is 0"),
        (lambda: mpdd.dsp.modulate(FRAME, np.ones(100)), "a multiple of 256"),
        (lambda: mpdd.dsp.demodulate(FRAME, np.ones((272, 2))), "a multiple of 272"),
        (lambda: mpdd.dsp.Channel(ONE, FS).process(np.ones((2, 5))), r"x's shape is \(2, 5\)"),
        (lambda: mpdd.dsp.Detector(FRAME).detect(np.ones(256)), "call set_channel first"),
        (lambda: mpdd.dsp.Detector(FRAME, 1, 2).set_channel(ONE, FS), "detector's streams"),
        (
            lambda: mpdd.dsp.effective_channel(
                mpdd.Frame(symbols=16384), [mpdd.Path(gain=[[1, 1]])], FS
            ),
            "the effective channel is 16384 x 32768",
        ),
    ],
)
def test_a_wrong_value_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize(
    "make",
    [
        lambda: mpdd.modulator(None),
        lambda: mpdd.detector("afdm"),
        lambda: mpdd.channel([None], FS),
        lambda: mpdd.channel(ONE, FS, seed=1.5),
        lambda: mpdd.Frame(symbols=64.5),
        lambda: mpdd.Path(gain="text"),
    ],
)
def test_a_wrong_type_raises(make):
    with pytest.raises(TypeError):
        make()
