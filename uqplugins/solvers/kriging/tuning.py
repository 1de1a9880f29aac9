"""Choose the covariance and the noise that have the greatest posterior density.

The model is a Gaussian process plus normal noise. The covariance of points a and b is a constant,
plus ``slope_variance * a·b`` for a random plane, plus ``variance`` times a Matérn kernel with one
*length* for each coordinate. The log of the noise variance is linear in given *noise terms*. A
*site* is a distinct point with its runs, and the likelihood has the process integrated out.

The parameters have normal priors. Some come in a *group* that shares a prior variance, which is
learnt too: the log lengths about their common value, and each kind of noise term. So the lengths
differ, and the noise varies, only as far as the runs show it. Otherwise a few hundred noisy runs in
ten inputs would declare half of these irrelevant by chance.

The likelihood may be a product over *blocks* of sites, taken as independent. Its cost then grows
with their number, and not with the cube of it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from uqplugins.aliases import Floats, Ints
from uqplugins.solvers.kriging.likelihood import Likelihood, Parameters, likelihood
from uqplugins.solvers.kriging.sites import Sites


class _Normal(NamedTuple):
    mean: float
    deviation: float


# Empirical priors, for coordinates and values of order one.
_TYPICAL_LENGTH = 1.5  # Times the root of the dimension, as distances between points grow.
_COMMON_LENGTH_DEVIATION = 1.5
_LOG_VARIANCE = _Normal(-0.5, 2.5)
_LOG_PLANE_VARIANCE = _Normal(-1.5, 2.5)  # Of all the slopes together.
_LOG_NOISE = _Normal(-2.0, 6.0)
_LENGTH_SPREAD = 0.35  # A first guess at the log lengths' deviation about their common value.
# The guess at a group's variance counts as this many well determined members of it.
_GUESS_WEIGHT = 4.0
# MacKay's rule can run away, as the noise vanishes wherever the process can interpolate.
_MOST_OVER_GUESS = 10.0

_LENGTHENING = 0.5  # Of the log lengths, at a start with a further coordinate to share their work.
_LARGEST_STEP = 2.0  # Of the log of a length, a variance, or the noise at any site.
_MOST_HALVINGS = 4
_NEGLIGIBLE_GAIN = 0.05  # Of log posterior.
_LOG_VARIANCE_LIMIT = 9.0  # Beyond it, the rounding of a sum of Matérn terms would show.


class NoiseTerms(NamedTuple):
    """The terms of the log noise variance. The first is the constant 1, and is in no group."""

    values: Floats  # (sites, terms)
    groups: Ints  # (terms - 1,): the group of each other term, from 0.
    guesses: Floats  # (groups,): the first guess at each group's prior variance.


class Tuned(NamedTuple):
    """The result of a search, from which another can start."""

    parameters: Parameters
    group_variances: Floats  # That of the log lengths, then those of the noise terms.
    # The log likelihood less the prior's quadratic penalty. It is no evidence in the strict sense,
    # but serves to rank fits that have the same noise terms.
    log_posterior: float


def even_noise(site_count: int) -> NoiseTerms:
    """Return the terms of a noise that does not vary."""
    return NoiseTerms(np.ones((site_count, 1)), np.zeros(0, np.int64), np.zeros(0))


def first_guess(dimension: int) -> Tuned:
    """Return the centre of the prior, with even noise."""
    root_dimension = np.sqrt(max(dimension, 1))  # There is none if every input is constant.
    parameters = Parameters(
        log_lengths=np.full(dimension, np.log(_TYPICAL_LENGTH * root_dimension)),
        log_variance=_LOG_VARIANCE.mean,
        log_slope_variance=_LOG_PLANE_VARIANCE.mean - 2 * np.log(root_dimension),
        noise=np.array([_LOG_NOISE.mean]),
    )
    return Tuned(parameters, np.array([_LENGTH_SPREAD**2]), log_posterior=-np.inf)


def with_one_more_axis(tuned: Tuned) -> Tuned:
    """Return a start for points that have one more coordinate, of the others' mean log length."""
    log_lengths = tuned.parameters.log_lengths + _LENGTHENING
    parameters = tuned.parameters._replace(log_lengths=np.r_[log_lengths, log_lengths.mean()])
    return tuned._replace(parameters=parameters)


def with_noise_terms(tuned: Tuned, terms: NoiseTerms) -> Tuned:
    """Return a fit of even noise as a start for these terms, whose coefficients are zero."""
    noise = np.r_[tuned.parameters.noise, np.zeros(len(terms.groups))]
    variances = np.r_[tuned.group_variances, terms.guesses]
    return Tuned(tuned.parameters._replace(noise=noise), variances, tuned.log_posterior)


