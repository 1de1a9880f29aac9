"""The procedure of Zhu and Sudret (2023), with the defaults of UQLab 2.1.

The mean is fitted once, on a sparse basis. Each total degree then adds all its terms in the latent
variable, and is scored on held-out runs, at the σ that suits it best. A term's *order* is its
degree in that variable. See ``docs/methods/spce.md``.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.expansions import Expansion
from uqplugins.chaos.indices import MAX_TERMS, hyperbolic, hyperbolic_size
from uqplugins.chaos.latent import FINEST_LEVEL, gauss_rule
from uqplugins.chaos.least_angle import sparse_least_squares
from uqplugins.chaos.least_squares import Regression, least_squares
from uqplugins.chaos.projection import root_mean_square
from uqplugins.chaos.stochastic import StochasticExpansion, amplitudes_of
from uqplugins.chaos.term_space import TermSpace
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.basis_choice import BasisRequest
from uqplugins.emulators.location_scale.rounding import is_rounding
from uqplugins.emulators.spce.model import ChaosModel, model_of
from uqplugins.emulators.spce.truncation import highest_orders
from uqplugins.emulators.spce.walk import Step, best_step, maximise
from uqplugins.laws.warps import Warp
from uqplugins.solvers.stochastic_chaos.likelihood import ChaosLikelihood

# UQLab's defaults.
_DEGREES = range(1, 6)
_FITTING_LEVEL = 100
_FOLDS_UP_TO = {200: 10, 1000: 5, np.inf: 3}  # By the number of runs.

_LEAST_FITTING_WEIGHT = 1e-16  # A lighter node adds only rounding to the rule.
_MOST_CANDIDATE_VALUES = 5e7  # Of the terms among which LARS chooses, at the runs: 400 MB.
_LEAST_FREE_SHARE = 1e-9  # A floor on 1 - leverage, for a run that the mean interpolates.


class _Terms(NamedTuple):
    """Terms by rising order: their degrees in the inputs, and their orders."""

    indices: Ints
    orders: Ints


class _Trial(NamedTuple):
    """One truncation under one latent law, at its best σ."""

    latent: str
    terms: _Terms
    likelihood: ChaosLikelihood
    step: Step


@dataclass(frozen=True, eq=False)
class _Problem:
    """What all the trials share. ``residuals`` are the mean's, over its leave-one-out error."""

    space: TermSpace
    request: BasisRequest
    mean: Regression
    residuals: Floats
    weights: Floats
    folds: Ints

    def best_trial(self, latent: str, rng: np.random.Generator) -> _Trial:
        """Raise the degree until it brings no gain, or has more terms than there are runs."""
        first, *others = _DEGREES if self.request.degree is None else [self.request.degree]
        best = self._trial(latent, self._terms(first), rng)
        for degree in others:
            terms = self._terms(degree)
            if len(terms.orders) > len(self.residuals):
                break
            trial = self._trial(latent, terms, rng)
            if trial.step.score <= best.step.score:
                break
            best = trial
        return best

    def _terms(self, degree: int) -> _Terms:
        """Return the mean's terms, and all those of this degree that hold the latent variable."""
        if self.space.growing:
            factors = _within_families(self.space, degree - 1)
            request = BasisRequest(degree)
        else:  # A user's own basis is multiplied by every order.
            factors = self.space.basis_indices
            request = self.request
        tops = highest_orders(self.space.prior_indices(factors), request, otherwise=degree)
        below, chosen = np.nonzero(np.arange(tops.max())[:, None] < tops)
        orders = np.r_[np.zeros(len(self.mean.indices), np.int64), below + 1]
        return _Terms(np.r_[self.mean.indices, factors[chosen]], orders)

    def _trial(self, latent: str, terms: _Terms, rng: np.random.Generator) -> _Trial:
        """Start from the mean, and a random vector of length one: at zero there is no slope."""
        degree = int(terms.orders[-1])
        rule = gauss_rule(latent, _FITTING_LEVEL, degree, _LEAST_FITTING_WEIGHT)
        columns = self.space.columns(terms.indices)
        likelihood = ChaosLikelihood(self.residuals, self.weights, columns, terms.orders, rule)
        direction = rng.standard_normal(np.count_nonzero(terms.orders))
        start = np.r_[np.zeros(len(self.mean.indices)), direction / np.linalg.norm(direction)]
        step = best_step(likelihood, gauss_rule(latent, FINEST_LEVEL, degree), self.folds, start)
        return _Trial(latent, terms, likelihood, step)


