"""Learn the location's covariance and the noise together, by penalised marginal likelihood.

The model is ``t = location(x) + scale(x) * noise``, where the location and the log of the scale are
Gaussian processes. An increasing *warp* maps the *latent* value ``t`` to the output, or to the
normal score of its rank. A *site* is a distinct input point.

The likelihood is normal. Between searches, two corrections let it serve other noise, both from
each run's prediction by the others. An outlier's variance is divided by a *trust* below one. And a
run on an *atom*, an output that many runs share, gets a new latent value within the interval that
this atom stands for.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats, Ints
from uqplugins.data.runs import Runs
from uqplugins.emulators.kriging.form import Form
from uqplugins.emulators.kriging.noise import noise_basis
from uqplugins.emulators.kriging.sited import SitedRuns, sited, trust_in
from uqplugins.emulators.location_scale.scale import Scale
from uqplugins.emulators.standardised.imputation import first_scores, impute_scores
from uqplugins.laws.marginal_ranks import RankWarp
from uqplugins.progress import tick
from uqplugins.solvers.kriging.covariance import Covariance
from uqplugins.solvers.kriging.posterior import ExactPosterior, LeftOut, Observations
from uqplugins.solvers.kriging.tuning import tune, with_noise_terms

# Empirical: they trade the time of a fit against how fine a detail of the response it can learn.
_MOST_SITES = 2000
_LARGEST_BLOCK = 500  # Sites. The likelihood takes larger sets as independent blocks.
_FIRST_STEPS = 12
_LATER_STEPS = 4
_MOST_ROUNDS = 5
_SETTLED_TRUST = 0.7  # The rounds end once no run's trust changes by more than this factor.
_FIRST_DEVIATION = 2.0  # In latent units. Before any fit, outliers are judged against it.
_BULK = 0.9  # This share of standard normal errors is smaller than:
_NORMAL_BULK = special.ndtri((1 + _BULK) / 2)


class Learnt(NamedTuple):
    """All that a fit takes from the likelihood."""

    location_prior: Covariance
    scale_prior: Covariance  # That of the log of the scale.
    scale: Scale  # The noise's deviation.
    # For each run that was seen: its latent output, and the divisor of its noise's variance.
    latent: Floats
    trust: Floats


def runs_to_learn_from(runs: Runs) -> Runs:
    """Return all the runs, or those at an even subsample of their sites, to bound the cost."""
    return runs.with_fewer_sites(_MOST_SITES)


def learn(form: Form, runs: Runs, ranks: RankWarp | None) -> Learnt:
    """Start from ``form``, and fit the outputs, or the normal scores of their ``ranks``.

    ``form`` holds the warp and the inputs' coordinates (``plane``), which stay fixed, and a first
    fit with even noise (``tuned``). The log of the noise's variance is linear in some ``terms``: a
    plane, and Matérn correlations with a few sites. Each round takes some steps up the posterior
    density of their coefficients and of the covariance's parameters, then corrects the runs.
    """
    sites = sited(runs, form.plane)
    blocks = _blocks(sites.points / form.tuned.parameters.covariance().lengths)
    basis = noise_basis(sites.points, form.tuned.parameters.covariance().lengths)
    terms = basis.terms(sites.points)

    tuned = with_noise_terms(form.tuned, terms)
    latent = form.warp.to_latent(runs.y if ranks is None else first_scores(ranks, runs.y))
    trust = trust_in(latent / _FIRST_DEVIATION)
    for number in range(_MOST_ROUNDS):
        steps = _LATER_STEPS if number else _FIRST_STEPS
        tuned = tune(tuned, sites.pooled(latent, trust), terms, blocks, steps)
        tick()
        noise = np.exp(terms.values @ tuned.parameters.noise)[sites.site_of_run]
        others = _left_out(tuned.parameters.covariance(), sites, blocks, latent, noise / trust)
        deviations = np.sqrt(noise + others.variances)
        if ranks is not None:
            scores = impute_scores(ranks, runs.y, form.warp, others.means, deviations, number + 1)
            latent = form.warp.to_latent(scores)

        earlier_trust = trust
        trust = trust_in(_robustly_scaled((latent - others.means) / deviations))
        ratios = np.minimum(trust / earlier_trust, earlier_trust / trust)
        # Imputed scores settle slowly, so that a fit of ranks takes all the rounds.
        if ranks is None and ratios.min() > _SETTLED_TRUST:
            break

    scale = basis.scale(tuned, form.plane, sites.points)
    return Learnt(tuned.parameters.covariance(), basis.prior(tuned), scale, latent, trust)


def _robustly_scaled(errors: Floats) -> Floats:
    """Enlarge the errors if most are too small: outliers inflate the deviation that judges them."""
    share = np.quantile(np.abs(errors), _BULK) / _NORMAL_BULK
    return errors / share if 0 < share < 1 else errors


def _blocks(points: Floats) -> list[Ints]:
    """Halve the sites across their widest coordinate, until no block is too large."""
    blocks: list[Ints] = [np.arange(len(points))]
    while max(map(len, blocks)) > _LARGEST_BLOCK:
        halves: list[Ints] = []
        for rows in blocks:
            widest = np.argmax(points[rows].std(axis=0))
            order = np.argsort(points[rows, widest], kind="stable")
            halves += np.array_split(rows[order], 2)
        blocks = halves
    return blocks


def _left_out(
    covariance: Covariance, sites: SitedRuns, blocks: list[Ints], latent: Floats, noise: Floats
) -> LeftOut:
    """Return the location's posterior at each run, given the other runs of its block.

    ``noise`` holds the runs' variances. Each site is left out whole, and its other runs put back.
    """
    data = sites.observations(latent, noise)
    means = np.empty(len(sites.points))
    variances = np.empty(len(sites.points))
    for rows in blocks:
        block = Observations(*(array[rows] for array in data))
        means[rows], variances[rows] = ExactPosterior(covariance, block).left_out()
    return sites.without_each_run(LeftOut(means, variances), latent, noise)
