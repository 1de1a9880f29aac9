"""The law that quantiles on an even grid of levels give, as in Hong, Hou, Zhang and Zhang.

A normal score ``z`` stands for the level ``Phi(z)``, and `SCORES` is a fixed grid of them. The
curves are expansions of the inputs, or `Estimators`: a user's own nonlinear regressors.

The *predictive* law of a new run adds the fit's own error to a *latent* variable, which
``output_map`` takes to the output. Here that variable is the output before its bounds are applied.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.chaos.expansions import Expansion
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.conditional import Conditional, Variance, variance_on_terms
from uqplugins.emulators.qrgmm.regressors import Estimators, fit_exactly
from uqplugins.laws.law import Law
from uqplugins.laws.level_polyline import LevelPolyline
from uqplugins.laws.output_map import OutputMap
from uqplugins.laws.score_polyline import SCORES, ScorePolyline, bracket, tabulate
from uqplugins.supports.record import Bounds

_SECANT_SPAN = 1.0  # In normal scores: the last two quantiles alone would give a noisy slope.
_LEAST_KNOT_GAP = 0.05  # In normal scores, between the last level and the first knot of a tail.


@dataclass(frozen=True, eq=False)
class QuantileGrid(Conditional):
    """Quantiles at the levels ``j / m``, for ``j`` from 1 to ``m - 1``, joined by lines.

    Attributes
    ----------
    curves : Expansion or Estimators
        Maps inputs to these quantiles, of shape (rows, m - 1).
    m : int
        The number of cells in the grid.
    rearranged : bool
        Whether each row's quantiles are sorted, so that they cannot cross.
    flat_tails : bool
        If true, as in the paper, the lines are straight in the level, and flat beyond the first
        level and the last. If false they are straight in the normal score, and go on beyond.
    bounds : (float, float)
        What the output cannot go beyond.
    converged : bool
        Whether the regression at every level converged.
    """

    curves: Expansion | Estimators
    m: int
    rearranged: bool
    flat_tails: bool
    bounds: Bounds
    converged: bool

    keeps_bounds = True

    def __post_init__(self) -> None:
        if isinstance(self.curves, Expansion) and self.curves.coefficients.shape[1] != self.m - 1:
            raise ValueError("There must be one curve for each level.")

    def law(self, X: Floats) -> Law:
        if self.flat_tails:
            values = _with_flat_ends(self._grid_quantiles(X))
            return LevelPolyline.of_curve(self._levels_with_ends(), values)
        return _with_normal_tails(self._grid_quantiles(X)).within(*self.bounds)

    def quantile(self, X: Floats, levels: Floats) -> Floats:
        """Return the law's quantiles; but with no rearrangement, the curves, which may cross."""
        if self.rearranged:
            return super().quantile(X, levels)
        values = _with_flat_ends(self._grid_quantiles(X))
        shares, whole_parts = np.modf(levels * self.m)
        cells = whole_parts.astype(int)
        return values[:, cells] + shares * (values[:, cells + 1] - values[:, cells])

    def gradient(self, X: Floats, score: Floats) -> Floats:
        """Return the derivatives (rows, inputs) of each row's quantile at its ``score``.

        They interpolate those of the two curves that sorting puts around the level. In the cases
        that are not implemented, callers take difference quotients.
        """
        if not (self.flat_tails and self.rearranged and isinstance(self.curves, Expansion)):
            raise NotImplementedError
        around = bracket(self._levels_with_ends(), special.ndtr(score))
        # The level j / m has the rank j - 1, and the levels 0 and 1 repeat their neighbours.
        ranks = np.clip(around.knots - 1, 0, self.m - 2)  # (2, rows)
        values = self.curves(X)
        rows = np.arange(len(X))
        curves = np.argsort(values, axis=1)[rows, ranks]
        unclipped = np.clip(values, *self.bounds) == values
        shares = np.where(unclipped[rows, curves], around.shares, 0.0)
        gradients = self.curves.gradient(X)[rows, :, curves]  # (2, rows, inputs)
        return np.einsum("kr,kri->ri", shares, gradients)

    def describe(self, inputs: Sequence[str], output: str) -> list[tuple[str, str]]:
        return [
            ("levels", f"j/{self.m}, {'rearranged' if self.rearranged else 'free to cross'}"),
            ("quantiles", self.curves.describe(inputs)),
            ("tails", "flat" if self.flat_tails else "normal"),
        ]

    def expansions(self, quantity: str) -> list[Expansion]:
        """Return the curves, in whose terms a ``quantity`` such as the mean may be a polynomial."""
        return [self.curves] if isinstance(self.curves, Expansion) else []

    def refitted(self, runs: Runs, factors: Floats, rng: np.random.Generator) -> Conditional:
        """Return a bootstrap replicate: each level solved anew, with weights times ``factors``.

        For a user's nonlinear regressors it is not implemented, and callers make a whole new fit.
        """
        if not isinstance(self.curves, Expansion):
            raise NotImplementedError
        curves = fit_exactly(self.curves.basis, runs.reweighted(factors), self.m, workers=1)
        return replace(self, curves=curves)

    @property
    def output_map(self) -> OutputMap:
        return OutputMap(bounds=self.bounds)

    def latent_quantiles(self, X: Floats) -> Floats:
        """Return the sorted curves' quantiles at `SCORES`, as (rows, scores), with no bounds.

        Flat tails get a normal slope, if two levels show one: a new run can lie beyond them.
        """
        quantiles = np.sort(self.curves(X), axis=1)
        if quantiles.shape[1] == 1:
            return np.repeat(quantiles, len(SCORES), axis=1)
        return tabulate(_with_normal_tails(quantiles))

    def location_variance(self, runs: Runs) -> Variance:
        """Return the variance of the fitted median, as a function of x: ``b(x)' (B' W B)⁻¹ b(x)``.

        It is that of weighted least squares on the curves' terms ``b``, which are ``B`` at the
        runs. ``W`` is each run's weight over the squared spread of its law. A user's nonlinear
        regressors have no terms, and those of a plane stand in.
        """
        if not isinstance(self.curves, Expansion):
            return super().location_variance(runs)
        return variance_on_terms(self, runs, self.curves.basis)

    def _levels_with_ends(self) -> Floats:
        return np.arange(self.m + 1) / self.m

    def _grid_quantiles(self, X: Floats) -> Floats:
        """Return the quantiles (rows, m - 1), within the bounds, and sorted if ``rearranged``."""
        quantiles = np.clip(self.curves(X), *self.bounds)
        if self.rearranged:
            quantiles.sort(axis=1)
        return quantiles


