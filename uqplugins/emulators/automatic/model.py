"""A fitted blend: a weighted average of quantile functions.

At each normal score ``z`` of the grid `SCORES`, ``Q(z | x) = sum_k w_k Q_k(z | x)``, held within
the user's bounds. Between these knots, Q is linear in ``z``.

The *members* ``k`` are the emulators that `uq.fit` compared. If one has the whole weight and needs
no clipping, the blend is that member's own law. `Blended` gives the quantile at one score by
``from_score``, and its derivatives in the inputs by ``gradient``.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.expansions import Expansion
from uqplugins.data.runs import Runs
from uqplugins.emulators.core import registry
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.laws.law import Law
from uqplugins.laws.mixtures import average_quantiles
from uqplugins.laws.output_map import OutputMap
from uqplugins.laws.score_polyline import SCORES, ScorePolyline, bracket, tabulate
from uqplugins.supports.record import Bounds

# A refit draws the weights from Dirichlet's law about them. Its concentration is empirical,
# and low because the runs hardly tell good candidates apart.
_CONCENTRATION = 2


@dataclass(frozen=True, eq=False)
class Member:
    """A candidate that was judged.

    Attributes
    ----------
    family : str
        Its tag in the registry.
    crps : float
        Its cross-validated score; NaN if the runs were too few for one, or if it was outrun.
    weight : float
        Its share in the blend.
    fit : Conditional or None
        Its fit to all the runs; None at weight zero.
    """

    family: str
    crps: float
    weight: float
    fit: Conditional | None

    @property
    def name(self) -> str:
        """What summaries call it. One without a fit loads even if its package is absent."""
        family = registry.families().get(self.family)
        return self.family if family is None else family.name


@dataclass(frozen=True, eq=False)
class Blended(Conditional):
    """The average of the ``members`` that have a fit, with its cross-validated ``crps``.

    It has ``converged`` if all those fits have. ``error_factor`` is how much more it erred on
    held-out runs than it expected; None if that was not measured.
    """

    members: tuple[Member, ...]
    crps: float
    bounds: Bounds
    converged: bool
    error_factor: float | None = None

    @property
    def may_have_gaps(self) -> bool:
        return any(member.fit is not None and member.fit.may_have_gaps for member in self.members)

    def law(self, X: Floats) -> Law:
        if self._sole_fit is not None:
            return self._sole_fit.law(X)
        quantiles = self._average(lambda fit: tabulate(fit.law(X)))
        return ScorePolyline(SCORES, quantiles).within(*self.bounds)

    def from_score(self, X: Floats, score: Floats) -> Floats:
        if self._sole_fit is not None:
            return self._sole_fit.from_score(X, score)
        around = bracket(SCORES, score)  # The knots below and above each score, and their shares.
        at_knots = self._average(lambda fit: fit.from_score(X, SCORES[around.knots]))
        below, above = np.clip(at_knots, *self.bounds)
        _, upper_share = around.shares
        return np.clip(below + upper_share * (above - below), *self.bounds)

    def gradient(self, X: Floats, score: Floats) -> Floats:
        """Interpolate ``sum_k w_k dQ_k/dx`` between the two knots; it is zero on a bound."""
        if self._sole_fit is not None:
            return self._sole_fit.gradient(X, score)
        around = bracket(SCORES, score)
        knot_scores = SCORES[around.knots]
        at_knots = self._average(lambda fit: fit.from_score(X, knot_scores))
        gradients = self._average(lambda fit: np.array([fit.gradient(X, z) for z in knot_scores]))
        unclipped = np.clip(at_knots, *self.bounds) == at_knots
        return np.einsum("kr,kri->ri", around.shares * unclipped, gradients)  # Knot, row, input.

    def parameter(self, name: str, X: Floats) -> Floats:
        """Return a generalized lambda parameter, which an average of laws does not have."""
        if self._sole_fit is not None:
            return self._sole_fit.parameter(name, X)
        return super().parameter(name, X)

    def expansions(self, quantity: str) -> list[Expansion]:
        """Guess the expansions on whose terms a ``quantity``, such as the mean, is a polynomial.

        If a guess is exact, a study reads its Sobol' indices off the coefficients.
        """
        return [] if self._sole_fit is None else self._sole_fit.expansions(quantity)

    def refitted(self, runs: Runs, factors: Floats, rng: np.random.Generator) -> Conditional:
        """Return a bootstrap replicate, in which ``factors`` multiply the runs' weights.

        Each member is refitted, and the blend's weights are drawn anew: they are uncertain too.
        """
        concentrations = [_CONCENTRATION * weight for weight, _ in self.weighted_fits()]
        weights = iter(rng.dirichlet(concentrations))
        members = []
        for member in self.members:
            if member.fit is not None:
                fit = member.fit.refitted(runs, factors, rng)
                member = replace(member, weight=next(weights), fit=fit)
            members.append(member)
        return replace(self, members=tuple(members))

    def describe(self, inputs: Sequence[str], output: str) -> list[tuple[str, str]]:
        rows = [(member.name, _standing(member.weight, member.crps)) for member in self.members]
        if len(self.weighted_fits()) > 1:
            rows.append(("blend", _standing(1.0, self.crps)))
        for member in self.members:
            if member.fit is not None:
                details = member.fit.describe(inputs, output)
                rows += [(f"{member.name}: {label}", text) for label, text in details]
        return rows

    @property
    def output_map(self) -> OutputMap:
        """The map from the averaged quantiles to the output's, which only clips them."""
        return OutputMap(bounds=self.bounds)

    def weighted_fits(self) -> list[tuple[float, Conditional]]:
        return [(member.weight, member.fit) for member in self.members if member.fit is not None]

    @property
    def _sole_fit(self) -> Conditional | None:
        """The fit that is the whole blend, and so keeps its own kind of law; else None."""
        (_, fit), *others = self.weighted_fits()
        needs_clipping = np.isfinite(self.bounds).any() and not fit.keeps_bounds
        return None if others or needs_clipping else fit

    def _average(self, of_fit: Callable[[Conditional], Floats]) -> Floats:
        """Return the weighted sum, over the members, of an array that each one's fit gives."""
        weights, fits = zip(*self.weighted_fits(), strict=True)
        return average_quantiles(weights, [of_fit(fit) for fit in fits])


def _standing(weight: float, crps: float) -> str:
    """Return a member's line in a summary."""
    if np.isnan(crps):
        return f"weight {weight:.2f}" if weight else "weight 0.00, outrun on the first fold"
    return f"weight {weight:.2f}, cross-validated CRPS {crps:.5g}"
