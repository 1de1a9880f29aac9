"""The study of Zhu and Sudret (2021), with the published recipe, ours, and its kernel estimator."""

from typing import NamedTuple

import numpy as np
from scipy import special

import uqplugins as uq
from benchmarks.accuracy_measure import LEVELS, error, reference, training_runs
from benchmarks.fitters import FITTERS
from benchmarks.harness import cells
from benchmarks.harness.repeating import repeat
from benchmarks.harness.sizes import QUICK, sized, some
from benchmarks.harness.tables import Rows, table
from benchmarks.peers.kernel_density import kernel_estimator
from uqplugins import problems
from uqplugins.aliases import Floats

EXAMPLES = ("black_scholes", "heteroskedastic5", "asian_option", "sir")
SIZES = (250, 500, 1000, 2000, 4000)
DESIGNS = 20
REPLICATIONS = (5, 10, 25, 50)
KERNEL, PUBLISHED = "Kernel", "Published GLaM"
METHODS = {KERNEL: kernel_estimator, PUBLISHED: FITTERS[PUBLISHED], "GLaM": FITTERS["GLaM"]}

_STRIKE = 1.0
_OVER = f"{DESIGNS} designs"
_SIZES = [f"{runs:,}" for runs in SIZES]


class Errors(NamedTuple):
    """The error of the law (equation 21), and those of two of its summaries (equation 24)."""

    law: Floats
    mean: Floats
    payoff: Floats  # It has a meaning for the Asian option alone.


def _unexplained(found: Floats, exact: Floats) -> float:
    return float(np.mean((found - exact) ** 2) / exact.var())


def design_errors(method: str, name: str, runs: int, seed: int) -> list[float]:
    """Fit one design, and return the fields of `Errors`."""
    points, truth = reference(name)
    model = METHODS[method](getattr(problems, name).inputs, *training_runs(name, runs, seed))
    both = np.array([model.quantile(points, LEVELS), truth])
    payoffs = np.maximum(both - _STRIKE, 0).mean(axis=2)
    return [error(*both), _unexplained(*both.mean(axis=2)), _unexplained(*payoffs)]


def _errors(method: str, name: str, runs: int) -> Errors:
    if QUICK:
        name, runs = EXAMPLES[0], 30
    reference(name)  # Once, before the workers are forked.
    return Errors(*repeat(design_errors, DESIGNS, method, name, runs).T)


def oracle_error(name: str) -> float:
    """Return the error of normal laws with the true means and variances."""
    _, truth = reference(name)
    normal = truth.mean(axis=1)[:, None] + truth.std(axis=1)[:, None] * special.ndtri(LEVELS)
    return error(normal, truth)


@table("Problem", "Method", *_SIZES, over=_OVER)
def convergence() -> Rows:
    """Yield the mean errors of each example and method."""
    for name in some(EXAMPLES):
        yield [name, "Oracle normal", *[f"{oracle_error(name):.3f}"] * len(SIZES)]
        for method in METHODS:
            errors = (_errors(method, name, runs).law for runs in some(SIZES))
            yield [name, method, *map(cells.mean, errors)]


@table("Quantity", "Method", *_SIZES, over=f"The same {_OVER}")
def summaries() -> Rows:
    """Yield the share of each summary's variance that the emulator leaves unexplained."""
    for name, summary in some([("asian_option", "payoff"), ("sir", "mean")]):
        for method in some(METHODS):
            errors = (getattr(_errors(method, name, runs), summary) for runs in some(SIZES))
            yield [f"{name}: {summary}", method, *map(cells.mean, errors)]


def replicated_error(name: str, replications: int, runs: int, seed: int) -> float:
    """Return the published recipe's error when the runs are spent on fewer sites."""
    problem = getattr(problems, name)
    rng = np.random.default_rng([seed, runs, replications])
    X = np.repeat(uq.design(problem.inputs, runs // replications, rng=rng), replications, axis=0)
    model = METHODS[PUBLISHED](problem.inputs, X, problem(X, rng))
    points, truth = reference(name)
    return error(model.quantile(points, LEVELS), truth)


@table("Problem", "Runs at a site", *_SIZES, over=_OVER)
def replications() -> Rows:
    """Yield the mean errors of the two analytical examples."""
    for name in some(EXAMPLES[:2]):
        for count in some(REPLICATIONS):
            sizes = sized(SIZES, [50])
            errors = (repeat(replicated_error, DESIGNS, name, count, runs) for runs in sizes)
            yield [name, count, *map(cells.mean, errors)]


def coefficients(name: str, runs: int, seed: int) -> int:
    """Count the published recipe's coefficients on one design."""
    model = METHODS[PUBLISHED](getattr(problems, name).inputs, *training_runs(name, runs, seed))
    (link,) = model.fitted_model.chain.links
    expansions = [link.location, *(part.expansion for part in (link.scale, *link.shapes))]
    return sum(np.count_nonzero(expansion.coefficients) for expansion in expansions)


@table("Example", "Figure of the published recipe", "The paper", "Ours", over=f"The same {_OVER}")
def claims() -> Rows:
    """Yield each comparison that the paper states in words. Its other results are plots."""
    stock, five, asian, sir = EXAMPLES

    def over_oracle(name: str, runs: int) -> str:
        return cells.mean(_errors(PUBLISHED, name, runs).law / oracle_error(sized(name, stock)))

    def over_kernel(name: str, runs: int, of: str = "law", kernels_runs: int = 0) -> str:
        ours = _errors(PUBLISHED, name, runs)
        kernels = _errors(KERNEL, name, kernels_runs or runs)
        return cells.ratio_of_means(getattr(ours, of), getattr(kernels, of))

    yield [stock, "Error over the oracle's, at 500 runs", "Below 1", over_oracle(stock, 500)]
    against_more = over_kernel(stock, 1000, kernels_runs=4000)
    yield [stock, "Error at 1,000 runs, over the kernel's at 4,000", "At most 1", against_more]
    counts = repeat(coefficients, DESIGNS, five, sized(250, 30))
    yield [five, "Coefficients at 250 runs", "19 to 39", f"{min(counts):.0f} to {max(counts):.0f}"]
    yield [five, "Error over the kernel's, at 250 runs", "Near 1", over_kernel(five, 250)]
    yield [five, "The same at 500 runs", "Below 1", over_kernel(five, 500)]
    yield [asian, "Error over the oracle's, at 1,000 runs", "Near 1", over_oracle(asian, 1000)]
    yield [asian, "Error over the kernel's, at 2,000 runs", "Near 0.5", over_kernel(asian, 2000)]
    of_payoff = over_kernel(asian, 4000, of="payoff")
    yield [asian, "The payoff's error over the kernel's, at 4,000 runs", "0.5", of_payoff]
    yield [sir, "Error over the oracle's, at 4,000 runs", "Below 1", over_oracle(sir, 4000)]
    apart = _errors(PUBLISHED, sir, 500).law.max() / _errors(KERNEL, sir, 500).law.min()
    yield [sir, "Largest error over the kernel's least, at 500 runs", "Below 1", apart]
    of_mean = over_kernel(sir, 1000, of="mean", kernels_runs=4000)
    yield [sir, "The mean's error at 1,000 runs, over the kernel's at 4,000", "Near 1", of_mean]
