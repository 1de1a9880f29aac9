"""A Bayesian regression that grows its own polynomial basis.

Each coefficient has a centred Gaussian prior, whose variance is learnt from the evidence: a trend
that all terms share, and a deviation of its own. A caller alternates `AdaptiveRegression.update`,
which fits the coefficients and their priors, with `AdaptiveRegression.grow`, which exchanges terms
of small prior variance for more promising ones. See docs/methods/chaos.md.

A term is a product of orthonormal polynomials, one of each input. Its coefficient is *determined*
by the share of its prior variance that the data remove. These shares add up to the effective
number of coefficients. The *space* holds the terms that may be used; it is *growing* unless the
user gave them.

The *evidence* is the marginal likelihood. The log prior variances are ``centre + features @ trend
+ deviation``. The centre falls with a term's degrees and its number of inputs. The trend can shift
it, change those rates of decay, and favour some inputs.
"""

import copy

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.expansions import Expansion
from uqplugins.chaos.indices import new_rows
from uqplugins.chaos.priors import (
    ExpectedVariances,
    Hyperprior,
    LearntPosterior,
    learn_prior,
    structured_prior,
)
from uqplugins.chaos.screening import Detection, screen_products
from uqplugins.chaos.term_space import TermSpace
from uqplugins.solvers.weighted_products import weighted_products

# The size of a grown basis. These are empirical: more spare terms find a function in fewer
# rounds, but the cost of a round is rows * terms² + terms³.
_TERMS_PER_DETERMINED = 2.2  # For each effective coefficient of the present fit.
_TERMS_PER_INPUT = 2
_TERMS_PER_ROW = 2  # A cap, before the spare terms. The prior allows more terms than rows.
_SPARE_TERMS = 20
_MOST_TERMS = 900
_MOST_WORK = 4e9  # Of rows * terms².

# A term's neighbours are one or two degrees above it in one input, and it is their parent. Listing
# their degrees takes 2 * inputs² numbers, so many inputs allow few parents.
_NEIGHBOUR_BUDGET = 40_000  # Of parents * inputs², for the parents beyond _LEAST_PARENTS.
_LEAST_PARENTS = 20

# Empirical thresholds.
_NEGLIGIBLE_VARIANCE = 0.03  # A prior variance, over that of the term's least-squares estimate.
_WELL_DETERMINED = 0.8  # The share of its prior variance that the data must have removed.
_CROSSING_DEGREE = 2  # The highest in the further input, in the search for interactions.
_BEYOND_DOUBT = 20  # A coefficient's square over its posterior variance: 4.5 deviations.
_SLIGHT_LEVERAGE = 0.015  # Below this mean, single leverages are not worth their cost.


