"""The emulators' errors on the test problems."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import uqplugins as uq
from benchmarks.accuracy_measure import design_error, reference, sir_file_error
from benchmarks.measuring import print_table, repeat
from uqplugins.aliases import Floats

DESIGNS = 20
CASES = [
    *((name, runs) for name in ("black_scholes", "heteroskedastic5") for runs in (250, 1000, 4000)),
    ("normal_linear", 10_000),
    ("laplace_wave", 10_000),
]


def fit(kind: Any, inputs: Any, X: Floats, y: Floats, **options: Any) -> uq.Emulator:
    """Fit one emulator."""
    with warnings.catch_warnings(action="ignore", category=uq.UQWarning):
        return kind(inputs, **options).fit(X, y)


FITTERS = {
    "Published QRGMM": partial(fit, uq.QRGMM, recipe="published"),
    "QRGMM": partial(fit, uq.QRGMM),
    "Published GLaM": partial(fit, uq.GLaM, recipe="published"),
    "GLaM": partial(fit, uq.GLaM),
}


def rows(fitters: dict[str, Any], designs: int) -> Iterator[list[Any]]:
    """Yield each problem's mean errors."""
    for name, runs in CASES:
        reference(name)
        yield [
            name,
            runs,
            *(repeat(design_error, designs, f, name, runs).mean() for f in fitters.values()),
        ]
    yield ["sir_train.csv", 500, *map(sir_file_error, fitters.values())]


def run() -> None:
    """Print the table."""
    print_table("Error of the emulators", ["Problem", "Runs", *FITTERS], rows(FITTERS, DESIGNS))
