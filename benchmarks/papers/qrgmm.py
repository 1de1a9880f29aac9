"""The experiments of Hong, Hou, Zhang and Zhang, with the published recipe."""

from typing import Any

import numpy as np
from scipy import stats

import uqplugins as uq
from benchmarks.harness import cells
from benchmarks.harness.repeating import repeat
from benchmarks.harness.sizes import sized, some
from benchmarks.harness.tables import Rows, table
from uqplugins import problems
from uqplugins.aliases import Floats

REPETITIONS = 100
POINT, TRUTH = [6, 1, 2], stats.norm(14, 1.9)
RUNS = sized(10_000, 400)
SIDES = sized(range(20, 161, 10), (20, 30))  # The grids m, each for m² runs.
GRIDS = sized((10, 32, 100, 316, 1000, 10_000), (10,))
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
    """Return the rate of a mean error (repetitions, sides) along the runs."""
    return float(np.polyfit(2 * np.log(SIDES), np.log(errors.mean(axis=0)), 1)[0])


def moments(name: str, m: int, rearrange: bool, seed: int) -> list[float]:
    """Return the mean and deviation of one draw at each of as many new inputs as runs."""
    rng = np.random.default_rng(seed)
    model = fit(name, RUNS, m, rng, rearrange)
    y = model.sample(uq.design(getattr(problems, name).inputs, RUNS, "random", rng), 1, rng)
    return [y.mean(), y.std()]


_OVER = f"{REPETITIONS} repetitions"
_TABLE_1 = {"normal_linear": ("11.249", "6.729"), "laplace_wave": ("-0.005", "10.403")}


@table("Problem", "m", "Rearranged", "Mean", "The paper's", "Deviation", "The paper's", over=_OVER)
def table_1() -> Rows:
    """Yield our figures beside the paper's."""
    for name, (papers_mean, papers_deviation) in some(_TABLE_1.items()):
        for m, rearrange in some([(300, False), (100, False), (100, True)]):
            mean, deviation = map(cells.mean, repeat(moments, REPETITIONS, name, m, rearrange).T)
            rearranged = "yes" if rearrange else "no"
            yield [name, m, rearranged, mean, papers_mean, deviation, papers_deviation]


def crossed_shares(runs: int, seed: int) -> list[float]:
    """Return the share of the levels that sorting would move, for three grids."""
    shares = []
    for m in (round(factor * runs**0.5) for factor in (1, 5, 10)):
        model = fit("normal_linear", runs, m, np.random.default_rng(seed))
        curve = model.quantile(POINT, np.arange(1, m) / m)
        shares.append(np.mean(np.abs(curve - np.sort(curve)) > 1e-9))
    return shares


@table("Runs", "m = √n", "m = 5√n", "m = 10√n", over=_OVER)
def crossing() -> Rows:
    """Yield the frequency of crossing at each size."""
    for runs in some([100, 1000, 10_000]):
        yield [runs, *map(cells.mean, repeat(crossed_shares, REPETITIONS, runs).T)]


def distance(runs: int, m: int, seed: int) -> float:
    """Return the Kolmogorov distance at the paper's point."""
    model = fit("normal_linear", runs, m, np.random.default_rng([seed, runs]))
    return kolmogorov(model.distribution(POINT), TRUTH)


def shift_errors(name: str, m: int, seed: int) -> list[float]:
    """Return the errors in the middle, at the last level and in the CDF, of a shifted noise."""
    rng = np.random.default_rng([seed, m])
    noise, _ = NOISES[name]
    x = rng.uniform(-2, 2, m * m)
    y = 1 + 0.5 * x + noise.rvs(len(x), random_state=rng)
    model = uq.QRGMM(recipe="published", degree=1, rearrange=False, workers=1).fit(x, y)
    truth = noise.dist(*noise.args, loc=1.5)  # At x = 1.
    levels = np.r_[np.linspace(0.25, 0.75, 201), 1 - 1 / m]
    *in_middle, at_last = np.abs(model.quantile(1.0, levels) - truth.ppf(levels))
    return [max(in_middle), at_last, kolmogorov(model.distribution(1.0), truth)]


@table("Noise", "Middle levels", "Last level", "Its theory", "Kolmogorov distance", over=_OVER)
def rates() -> Rows:
    """Yield the measured exponents of n."""
    distances = np.transpose([repeat(distance, REPETITIONS, m * m, m) for m in SIDES])
    yield ["normal_linear", "", "", "", cells.estimate(slope, distances)]
    for name, (_, theory) in some(NOISES.items()):
        errors = np.transpose([repeat(shift_errors, REPETITIONS, name, m) for m in SIDES])
        middle, last, whole = (cells.estimate(slope, each) for each in errors)
        yield [name, middle, last, theory, whole]


@table("m", *GRIDS, over=f"{_OVER} of {RUNS:,} runs")
def effect_of_m() -> Rows:
    """Yield the distance for each grid."""
    distances = (repeat(distance, REPETITIONS, RUNS, m) for m in GRIDS)
    yield ["Kolmogorov distance", *map(cells.mean, distances)]
