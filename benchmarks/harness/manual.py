"""Write the stored results into the manual, each between two comments that name its table."""

import re
from pathlib import Path

from benchmarks.harness.places import MANUAL
from benchmarks.harness.results import Result, stored_results

_PLACE = re.compile(r"^<!-- table (?P<name>\S+) -->\n.*?^<!-- end -->$", re.DOTALL | re.MULTILINE)


def pages() -> list[Path]:
    """Return the pages that have a place for a table."""
    return [page for page in sorted(MANUAL.rglob("*.md")) if names_in(page.read_text("utf-8"))]


def names_in(text: str) -> list[str]:
    """Return the names of the tables that a page has places for."""
    return _PLACE.findall(text)


def filled(text: str, results: dict[str, Result]) -> str:
    """Return a page with each of these results in its place."""

    def fill(place: re.Match[str]) -> str:
        name = place["name"]
        if name not in results:
            return place[0]
        return f"<!-- table {name} -->\n\n{results[name].markdown()}\n<!-- end -->"

    return _PLACE.sub(fill, text)


def write_manual() -> None:
    """Bring every page up to the stored results."""
    results = stored_results()
    for page in pages():
        page.write_text(filled(page.read_text("utf-8"), results), "utf-8")
