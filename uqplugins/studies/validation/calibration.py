"""Four tests of whether predicted laws agree with runs that they were not fitted to.

A run's PIT is its level under its predicted law, randomised at atoms. If the laws are exact, the
PITs are uniform, and independent of the inputs. The tests look at their shape, at their tails, and
at trends of their location and spread in the inputs.

Even a right emulator errs by its own sampling error, which multiplies the variance of each
statistic by an ``inflation`` factor. So n runs count as n / inflation, as under a design effect in
a survey. See "Validation" in ``docs/methods/studies.md``.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.chaos.term_space import TermSpace
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.basis_choice import usable_families
from uqplugins.emulators.core.categories import with_indicators
from uqplugins.solvers.whitening import whiten

TAIL_LEVELS = (0.001, 0.01, 0.05)
_FARTHEST_SCORE = 3.5  # Φ⁻¹(PIT) is clipped here, so that one outlier cannot make a trend.
# Empirical choices: more terms find more kinds of trend, but each kind with less power.
_RUNS_PER_TERM = 15
_FEWEST_TERMS = 3
_MOST_TERMS = 40
_REDUNDANT = 1e-7  # A term is dropped if earlier ones explain all but this share of its norm.


class Check(NamedTuple):
    """One test, and what its failure means."""

    name: str
    p_value: float
    fault: str


def run_checks(pit: Floats, runs: Runs, inflation: float) -> list[Check]:
    """Return the four tests of ``pit``, which has one value for each of the runs."""
    weights = runs.effective_weights()  # They add up to the effective number of runs.
    size = weights.sum() / inflation
    shape = shape_p_value(pit, weights, size)
    tails = tails_p_value(pit, weights, size)

    # A wrong location shifts the normal scores, and a wrong spread changes their size.
    scores = np.clip(special.ndtri(pit), -_FARTHEST_SCORE, _FARTHEST_SCORE)
    terms = _lowest_polynomials(runs)
    location = trend_p_value(scores, terms, weights, inflation)
    spread = trend_p_value(np.abs(scores), terms, weights, inflation)
    return [
        Check("shape", shape, "the law's shape is off"),
        Check("tails", tails, "a tail is too heavy or too light"),
        Check("location", location, "the location misses a trend in the inputs"),
        Check("spread", spread, "the spread misses a trend in the inputs"),
    ]


def shape_p_value(pit: Floats, weights: Floats, size: float) -> float:
    """Return the p-value of Kolmogorov and Smirnov's test of uniformity, as for ``size`` runs."""
    from scipy import stats

    order = np.argsort(pit)
    # The empirical CDF is furthest from the diagonal just after one of its steps, or just before.
    after_step = np.cumsum(weights[order]) / weights.sum()
    before_step = np.r_[0, after_step[:-1]]
    distance = np.maximum(after_step - pit[order], pit[order] - before_step).max()
    return float(stats.kstwo.sf(distance, max(round(size), 1)))


def tails_p_value(pit: Floats, weights: Floats, size: float) -> float:
    """Return one p-value, by Bonferroni's rule, for the counts beyond each level in each tail.

    Each count is tested as binomial, among ``size`` runs.
    """
    p_values = []
    for level in TAIL_LEVELS:
        for tail_probability in (pit, 1 - pit):
            share = np.average(tail_probability < level, weights=weights)
            p_values.append(_binomial_p_value(share * size, size, level))
    return min(len(p_values) * min(p_values), 1.0)


def _binomial_p_value(count: float, size: float, probability: float) -> float:
    """Return twice the smaller tail of a binomial count K; it may exceed one.

    By ``P(K >= k) = I_p(k, n - k + 1)``, the incomplete beta function, neither k nor n need be
    whole.
    """
    at_least = special.betainc(count, size - count + 1, probability) if count > 0 else 1.0
    at_most = special.betaincc(count + 1, size - count, probability) if count < size else 1.0
    return float(2 * min(at_least, at_most))


def trend_p_value(signal: Floats, terms: Floats, weights: Floats, inflation: float) -> float:
    """Return the p-value of the F test of a weighted regression of ``signal`` (n,) on ``terms``.

    ``terms`` (n, columns) holds the constant. With k other independent columns,

        F = (explained sum of squares / k) / (residual sum of squares / (n - k - 1)) / inflation.
    """
    size = len(signal)
    roots = np.sqrt(weights)
    response = roots * (signal - np.average(signal, weights=weights))
    matrix = terms * roots[:, None]
    # Whitened columns are orthogonal with a mean square of one, and so of norm sqrt(size).
    orthonormal = matrix @ whiten(matrix, _REDUNDANT).transform / np.sqrt(size)

    explained = float(np.sum((response @ orthonormal) ** 2))
    residual = response @ response - explained
    trend_degrees = orthonormal.shape[1] - 1
    residual_degrees = size - trend_degrees - 1
    if trend_degrees < 1 or residual_degrees < 1 or residual <= 0:  # There is nothing to test.
        return 1.0
    ratio = (explained / trend_degrees) / (residual / residual_degrees)
    return float(special.fdtrc(trend_degrees, residual_degrees, ratio / inflation))


def _lowest_polynomials(runs: Runs) -> Floats:
    """Return the lowest polynomials of the inputs (runs, terms), as many as the runs can test.

    The constant and the linear terms are always among them. The emulator's predictions are not: in
    cross-validation, a fold's are fitted to the other folds, and so are negatively correlated with
    its own runs, which would pass for a trend.
    """
    runs = with_indicators(runs)  # The order of a category's codes means nothing.
    families = usable_families(runs, law=None, notes=[])
    space = TermSpace(families, runs.X, growing=True)
    count = int(np.clip(len(runs) // _RUNS_PER_TERM, _FEWEST_TERMS, _MOST_TERMS))
    return space.columns(space.likeliest_terms(count)).T
