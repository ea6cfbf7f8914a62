"""The manual's examples run, and its links lead somewhere."""

import re
import shlex

import pytest
from gnuradio import mpdd

from support import ROOT, command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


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
def test_scenario_examples(page, tmp_path):
    for text in code(page, "yaml"):
        (tmp_path / "scene.yaml").write_text(text)
        assert mpdd.run_link(mpdd.load_scenario(tmp_path / "scene.yaml"), 5).ber < 0.05


def test_command_examples(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    text = "".join(block for page in PAGES for block in code(page, "sh"))
    lines = re.findall(r"^(?:\./run )?mpdd (.*)", text.replace("/tmp/", ""), re.MULTILINE)
    assert len(lines) >= 5
    for line in lines:
        done = command(*shlex.split(line, comments=True), cwd=tmp_path)
        assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]
