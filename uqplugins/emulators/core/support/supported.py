"""A fit whose laws are kept to the output's support."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.expansions import Expansion
from uqplugins.chaos.stochastic import StochasticExpansion
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.laws.law import Law
from uqplugins.laws.score_polyline import SCORES, bracket
from uqplugins.supports.record import Support

_WIDEST_SEGMENT = np.diff(SCORES).max()


@dataclass(frozen=True, eq=False)
class Supported(Conditional):
    """The laws of ``fit``, mapped onto the ``support``. That fit is of the runs `as_fitted`."""

    fit: Conditional
    support: Support

    keeps_bounds = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "converged", self.fit.converged)
        object.__setattr__(self, "error_factor", self.fit.error_factor)

    @property
    def may_have_gaps(self) -> bool:
        return self.fit.may_have_gaps

    def law(self, X: Floats) -> Law:
        return self.support.laws(X, self.fit.law(X))

    def from_score(self, X: Floats, score: Floats) -> Floats:
        """Return the quantiles without the whole laws, but for those near a soft bound.

        A law is squeezed at its knots, and is linear between them.
        """
        if not self.support.is_soft:
            return self.support.quantiles(X, self.fit.from_score(X, score))
        score = np.broadcast_to(score, np.broadcast_shapes(np.shape(score), (len(X),)))
        around = self.fit.from_score(
            X, np.array([score, score - _WIDEST_SEGMENT, score + _WIDEST_SEGMENT])
        )
        quantiles = self.support.quantiles(X, around[0])
        is_near = self.support.is_squeezed(X, around) | (np.abs(score) > SCORES[-3])
        rows = np.flatnonzero(is_near.any(axis=tuple(range(score.ndim))))
        if rows.size:
            quantiles[..., rows] = self.law(X[rows]).from_score(score[..., rows])
        return quantiles

    def gradient(self, X: Floats, score: Floats) -> Floats:
        """Return the fit's gradient, times the slope of any squeeze; it is zero on an atom.

        A count's is that before rounding: its steps have no slope that a search could follow.
        """
        support = self.support
        if support.moving is not None:
            raise NotImplementedError  # Callers then take difference quotients.
        gradients = self.fit.gradient(X, score)
        if support.grid is not None:
            return gradients
        fitted = self.fit.from_score(X, score)
        kept = self.from_score(X, score)
        is_on_atom = (kept <= support.low.position) | (kept >= support.high.position)
        rows = np.flatnonzero(kept != fitted)
        if support.is_soft and rows.size:  # The law is linear between two squeezed knots.
            around = bracket(SCORES, score[rows])
            at_knots = self.fit.from_score(X[rows], SCORES[around.knots])
            slopes = support.low.squeeze_slope(at_knots) * support.high.squeeze_slope(at_knots)
            by_knot = [self.fit.gradient(X[rows], z) for z in SCORES[around.knots]]
            gradients[rows] = np.einsum("kr,kri->ri", around.shares * slopes, by_knot)
        return np.where(is_on_atom[:, None], 0.0, gradients)

    def parameter(self, name: str, X: Floats) -> Floats:
        """Return one of GLaM's four lambdas at each row, if the fit has them."""
        return self.fit.parameter(name, X)

    def expansions(self, quantity: str) -> list[Expansion]:
        """Return the fit's chaos expansions, whose terms a study may try for ``quantity``."""
        return self.fit.expansions(quantity)

    def stochastic_expansion(self) -> StochasticExpansion:
        """Return the fit's expansion, which is of the output before any rounding or squeeze."""
        expansion = self.fit.stochastic_expansion()
        if self.support.continued or self.support.moving is not None:
            raise ValueError(
                "The laws are cut off at an atom, and so are no expansion of the inputs and a "
                'latent variable. Fit the SPCE with support="real".'
            )
        return expansion

    def weighted_fits(self) -> list[tuple[float, Conditional]]:
        return self.fit.weighted_fits()

    def describe(self, inputs: Sequence[str], output: str) -> list[tuple[str, str]]:
        return [("support", self.support.describe(inputs)), *self.fit.describe(inputs, output)]

    def around(self, fit: Conditional) -> "Supported":
        """Return another fit of the same runs, kept to the same support."""
        return replace(self, fit=fit)
