"""A measured table, with the commit, the versions and the machine that made it."""

import contextlib
import datetime
import functools
import json
import os
import platform
import re
import subprocess
from dataclasses import asdict, dataclass
from importlib import metadata
from pathlib import Path

from benchmarks.harness.cells import plain
from benchmarks.harness.places import RESULTS, ROOT
from benchmarks.harness.repeating import source_digest
from benchmarks.harness.tables import Table

_PACKAGES = (
    *("numpy", "scipy", "numba", "openturns", "chaospy", "statsmodels", "scikit-learn"),
    *("distributed", "cma", "hetgpy", "ngboost", "quantile-forest", "simoptlib"),
)


@dataclass(frozen=True)
class Result:
    """``library`` is a digest of the package's sources, which tells whether they have changed."""

    name: str
    commit: str
    library: str
    date: str
    machine: str
    versions: dict[str, str]
    over: str
    header: list[str]
    rows: list[list[str]]

    @property
    def is_stale(self) -> bool:
        return self.library != source_digest("uqplugins")

    def markdown(self) -> str:
        """Return the table, and under it its repetitions, its command and its commit."""
        lines = [_line(self.header), "|" + "---|" * len(self.header), *map(_line, self.rows)]
        command = f"python -m benchmarks {self.name}"
        return "\n".join([*lines, "", f"*{self.over}. `{command}`, at {self.commit}.*", ""])

    def save(self) -> None:
        fields = [f"{json.dumps(key)}: {_json(value)}" for key, value in asdict(self).items()]
        text = "{\n" + ",\n".join(fields) + "\n}\n"
        (RESULTS / f"{self.name}.json").write_text(text, "utf-8")


@functools.cache
def loaded_code() -> tuple[str, str]:
    """Return the commit and the library's digest. Call it early: the checkout may change later."""
    source_digest("uqplugins", "benchmarks")  # The repetitions are saved under this one.
    return _commit(), source_digest("uqplugins")


def measure(table: Table) -> Result:
    """Run a benchmark."""
    commit, library = loaded_code()
    width = len(table.header)
    rows = [[*map(plain, row), *[""] * (width - len(row))] for row in table.rows()]
    if not rows or any(len(row) > width for row in rows):
        raise ValueError(f"{table.name} gave no rows, or more cells than it has headings.")
    today = datetime.date.today().isoformat()
    provenance = (commit, library, today, _machine(), _versions())
    return Result(table.name, *provenance, table.over, list(table.header), rows)


def stored_results() -> dict[str, Result]:
    """Return the results that are stored, by their tables' names."""
    files = sorted(RESULTS.glob("*.json"))
    return {file.stem: Result(**json.loads(file.read_text("utf-8"))) for file in files}


def _line(cells: list[str]) -> str:
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def _json(value: object) -> str:
    """Give each row a line, so that a change shows well in git."""
    return json.dumps(value, ensure_ascii=False).replace('"], ["', '"],\n  ["')


def _commit() -> str:
    def git(*arguments: str) -> str:
        return subprocess.check_output(["git", *arguments], cwd=ROOT, text=True).strip()

    if not (ROOT / ".git").exists():
        return "an unknown commit"
    changes = git("status", "--porcelain", "uqplugins", "benchmarks", ":!benchmarks/results")
    return git("rev-parse", "--short=7", "HEAD") + (" with changes" if changes else "")


def _machine() -> str:
    description = Path("/proc/cpuinfo")
    text = description.read_text() if description.exists() else ""
    names = re.findall(r"model name\s*: (.*)", text) or [platform.machine()]
    return f"{names[0]}, {os.cpu_count()} cores, {platform.system()}"


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions
