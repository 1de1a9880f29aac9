"""GLaM's speed, its robustness, and its constrained search beside CMA-ES."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import uqplugins as uq
from benchmarks.accuracy_measure import training_runs
from benchmarks.measuring import best_times, print_table, repeat
from benchmarks.peers import boosting
from uqplugins import problems
from uqplugins.aliases import Floats
from uqplugins.solvers.lambda_law.likelihood import Block, LambdaLikelihood

PROBLEMS = ["black_scholes", "heteroskedastic5", "normal_linear", "asian_option", "sir"]
SPOILERS = {
    "none": lambda x, y, rng: y,
    "bounded": lambda x, y, rng: rng.beta(1 + x, 1),
    "U-shaped": lambda x, y, rng: x + rng.beta(0.5, 0.5, len(x)),
    "integer": lambda x, y, rng: np.round(3 * y / y.std()),
    "nearly noiseless": lambda x, y, rng: np.exp(x) + 1e-7 * y / y.std(),
    "gross outlier": lambda x, y, rng: y + 1e5 * y.std() * (np.arange(len(y)) == 7),
}


def spoilt_runs(spoiler: str, seed: int) -> tuple[Any, Floats, Floats]:
    """Return a problem's input law, and 50 to 4,000 of its runs with their outputs spoilt."""
    rng, name = np.random.default_rng(seed), PROBLEMS[seed % len(PROBLEMS)]
    X, y = training_runs(name, round(50 * 80 ** rng.random()), seed)
    y = SPOILERS[spoiler]((X[:, 0] - X[:, 0].min()) / np.ptp(X[:, 0]), y, rng)
    return getattr(problems, name).inputs, X, y


def stress(recipe: str, spoiler: str, seed: int) -> list[bool]:
    """Tell whether a fit failed, did not converge, or reported a misfit."""
    inputs, X, y = spoilt_runs(spoiler, seed)
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = uq.GLaM(inputs, recipe=recipe).fit(X, y)
        law = model.distribution(X)
        sound = np.isfinite([law.logpdf(y), law.mean(), law.ppf(0.01), law.ppf(0.99)]).all()
    kinds = {warning.category for warning in caught}
    return [not sound or RuntimeWarning in kinds, not model.converged, uq.MisfitWarning in kinds]


def speeds() -> Iterator[list[Any]]:
    """Yield each timing beside its peer's."""
    fit = uq.GLaM(problems.heteroskedastic5.inputs).fit
    small, large = (training_runs("heteroskedastic5", runs, 0) for runs in (4000, 40_000))
    y = stats.tukeylambda(0.14).rvs(10**6, random_state=0)
    pairs = {
        "Fit of heteroskedastic5 at 4,000 runs; NGBoost": (
            partial(fit, *small),
            partial(boosting, None, *small),
        ),
        "The same fit; ours at 40,000 runs": (partial(fit, *small), partial(fit, *large)),
        "CDF at 1e6 points; scipy's tukeylambda": (
            partial(uq.GeneralizedLambda(0, 1, 0.14, 0.14).cdf, y),
            partial(stats.tukeylambda.cdf, y, 0.14),
        ),
    }
    for label, jobs in pairs.items():
        ours, other = best_times(*jobs, repeats=3)
        yield [label, ours, other, f"{other / ours:.1f}x"]


def gain_over_cma(noise: Any, seed: int) -> float:
    """Return our log likelihood less that of CMA-ES, from one start, where the edge binds."""
    import cma

    x = np.random.default_rng(seed).uniform(-1, 1, 300)
    line, constant = Block(np.array([np.ones(300), x])), Block(np.ones((1, 300)))
    likelihood = LambdaLikelihood(
        x + noise.rvs(300, random_state=seed), np.ones(300), [line, line, constant, constant]
    )
    start = [np.array([0.5, 1.0]), np.array([1.0, 0.0]), np.zeros(1), np.zeros(1)]
    ours = likelihood.evaluate(
        np.concatenate(likelihood.maximise_within_support(start).coefficients), 0.0
    )[0]
    options = {"seed": seed + 1, "verbose": -9, "maxfevals": 6000}
    search = cma.CMAEvolutionStrategy(np.concatenate(start), 0.1, options)
    return (
        ours
        + search.optimize(lambda point: min(-likelihood.evaluate(point, 0.0)[0], 1e9)).result.fbest
    )


def run() -> None:
    """Print the tables."""
    print_table("GLaM's speed", ["Job; the other", "Ours, s", "The other, s", "Ratio"], speeds())
    rows = (
        [
            spoiler,
            *(
                " / ".join(map(str, repeat(stress, 170, recipe, spoiler).sum(axis=0)))
                for recipe in ("default", "published")
            ),
        ]
        for spoiler in SPOILERS
    )
    print_table(
        "GLaM on hard outputs: failed / not converged / misfit warned, of 170 fits",
        ["Outputs", "Default", "Published"],
        rows,
    )
    noises = {
        "uniform": stats.uniform(),
        "U-shaped": stats.beta(0.7, 0.7),
        "exponential": stats.expon(),
    }
    rows = (
        [label, *np.quantile(repeat(gain_over_cma, 10, noise), [0, 0.5, 1])]
        for label, noise in noises.items()
    )
    print_table(
        "Log likelihood of the barrier path less that of CMA-ES, 10 samples",
        ["Noise", "Least", "Median", "Most"],
        rows,
    )
