"""Condition the location and the log scale on runs, given the covariance of each.

Both are Gaussian processes, and come out as expansions on a plane and on Matérn terms. For a
bootstrap replicate, the prior's centre is itself drawn from the prior, ``f₀``, and the result is

    f₀ + posterior mean of (values - f₀),

which is Matheron's rule. So replicates differ between the runs even where these have no noise.

A *site* is a distinct input point, in coordinates of order one. A basis has a Matérn term about
each of its ``centres``. A function's *weights* ``a`` stand for ``Σ a_i k(centre_i, u)``, where
``k`` is the prior covariance. The scale's *predictor* is its log, less a constant.
"""

from dataclasses import replace

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.bases import KernelBasis
from uqplugins.chaos.expansions import Expansion
from uqplugins.chunking import chunks
from uqplugins.data.probes import recombined_runs
from uqplugins.emulators.kriging.sited import SitedRuns, trusted_squares
from uqplugins.emulators.location_scale.scale import Scale
from uqplugins.solvers.kriging.centres import pivots, prior_draw
from uqplugins.solvers.kriging.covariance import JITTER, Covariance
from uqplugins.solvers.kriging.posterior import Observations, Posterior, condition

# A draw from the prior is exact at the centres, and at up to this many further points. Those
# reach beyond the runs by this factor, into the tails of the inputs. Both are empirical.
_MOST_PROBES = 128
_PROBE_STRETCH = 1.5
_NEGLIGIBLE_SHARE = 1e-4  # Of the Matérn variance: a probe that would add less is not taken.
_LEAST_NOISE_SHARE = 0.1  # Keeps a scoring step short where a run tells little of its noise.
_ROWS_AT_ONCE = 1024


def posterior_mean(posterior: Posterior, basis: KernelBasis) -> Expansion:
    """Return the mean as a function of the inputs. ``basis`` must have the posterior's centres."""
    return Expansion(basis, posterior.covariance.coefficients(posterior.centres, posterior.weights))


def replicate(
    prior: Covariance, basis: KernelBasis, data: Observations, rng: np.random.Generator
) -> Expansion:
    """Return the posterior mean under a prior whose centre is drawn, on more centres.

    The further centres let ``f₀`` vary away from the runs too. They are the *probes* least known
    from one another, among points that draw each coordinate on its own from the sites' range.
    """
    probes = _PROBE_STRETCH * recombined_runs(data.points) if data.points.size else data.points[:0]
    tolerance = _NEGLIGIBLE_SHARE * prior.variance + JITTER
    centres = np.r_[basis.centres, probes[pivots(prior(probes, probes), tolerance, _MOST_PROBES)]]
    weights = prior_draw(prior, centres, rng)
    parts = chunks(len(data.points), _ROWS_AT_ONCE)
    drawn = np.concatenate([prior(data.points[rows], centres) @ weights for rows in parts])

    posterior = condition(prior, data._replace(values=data.values - drawn), basis.centres)
    weights[: len(basis.centres)] += posterior.weights
    return Expansion(replace(basis, centres=centres), prior.coefficients(centres, weights))


def log_scale_observations(
    sites: SitedRuns, predictor: Floats, errors: Floats, noise_shares: Floats
) -> Observations:
    """Return the working response of Fisher scoring on the log scale's ``predictor``, by site.

    A run's leave-one-out residual has the variance ``σ² + v``, of which the noise has the share
    ``s``. With its standardised value ``e``, the derivative in ``log σ`` is ``s (e² - 1)``, and the
    information is ``2 s²``. ``|e|`` is capped, so that an outlier cannot dominate. A site's
    response is the mean of its runs' ``predictor + derivative / information``, weighted by their
    weights times their information.
    """
    shares = np.maximum(noise_shares, _LEAST_NOISE_SHARE)
    steps = (trusted_squares(errors) - 1) / (2 * shares)
    return sites.observations(predictor + steps, variances=1 / (2 * shares**2))


def kernel_basis(function: Expansion | Scale) -> KernelBasis:
    """Return the basis of a location, or of a scale's predictor."""
    expansion = function.expansion if isinstance(function, Scale) else function
    if not isinstance(expansion.basis, KernelBasis):
        raise TypeError("A kriging model needs a kernel basis.")  # Only in a damaged file.
    return expansion.basis
