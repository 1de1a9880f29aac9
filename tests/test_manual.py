"""Every example, and every block of Python in the README and the manual, runs."""

import re
import runpy
from pathlib import Path

import openturns as ot
import pytest

import uqplugins as uq

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [
    p
    for p in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))
    if BLOCK.search(p.read_text())
]


@pytest.fixture(autouse=True)
def as_a_fresh_script(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ot.RandomGenerator.SetSeed(0)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, capsys):
    exec(compile("\n".join(BLOCK.findall(page.read_text())), page.name, "exec"), {})
    printed = capsys.readouterr().out
    assert printed
    assert "nan" not in printed.split()


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_example(example):
    runpy.run_path(example)
    assert Path("output", example.stem + ".png").stat().st_size > 5000
    assert f"gallery/{example.stem}.png" in (ROOT / "docs" / "gallery.md").read_text()


def test_every_public_name_is_in_the_manual():
    manual = "".join(page.read_text() for page in ROOT.glob("docs/*.md"))
    names = [*uq.__all__, *uq.openturns.__all__, *uq.chaospy.__all__]
    assert [name for name in names if name not in manual] == []
