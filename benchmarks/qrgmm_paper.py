"""The experiments of Hong, Hou, Zhang and Zhang, with the published recipe."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats

import uqplugins as uq
from benchmarks.measuring import print_table, repeat
from uqplugins import problems
from uqplugins.aliases import Floats

REPETITIONS = 100
POINT, TRUTH = [6, 1, 2], stats.norm(14, 1.9)
SIDES = np.arange(20, 161, 20)
NOISES = {
    "uniform": (stats.uniform(), -0.75),
    "exponential": (stats.expon(), -0.25),
    "Pareto": (stats.pareto(1), 0.25),
}


def fit(
    name: str, runs: int, m: int, rng: np.random.Generator, rearrange: bool = False
) -> uq.QRGMM:
    """Fit a random design, on the paper's basis."""
    problem, degree = getattr(problems, name), 1 if name == "normal_linear" else 3
    X = uq.design(problem.inputs, runs, "random", rng)
    model = uq.QRGMM(recipe="published", degree=degree, m=m, rearrange=rearrange, workers=1)
    return model.fit(X, problem(X, rng))


def kolmogorov(law: uq.Law, truth: Any) -> float:
    """Return the largest gap between two distribution functions."""
    levels = (np.arange(5000) + 0.5) / 5000
    return float(np.abs(law.cdf(truth.ppf(levels)) - levels).max())


def slope(errors: Floats) -> float:
    """Return the rate of a mean error along the sizes ``SIDES**2``."""
    return float(np.polyfit(2 * np.log(SIDES), np.log(errors.mean(axis=0)), 1)[0])


def moments(name: str, m: int, rearrange: bool, seed: int) -> list[float]:
    """Return the mean and deviation of one draw at each of 10,000 new inputs."""
    rng = np.random.default_rng(seed)
    model = fit(name, 10_000, m, rng, rearrange)
    y = model.sample(uq.design(getattr(problems, name).inputs, 10_000, "random", rng), 1, rng)
    return [y.mean(), y.std()]


def table_1() -> Iterator[list[Any]]:
    """Yield our figures beside the paper's."""
    paper = {
        "normal_linear": ["11.249 (0.065)", "6.729 (0.044)"],
        "laplace_wave": ["-0.005 (0.121)", "10.403 (0.158)"],
    }
    for name, (mean, spread) in paper.items():
        for m, rearrange in [(300, False), (100, False), (100, True)]:
            found = [
                f"{x.mean():.3f} ({x.std():.3f})"
                for x in repeat(moments, REPETITIONS, name, m, rearrange).T
            ]
            yield [name, m, "yes" if rearrange else "no", found[0], mean, found[1], spread]


def crossing(runs: int, seed: int) -> list[float]:
    """Return the share of the levels that sorting would move, for three grids."""
    shares = []
    for m in (round(c * runs**0.5) for c in (1, 5, 10)):
        curve = fit("normal_linear", runs, m, np.random.default_rng(seed)).quantile(
            POINT, np.arange(1, m) / m
        )
        shares.append(np.mean(np.abs(curve - np.sort(curve)) > 1e-9))
    return shares


def distances(sizes: list[tuple[int, int]], seed: int) -> list[float]:
    """Return the Kolmogorov distance at the paper's point, for each number of runs and m."""
    rng = np.random.default_rng(seed)
    return [
        kolmogorov(fit("normal_linear", *size, rng).distribution(POINT), TRUTH) for size in sizes
    ]


def shift_errors(name: str, seed: int) -> Floats:
    """Return the errors in the middle, at the last level and in the CDF, of a shifted noise."""
    rng, noise, middle, errors = (
        np.random.default_rng(seed),
        NOISES[name][0],
        np.linspace(0.25, 0.75, 201),
        [],
    )
    truth = noise.dist(*noise.args, loc=1.5)
    for m in SIDES:
        x = rng.uniform(-2, 2, m * m)
        model = uq.QRGMM(recipe="published", degree=1, rearrange=False, workers=1)
        model.fit(x, 1 + 0.5 * x + noise.rvs(len(x), random_state=rng))
        gaps = np.abs(
            model.quantile(1.0, np.r_[middle, 1 - 1 / m]) - truth.ppf(np.r_[middle, 1 - 1 / m])
        )
        errors.append([gaps[:-1].max(), gaps[-1], kolmogorov(model.distribution(1.0), truth)])
    return np.array(errors)


def rates() -> Iterator[list[Any]]:
    """Yield the measured exponents of n beside the theory's."""
    errors = repeat(distances, REPETITIONS, [(m * m, m) for m in SIDES])
    yield ["normal_linear", "", "", f"{slope(errors):.2f} (-0.5)"]
    for name, (_, tail) in NOISES.items():
        errors = repeat(shift_errors, REPETITIONS, name)
        yield [
            name,
            *(f"{slope(errors[..., k]):.2f} ({rate})" for k, rate in enumerate([-0.5, tail, -0.5])),
        ]


def run() -> None:
    """Print the tables."""
    print_table(
        "QRGMM's Table 1",
        ["Problem", "m", "Rearranged", "Mean", "Paper", "Deviation", "Paper"],
        table_1(),
    )
    rows = (
        [runs, *repeat(crossing, REPETITIONS, runs).mean(axis=0)] for runs in (100, 1000, 10_000)
    )
    print_table("Crossing frequency", ["Runs", "m = √n", "m = 5√n", "m = 10√n"], rows)
    print_table(
        "Rates of convergence (theory)",
        ["Noise", "Middle levels", "Last level", "Kolmogorov distance"],
        rates(),
    )
    grids = [10, 32, 100, 316, 1000, 10_000]
    means = repeat(distances, REPETITIONS, [(10_000, m) for m in grids]).mean(axis=0)
    print_table(
        "Effect of m at 10,000 runs", ["m", *map(str, grids)], [["Kolmogorov distance", *means]]
    )
