"""Estimate Sobol' indices on designs that grow until the indices' own error is small.

A property of the conditional law, such as its mean m(x), is a plain function of the inputs, and has
the usual indices. The output itself also has noise, of conditional variance v(x). Since
``Var Y = Var m + E v``, its indices follow from those of the mean:

    first_i = first_i(m) Var m / Var Y,        noise = E v / Var Y.

To be averaged and bootstrapped together, all indices travel as one *row*: the first-order ones,
then the total ones, then the noise's share. Those that do not apply are NaN. A ``conditional`` is
the law of one output given the inputs.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.emulators.core.chain import LaterOutput
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.scores import normal_points
from uqplugins.studies.quantities import Quantity
from uqplugins.studies.reliability.integration import Probability
from uqplugins.studies.sensitivity.amplitudes import mean_noise_variance
from uqplugins.studies.sensitivity.decomposition import Decomposition, by_saltelli
from uqplugins.studies.sensitivity.exceedance import (
    WeightedDesign,
    by_importance,
    draw_weighted_design,
)

_SCRAMBLINGS = 8  # Independent designs, among which the base points are divided.
_TARGET_ERROR = 0.008
_GROWTH = 4
_MOST_GROWTHS = 5
_MOST_EVALUATIONS = 2**21  # Of the quantity, past which a design does not grow.
_COST_OF_A_MIXTURE = 256  # In evaluations: a later output's law averages over the earlier ones.
# Under heavy tails the indices can seem steady while one point decides the variance. So the
# variance's own relative error counts too, at this weight.
_WEIGHT_OF_VARIANCE = 0.1
_ROUNDED_NOISE = 10  # In resolutions: the deviation that a family gives to an output without noise.

Design = Floats | WeightedDesign  # The first holds the scores of two samples side by side.


class Row(NamedTuple):
    """The indices, and the variance of which they are shares."""

    indices: Floats
    variance: float


class Estimate(NamedTuple):
    """A row of indices, and the standard error of each one's integration."""

    row: Floats
    standard_error: Floats


@dataclass(frozen=True, eq=False)
class Estimator:
    """Gives the row of a quantity; or, ``with_noise``, that of the output whose mean it is.

    Under the deviation ``resolution`` the quantity is a constant. If it is the chance of a ``rare``
    event, the designs follow that event's proposal.
    """

    quantity: Quantity
    with_noise: bool
    law: InputLaw
    resolution: float
    rare: Probability | None = None

    @property
    def method(self) -> str:
        """How it samples, in a summary's words."""
        return "by Saltelli's method" if self.rare is None else "by importance sampling"

    def draw_design(self, size: int, rng: np.random.Generator) -> Design:
        """Return a design of ``size`` base points."""
        if self.rare is not None:
            return draw_weighted_design(self.rare, size, rng)
        return normal_points(size, 2 * self.law.dimension, rng)

    def row(self, conditional: Conditional, design: Design, exact: Decomposition | None) -> Row:
        """Return the row, from the quantity's ``exact`` indices if it has such."""
        if isinstance(design, WeightedDesign):
            shares = by_importance(self.quantity, conditional, design, self.resolution)
        else:
            shares = exact or by_saltelli(
                self.quantity, conditional, self.law, design, self.resolution
            )
            if self.with_noise:
                return self._with_noise(shares, conditional, design)
        return Row(np.r_[shares.first, shares.total, np.nan], shares.variance)

    def estimate(
        self,
        conditional: Conditional,
        exact: Decomposition | None,
        size: int,
        rng: np.random.Generator,
    ) -> Estimate:
        """Average the rows of independent designs, of at least ``size`` base points in all."""
        cost = _COST_OF_A_MIXTURE if isinstance(conditional, LaterOutput) else 1
        for _ in range(_MOST_GROWTHS + 1):
            designs = (self.draw_design(size // _SCRAMBLINGS, rng) for _ in range(_SCRAMBLINGS))
            estimate = _averaged([self.row(conditional, design, exact) for design in designs])
            size *= _GROWTH
            is_too_large = cost * size * (self.law.dimension + 2) > _MOST_EVALUATIONS
            if np.nanmax(estimate.standard_error) <= _TARGET_ERROR or is_too_large:
                break
        return estimate

    def _with_noise(self, shares: Decomposition, conditional: Conditional, design: Floats) -> Row:
        """Rescale the mean's indices from Var m to Var m + E v."""
        noise_variance = mean_noise_variance(conditional, self.law)
        if noise_variance is None:  # Only a stochastic chaos has it in its coefficients.
            both_samples = self.law.from_scores(design.reshape(-1, self.law.dimension))
            noise_variance = Quantity("variance")(conditional, both_samples).mean()
        if noise_variance <= (_ROUNDED_NOISE * self.resolution) ** 2:
            noise_variance = 0.0
        output_variance = shares.variance + noise_variance
        divisor = output_variance or 1.0  # Every share of a constant output is zero.
        first = shares.first * shares.variance / divisor
        no_total = np.full(self.law.dimension, np.nan)
        return Row(np.r_[first, no_total, noise_variance / divisor], output_variance)


def _averaged(rows: list[Row]) -> Estimate:
    """Return the ratio of the mean partial variances to the mean variance, and its error."""
    indices = np.array([row.indices for row in rows])
    variances = np.array([row.variance for row in rows])
    weights = variances / variances.mean() if variances.any() else np.ones(len(rows))
    mean = np.average(indices, axis=0, weights=weights)
    of_indices = np.std(weights[:, None] * (indices - mean), axis=0, ddof=1)
    spread = np.hypot(of_indices, _WEIGHT_OF_VARIANCE * np.std(weights, ddof=1))
    return Estimate(mean, spread / np.sqrt(len(rows)))
