"""The published choice of σ: walk it down, and score each step on held-out runs.

The likelihood can grow without bound as σ falls, so it cannot choose σ itself. The outputs here are
the mean's residuals, in units of its leave-one-out error, and so σ starts at 1.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.progress import tick
from uqplugins.solvers.stochastic_chaos.bayesian_search import next_trial
from uqplugins.solvers.stochastic_chaos.likelihood import ChaosLikelihood, LatentRule

# UQLab's defaults.
_LOG_SIGMAS = np.linspace(0.0, -np.log(10), 10)
_STEPS_WITHOUT_GAIN = 3
_BAYESIAN_STEPS = 10

_LEAST_EXPECTED_GAIN = 0.01  # Of held-out log likelihood, for another Bayesian step.
_FLAT_SLOPE = 1e-4  # Of the mean log likelihood, in any coefficient.
_MOST_ITERATIONS = 2000


class Maximum(NamedTuple):
    """The likeliest coefficients at one σ."""

    coefficients: Floats
    converged: bool


class Step(NamedTuple):
    """One σ, its held-out log likelihood, and the coefficients that each fold's fit reached."""

    log_sigma: float
    score: float
    by_fold: list[Floats]


def maximise(likelihood: ChaosLikelihood, log_sigma: float, start: Floats) -> Maximum:
    """Maximise the likelihood in the coefficients alone, by BFGS."""
    from scipy import optimize

    total = likelihood.weights.sum()

    def loss(coefficients: Floats) -> tuple[float, Floats]:
        value, gradient = likelihood.value_and_gradient(np.append(coefficients, log_sigma))
        return -value / total, -gradient / total

    options = {"gtol": _FLAT_SLOPE, "maxiter": _MOST_ITERATIONS}
    found = optimize.minimize(loss, start, jac=True, method="BFGS", options=options)
    tick()
    return Maximum(found.x, bool(found.success))


def best_step(
    likelihood: ChaosLikelihood, scoring_rule: LatentRule, folds: Ints, start: Floats
) -> Step:
    """Return the σ of the best held-out score, given each run's fold and the first coefficients."""
    scoring = replace(likelihood, rule=scoring_rule)
    training = [likelihood.take(np.flatnonzero(folds != fold)) for fold in np.unique(folds)]
    held_out = [scoring.take(np.flatnonzero(folds == fold)) for fold in np.unique(folds)]

    def step_at(log_sigma: float, starts: list[Floats]) -> Step:
        pairs = zip(training, starts, strict=True)
        by_fold = [maximise(runs, log_sigma, first).coefficients for runs, first in pairs]
        fits = zip(held_out, by_fold, strict=True)
        score = sum(runs.value(np.append(fit, log_sigma)) for runs, fit in fits)
        return Step(log_sigma, score, by_fold)

    steps: list[Step] = []
    for log_sigma in _LOG_SIGMAS:
        steps.append(step_at(log_sigma, steps[-1].by_fold if steps else [start] * len(training)))
        since_best = len(steps) - 1 - np.argmax([step.score for step in steps])
        if since_best == _STEPS_WITHOUT_GAIN:
            break

    for _ in range(_BAYESIAN_STEPS):
        tried = np.array([step.log_sigma for step in steps])
        trial = next_trial(tried, np.array([step.score for step in steps]), _LEAST_EXPECTED_GAIN)
        if trial is None:
            break
        nearest = steps[np.abs(tried - trial).argmin()]
        steps.append(step_at(trial, nearest.by_fold))
    return max(steps, key=lambda step: step.score)
