"""A peer: the mixture of normal experts that a user might write, fitted by plain EM.

Each expert has a polynomial mean and a linear log scale, and the gates are a softmax of planes.
The number of experts and the degree are chosen by the Bayesian information criterion (BIC).
"""

from itertools import product
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats
from sklearn.preprocessing import PolynomialFeatures

from uqplugins.aliases import Floats

_EXPERT_COUNTS = (2, 3)
_DEGREES = (1, 2, 3, 4, 5)
_STARTS = 3
_ROUNDS = 150
_RIDGE = 1e-6
_LOG_SCALES = (np.log(1e-3), np.log(10))  # Limits, in deviations of the output.
_BISECTIONS = 50


class Experts(NamedTuple):
    """Coefficients, one column an expert."""

    gates: Floats
    means: Floats
    log_scales: Floats


class Components(NamedTuple):
    """The experts' laws, each of shape (rows, experts)."""

    log_weights: Floats
    means: Floats
    scales: Floats


def _components(experts: Experts, terms: Floats) -> Components:
    plane = terms[:, : len(experts.gates)]
    return Components(
        log_weights=special.log_softmax(plane @ experts.gates, axis=1),
        means=terms @ experts.means,
        scales=np.exp(np.clip(plane @ experts.log_scales, *_LOG_SCALES)),
    )


def _log_joint(laws: Components, y: Floats) -> Floats:
    """Return the log of each expert's weight times its density at each run."""
    return laws.log_weights + stats.norm.logpdf(y[:, None], laws.means, laws.scales)


def _regress(terms: Floats, target: Floats, weights: Floats) -> Floats:
    weighted = terms.T * weights
    return np.linalg.solve(weighted @ terms + _RIDGE * np.eye(terms.shape[1]), weighted @ target)


def _improved(experts: Experts, terms: Floats, y: Floats, shares: Floats) -> Experts:
    """Take the M step, given the experts' ``shares`` of each run.

    The means get weighted least squares, and the log scales one step of Fisher's scoring. The
    gates get one step with Böhning's bound of 1/2 on the curvature.
    """
    plane = terms[:, : len(experts.gates)]
    laws = _components(experts, terms)
    means = experts.means.copy()
    log_scales = experts.log_scales.copy()
    for k, (share, scale) in enumerate(zip(shares.T, laws.scales.T, strict=True)):
        means[:, k] = _regress(terms, y, share / scale**2)
        squares = ((y - terms @ means[:, k]) / scale) ** 2
        log_scales[:, k] += np.clip(_regress(plane, (squares - 1) / 2, share), -1, 1)
    surplus = shares - np.exp(laws.log_weights)
    gates = experts.gates + 2 * _regress(plane, surplus, np.ones(len(y)))
    return Experts(gates, means, log_scales)


def _fitted(terms: Floats, plane_size: int, y: Floats, shares: Floats) -> Experts:
    count = shares.shape[1]
    flat = np.zeros((plane_size, count))
    experts = Experts(gates=flat, means=np.zeros((terms.shape[1], count)), log_scales=flat)
    for _ in range(_ROUNDS):
        experts = _improved(experts, terms, y, shares)
        shares = special.softmax(_log_joint(_components(experts, terms), y), axis=1)
    return experts


def _bic(experts: Experts, terms: Floats, y: Floats) -> float:
    log_likelihood = special.logsumexp(_log_joint(_components(experts, terms), y), axis=1).sum()
    free = sum(part.size for part in experts) - len(experts.gates)  # One gate is redundant.
    return float(free * np.log(len(y)) - 2 * log_likelihood)


def _quantiles(laws: Components, levels: Floats) -> Floats:
    """Bisect the mixture's CDF, between the least and the greatest of its experts' quantiles."""
    means = laws.means[..., None]
    scales = laws.scales[..., None]
    weights = np.exp(laws.log_weights)[..., None]
    by_expert = means + scales * special.ndtri(levels)
    low = by_expert.min(axis=1)
    high = by_expert.max(axis=1)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        cdf = np.sum(weights * special.ndtr((middle[:, None] - means) / scales), axis=1)
        low = np.where(cdf < levels, middle, low)
        high = np.where(cdf < levels, high, middle)
    return high


def plain_mixture(inputs: Any, X: Floats, y: Floats) -> SimpleNamespace:
    """Fit every size and degree from a few starts, and keep the fit of least BIC.

    The first start splits the runs by their outputs. The others share them out at random.
    """

    def terms_at(points: Floats, degree: int) -> Floats:
        return PolynomialFeatures(degree).fit_transform((points - X.mean(axis=0)) / X.std(axis=0))

    rng = np.random.default_rng(0)
    standard = (y - y.mean()) / y.std()
    ranks = stats.rankdata(y, "ordinal") - 1
    fits = []
    for count, degree, start in product(_EXPERT_COUNTS, _DEGREES, range(_STARTS)):
        terms = terms_at(X, degree)
        by_output = np.eye(count)[ranks * count // len(y)]
        shares = by_output if start == 0 else rng.dirichlet(np.ones(count), len(y))
        experts = _fitted(terms, X.shape[1] + 1, standard, shares)
        fits.append((_bic(experts, terms, standard), degree, experts))
    _, best_degree, best = min(fits, key=lambda fit: fit[0])

    def quantile(points: Floats, levels: Floats) -> Floats:
        laws = _components(best, terms_at(points, best_degree))
        return y.mean() + y.std() * _quantiles(laws, levels)

    return SimpleNamespace(quantile=quantile)
