"""One candidate of the default recipe, and the rounds that improve it.

A *round* climbs towards the posterior mode, learns the priors' variances from the likelihood's
curvature there, and exchanges idle terms for promising ones of the pool. The *evidence* is the
log marginal likelihood, by Laplace's method. The *parameters* are the coefficients, then ``log σ``.
"""

from dataclasses import dataclass, replace

import numpy as np

from uqplugins.aliases import Bools, Floats, Ints
from uqplugins.chaos.latent import fitting_rule
from uqplugins.chaos.priors import Hyperprior, LearntPosterior, learn_prior
from uqplugins.emulators.spce.pool import Pool
from uqplugins.progress import tick
from uqplugins.solvers.stochastic_chaos.likelihood import ChaosLikelihood
from uqplugins.solvers.stochastic_chaos.newton import Mode, Prior, climb

_BARRIER_PER_RUN = 0.05  # Runs that all lie on atoms push σ to about half of where it stands.
_MOST_DETERMINED = 0.8  # Coefficients a run. From 1 on, σ would rise without bound.

# Empirical: they trade the time of a round against the number of rounds.
_STEPS = 8
_TOLERANCE = 0.05  # Of log posterior.
_PRIOR_STEPS = 3
_MOST_NOISE_TERMS = 60
_NEGLIGIBLE_VARIANCE = 0.03  # A prior variance, over that of the term's estimate alone.
_DETECTION_MARGIN = 3  # Over 2 log N, the largest of N squared normal scores.
_FIRST_DETERMINED = 0.5  # The share of the coefficients that counts as fitted, before a round.


@dataclass(frozen=True, eq=False)
class Candidate:
    """Some terms of a pool under one law of the latent variable, with their fit so far.

    Attributes
    ----------
    pool : Pool
        The possible terms, and the runs.
    latent : {"normal", "uniform"}
        The law of the latent variable.
    terms : (terms,) ndarray
        Their rising positions in the pool.
    parameters : (terms + 1,) ndarray
        Their coefficients, and then ``log σ``.
    log_variance : (terms,) ndarray
        The log variances of their priors.
    posterior : LearntPosterior or None
        That of the last round, if there has been one.
    evidence : float
        By which candidates are compared.
    """

    pool: Pool
    latent: str
    terms: Ints
    parameters: Floats
    log_variance: Floats
    posterior: LearntPosterior | None = None
    evidence: float = -np.inf

    @property
    def orders(self) -> Ints:
        """The terms' degrees in the latent variable."""
        return self.pool.orders[self.terms]

    def likelihood(self) -> ChaosLikelihood:
        """Return the likelihood of the terms' coefficients."""
        pool = self.pool
        columns = pool.columns[pool.factors[self.terms]]
        rule = fitting_rule(self.latent, int(self.orders.max()))
        return ChaosLikelihood(pool.y, pool.weights, columns, self.orders, rule)

    def prior(self) -> Prior:
        """Return the prior of the parameters.

        A joint maximum understates σ, as each fitted coefficient absorbs some noise. Integrating
        one out leaves a factor of about σ, which the prior's ``power`` gives back.
        """
        determined = _FIRST_DETERMINED * len(self.terms)
        if self.posterior is not None:
            determined = self.posterior.determined.sum()
        runs = self.pool.weights.sum()
        return Prior(
            precisions=np.exp(-self.log_variance),
            centres=np.zeros(len(self.terms)),
            least_sigma=self.pool.sigma_share * self.pool.deviation,
            barrier=_BARRIER_PER_RUN * runs,
            power=min(determined, _MOST_DETERMINED * runs),
        )

    def means(self) -> Floats:
        """Return the fitted mean at the runs."""
        of_mean = self.orders == 0
        columns = self.pool.columns[self.pool.factors[self.terms[of_mean]]]
        return self.parameters[:-1][of_mean] @ columns


