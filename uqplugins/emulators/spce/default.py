"""The default recipe: posterior modes under learnt priors, of which the evidence keeps one.

The *first stage* fits a location and a scale, and so finds the functions of the inputs that matter.
Several *candidates* start from it, and improve in *rounds*. The *evidence* is the log marginal
likelihood. An *amplitude* is the expansion that multiplies one polynomial of the latent variable.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.latent import fitting_rule
from uqplugins.chaos.priors import condition
from uqplugins.chaos.stochastic import StochasticExpansion, amplitudes_of
from uqplugins.chaos.term_space import TermSpace
from uqplugins.data.copies import output_has_atoms
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.basis_choice import BasisRequest
from uqplugins.emulators.location_scale.search import fit_location_scale
from uqplugins.emulators.location_scale.state import LocationScaleFit, Spaces
from uqplugins.emulators.spce.model import ChaosModel, model_of
from uqplugins.emulators.spce.pool import Pool, pool_after, positions_in
from uqplugins.emulators.spce.rounds import Candidate, after_round, curvature_at, without_terms
from uqplugins.emulators.spce.starts import latent_starts, normal_start
from uqplugins.emulators.spce.thin_runs import damped
from uqplugins.solvers.stochastic_chaos.likelihood import ChaosLikelihood
from uqplugins.solvers.stochastic_chaos.newton import climb

MOST_SEARCHED = 4000  # Runs on which the terms are chosen. All runs then set the coefficients.

# Empirical: they trade the time of a fit against the chance of missing a better one.
_MOST_ROUNDS = 8
_ROUNDS_FOR_ALL = 2  # After these, a candidate is dropped if its evidence trails the best by
_HOPELESS_LAG = 10.0  # this, and by what it gained in its last round.
_LEAST_GAIN = 0.5  # Of evidence in a round, for another to follow.
_LAST_STEPS = 200
_LAST_TOLERANCE = 1e-3  # Of log posterior.

_MOST_LOST_SHARE = 0.3  # Empirical. Of the variance that a candidate's mean explains.
_CLEAR_MARGIN = 8  # Over 2 log N, the largest of N squared scores. Noise passes it 1 time in 250.

# On atoms the likelihood rewards a narrow peak far more than a right mean. These empirical widths
# blur them: in the outputs' standard deviations, and in the residuals'.
_DITHER = 0.5
_SIGMA_SHARE_ON_ATOMS = 0.6


class DefaultFit(NamedTuple):
    """The fitted polynomials, and the same with damping where the runs are thin."""

    plain: ChaosModel
    damped: ChaosModel


def fit_default(
    space: TermSpace, request: BasisRequest, latents: tuple[str, ...], runs: Runs, seen: Runs
) -> DefaultFit:
    """Choose terms of ``space`` on the runs ``seen``, and fit them to all the ``runs``."""

    def first_stage_of(y: Floats) -> LocationScaleFit:
        weights = seen.effective_weights()
        return fit_location_scale(Spaces(space, space), y, weights, all_outputs=y, may_warp=False)

    first_stage = first_stage_of(seen.y)
    warp = first_stage.warp
    if first_stage.noiseless:
        mean = first_stage.location.expansion()
        exact = StochasticExpansion(warp.centre, warp.spread, (mean,), latents[0], sigma=0.0)
        model = model_of(exact, runs)
        return DefaultFit(plain=model, damped=model)
    if output_has_atoms(seen):
        first_stage = first_stage_of(_dithered(seen.y))
        pool = replace(pool_after(first_stage, seen.y, request), sigma_share=_SIGMA_SHARE_ON_ATOMS)
    else:
        pool = pool_after(first_stage, seen.y, request)
    best = _search(first_stage, pool, latents)
    if space.growing:
        best = _simplified(best)
    return _fit_to_all(best, first_stage, runs)


def _dithered(y: Floats) -> Floats:
    """Spread the tied outputs. Student's law would close in on them, and ignore the other runs."""
    _, value, counts = np.unique(y, return_inverse=True, return_counts=True)
    scores = np.random.default_rng(0).standard_normal(len(y))  # The same at each call.
    return y + _DITHER * y.std() * scores * (counts[value] > 1)


def _search(first_stage: LocationScaleFit, pool: Pool, latents: tuple[str, ...]) -> Candidate:
    """Improve all the candidates, drop the hopeless ones, and return the best."""
    normal = normal_start(pool, first_stage)
    running = [start for start in latent_starts(normal, first_stage) if start.latent in latents]
    best = after_round(after_round(normal), may_exchange=False)
    for number in range(1, _MOST_ROUNDS + 1):
        improved = [after_round(candidate) for candidate in running]
        gains = [new.evidence - old.evidence for new, old in zip(improved, running, strict=True)]
        eligible = [candidate for candidate in improved if not _loses_the_mean(candidate)]
        best = max([best, *eligible], key=lambda candidate: candidate.evidence)
        running = [
            candidate
            for candidate, gain in zip(improved, gains, strict=True)
            if number < _ROUNDS_FOR_ALL
            or (gain > _LEAST_GAIN and candidate.evidence + gain > best.evidence - _HOPELESS_LAG)
        ]
    return best