def fit_published(
    space: TermSpace,
    request: BasisRequest,
    latents: tuple[str, ...],
    runs: Runs,
    rng: np.random.Generator,
) -> ChaosModel:
    """Return the fit of the best held-out score, among the degrees and the ``latents``."""
    weights = runs.effective_weights()
    warp = _standardising(runs.y, weights)
    y = warp.to_latent(runs.y)
    mean = _fit_mean(space, request, y, weights)
    mean_alone = (Expansion(space.to_basis(mean.indices), mean.coefficients),)
    expansion = StochasticExpansion(warp.centre, warp.spread, mean_alone, latents[0], sigma=0.0)
    if is_rounding(y - mean.fitted, warp):
        return model_of(expansion, runs)

    error = _leave_one_out_error(space.columns(mean.indices), y - mean.fitted, weights)
    fold_count = next(count for most, count in _FOLDS_UP_TO.items() if len(runs) <= most)
    folds = runs.folds(min(fold_count, len(runs)))
    problem = _Problem(space, request, mean, (y - mean.fitted) / error, weights, folds)
    trials = [problem.best_trial(latent, rng) for latent in latents]
    best = max(trials, key=lambda trial: trial.step.score)

    # Z and -Z give the same law, so the folds' coefficients cannot be averaged: one is the start.
    maximum = maximise(best.likelihood, best.step.log_sigma, best.step.by_fold[0])
    coefficients = error * maximum.coefficients
    coefficients[: len(mean.indices)] += mean.coefficients
    expansion = replace(
        expansion,
        amplitudes=amplitudes_of(space, best.terms.indices, best.terms.orders, coefficients),
        latent=best.latent,
        sigma=error * float(np.exp(best.step.log_sigma)),
    )
    return model_of(expansion, runs, maximum.converged)


def _standardising(y: Floats, weights: Floats) -> Warp:
    """Return the affine map from outputs of mean zero and variance one, unless they are equal."""
    if np.ptp(y) == 0:
        return Warp(float(y[0]), float(abs(y[0])) or 1.0)
    centre = np.average(y, weights=weights)
    return Warp(float(centre), root_mean_square(y - centre, weights))


def _fit_mean(space: TermSpace, request: BasisRequest, y: Floats, weights: Floats) -> Regression:
    """Fit the mean by LARS, over the degrees that are not too large; or on a user's own basis."""
    if request.basis is not None:
        return least_squares(space, space.basis_indices, y, weights)
    if not space.growing:
        return sparse_least_squares(space, [space.basis_indices], y, weights)
    most_terms = min(MAX_TERMS, _MOST_CANDIDATE_VALUES / len(y))
    dimension = len(space.degrees)
    degrees = [p for p in _DEGREES if p == 1 or hyperbolic_size(dimension, p) <= most_terms]
    return sparse_least_squares(space, [_within_families(space, p) for p in degrees], y, weights)


def _within_families(space: TermSpace, degree: int) -> Ints:
    """Return the terms up to a total degree, less those that an input has too few values for."""
    indices = hyperbolic(len(space.degrees), degree)
    return indices[np.all(indices <= space.degrees, axis=1)]


def _leave_one_out_error(columns: Floats, residuals: Floats, weights: Floats) -> float:
    """Return the root mean square of ``residual / (1 - leverage)``."""
    orthonormal, _ = np.linalg.qr((columns * np.sqrt(weights)).T)
    free_shares = np.maximum(1 - np.sum(orthonormal**2, axis=1), _LEAST_FREE_SHARE)
    return root_mean_square(residuals / free_shares, weights)
