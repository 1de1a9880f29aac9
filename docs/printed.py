"""What the manual's code prints. ``python -m docs.printed`` writes it into the pages.

A block of Python that prints is followed by a block of text with its output, and so is each
picture of the gallery. The tests run the same code, and compare.
"""

import contextlib
import io
import math
import re
import runpy
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import matplotlib
import openturns as ot

ROOT = Path(__file__).parents[1]
GALLERY = ROOT / "docs" / "gallery.md"

_OUTPUT = r"(?P<block>\n```text\n(?P<shown>.*?)^```\n)?"
_SCRIPT = re.compile(r"^```python\n(?P<code>.*?)^```\n" + _OUTPUT, re.MULTILINE | re.DOTALL)
_PICTURE = re.compile(r"\(gallery/(?P<name>\w+)\.png\)\n" + _OUTPUT, re.MULTILINE | re.DOTALL)
_NUMBER = re.compile(r"(?<![\w.])(-?\d+\.?\d*(?:e[-+]?\d+)?)")

# Fits stop at a tolerance, so that another processor or numpy moves their last printed digits.
_RELATIVE_CHANGE = 0.01
_ROUNDING_ERROR = 1e-12


@dataclass(frozen=True)
class Output:
    """What a page shows for some code, what that code prints, and the block's place in the page."""

    shown: str
    printed: str
    start: int
    end: int


def pages_with_code() -> list[Path]:
    """Return the README and the pages of the manual that hold Python."""
    pages = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    return [page for page in pages if _SCRIPT.search(page.read_text("utf-8"))]


def run_page(page: Path) -> Iterator[Output]:
    """Run a page's blocks in turn as one script, in the present folder."""
    ot.RandomGenerator.SetSeed(0)  # As in a new process.
    variables: dict[str, Any] = {}
    for match in _SCRIPT.finditer(page.read_text("utf-8")):
        yield _output(match, exec, compile(match["code"], page.name, "exec"), variables)


def run_example(name: str) -> Output:
    """Run an example of the gallery, in the present folder."""
    ot.RandomGenerator.SetSeed(0)
    (match,) = [m for m in _PICTURE.finditer(GALLERY.read_text("utf-8")) if m["name"] == name]
    return _output(match, runpy.run_path, str(ROOT / "examples" / f"{name}.py"))


def _output(match: re.Match[str], run: Callable[..., Any], *arguments: Any) -> Output:
    with contextlib.redirect_stdout(io.StringIO()) as stream:
        run(*arguments)
    printed = "".join(f"{line.rstrip()}\n" for line in stream.getvalue().splitlines())
    start = match.start("block") if match["block"] else match.end()
    return Output(match["shown"] or "", printed, start, match.end())


def agree(shown: str, printed: str) -> bool:
    """Tell whether two outputs have the same words, and nearly the same numbers."""
    shown_parts = _NUMBER.split(shown)
    printed_parts = _NUMBER.split(printed)
    # Splitting leaves the words at even positions, and the numbers at odd ones.
    if list(map(_squeezed, shown_parts[::2])) != list(map(_squeezed, printed_parts[::2])):
        return False
    return all(map(_nearly_equal, shown_parts[1::2], printed_parts[1::2]))


def _squeezed(words: str) -> str:
    return "".join(words.split())


def _nearly_equal(shown: str, printed: str) -> bool:
    """Allow the last decimal to be rounded the other way; whole numbers get no such slack."""
    exponent = min(int(Decimal(number).as_tuple().exponent) for number in (shown, printed))
    last_decimal = 10.0**exponent if exponent < 0 else 0.0
    slack = last_decimal + _ROUNDING_ERROR
    return math.isclose(float(shown), float(printed), rel_tol=_RELATIVE_CHANGE, abs_tol=slack)


def _rewrite(page: Path, outputs: list[Output]) -> None:
    text = page.read_text("utf-8")
    for output in sorted(outputs, key=lambda output: output.start, reverse=True):
        block = f"\n```text\n{output.printed}```\n" if output.printed else ""
        text = text[: output.start] + block + text[output.end :]
    page.write_text(text, "utf-8")


@contextlib.contextmanager
def _in_empty_folder() -> Iterator[None]:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        yield


def main() -> None:
    """Write every output into its page."""
    matplotlib.use("Agg")
    for page in pages_with_code():
        with _in_empty_folder():
            _rewrite(page, list(run_page(page)))
    with _in_empty_folder():
        _rewrite(GALLERY, [run_example(path.stem) for path in ROOT.glob("examples/*.py")])


if __name__ == "__main__":
    main()