def _loses_the_mean(candidate: Candidate) -> bool:
    """Tell whether the residuals clearly follow some factor, by much beside the fitted mean.

    The likelihood may give up the mean for sharp modes, if only their weights vary with the inputs.
    Each factor's squared score is over its own empirical variance, and so suits any noise.
    """
    pool = candidate.pool
    means = candidate.means()
    products = pool.columns * (pool.weights * (pool.y - means))
    squared_scores = products.sum(axis=1) ** 2
    by_chance = 2 * np.log(len(products)) + _CLEAR_MARGIN
    is_clear = squared_scores > by_chance * np.sum(products**2, axis=1)
    lost = squared_scores[is_clear] / (pool.columns[is_clear] ** 2 @ pool.weights)
    explained = pool.weights @ (means - np.average(means, weights=pool.weights)) ** 2
    return bool(np.any(lost > _MOST_LOST_SHARE * explained))


def _simplified(best: Candidate) -> Candidate:
    """Drop each of some groups of terms in turn, if that raises the evidence.

    The learnt prior shrinks idle terms, but together they still add to the error.
    """
    pool = best.pool
    degrees = pool.indices[pool.factors].sum(axis=1)
    groups = [
        (pool.orders == 0) & (degrees > 1),  # The mean is then a plane,
        (pool.orders > 0) & (degrees > 1),  # and so are the other amplitudes;
        (pool.orders > 1) & (degrees > 0),  # only the first of these varies,
        pool.orders > 1,  # or is left at all.
    ]
    for group in groups:
        if group[best.terms].any():
            simpler = without_terms(best, group[best.terms])
            if simpler.evidence > best.evidence and not _loses_the_mean(simpler):
                best = simpler
    return best


class _Terms(NamedTuple):
    """Terms by rising order, with one entry of each array for each."""

    indices: Ints
    orders: Ints
    coefficients: Floats
    log_variance: Floats


def _fit_to_all(best: Candidate, first_stage: LocationScaleFit, runs: Runs) -> DefaultFit:
    """Climb to the mode on all the runs, and all the location's terms."""
    space = first_stage.location.space
    warp = first_stage.warp
    terms = _all_terms(best, first_stage)
    degree = int(terms.orders[-1])
    likelihood = ChaosLikelihood(
        y=warp.to_latent(runs.y),
        weights=runs.effective_weights(),
        columns=space.to_basis(terms.indices).matrix(runs.X).T,
        orders=terms.orders,
        rule=fitting_rule(best.latent, degree),
    )
    prior = best.prior()
    prior = prior._replace(
        precisions=np.exp(-terms.log_variance),
        centres=np.zeros(len(terms.orders)),
        barrier=prior.barrier * likelihood.weights.sum() / best.pool.weights.sum(),
    )
    start = np.r_[terms.coefficients, best.parameters[-1]]
    mode = climb(likelihood, prior, start, _LAST_STEPS, _LAST_TOLERANCE)

    amplitudes = amplitudes_of(space, terms.indices, terms.orders, mode.parameters[:-1])
    sigma = float(np.exp(mode.parameters[-1]))
    expansion = StochasticExpansion(warp.centre, warp.spread, amplitudes, best.latent, sigma)
    log_variances = tuple(terms.log_variance[terms.orders == order] for order in range(degree + 1))
    plain = model_of(expansion, runs, mode.converged, log_variances)
    if not space.growing:  # The user's terms are the user's choice.
        return DefaultFit(plain, damped=plain)
    root = condition(curvature_at(mode), np.zeros(len(terms.orders)), terms.log_variance).root
    tame = damped(expansion, root, runs.thinned(MOST_SEARCHED))
    return DefaultFit(plain, damped=model_of(tame, runs, mode.converged, log_variances))


def _all_terms(best: Candidate, first_stage: LocationScaleFit) -> _Terms:
    """Return the candidate's terms, and those of the location that its pool left out.

    An order that has no term, below one that has, gets the constant: no amplitude may be empty.
    """
    pool = best.pool
    location = first_stage.location
    left_out = positions_in(pool.indices, location.indices) < 0
    empty = np.setdiff1d(np.arange(best.orders[-1]), best.orders)
    orders = np.r_[best.orders, np.zeros(left_out.sum(), np.int64), empty]
    factors = pool.indices[pool.factors[best.terms]]
    indices = np.r_[factors, location.indices[left_out], pool.indices[np.zeros_like(empty)]]
    coefficients = np.r_[
        best.parameters[:-1], location.coefficients[left_out], np.zeros(len(empty))
    ]
    least = np.full(len(empty), best.log_variance.min())
    log_variance = np.r_[best.log_variance, location.log_variance[left_out], least]
    rising = np.argsort(orders, kind="stable")
    return _Terms(indices[rising], orders[rising], coefficients[rising], log_variance[rising])
