"""GLaM on hard outputs, and its constrained search beside CMA-ES."""

import warnings
from typing import Any

import numpy as np
from scipy import stats

import uqplugins as uq
from benchmarks.accuracy_measure import training_runs
from benchmarks.harness import cells
from benchmarks.harness.repeating import repeat
from benchmarks.harness.sizes import sized, some
from benchmarks.harness.tables import Rows, table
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
    X, y = training_runs(name, sized(round(50 * 80 ** rng.random()), 50), seed)
    y = SPOILERS[spoiler]((X[:, 0] - X[:, 0].min()) / np.ptp(X[:, 0]), y, rng)
    return getattr(problems, name).inputs, X, y


def stress(recipe: str, spoiler: str, seed: int) -> list[bool]:
    """Tell whether a fit failed, did not converge, or reported a misfit."""
    inputs, X, y = spoilt_runs(spoiler, seed)
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            model = uq.GLaM(inputs, recipe=recipe).fit(X, y)
        except (ValueError, ArithmeticError):
            return [True, False, False]
        law = model.distribution(X)
        sound = np.isfinite([law.logpdf(y), law.mean(), law.ppf(0.01), law.ppf(0.99)]).all()
    kinds = {warning.category for warning in caught}
    return [not sound or RuntimeWarning in kinds, not model.converged, uq.MisfitWarning in kinds]


_FITS = 170


@table("Outputs", "Default", "Published", over=f"{_FITS} fits for each kind of output")
def hard_outputs() -> Rows:
    """Yield the counts of `stress`, for both recipes."""
    for spoiler in some(SPOILERS):
        counts = (repeat(stress, _FITS, recipe, spoiler) for recipe in ("default", "published"))
        yield [spoiler, *(" / ".join(f"{n:.0f}" for n in each.sum(axis=0)) for each in counts)]


_NOISES = {
    "uniform": stats.uniform(),
    "U-shaped": stats.beta(0.7, 0.7),
    "exponential": stats.expon(),
}
_SAMPLES = 10
_SAMPLE_SIZE = 300
_EVALUATIONS = sized(6000, 20)
_OUTSIDE = 1e9  # The loss of a law that leaves a run outside its support.


def gain_over_cma(noise: str, seed: int) -> float:
    """Return our log likelihood less that of CMA-ES, from one start, where the edge binds."""
    import cma

    x = np.random.default_rng(seed).uniform(-1, 1, _SAMPLE_SIZE)
    y = x + _NOISES[noise].rvs(_SAMPLE_SIZE, random_state=seed)
    ones = np.ones(_SAMPLE_SIZE)
    line, constant = Block(np.array([ones, x])), Block(ones[None])
    likelihood = LambdaLikelihood(y, ones, [line, line, constant, constant])

    def loss(coefficients: Floats) -> float:
        return min(-likelihood.evaluate(coefficients, 0.0)[0], _OUTSIDE)

    start = [np.array([0.5, 1.0]), np.array([1.0, 0.0]), np.zeros(1), np.zeros(1)]
    ours = likelihood.maximise_within_support(start).coefficients
    options = {"seed": seed + 1, "verbose": -9, "maxfevals": _EVALUATIONS}
    search = cma.CMAEvolutionStrategy(np.concatenate(start), 0.1, options)
    return search.optimize(loss).result.fbest - loss(np.concatenate(ours))


@table("Noise", "Least", "Median", "Most", over=f"{_SAMPLES} samples of {_SAMPLE_SIZE} runs")
def against_cma() -> Rows:
    """Yield our gain of log likelihood."""
    for noise in some(_NOISES):
        gains = repeat(gain_over_cma, _SAMPLES, noise)
        yield [noise, gains.min(), cells.median(gains), gains.max()]
