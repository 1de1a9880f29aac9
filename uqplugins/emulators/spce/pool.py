"""The terms among which the default recipe chooses, and what it expects of their coefficients.

A *term* is a *factor*, a function of the inputs, times the polynomial of some *order* in the latent
variable. The terms of order 0 make the mean. The others make the noise, in the same units.
The *first stage* is a fit of a location and a scale, which shows the factors that matter.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.adaptive import AdaptiveRegression
from uqplugins.chaos.indices import new_rows
from uqplugins.chaos.priors import ExpectedVariances, Hyperprior, structured_prior
from uqplugins.emulators.core.basis_choice import BasisRequest
from uqplugins.emulators.location_scale.state import LocationScaleFit
from uqplugins.emulators.spce.truncation import highest_orders

_HIGHEST_ORDER = 9
_SIGMA_SHARE = 0.1  # The fitting rule resolves no less.

# The factors that are taken from the first stage's location and scale, and by their low degrees
# alone. More would find finer features of the noise, but lengthen every step.
_FROM_LOCATION = 40
_FROM_SCALE = 20
_OF_LOW_DEGREE = 20

# Empirical log variances of the noise's coefficients, over the variance of the residuals.
_OF_FACTORS = ExpectedVariances(linear_term=-4, per_input=-3.5, per_degree=-1, per_log_degree=-2)
_PER_LOG_ORDER = -2.0
_BEYOND_FIRST_ORDER = -2.5
# The prior deviations of the trends in those log variances: of all the noise's terms, of those
# beyond the first order, of those of them that vary with the inputs, of the even orders, which
# vanish in a symmetric law, and of the decay with the order.
_TREND_STDS = (1.0, 2.0, 1.5, 1.5, 1.0)


@dataclass(frozen=True, eq=False)
class Pool:
    """The possible terms, by rising order, and the runs to which they are fitted.

    Attributes
    ----------
    y, weights : (runs,) ndarray
        The standardised outputs, less the location's terms that the pool lacks; and their weights.
    residuals : (runs,) ndarray
        Those of the first stage.
    indices : (factors, inputs) ndarray
        The factors' degrees in each input. The constant is first.
    columns : (factors, runs) ndarray
        Their values.
    factors, orders : (terms,) ndarray
        Each term's factor, by its position, and its order. The mean has every factor.
    prior : Hyperprior
        That of the log variances of the terms' coefficients.
    sigma_share : float
        The share of the residuals' deviation at which a barrier stands under σ.
    """

    y: Floats
    weights: Floats
    residuals: Floats
    indices: Ints
    columns: Floats
    factors: Ints
    orders: Ints
    prior: Hyperprior
    sigma_share: float = _SIGMA_SHARE

    @property
    def deviation(self) -> float:
        """The root mean square of the residuals."""
        return float(np.sqrt(np.average(self.residuals**2, weights=self.weights)))


def pool_after(first_stage: LocationScaleFit, outputs: Floats, request: BasisRequest) -> Pool:
    """Return the terms that the first stage suggests, or those that the user asked for."""
    location = first_stage.location
    space = location.space
    indices = _likely_factors(first_stage) if space.growing else location.indices
    is_left_out = positions_in(indices, location.indices) < 0
    left_out = location.coefficients[is_left_out] @ location.columns[is_left_out]

    tops = highest_orders(space.prior_indices(indices), request, _HIGHEST_ORDER)
    orders, factors = np.nonzero(np.arange(tops.max() + 1)[:, None] <= tops)
    weights = first_stage.outputs.weights
    residuals = first_stage.residuals * np.sqrt(first_stage.inflation)
    variance = np.average(residuals**2, weights=weights)
    degrees = space.prior_indices(indices)
    of_mean = structured_prior(degrees)
    of_noise = _noise_prior(degrees[factors[orders > 0]], orders[orders > 0])
    prior = Hyperprior(
        centre=np.r_[of_mean.centre, of_noise.centre + np.log(variance)],
        features=linalg.block_diag(of_mean.features, of_noise.features),
    )
    y = first_stage.warp.to_latent(outputs) - left_out
    return Pool(y, weights, residuals, indices, space.columns(indices), factors, orders, prior)


def positions_in(table: Ints, indices: Ints) -> Ints:
    """Return the row of ``table`` that equals each row of ``indices``, or -1."""
    rows = {row.tobytes(): position for position, row in enumerate(table)}
    return np.array([rows.get(row.tobytes(), -1) for row in indices], dtype=np.int64)


def _likely_factors(first_stage: LocationScaleFit) -> Ints:
    """Return the constant, the terms that the first stage determines best, and some simple ones."""

    def best_of(regression: AdaptiveRegression, count: int) -> Ints:
        best_first = np.argsort(-regression.posterior.determined, kind="stable")
        return regression.indices[best_first[:count]]

    simple = first_stage.location.space.likeliest_terms(_OF_LOW_DEGREE)
    candidates = np.r_[
        simple[:1],
        best_of(first_stage.location, _FROM_LOCATION),
        best_of(first_stage.scale, _FROM_SCALE),
        simple if len(simple) <= _OF_LOW_DEGREE else simple[:1],  # Many inputs have too many.
    ]
    return new_rows(candidates, known=candidates[:0])


def _noise_prior(degrees: Ints, orders: Ints) -> Hyperprior:
    """Return the prior of terms of these degrees in the inputs, and of these orders from 1 up."""
    of_factors = structured_prior(degrees, _OF_FACTORS)
    varies = degrees.any(axis=1)
    is_beyond_first = orders > 1
    centre = np.where(varies, of_factors.centre, 0.0)
    centre += _BEYOND_FIRST_ORDER * is_beyond_first + _PER_LOG_ORDER * np.log(orders)
    trends = np.column_stack(
        [
            np.ones(len(orders)),
            is_beyond_first,
            is_beyond_first & varies,
            orders % 2 == 0,
            np.log(orders),
        ]
    )
    return Hyperprior(centre, np.c_[of_factors.features, trends * _TREND_STDS])
