"""The CMake install and uninstall, and the `run` script, from the build that the tests use."""

import json
import os
import pathlib
import shutil

import pytest
import yaml
from gnuradio import mpdd

from support import ROOT, run

BUILD = ROOT / ".run/build"
pytestmark = pytest.mark.skipif(
    not pathlib.Path(mpdd.__file__).is_relative_to(ROOT / ".run"), reason="needs ./run test"
)


def test_an_install_works_anywhere_and_uninstalls_whole(tmp_path):
    prefix, manifest = tmp_path / "a prefix", BUILD / "install_manifest.txt"
    plain = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    shutil.copy(manifest, tmp_path / "manifest")
    try:
        assert run("cmake", "--install", BUILD, "--prefix", prefix).returncode == 0
        (tmp_path / "json.py").write_text("raise SystemExit('a user file stood in for a module')")
        scene = next(prefix.rglob("ris.yaml"))
        done = run(
            prefix / "bin/mpdd", "link", scene, "--frames", 3, "--json", cwd=tmp_path, env=plain
        )
        assert json.loads(done.stdout)["frames"] == 3
        assert len(list(prefix.glob("share/gnuradio/grc/blocks/mpdd_*.block.yml"))) == len(
            list((ROOT / "grc").iterdir())
        )
        assert not list(prefix.rglob("gnuradio/__init__.py"))
        for place in ("lib*/**/SoapySDR/modules0.*", "**/gnuradio/mpdd/soapy"):
            (folder,) = prefix.glob(place)
            alone = {"SOAPY_SDR_ROOT": str(tmp_path), "SOAPY_SDR_PLUGIN_PATH": str(folder)}
            assert run("SoapySDRUtil", "--check=mpdd", env=plain | alone).returncode == 0
        assert run("cmake", "--build", BUILD, "--target", "uninstall").returncode == 0
        assert [file for file in prefix.rglob("*") if file.is_file()] == []
    finally:
        shutil.copy(tmp_path / "manifest", manifest)


def test_run_keeps_the_folder_the_streams_and_the_status(tmp_path):
    done = run(ROOT / "run", "sh", "-c", "pwd; cat; exit 7", cwd=tmp_path, input="typed")
    assert (done.returncode, done.stdout, done.stderr) == (7, f"{tmp_path}\ntyped", "")


def test_run_shows_soapy_the_driver(tmp_path):
    plain = os.environ | {"SOAPY_SDR_ROOT": str(tmp_path), "SOAPY_SDR_PLUGIN_PATH": ""}
    assert run("SoapySDRUtil", "--check=mpdd", env=plain).returncode != 0
    assert run(ROOT / "run", "SoapySDRUtil", "--check=mpdd", env=plain).returncode == 0


@pytest.mark.parametrize("simd", ["", "off"])
def test_the_cxx_tests(simd):
    done = run(BUILD / "gr-mpdd/mpdd-tests", env=os.environ | {"MPDD_SIMD": simd})
    assert done.returncode == 0 and "PASSED" in done.stdout, done.stdout + done.stderr


def test_every_package_names_the_same_version():
    names = ["CITATION.cff", "MANIFEST.yml", "packaging/conda/recipe.yaml"]
    files = [yaml.safe_load((ROOT / name).read_text()) for name in names]
    assert {each.get("package", each)["version"] for each in files} == {mpdd.__version__}
