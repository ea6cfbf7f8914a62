"""Programs that were written against each release keep working: see docs/compatibility.md."""

import json
import os
import re
import shutil
import sys

import pytest

from released.breaks import breaks
from released.folders import each_release
from support import PUBLIC_HEADERS, ROOT, run


@pytest.fixture
def environment(tmp_path):
    home = {"HOME": str(tmp_path), "XDG_RUNTIME_DIR": str(tmp_path)}
    return os.environ | home | {"QT_QPA_PLATFORM": "offscreen", "GR_CONF_LOG_LOG_FILE": "stderr"}


def output_of(*words, **options):
    done = run(*words, **options)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stdout + done.stderr
    return done.stdout


# Burst format 2 is the default, and giving `pilot_spacing` chooses format 1. So its default had to
# become None. A call that gives it sends what it sent before, and any other sends format 2.
CHANGED_DEFAULTS = {
    "0.1.0": re.compile(r".*pilot.spacing(/default)?(/is)? was '?4'?, and is '?None'?")
}


@each_release
def test_every_name_flag_key_tag_and_block_is_still_offered(release):
    today = output_of(sys.executable, release.parent / "interface.py", release / "written")
    found = list(breaks(json.loads((release / "interface.json").read_text()), json.loads(today)))
    if changed := CHANGED_DEFAULTS.get(release.name):
        found = [line for line in found if not changed.fullmatch(line)]
    assert not found, "\n".join(found)


@each_release
def test_the_python_program_runs(release):
    output_of(sys.executable, "program.py", cwd=release / "written")


@pytest.fixture
def check_syntax(tmp_path):
    """Compiles a C++ file that sees the installed headers alone."""
    for header in PUBLIC_HEADERS:
        place = tmp_path / "gnuradio/mpdd" / header
        place.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / "gr-mpdd" / header, place)
    prefix = output_of("gnuradio-config-info", "--prefix").strip()
    flags = ["-std=c++17", "-fsyntax-only", f"-I{tmp_path}", f"-I{prefix}/include"]
    return lambda file: output_of(os.environ.get("CXX", "c++"), *flags, file)


@pytest.mark.slow
@each_release
def test_the_cxx_program_compiles(release, check_syntax):
    check_syntax(release / "written/program.cc")


@pytest.mark.slow
def test_the_packages_consumer_compiles(check_syntax):
    check_syntax(ROOT / "packaging/consumer/main.cc")


@pytest.mark.slow
@pytest.mark.parametrize("header", PUBLIC_HEADERS)
def test_a_public_header_stands_alone(header, check_syntax, tmp_path):
    (tmp_path / "alone.cc").write_text(f"#include <gnuradio/mpdd/{header}>\n")
    check_syntax(tmp_path / "alone.cc")


@pytest.mark.slow
@each_release
@pytest.mark.parametrize("compiled", ["by the release", "today"])
def test_the_flowgraph_runs(release, compiled, tmp_path, environment):
    folder, place = release / "flowgraph", {"cwd": release / "written", "env": environment}
    if compiled == "today":
        output_of("grcc", "-o", tmp_path, folder / "every_block.grc", **place)
        folder = tmp_path
    assert output_of(sys.executable, "drive.py", folder / "every_block.py", **place) == "done\n"


def signature(order, defaults=None, keywords=()):
    names, defaults = [*order, *keywords], defaults or {}
    return {
        "order": list(order),
        "names": dict.fromkeys(names),
        "defaults": {name: {"is": value} for name, value in defaults.items()},
        "required": [name for name in names if name not in defaults],
    }


@pytest.mark.parametrize(
    ("today", "is_break"),
    [
        ([signature("abc", {"b": None, "c": 1.0})], False),
        ([signature("abcd", {"b": None, "c": 1, "d": 2})], False),
        ([signature("abc", {"a": 0, "b": None, "c": 1, "d": 2}, "d")], False),
        ([signature("x"), signature("abc", {"b": None, "c": 1})], False),
        ([], True),
        ([signature("ab", {"b": None})], True),
        ([signature("abx", {"b": None, "x": 1})], True),
        ([signature("acb", {"b": None, "c": 1})], True),
        ([signature("abc", {"b": None, "c": 2})], True),
        ([signature("abc", {"b": 0, "c": 1})], True),
        ([signature("abc", {"c": 1})], True),
        ([signature("ab", {"b": None, "c": 1}, "c")], True),
        ([signature("abc", {"b": None, "c": 1}, "d")], True),
    ],
)
def test_the_comparison_allows_additions_alone(today, is_break):
    released = [signature("abc", {"b": None, "c": 1})]
    assert bool(list(breaks({"overloads": released}, {"overloads": today}))) == is_break