def after_round(candidate: Candidate, *, may_exchange: bool = True) -> Candidate:
    """Return the candidate after one more round."""
    if may_exchange and candidate.posterior is not None:
        candidate = _with_exchanged_terms(candidate, candidate.posterior)
    mode = climb(
        candidate.likelihood(), candidate.prior(), candidate.parameters, _STEPS, _TOLERANCE
    )
    tick()
    return _with_learnt_prior(candidate, mode)


def without_terms(candidate: Candidate, is_dropped: Bools) -> Candidate:
    """Return the candidate on its other terms, refitted."""
    kept = ~is_dropped
    smaller = replace(
        candidate,
        terms=candidate.terms[kept],
        parameters=candidate.parameters[np.r_[kept, True]],
        log_variance=candidate.log_variance[kept],
    )
    return after_round(smaller, may_exchange=False)


def _with_learnt_prior(candidate: Candidate, mode: Mode) -> Candidate:
    """Learn the variances as for the linear regression that has this likelihood's curvature."""
    coefficients = mode.parameters[:-1]
    gradient = mode.likelihood.gradient[:-1]
    gram = curvature_at(mode)
    centre, features = candidate.pool.prior
    prior = Hyperprior(centre[candidate.terms], features[candidate.terms])
    moments = gram @ coefficients + gradient
    posterior = learn_prior(gram, moments, prior, candidate.log_variance, _PRIOR_STEPS)

    # The evidence is taken where the likelihood is known, and not at the regression's mean.
    squares = (coefficients**2 - posterior.mean**2) @ np.exp(-posterior.log_variance)
    return replace(
        candidate,
        parameters=mode.parameters,
        log_variance=posterior.log_variance,
        posterior=posterior,
        evidence=float(mode.likelihood.value - posterior.occam_penalty - squares / 2),
    )


def curvature_at(mode: Mode) -> Floats:
    """Return minus the log likelihood's Hessian in the coefficients, with no negative eigenvalue.

    It can have some even at a mode, which the prior then holds in place. Their sizes are taken.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(mode.likelihood.information[:-1, :-1])
    return (eigenvectors * np.abs(eigenvalues)) @ eigenvectors.T


def _with_exchanged_terms(candidate: Candidate, posterior: LearntPosterior) -> Candidate:
    """Keep the terms of the pool whose prior variances matter, or that a score test detects.

    A term's variance is the larger of its own and the one that the learnt trend predicts.
    """
    pool = candidate.pool
    likelihood = candidate.likelihood()
    with_all_orders = replace(likelihood, rule=fitting_rule(candidate.latent, int(pool.orders[-1])))
    scores = with_all_orders.amplitude_scores(candidate.parameters)
    slopes = ((scores * pool.weights) @ pool.columns.T)[pool.orders, pool.factors]
    informations = ((scores**2 * pool.weights) @ pool.columns.T**2)[pool.orders, pool.factors]
    informations = np.maximum(informations, np.finfo(float).tiny)

    predicted = pool.prior.centre + pool.prior.features @ posterior.trend
    log_variance = predicted.copy()
    is_detected = slopes**2 > (2 * np.log(len(slopes)) + _DETECTION_MARGIN) * informations
    estimates = slopes[is_detected] / informations[is_detected]
    log_variance[is_detected] = np.maximum(predicted[is_detected], np.log(estimates**2))
    log_variance[candidate.terms] = candidate.log_variance

    signal_to_noise = np.maximum(log_variance, predicted) + np.log(informations)
    of_noise = np.flatnonzero(pool.orders > 0)
    best = of_noise[np.argsort(-signal_to_noise[of_noise], kind="stable")[:_MOST_NOISE_TERMS]]
    best = best[signal_to_noise[best] > np.log(_NEGLIGIBLE_VARIANCE)]
    terms = np.union1d(np.flatnonzero(pool.orders == 0), best)

    coefficients = np.zeros(len(pool.orders))
    coefficients[candidate.terms] = candidate.parameters[:-1]
    parameters = np.r_[coefficients[terms], candidate.parameters[-1]]
    return replace(candidate, terms=terms, parameters=parameters, log_variance=log_variance[terms])
