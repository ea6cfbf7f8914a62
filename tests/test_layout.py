"""The layers of the C++ code, as its includes show them, and the size of the top folders."""

import os
import pathlib
import re

import pytest

from support import PUBLIC_HEADERS, ROOT

CXX = ROOT / "gr-mpdd"
# A file may include its own layer and those before it.
DSP_LAYERS = [
    "core",
    "simd",
    "fading",
    "waveform",
    "detection",
    "emulator",
    "fec",
    "estimation",
    "burst",
    "radar",
    "transceiver",
]
LAYERS = [*DSP_LAYERS, "blocks", "air", "soapy", "bindings", "tests"]
INDEPENDENT = {("emulator", "detection"), ("radar", "burst"), ("radar", "fec")}
LAYER_OF_HEADER = {
    "path.h": "core",
    "frame.h": "waveform",
    "modem.h": "waveform",
    "detector.h": "detection",
    "channel.h": "emulator",
}
SCHEDULER = re.compile(r"gnuradio/(\w*(block|buffer|io_signature|tags)\w*\.h|blocks/)|pmt/")
MOST_LOOSE_FILES = 12


def layer_of(file):
    top, inner, *rest = file.split("/")
    return top if top != "dsp" else inner if rest else LAYER_OF_HEADER[inner]


def faults(file, source):
    """The rules that the includes of `file`, a path under gr-mpdd/, break."""
    own = layer_of(file)
    for opening, name in re.findall(r'^\s*#\s*include\s*(["<])(.+?)[">]', source, re.MULTILINE):
        beside = os.path.normpath(pathlib.Path(file).parent / name)
        target = next((each for each in (beside, name) if (CXX / each).is_file()), None)
        if opening == "<" or target is None:
            if own in DSP_LAYERS and SCHEDULER.match(name):
                yield f"{file} includes {name}, but dsp knows no scheduler"
            if own != "bindings" and name.startswith("pybind11/"):
                yield f"{file} includes {name}, but only the bindings know Python"
            continue
        other = layer_of(target)
        if LAYERS.index(other) > LAYERS.index(own) or (own, other) in INDEPENDENT:
            yield f"{file} includes {target}, but {own} must not use {other}"
        if file in PUBLIC_HEADERS and target not in PUBLIC_HEADERS:
            yield f"{file} is installed, but {target} is not"


def test_includes_keep_to_the_layers():
    files = [*CXX.rglob("*.h"), *CXX.rglob("*.cc")]
    found = [f for file in files for f in faults(str(file.relative_to(CXX)), file.read_text())]
    assert files and not found, "\n".join(found)


@pytest.mark.parametrize(
    ("file", "included", "words"),
    [
        ("dsp/core/new.cc", '"../frame.h"', "core must not use waveform"),
        ("dsp/emulator/new.cc", '"dsp/detector.h"', "emulator must not use detection"),
        ("dsp/radar/new.h", '"../../blocks/base.h"', "radar must not use blocks"),
        ("dsp/burst/new.cc", "<gnuradio/sync_block.h>", "no scheduler"),
        ("blocks/new.cc", "<pybind11/stl.h>", "only the bindings"),
        ("dsp/modem.h", '"core/fft.h"', "is installed"),
    ],
)
def test_a_wrong_include_is_found(file, included, words):
    (fault,) = faults(file, f"#pragma once\n#include {included}\n")
    assert words in fault


@pytest.mark.parametrize("folder", ["gr-mpdd/dsp", "python/gnuradio/mpdd"])
def test_few_files_lie_loose(folder):
    assert sum(each.is_file() for each in (ROOT / folder).iterdir()) <= MOST_LOOSE_FILES
