"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil

import pytest
from gnuradio import mpdd
from gnuradio.mpdd._air.scene import load_scene

from support import ROOT, command

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def code(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [p for p in PAGES if code(p, language)], ids=lambda p: p.name
    )


@pages_with("python")
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = "\n".join(code(page, "python"))
    assert "assert" in script
    exec(compile(script, page.name, "exec"), {})


@pages_with("yaml")
def test_scenario_and_experiment_examples(page, tmp_path):
    file = shutil.copytree(ROOT / "examples", tmp_path / "examples") / "typed.yaml"
    for text in code(page, "yaml"):
        file.write_text(text)
        if "scenario:" in text:
            assert mpdd.sweep(file, quick=True, workers=0)[-1]["ber"] < 0.05
        elif "\nnodes:" in text:
            assert load_scene(file, {}).links
        else:
            assert mpdd.run_link(mpdd.load_scenario(file), 5).ber < 0.05


def command_lines(page):
    text = "".join(code(page, "sh")).replace("/tmp/", "")
    return re.findall(r"^(?:\./run )?mpdd (.*)", text, re.MULTILINE)


@pytest.mark.costly
@pytest.mark.parametrize("page", list(filter(command_lines, PAGES)), ids=lambda page: page.name)
def test_command_examples(page, tmp_path, pytestconfig, monkeypatch):
    monkeypatch.setenv("MPDD_AIR", "./air")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copy(ROOT / "LICENSE", tmp_path)
    for line in command_lines(page):
        quick = line.startswith("sweep") and not pytestconfig.getoption("full")
        done = command(*shlex.split(line, comments=True), *["--quick"] * quick, cwd=tmp_path)
        assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]
