"""Where the default recipe starts its climbs. None of it is random.

The likelihood is flat where the noise's coefficients all vanish, and has several modes. So each
law of the latent variable gets two starts, which differ in the *first amplitude*, the function of
the inputs that multiplies it:

- a positive one, which follows the first stage's scale;
- one that may change its sign, as it must where two branches of the output cross.
"""

import numpy as np
from scipy import linalg

from uqplugins.aliases import Floats
from uqplugins.chaos.latent import LATENT_LAWS, fitting_rule
from uqplugins.chaos.priors import condition
from uqplugins.emulators.location_scale.state import LocationScaleFit
from uqplugins.emulators.spce.pool import Pool, positions_in
from uqplugins.emulators.spce.rounds import Candidate

# Empirical. The walk of the published recipe mostly ends near this share of the deviation too.
_FIRST_SIGMA = 0.5
_FIRST_NOISE_TERMS = 25
_SIGNED_DEGREE = 1
_RIDGE = 1e-6  # Keeps the factors' Gram matrix definite, if the runs are fewer than they.


def normal_start(pool: Pool, first_stage: LocationScaleFit) -> Candidate:
    """Return the first stage's location with an even normal noise, and no latent variable."""
    location = first_stage.location
    terms = np.flatnonzero(pool.orders == 0)
    known = positions_in(location.indices, pool.indices)
    predicted = pool.prior.centre[terms]
    predicted = predicted + pool.prior.features[terms, : len(location.trend)] @ location.trend
    coefficients = np.where(known >= 0, location.coefficients[known], 0.0)
    log_variance = np.where(known >= 0, location.log_variance[known], predicted)
    parameters = np.r_[coefficients, np.log(pool.deviation)]
    return Candidate(pool, "normal", terms, parameters, log_variance)


def latent_starts(normal: Candidate, first_stage: LocationScaleFit) -> list[Candidate]:
    """Return the starts that add a latent variable to the ``normal`` one."""
    pool = normal.pool
    if not pool.orders.any():
        return []
    starts = []
    for amplitude in _first_amplitudes(pool, first_stage):
        starts += [_with_noise_like(normal, latent, amplitude) for latent in LATENT_LAWS]
    return starts


def _first_amplitudes(pool: Pool, first_stage: LocationScaleFit) -> list[Floats]:
    """Return the first amplitudes at the runs, in any units.

    The signed one is the plane ``b`` of mean square one that maximises the mean of ``b² r²``, for
    the residuals ``r``: an eigenvector. It is left out if it keeps one sign after all.
    """
    space = first_stage.location.space
    planes = pool.columns[space.prior_indices(pool.indices).sum(axis=1) <= _SIGNED_DEGREE]
    gram = (planes * pool.weights) @ planes.T
    gram += _RIDGE * gram[0, 0] * np.eye(len(gram))
    _, eigenvectors = linalg.eigh((planes * pool.weights * pool.residuals**2) @ planes.T, gram)
    signed = eigenvectors[:, -1] @ planes
    signed *= np.sign(signed[np.abs(signed).argmax()])  # An eigenvector's own sign is arbitrary.
    return [first_stage.scales(), signed] if signed.min() < 0 else [first_stage.scales()]


def _with_noise_like(normal: Candidate, latent: str, amplitude: Floats) -> Candidate:
    """Return the start whose noise is ``amplitude`` times one polynomial of the latent variable.

    That polynomial follows the quantiles of the residuals over the amplitude, in which each run
    counts by the amplitude's square. It gets the variance that the first σ leaves.
    """
    pool = normal.pool
    rule = fitting_rule(latent, int(pool.orders[-1]))
    sizes = amplitude / np.sqrt(np.average(amplitude**2, weights=pool.weights))
    ratios = pool.residuals / np.where(sizes != 0, sizes, 1.0)
    levels = np.cumsum(rule.weights) - rule.weights / 2
    weights = pool.weights * sizes**2
    quantiles = np.quantile(ratios, levels, weights=weights, method="inverted_cdf")
    shape = rule.polynomials @ (rule.weights * quantiles) * np.sqrt(1 - _FIRST_SIGMA**2)

    # Each order's amplitude is regressed on its likeliest terms, under their priors.
    of_noise = np.flatnonzero(pool.orders > 0)
    on_factors = pool.columns @ (pool.weights * sizes) / pool.weights.sum()
    guesses = shape[pool.orders[of_noise]] * on_factors[pool.factors[of_noise]]
    log_variance = np.logaddexp(pool.prior.centre[of_noise], np.log(guesses**2 + 1e-300))
    kept = np.sort(np.argsort(-log_variance, kind="stable")[:_FIRST_NOISE_TERMS])
    terms = of_noise[kept]
    orders = pool.orders[terms]
    columns = pool.columns[pool.factors[terms]]
    weighted = columns * pool.weights / pool.deviation**2
    gram = (weighted @ columns.T) * (orders[:, None] == orders)
    coefficients = condition(gram, shape[orders] * (weighted @ sizes), log_variance[kept]).mean
    return Candidate(
        pool,
        latent,
        terms=np.r_[normal.terms, terms],
        parameters=np.r_[
            normal.parameters[:-1], coefficients, np.log(_FIRST_SIGMA * pool.deviation)
        ],
        log_variance=np.r_[normal.log_variance, log_variance[kept]],
    )