def _with_flat_ends(quantiles: Floats) -> Floats:
    """Repeat the first column and the last, for the levels 0 and 1."""
    return np.concatenate([quantiles[:, :1], quantiles, quantiles[:, -1:]], axis=1)


def _with_normal_tails(quantiles: Floats) -> ScorePolyline:
    """Continue each end along its secant in the normal score, which is exact for a normal law."""
    m = quantiles.shape[1] + 1
    scores = special.ndtri(np.arange(1, m) / m)
    # The secant spans this many cells. The scores are symmetric, so that it serves both ends.
    cells = int(np.clip(np.searchsorted(scores, scores[0] + _SECANT_SPAN), 1, len(scores) - 1))
    distances = SCORES[scores[-1] + _LEAST_KNOT_GAP < SCORES] - scores[-1]
    secant_lengths = distances / (scores[cells] - scores[0])

    first = quantiles[:, :1]
    last = quantiles[:, -1:]
    lower_tail = first - (quantiles[:, [cells]] - first) * secant_lengths[::-1]
    upper_tail = last + (last - quantiles[:, [-1 - cells]]) * secant_lengths
    knots = np.r_[scores[0] - distances[::-1], scores, scores[-1] + distances]
    return ScorePolyline(knots, np.c_[lower_tail, quantiles, upper_tail])