class AdaptiveRegression:
    """One expansion under a learnt prior, refitted as its targets and their precisions change.

    It starts from the terms ``indices`` of ``space``, with the prior variances ``expected``.
    Targets, residuals and precisions (inverse noise variances) have one entry a row of the design.

    Attributes
    ----------
    indices : (terms, inputs) ndarray
        The present terms' degrees in each input. The constant is first.
    columns : (terms, rows) ndarray
        Their values at the design.
    coefficients : (terms,) ndarray
        Their posterior means; zero for a term that has not been fitted yet.
    log_variance : (terms,) ndarray
        The logs of their prior variances.
    prior : Hyperprior
        The prior of those log variances.
    trend : ndarray
        The learnt weights of ``prior.features``, which also predict the variances of new terms.
    posterior : LearntPosterior
        The result of the last `update`. Once the terms change, it is stale until the next.
    """

    indices: Ints
    columns: Floats
    log_variance: Floats
    prior: Hyperprior
    posterior: LearntPosterior

    def __init__(self, space: TermSpace, indices: Ints, expected: ExpectedVariances) -> None:
        self.space = space
        self.expected = expected
        start = self._prior_of(indices)
        self.trend = np.zeros(start.features.shape[1])
        self._set_terms(indices, start, start.centre, coefficients=np.zeros(len(indices)))

    def copy(self) -> "AdaptiveRegression":
        """Return an independent regression. It shares the arrays, which are never written to."""
        return copy.copy(self)

    def fitted(self) -> Floats:
        """Return the expansion's values at the design."""
        return self.coefficients @ self.columns

    def expansion(self) -> Expansion:
        """Return the fitted expansion, as a function of the inputs."""
        return Expansion(self.space.to_basis(self.indices), self.coefficients)

    def update(self, target: Floats, precision: Floats, steps: int = 4) -> None:
        """Fit the coefficients to ``target``, after up to ``steps`` steps on their priors."""
        gram = weighted_products(self.columns, self.columns, precision)
        moments = self.columns @ (precision * target)
        self.posterior = learn_prior(gram, moments, self.prior, self.log_variance, steps)
        self.coefficients = self.posterior.mean
        self.trend = self.posterior.trend
        self.log_variance = self.posterior.log_variance

    def leverages(self, precision: Floats) -> Floats:
        """Return the weight of each row's target in its own fitted value, or their mean if slight.

        That is ``precision * b' covariance b``, for the row's terms ``b``. The leverages add up
        to the effective number of coefficients. A residual has about ``1 - leverage`` times the
        noise's variance, so an estimate of the noise must divide by that.
        """
        mean_leverage = self.posterior.determined.sum() / self.space.rows
        if mean_leverage < _SLIGHT_LEVERAGE:
            return np.full(self.space.rows, mean_leverage)
        transformed = self.posterior.root @ self.columns
        return precision * np.einsum("ji,ji->i", transformed, transformed)

    def grow(self, residual: Floats, precision: Floats) -> None:
        """Exchange unlikely terms for those that the trend or the residuals favour.

        The candidates are the present terms, those detected in the residuals, and the present
        terms' neighbours. Each has two log variances, its own and the trend's prediction, and
        is ranked by the larger.
        """
        if not self.space.growing:
            return
        detected = self._detect_terms(residual, precision)
        known = np.concatenate([self.indices, detected.indices])
        neighbours = self.space.neighbours(self._parents(), known)
        candidates = np.concatenate([known, neighbours])

        prior = self._prior_of(candidates)
        predicted = prior.centre + prior.features @ self.trend
        # Detected terms start with the largest squared coefficient that the tests estimated, so
        # that the prior shrinks none of them away. Neighbours start on the trend.
        of_detected = np.full(len(detected.indices), np.log(detected.largest_square))
        of_neighbours = predicted[len(candidates) - len(neighbours) :]
        log_variance = np.r_[self.log_variance, of_detected, of_neighbours]
        coefficients = np.r_[self.coefficients, np.zeros(len(candidates) - len(self.indices))]

        kept = self._best_candidates(np.maximum(log_variance, predicted), precision)
        of_kept = Hyperprior(prior.centre[kept], prior.features[kept])
        self._set_terms(candidates[kept], of_kept, log_variance[kept], coefficients[kept])

    def drop_terms_above(self, degree: int) -> bool:
        """Drop the terms above a total ``degree``, and tell whether any went.

        This lets a caller try a simpler fit: the prior shrinks idle terms, but not to zero.
        None goes if one's coefficient is nonzero beyond doubt, or if the user gave the terms.
        """
        kept = self.indices.sum(axis=1) <= degree
        if not self.space.growing or kept.all():
            return False
        variances = np.einsum("ij,ij->j", self.posterior.root, self.posterior.root)
        beyond_doubt = self.coefficients**2 > _BEYOND_DOUBT * variances
        if beyond_doubt[~kept].any():
            return False
        prior = Hyperprior(self.prior.centre[kept], self.prior.features[kept])
        self._set_terms(self.indices[kept], prior, self.log_variance[kept], self.coefficients[kept])
        return True

    def _prior_of(self, indices: Ints) -> Hyperprior:
        """Return the prior of these terms' log variances, which expects less of higher degrees.

        ``prior_indices`` gives the degrees, and counts a term whose degree is unknown as linear.
        """
        return structured_prior(self.space.prior_indices(indices), self.expected)

    def _set_terms(
        self, indices: Ints, prior: Hyperprior, log_variance: Floats, coefficients: Floats
    ) -> None:
        self.indices = indices
        self.log_variance = log_variance
        self.coefficients = coefficients
        self.columns = self.space.columns(indices)
        self.prior = prior

    def _parents(self) -> Ints:
        """Return the terms that the data determine best, whose neighbours are candidates."""
        dimension = self.indices.shape[1]
        parent_count = _NEIGHBOUR_BUDGET // dimension**2 + _LEAST_PARENTS
        best_first = np.argsort(-self.posterior.determined, kind="stable")
        return self.indices[best_first[:parent_count]]

    def _detect_terms(self, residual: Floats, precision: Floats) -> Detection:
        """Find the new terms that the residuals show, and that the trend alone would miss.

        These are interactions of the linear and the well determined terms with a further input,
        and polynomials in one input, up to the highest degree that the space allows. Each is
        fitted alone to the residuals, and passes if its squared z-score is well above the largest
        that noise would give in so many tests. ``largest_square`` is the largest squared
        coefficient among those that pass.
        """

        def screen(parents: Ints, degree: int) -> Detection:
            indices = self.indices[parents]
            columns = self.columns[parents]
            return screen_products(
                indices, columns, self.space.factors(degree), residual, precision
            )

        linear = self.indices.sum(axis=1) <= 1
        well_determined = self.posterior.determined > _WELL_DETERMINED
        interactions = screen(np.flatnonzero(linear | well_determined), _CROSSING_DEGREE)
        constant = np.array([0])
        powers = screen(constant, int(self.space.degrees.max()))
        return Detection(
            indices=new_rows(np.r_[interactions.indices, powers.indices], known=self.indices),
            largest_square=max(interactions.largest_square, powers.largest_square),
        )

    def _best_candidates(self, log_variance: Floats, precision: Floats) -> Ints:
        """Return the sorted positions of the constant and of the largest variances that matter."""
        best = np.argsort(-log_variance, kind="stable")[: self._next_size()]
        # Least squares estimates an orthonormal term with the variance 1 / sum(precision).
        log_signal_to_noise = log_variance[best] + np.log(precision.sum())
        best = best[log_signal_to_noise > np.log(_NEGLIGIBLE_VARIANCE)]
        return np.union1d(best, [0])

    def _next_size(self) -> int:
        """Return how many candidates may be kept. The constant stays even if not among them."""
        rows = self.space.rows
        dimension = self.indices.shape[1]
        effective = self.posterior.determined.sum()
        wanted = _TERMS_PER_DETERMINED * effective + _TERMS_PER_INPUT * dimension + _SPARE_TERMS
        affordable = min(_MOST_TERMS, np.sqrt(_MOST_WORK / rows))
        supported = _TERMS_PER_ROW * rows + _SPARE_TERMS
        return int(min(wanted, affordable, supported))
