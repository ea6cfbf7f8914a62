"""`mpdd doctor` on copies of the package that are broken as users' are, and `mpdd examples`."""

import json
import os
import pathlib
import re
import shutil
import sys

import pytest

import _mpdd_launcher
from support import command, run

SITE = pathlib.Path(_mpdd_launcher.__file__).parent.parent
DRIVER = "gnuradio/mpdd/soapy/libmpddSupport.so"
START = "import sys, _mpdd_launcher; sys.exit(_mpdd_launcher.main())"


@pytest.fixture
def site(tmp_path):
    for name in ("_mpdd_launcher", "gnuradio/mpdd"):
        shutil.copytree(SITE / name, tmp_path / "site" / name)
    return tmp_path / "site"


def mpdd(site, *words, python=sys.executable, **variables):
    # Without its preferences, Companion looks only where GRC_BLOCKS_PATH says.
    own = {"HOME": site.parent, "PYTHONPATH": site, "GR_CONF_GRC_GLOBAL_BLOCKS_PATH": site / "none"}
    own |= {"SOAPY_SDR_ROOT": site / "none", "SOAPY_SDR_PLUGIN_PATH": (site / DRIVER).parent}
    own |= {"GRC_BLOCKS_PATH": site / "gnuradio/mpdd/grc"} | variables
    environment = os.environ | {key: str(value) for key, value in own.items()}
    return run(python, "-c", START, *words, env=environment, cwd=site.parent)


def troubles(site, **options):
    done = mpdd(site, "doctor", "--json", **options)
    found = [each for each in json.loads(done.stdout)["findings"] if each["level"] != "ok"]
    assert done.returncode == any(each["level"] == "fault" for each in found)
    return {each["topic"]: each["text"] for each in found}


def test_a_sound_copy(site):
    # Warnings about the other Pythons and the optional packages depend on the machine.
    assert troubles(site).keys() <= {"python3", "libraries"}
    assert mpdd(site, "doctor").returncode == 0


def test_a_python_without_gnu_radio(site):
    assert run(sys.executable, "-m", "venv", "--without-pip", site / "venv").returncode == 0
    python = site / "venv/bin/python"
    assert "--system-site-packages" in troubles(site, python=python)["Python"]
    done = mpdd(site, "link", "x.yaml", python=python)
    assert done.returncode == 2 and "mpdd doctor" in done.stderr


@pytest.mark.parametrize(("key", "topic"), [("python", "Python"), ("gnuradio", "GNU Radio")])
def test_a_build_for_another_version(site, key, topic):
    file = site / "_mpdd_launcher/build.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {key: "3.9"}))
    assert "built for 3.9" in troubles(site)[topic]


def test_another_pybind11(site):
    file = next(site.glob("gnuradio/mpdd/_native.*so"))
    file.write_bytes(re.sub(rb"(?<=pybind11_internals_v)\d", b"9", file.read_bytes()))
    assert "unknown base type" in mpdd(site, "--version").stderr
    assert "unknown base type" in troubles(site)["pybind11"]


def test_a_numpy_in_front_of_gnu_radios(site):
    (site / "numpy").mkdir()
    (site / "numpy/__init__.py").write_text("raise ImportError('_ARRAY_API not found')")
    assert str(site / "numpy") in troubles(site)["NumPy"]


@pytest.mark.slow
def test_blocks_that_companion_cannot_see_or_that_are_old(site):
    assert "mpdd companion" in troubles(site, GRC_BLOCKS_PATH="")["blocks"]
    old = site.parent / "old"
    old.mkdir()
    (old / "mpdd_channel.block.yml").write_text("id: mpdd_channel")
    assert str(old) in troubles(site, GRC_BLOCKS_PATH=f"{site}/gnuradio/mpdd/grc:{old}")["blocks"]


def driver_trouble(site, **options):
    done = mpdd(site, "doctor", "--json", **options)
    (found,) = [each for each in json.loads(done.stdout)["findings"] if each["topic"] == "Soapy"]
    assert done.returncode == 0
    return found["text"] if found["level"] == "warning" else None


@pytest.mark.slow
def test_a_driver_that_soapy_cannot_see_or_sees_twice(site):
    own, other = (site / DRIVER).parent, site.parent / "other"
    advice = f"Add {own} to SOAPY_SDR_PLUGIN_PATH."
    assert driver_trouble(site, SOAPY_SDR_PLUGIN_PATH="").endswith(advice)
    shutil.copytree(own, other)
    assert driver_trouble(site, SOAPY_SDR_PLUGIN_PATH=f"{other}:{other}") is None
    assert "Remove one" in driver_trouble(site, SOAPY_SDR_PLUGIN_PATH=f"{other}:{own}")
    file = site / "_mpdd_launcher/build.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"version": "9.9"}))
    assert "another version" in driver_trouble(site, SOAPY_SDR_PLUGIN_PATH=other)


@pytest.mark.slow
def test_a_driver_that_is_broken_or_was_not_built(site):
    (site / DRIVER).write_text("no library")
    assert "does not load" in driver_trouble(site)
    (site / DRIVER).unlink()
    assert "is missing" in driver_trouble(site)
    file = site / "_mpdd_launcher/build.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"soapy": ""}))
    assert "not found at build time" in driver_trouble(site)


def test_examples_are_copied_and_edits_are_kept(tmp_path):
    (tmp_path / "siso.yaml").write_text("mine")
    done = json.loads(command("examples", tmp_path, "--json").stdout)
    assert done["kept"] == [str(tmp_path / "siso.yaml")]
    assert (tmp_path / "siso.yaml").read_text() == "mine"
    assert all((tmp_path / name).is_file() for name in ("radio/uhd_tx.grc", "chapter/reproduce.py"))
