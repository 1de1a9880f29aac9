"""Every example, and every block of Python in the README and the manual, prints what is shown."""

from pathlib import Path

import pytest

import uqplugins as uq
from docs import printed
from docs.printed import ROOT


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_shown(output):
    assert "nan" not in output.printed.split()
    if not printed.agree(output.shown, output.printed):
        assert output.shown == output.printed, "If the change is meant, run: make printed"


@pytest.mark.parametrize("page", printed.pages_with_code(), ids=lambda page: page.name)
def test_page(page):
    outputs = list(printed.run_page(page))
    assert any(output.printed for output in outputs)
    for output in outputs:
        assert_shown(output)


@pytest.mark.parametrize("name", sorted(path.stem for path in ROOT.glob("examples/*.py")))
def test_example(name):
    assert_shown(printed.run_example(name))
    assert Path("output", f"{name}.png").stat().st_size > 5000


@pytest.mark.parametrize(
    ("other", "same"),
    [
        ("x1  0.03 1e-05 [ 1.5 200]", True),
        ("x1 0.04 1.004e-05 [1.501 201]", True),
        ("x1 0.05 1e-05 [1.5 200]", False),
        ("x1 0.03 1e-06 [1.5 200]", False),
        ("x1 0.03 1e-05 [-1.5 200]", False),
        ("x2 0.03 1e-05 [1.5 200]", False),
        ("x1 0.03 1e-05 [1.5]", False),
        ("", False),
    ],
)
def test_the_comparison_of_outputs(other, same):
    assert printed.agree("x1 0.03 1e-05 [1.5 200]", other) == same


def test_every_public_name_is_in_the_manual():
    manual = "".join(page.read_text() for page in ROOT.glob("docs/*.md"))
    names = [*uq.__all__, *uq.openturns.__all__, *uq.chaospy.__all__]
    assert [name for name in names if name not in manual] == []
