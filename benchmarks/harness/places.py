"""Where the benchmarks read and write."""

from pathlib import Path

import numpy as np

from uqplugins.aliases import Floats

ROOT = Path(__file__).parents[2]
DATA = ROOT.parent / "shared" / "data"
OUTPUT = ROOT / "output" / "benchmarks"
RESULTS = ROOT / "benchmarks" / "results"
MANUAL = ROOT / "docs"


class UnavailableError(Exception):
    """A table needs a file or a program that is no part of the project, and is absent."""


def read_data(name: str) -> Floats:
    """Return a third-party table."""
    if not (DATA / name).exists():
        raise UnavailableError(f"{name} is not in ../shared/data")
    return np.loadtxt(DATA / name, delimiter=",", skiprows=1)
