"""Estimate indices on designs that grow until the indices' own error is small.

A property of the conditional law, such as its mean m(x), is a plain function of the inputs, and has
the usual indices. The output itself also has noise, of conditional variance v(x). Since
``Var Y = Var m + E v``, its indices follow from those of the mean:

    index_i = index_i(m) Var m / Var Y,        noise = E v / Var Y.

To be averaged and bootstrapped together, the indices and then the noise's share travel as one
*row*. Those that do not apply are NaN. A ``conditional`` is the law of one output given the inputs.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.emulators.core.chain import LaterOutput
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.studies.quantities import Quantity
from uqplugins.studies.sensitivity.amplitudes import mean_noise_variance
from uqplugins.studies.sensitivity.coefficients import TermShares, from_coefficients
from uqplugins.studies.sensitivity.contrasts import contrasts_of
from uqplugins.studies.sensitivity.designs import Design, draw_pairs
from uqplugins.studies.sensitivity.question import Question
from uqplugins.studies.sensitivity.splits import Split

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
    """Gives the row of a ``question``, by a ``split`` of its variance."""

    question: Question
    split: Split

    def draw_design(self, size: int, rng: np.random.Generator) -> Design:
        """Return a design of ``size`` base points."""
        question = self.question
        pairs, weights = draw_pairs(question.blocks, size, question.proposal, rng)
        return Design(pairs, weights, question.players, self.split.coalitions(size, rng))

    def exact_shares(self, conditional: Conditional) -> TermShares | None:
        """Return the variance term by term, if the quantity's coefficients give it."""
        question = self.question
        if not question.are_independent:
            return None
        return from_coefficients(
            question.quantity, conditional, question.law, question.players, question.resolution
        )

    def row(self, conditional: Conditional, design: Design, exact: TermShares | None) -> Row:
        """Return the row, from the quantity's ``exact`` shares if it has such."""
        if exact is None:
            row = self._sampled(conditional, design)
        else:
            row = Row(self.split.from_terms(exact), exact.variance)
        if self.question.with_noise:
            return self._with_noise(row, conditional, design)
        return Row(np.r_[row.indices, np.nan], row.variance)

    def estimate(
        self,
        conditional: Conditional,
        exact: TermShares | None,
        size: int,
        rng: np.random.Generator,
    ) -> Estimate:
        """Average the rows of independent designs, of at least ``size`` base points in all."""
        cost = self.split.cost * (_COST_OF_A_MIXTURE if isinstance(conditional, LaterOutput) else 1)
        for _ in range(_MOST_GROWTHS + 1):
            designs = (self.draw_design(size // _SCRAMBLINGS, rng) for _ in range(_SCRAMBLINGS))
            estimate = _averaged([self.row(conditional, design, exact) for design in designs])
            size *= _GROWTH
            is_too_large = cost * size > _MOST_EVALUATIONS
            if np.nanmax(estimate.standard_error) <= _TARGET_ERROR or is_too_large:
                break
        return estimate

    def _sampled(self, conditional: Conditional, design: Design) -> Row:
        values = design.values(self.question.quantity, conditional)
        contrasts = contrasts_of(values, design.weights, self.question.resolution)
        if contrasts is None:
            return Row(self.split.of_constant(), variance=0.0)
        return Row(self.split.from_samples(contrasts, design.coalitions), contrasts.variance)

    def _with_noise(self, of_mean: Row, conditional: Conditional, design: Design) -> Row:
        """Rescale the mean's indices from Var m to Var m + E v."""
        noise_variance = mean_noise_variance(conditional, self.question.law)
        if noise_variance is None:  # Only a stochastic chaos has it in its coefficients.
            both_samples = np.concatenate([design.pairs.A, design.pairs.B])
            noise_variance = Quantity("variance")(conditional, both_samples).mean()
        if noise_variance <= (_ROUNDED_NOISE * self.question.resolution) ** 2:
            noise_variance = 0.0
        output_variance = of_mean.variance + noise_variance
        divisor = output_variance or 1.0  # Every share of a constant output is zero.
        parts = np.r_[of_mean.indices * of_mean.variance, noise_variance]
        return Row(parts / divisor, output_variance)


def _averaged(rows: list[Row]) -> Estimate:
    """Return the ratio of the mean partial variances to the mean variance, and its error."""
    indices = np.array([row.indices for row in rows])
    variances = np.array([row.variance for row in rows])
    weights = variances / variances.mean() if variances.any() else np.ones(len(rows))
    mean = np.average(indices, axis=0, weights=weights)
    of_indices = np.std(weights[:, None] * (indices - mean), axis=0, ddof=1)
    spread = np.hypot(of_indices, _WEIGHT_OF_VARIANCE * np.std(weights, ddof=1))
    return Estimate(mean, spread / np.sqrt(len(rows)))
