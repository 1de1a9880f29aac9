"""The three examples of Lei, Peng, Alexopoulos and Wilson, beside their published figures."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import special

import uqplugins as uq
from benchmarks.measuring import best_times, print_table, repeat
from uqplugins.aliases import Floats
from uqplugins.inputs.law import read_law
from uqplugins.laws.law import normal_density
from uqplugins.problems import buckling_plate, normal_sum

TRIALS, SHARES = 10_000, 4
_ = None
INTERVALS = ["BM 16", "SM 16", "BM 32", "SM 32", "CMC", "GLR", "GLR 1", "GLR 2"]
TABLE_1 = {  # By the log of the runs, at a confidence of 0.9: coverages, then half-widths.
    10: (
        [0.885, 0.899, 0.649, 0.897, 0.901, 0.897, 0.882, 0.892],
        [0.203, 0.206, 0.193, 0.199, 0.197, 0.201, 0.234, 0.202],
    ),
    12: (
        [0.899, 0.904, 0.878, 0.903, 0.899, 0.898, 0.897, 0.897],
        [0.103, 0.103, 0.101, 0.101, 0.098, 0.098, 0.102, 0.099],
    ),
    14: (
        [0.901, 0.903, 0.883, 0.900, 0.899, 0.898, 0.898, 0.897],
        [0.051, 0.052, 0.050, 0.050, 0.049, 0.049, 0.049, 0.049],
    ),
}
REGIONS = ["BM 32", "SM 32", "BM 64", "SM 64", "CMC", "GLR", "SBM 32", "SBM 64"]
TABLES_2_AND_4 = {  # By the model, the levels, and the log of the runs.
    ("normal_sum", 9, 12): [0.8773, 0.9504, 0.1565, 0.9454, 0.9492, 0.9457],
    ("normal_sum", 19, 12): [0.5708, 0.9493, 0.0085, 0.9338, 0.9486, 0.9419],
    ("normal_sum", 39, 12): [_, _, 0.0, 0.8797, 0.9449, 0.9306],
    ("buckling_plate", 9, 10): [0.4549, 0.9314, 0.0, 0.8827, 0.9509, 0.9307],
    ("buckling_plate", 19, 10): [0.0026, 0.8959, 0.3120, 0.3126, 0.9434, 0.9045],
    ("buckling_plate", 39, 10): [_, _, 0.0, 0.0, 0.9339, 0.8562],
    ("buckling_plate", 39, 12): [_, _, 0.0, 0.8805, 0.9493, 0.9194],
}
PROBLEMS = {problem.name: problem for problem in (normal_sum, buckling_plate)}


def formulas(name: str, X: Floats, y: Floats) -> tuple[Any, Floats]:
    """Return the paper's conditional density and its likelihood-ratio weights."""
    if name == "normal_sum":
        return lambda X, q: normal_density(q - X[:, 1]), -X / [1, 4]
    slenderness, rate = X[:, 0] / X[:, 1] * np.sqrt(X[:, 2] / X[:, 3]), 2 * X[:, 1] / X[:, 0]
    unstressed = y / (1 - rate * X[:, 5])
    spread, centre = 0.3675 * rate * unstressed, unstressed * (1 - 5.25 * rate)
    slope = -0.75 * y / (slenderness - 0.75 * X[:, 4])
    return lambda X, q: normal_density((q - centre) / spread) / spread, (
        0.35 - X[:, 4:5]
    ) / 0.0175**2 / slope[:, None]


def trials(
    name: str, truth: Floats, power: int, confidence: float, methods: list[str], seed: int
) -> Floats:
    """Return each method's coverage and mean half-width; a refusal counts as a miss."""
    problem, rng, outcomes = PROBLEMS[name], np.random.default_rng([seed, power]), []
    law, levels = read_law(problem.inputs), np.arange(1, len(truth) + 1) / (len(truth) + 1)
    levels = levels if len(truth) > 1 else np.array([0.9])
    warnings.simplefilter("ignore", uq.SampleWarning)
    warnings.filterwarnings("ignore", "Mean of empty slice")  # A method may refuse every trial.
    for _ in range(TRIALS // SHARES):
        y = problem(X := law.from_scores(rng.standard_normal((2**power, law.dimension))))
        density, psi = formulas(name, X, y)
        for kind, _, number in (method.partition(" ") for method in methods):
            options = {
                "BM": {"method": "batching", "batches": int(number or 0)},
                "SM": {"method": "sectioning", "batches": int(number or 0)},
                "SBM": {"method": "sectioning_batching", "batches": int(number or 0)},
                "CMC": {"method": "cmc", "X": X, "density": density},
                "GLR": {
                    "method": "glr",
                    "psi": psi[:, int(number) - 1] if number in ("1", "2") else psi,
                },
            }[kind]
            try:
                region = uq.quantile_region(y, levels, confidence, **options)
                outcomes.append([region.contains(truth), region.high[0] - region.value[0]])
            except ValueError:
                outcomes.append([False, np.nan])
    return np.nanmean(np.reshape(outcomes, (-1, len(methods), 2)), axis=0).T


def beside(ours: Floats, published: list[Any]) -> list[str]:
    """Write our figures with the paper's in brackets."""
    return ["" if p is None else f"{x:.3f} ({p:.3f})" for x, p in zip(ours, published, strict=True)]


def intervals() -> Iterator[list[Any]]:
    """Yield the rows of Table 1."""
    truth = np.sqrt(5) * special.ndtri([0.9])
    for power, published in TABLE_1.items():
        found = repeat(trials, SHARES, "normal_sum", truth, power, 0.9, INTERVALS).mean(axis=0)
        for label, ours, theirs in zip(("coverage", "half-width"), found, published, strict=True):
            yield [f"2^{power}", label, *beside(ours, theirs)]


def regions() -> Iterator[list[Any]]:
    """Yield the rows of Tables 2 and 4."""
    many = {name: p(uq.design(p.inputs, 2**22, "sobol", 0)) for name, p in PROBLEMS.items()}
    for (name, count, power), published in TABLES_2_AND_4.items():
        truth = np.quantile(many[name], np.arange(1, count + 1) / (count + 1))
        found = repeat(trials, SHARES, name, truth, power, 0.95, REGIONS).mean(axis=0)
        yield [name, count, f"2^{power}", *beside(found[0], [*published, *published[1:4:2]])]


def run() -> None:
    """Print the tables."""
    y = np.random.default_rng(0).normal(size=10**7)
    methods = ("sectioning", "batching", "exact")
    peer, *ours = best_times(
        partial(np.quantile, y, 0.9),
        *(partial(uq.quantile_interval, y, 0.9, method=m) for m in methods),
    )
    print_table(
        "An interval from 1e7 values, over np.quantile",
        methods,
        [[f"{t / peer:.1f}x" for t in ours]],
    )
    print_table(
        "90% intervals at level 0.9: ours (the paper's)", ["Runs", "", *INTERVALS], intervals()
    )
    print_table(
        "Coverage of 95% regions: ours (the paper's)",
        ["Model", "Levels", "Runs", *REGIONS],
        regions(),
    )
