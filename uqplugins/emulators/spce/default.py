"""The default recipe: posterior modes under learnt priors, of which the evidence keeps one.

The *first stage* fits a location and a scale, and so finds the functions of the inputs that matter.
Several *candidates* start from it, and improve in *rounds*. The *evidence* is the log marginal
likelihood. An *amplitude* is the expansion that multiplies one polynomial of the latent variable.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.latent import fitting_rule
from uqplugins.chaos.stochastic import StochasticExpansion, amplitudes_of
from uqplugins.chaos.term_space import TermSpace
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.basis_choice import BasisRequest
from uqplugins.emulators.location_scale.search import fit_location_scale
from uqplugins.emulators.location_scale.state import LocationScaleFit, Spaces
from uqplugins.emulators.spce.model import ChaosModel, model_of
from uqplugins.emulators.spce.pool import pool_after, positions_in
from uqplugins.emulators.spce.rounds import Candidate, after_round, without_terms
from uqplugins.emulators.spce.starts import latent_starts, normal_start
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


def fit_default(
    space: TermSpace, request: BasisRequest, latents: tuple[str, ...], runs: Runs, seen: Runs
) -> ChaosModel:
    """Choose terms of ``space`` on the runs ``seen``, and fit them to all the ``runs``."""
    first_stage = fit_location_scale(
        Spaces(space, space), seen.y, seen.effective_weights(), all_outputs=runs.y, may_warp=False
    )
    warp = first_stage.warp
    if first_stage.noiseless:
        mean = first_stage.location.expansion()
        return model_of(StochasticExpansion(warp.centre, warp.spread, (mean,), "normal", 0.0), runs)
    best = _search(first_stage, request, latents)
    if space.growing:
        best = _simplified(best)
    return _fit_to_all(best, first_stage, runs)


def _search(
    first_stage: LocationScaleFit, request: BasisRequest, latents: tuple[str, ...]
) -> Candidate:
    """Improve all the candidates, drop the hopeless ones, and return the best."""
    normal = normal_start(pool_after(first_stage, request), first_stage)
    best = after_round(after_round(normal), may_exchange=False)
    running = [start for start in latent_starts(normal, first_stage) if start.latent in latents]
    for number in range(1, _MOST_ROUNDS + 1):
        improved = [after_round(candidate) for candidate in running]
        gains = [new.evidence - old.evidence for new, old in zip(improved, running, strict=True)]
        best = max([best, *improved], key=lambda candidate: candidate.evidence)
        running = [
            candidate
            for candidate, gain in zip(improved, gains, strict=True)
            if number < _ROUNDS_FOR_ALL
            or (gain > _LEAST_GAIN and candidate.evidence + gain > best.evidence - _HOPELESS_LAG)
        ]
    return best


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
            best = simpler if simpler.evidence > best.evidence else best
    return best


class _Terms(NamedTuple):
    """Terms by rising order, with one entry of each array for each."""

    indices: Ints
    orders: Ints
    coefficients: Floats
    log_variance: Floats


def _fit_to_all(best: Candidate, first_stage: LocationScaleFit, runs: Runs) -> ChaosModel:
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
    return model_of(expansion, runs, mode.converged, log_variances)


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