def tune(
    start: Tuned, sites: Sites, terms: NoiseTerms, blocks: Sequence[Ints], steps: int
) -> Tuned:
    """Take up to ``steps`` steps of Newton's method, and learn the groups' variances after each."""
    search = _Search(sites, terms, blocks, start.parameters)
    vector = start.parameters.vector()
    variances = start.group_variances
    here = search.likelihood(vector)
    for _ in range(steps):
        prior = search.prior(variances)
        slope = here.gradient - prior.precision @ (vector - prior.mean)
        newton_step = np.linalg.solve(here.information + prior.precision, slope).astype(float)
        step = search.bounded(vector, newton_step)
        if slope @ step / 2 < _NEGLIGIBLE_GAIN:
            break
        to_beat = here.value + prior.log_density(vector)
        for _ in range(_MOST_HALVINGS):
            there = search.likelihood(vector + step)
            if there.value + prior.log_density(vector + step) > to_beat:
                break
            step = step / 2
        else:
            break
        vector = vector + step
        here = there
        variances = search.learnt_variances(vector, here.information, variances)

    log_posterior = here.value + search.prior(variances).log_density(vector)
    return Tuned(start.parameters.like(vector), variances, log_posterior)


class _Prior(NamedTuple):
    """A normal law of the parameters' vector."""

    mean: Floats
    precision: Floats

    def log_density(self, vector: Floats) -> float:
        """Return the log density, less its value at the mean."""
        departure = vector - self.mean
        return float(-departure @ self.precision @ departure / 2)


class _Search:
    """The data and the priors of one search, as functions of the parameters' vector."""

    def __init__(
        self, sites: Sites, terms: NoiseTerms, blocks: Sequence[Ints], template: Parameters
    ) -> None:
        self.blocks = [(sites.take(rows), terms.values[rows]) for rows in blocks]
        self.terms = terms
        self.template = template
        self.dimension = len(template.log_lengths)

    def likelihood(self, vector: Floats) -> Likelihood:
        """Return the sum of the blocks' log likelihoods."""
        parameters = self.template.like(vector)
        parts = [likelihood(parameters, sites, terms) for sites, terms in self.blocks]
        return Likelihood(
            value=sum(part.value for part in parts),
            gradient=np.sum([part.gradient for part in parts], axis=0),
            information=np.sum([part.information for part in parts], axis=0),
        )

    def prior(self, group_variances: Floats) -> _Prior:
        """Return the prior. Each log length is a common value plus a deviation of its own."""
        of_lengths = _COMMON_LENGTH_DEVIATION**2 + group_variances[0] * np.eye(self.dimension)
        deviations = [_LOG_VARIANCE.deviation, _LOG_PLANE_VARIANCE.deviation, _LOG_NOISE.deviation]
        of_others = np.r_[np.square(deviations), group_variances[1:][self.terms.groups]]
        precision = linalg.block_diag(np.linalg.inv(of_lengths), np.diag(1 / of_others))
        mean = np.r_[first_guess(self.dimension).parameters.vector(), 0.0 * self.terms.groups]
        return _Prior(mean, precision)

    def bounded(self, vector: Floats, step: Floats) -> Floats:
        """Return the step, shortened to where its quadratic model can be trusted."""
        change = self.template.like(step)
        noise_change = self.terms.values @ change.noise
        sizes = np.r_[change.log_lengths, change.log_variance, change.log_slope_variance]
        largest = np.abs(np.r_[sizes, noise_change]).max()
        target = self.template.like(vector + step / max(largest / _LARGEST_STEP, 1.0))
        log_variance = min(target.log_variance, _LOG_VARIANCE_LIMIT)
        return target._replace(log_variance=log_variance).vector() - vector

    def learnt_variances(self, vector: Floats, information: Floats, variances: Floats) -> Floats:
        """Return each group's variance by MacKay's rule, drawn towards its first guess.

        That rule divides the members' sum of squares by the number that the data determine: the
        sum of one less each member's posterior variance over its prior one.
        """
        covariance = np.linalg.inv(information + self.prior(variances).precision)
        parameters = self.template.like(vector)
        posterior_variances = self.template.like(np.diag(covariance))

        d = self.dimension
        centring = np.eye(d) - 1 / max(d, 1)  # It leaves the contrasts of the log lengths.
        squares = [np.sum((centring @ parameters.log_lengths) ** 2)]
        determined = [np.trace(centring) - np.vdot(centring, covariance[:d, :d]) / variances[0]]
        for group, variance in enumerate(variances[1:]):
            members = 1 + np.flatnonzero(self.terms.groups == group)
            squares.append(np.sum(parameters.noise[members] ** 2))
            determined.append(np.sum(1 - posterior_variances.noise[members] / variance))

        guesses = np.r_[_LENGTH_SPREAD**2, self.terms.guesses]
        sums = np.array(squares) + _GUESS_WEIGHT * guesses
        counts = np.array(determined) + _GUESS_WEIGHT
        return np.minimum(sums / counts, _MOST_OVER_GUESS * guesses)
