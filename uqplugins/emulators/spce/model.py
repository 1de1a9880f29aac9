"""A fitted stochastic polynomial chaos: ``Y = Σ a_k(x) P_k(Z) + σ ε``.

Each *amplitude* ``a_k`` is an expansion of the inputs, and ``k`` is its *order*. A ``score``
stands for the level Φ(score). It is not Z, in which the polynomial need not be monotone.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.expansions import Expansion
from uqplugins.chaos.latent import gauss_rule, resolving_level
from uqplugins.chaos.stochastic import StochasticExpansion
from uqplugins.chaos.variance import regression_variance
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.conditional import Conditional, Variance, no_variance
from uqplugins.emulators.spce.giants import with_giants_clipped
from uqplugins.emulators.spce.refit import refitted_expansion
from uqplugins.laws.latent_polynomial import LatentPolynomialLaw
from uqplugins.laws.law import Law
from uqplugins.laws.output_map import OutputMap
from uqplugins.laws.score_polyline import SCORES, ScorePolyline, bracket, tabulate
from uqplugins.supports.record import Bounds

NO_BOUNDS = (-np.inf, np.inf)

_RUNS_FOR_LEVEL = 512
_MOST_RUNS_FOR_VARIANCE = 20_000  # A subsample of this size stands for more.


@dataclass(frozen=True, eq=False)
class ChaosModel(Conditional):
    """The laws of a stochastic expansion, within any bounds.

    Attributes
    ----------
    expansion : StochasticExpansion
        Its σ is zero if the runs have no noise.
    level : int
        That of the Gauss rule for Z by which the laws are computed.
    bounds : (float, float)
        The quantiles are clipped to these.
    converged : bool
        Whether the likelihood's maximum was reached.
    log_variances : tuple of ndarray
        Those of the normal priors on each amplitude's coefficients. The published recipe has none.
    clips_giants : bool
        Whether a few giant outputs were clipped for the fit, and so must be for its refits.
    """

    expansion: StochasticExpansion
    level: int
    bounds: Bounds
    converged: bool = True
    log_variances: tuple[Floats, ...] = ()
    clips_giants: bool = False

    keeps_bounds = True

    @property
    def may_have_gaps(self) -> bool:
        """Whether the polynomial in Z is curved. Else the law has one mode."""
        return self.expansion.degree > 1

    def law(self, X: Floats) -> Law:
        if self.bounds == NO_BOUNDS:
            return self._unbounded_law(X)
        return ScorePolyline(SCORES, self.latent_quantiles(X)).within(*self.bounds)

    def mean(self, X: Floats) -> Floats:
        return self.expansion.mean(X) if self.bounds == NO_BOUNDS else self.law(X).mean()

    def from_score(self, X: Floats, score: Floats) -> Floats:
        """Return each row's quantile at its own score; within bounds, from two knots of `law`."""
        law = self._unbounded_law(X)
        if self.bounds == NO_BOUNDS:
            return law.from_score(score)
        low, high = self.bounds
        # A bounded tail ends at its last knot but one.
        first = SCORES[1] if low > -np.inf else -np.inf
        last = SCORES[-2] if high < np.inf else np.inf
        score = np.clip(score, first, last)
        knots, shares = bracket(SCORES, np.broadcast_arrays(score, np.empty(len(X)))[0])
        before, after = np.clip(law.from_score(SCORES[knots]), low, high)
        return before + shares[1] * (after - before)

    def gradient(self, X: Floats, score: Floats) -> Floats:
        """Return ``Σ_k E[P_k(Z) | Y = quantile] ∇a_k``."""
        if self.bounds != NO_BOUNDS:  # Differences follow the clipping.
            raise NotImplementedError
        gradients = np.array([amplitude.gradient(X) for amplitude in self.expansion.amplitudes])
        law = self._unbounded_law(X)
        if not isinstance(law, LatentPolynomialLaw):
            return self.expansion.spread * gradients[0]
        return self.expansion.spread * np.einsum(
            "rk,kri->ri", law.amplitude_slopes(score), gradients
        )

    def expansions(self, quantity: str) -> list[Expansion]:
        """Return the first amplitude, which is the mean but for its units."""
        return [self.expansion.amplitudes[0]] if quantity == "mean" else []

    def describe(self, inputs: Sequence[str], output: str) -> list[tuple[str, str]]:
        expansion = self.expansion
        mean, *others = expansion.amplitudes
        rows = [("mean", mean.describe(inputs))]
        if others:
            law = "N(0, 1)" if expansion.latent == "normal" else "U(-1, 1)"
            rows.append(("latent variable", f"z from {law}, up to degree {expansion.degree}"))
        for order, amplitude in enumerate(others, start=1):
            rows.append((f"degree {order} in z", amplitude.describe(inputs)))
        return [*rows, ("sigma", f"{expansion.output_sigma:.4g}")]

    def stochastic_expansion(self) -> StochasticExpansion:
        """Return the expansion, unless bounds make the laws differ from its own."""
        if self.bounds != NO_BOUNDS:
            raise ValueError(
                f"The laws are clipped to bounds={self.bounds}, and so are no expansion of the "
                "inputs and a latent variable. Fit the SPCE without bounds."
            )
        return self.expansion

    def refitted(self, runs: Runs, factors: Floats, rng: np.random.Generator) -> Conditional:
        """Return a bootstrap replicate, for weights that are multiplied by ``factors``."""
        if self.expansion.sigma == 0:
            return self  # There is no noise to resample.
        if self.clips_giants:
            runs = with_giants_clipped(runs)
        expansion = refitted_expansion(self.expansion, self.log_variances, runs, factors, rng)
        return replace(self, expansion=expansion)

    @property
    def output_map(self) -> OutputMap:
        return OutputMap(bounds=self.bounds)

    def latent_quantiles(self, X: Floats) -> Floats:
        """Return the output's quantiles before any bounds, of shape (rows, `SCORES`)."""
        return tabulate(self._unbounded_law(X))

    def latent_at(self, X: Floats, knots: Ints) -> Floats:
        return self._unbounded_law(X)[:, None].from_score(SCORES[knots])

    def location_variance(self, runs: Runs) -> Variance:
        """Return the variance of a regression on the mean's terms, under the fitted noise."""
        expansion = self.expansion
        if expansion.sigma == 0:
            return no_variance
        seen = runs.thinned(_MOST_RUNS_FOR_VARIANCE)
        weights = seen.effective_weights() * len(runs) / len(seen)
        precisions = weights / self._unbounded_law(seen.X).var()
        prior = None
        if self.log_variances:
            prior = self.log_variances[0] + 2 * np.log(expansion.spread)
        return regression_variance(expansion.amplitudes[0].basis, seen.X, precisions, prior)

    def _unbounded_law(self, X: Floats) -> Law:
        expansion = self.expansion
        amplitudes = expansion.output_amplitudes(X)
        if expansion.degree == 0:  # A normal law, perhaps of no width.
            return ScorePolyline(SCORES, amplitudes + expansion.output_sigma * SCORES)
        rule = gauss_rule(expansion.latent, self.level, expansion.degree)
        return LatentPolynomialLaw(amplitudes, expansion.output_sigma, rule)


def model_of(
    expansion: StochasticExpansion,
    runs: Runs,
    converged: bool = True,
    log_variances: tuple[Floats, ...] = (),
) -> ChaosModel:
    """Return the model of an expansion that was fitted to ``runs``, with no bounds so far."""
    amplitudes = expansion.output_amplitudes(runs.thinned(_RUNS_FOR_LEVEL).X)
    level = resolving_level(expansion.latent, amplitudes, expansion.output_sigma)
    return ChaosModel(expansion, level, NO_BOUNDS, converged, log_variances)
