"""The contract of a fit's result: the law of one output as a function of the inputs.

``X`` is always a checked array (rows, inputs). A score ``z`` stands for the level ``Phi(z)``.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.bases import Basis
from uqplugins.chaos.expansions import Expansion
from uqplugins.chaos.stochastic import StochasticExpansion
from uqplugins.chaos.variance import regression_variance
from uqplugins.chunking import chunks
from uqplugins.data.runs import Runs
from uqplugins.inputs.polynomials import chaos_families
from uqplugins.laws.law import Law
from uqplugins.laws.output_map import OutputMap
from uqplugins.laws.score_polyline import SCORES, ScorePolyline, tabulate

Variance = Callable[[Floats], Floats]  # One for each row of inputs. It can be pickled.

_ONE_DEVIATION = np.searchsorted(SCORES, [-1.0, 1.0])
_MOST_RUNS_FOR_VARIANCE = 20_000  # A subsample of this size stands for more.
_LEAST_SPREAD_SHARE = 1e-3  # Of the mean spread: no run counts as more precise than that.


class Conditional(ABC):
    """The law of one output given the inputs. Subclasses are frozen dataclasses of arrays.

    `law` and `describe` are required. The other methods are shortcuts or extras.
    """

    converged: bool = True
    # How much more it errs than `location_variance` says, if its fit has measured that already.
    error_factor: float | None = None
    keeps_bounds: bool = False  # Whether its laws keep within the user's ``bounds``.

    @property
    def may_have_gaps(self) -> bool:
        """Whether its laws may have modes with little mass between, which an average would fill."""
        return False

    @abstractmethod
    def law(self, X: Floats) -> Law:
        """Return the laws at the rows of ``X``, as a batch of shape (rows,)."""

    @abstractmethod
    def describe(self, inputs: Sequence[str], output: str) -> list[tuple[str, str]]:
        """Return the rows (label, text) of a summary, given the variables' names."""

    def quantile(self, X: Floats, levels: Floats) -> Floats:
        """Return quantiles of shape (rows, levels)."""
        return self.law(X)[:, None].ppf(levels)

    def from_score(self, X: Floats, score: Floats) -> Floats:
        """Return each row's quantile at its own score; ``score`` has the shape (..., rows)."""
        return self.law(X).from_score(score)

    def mean(self, X: Floats) -> Floats:
        """Return each row's mean."""
        return self.law(X).mean()

    def rough(self) -> "Conditional":
        """Return a fit whose laws cost less, and serve to probe it or to judge its error."""
        return self

    def gradient(self, X: Floats, score: Floats) -> Floats:
        """Return the derivatives of `from_score` in the inputs, of shape (rows, inputs).

        If this raises ``NotImplementedError``, callers take difference quotients.
        """
        raise NotImplementedError

    def parameter(self, name: str, X: Floats) -> Floats:
        """Return a parameter of generalized lambda laws at each row, for a study of it.

        ``name`` is ``"lambda1"`` (the location), ``"lambda2"`` (one over the scale), or
        ``"lambda3"`` or ``"lambda4"`` (the shape of the left tail or the right). Only GLaM, the
        generalized lambda model, has these: any other model refuses.
        """
        raise ValueError(f'{name} is a parameter of GLaM. Ask for "mean" or a level.')

    def expansions(self, quantity: str) -> list[Expansion]:
        """Return those of the model's expansions that a quantity may be a polynomial of.

        ``quantity`` is a name such as ``"mean"``, ``"quantile"`` or ``"lambda3"``. The mean of
        a model of the untransformed output, say, has the terms of its location. Studies fit the
        quantity on these terms, and read Sobol' indices off the coefficients if that fit is
        exact. So a wrong guess costs only time.
        """
        return []

    def stochastic_expansion(self) -> StochasticExpansion:
        """Return the output as an expansion of the inputs and a latent variable, plus noise.

        Only SPCE is one: any other model refuses, with a ``ValueError``.
        """
        raise ValueError(
            "This needs an expansion of the inputs and a latent variable, which only an SPCE is. "
            "Fit one with its input law, and with independent=True for several outputs."
        )

    def refitted(self, runs: Runs, factors: Floats, rng: np.random.Generator) -> "Conditional":
        """Return one bootstrap replicate of this fit: the same terms, with new coefficients.

        The spread of many replicates measures the fit's error. ``factors`` (runs,) are positive
        random numbers of mean one, which multiply the runs' weights in place of a resampling.

        The centre of each prior is drawn from that prior, so that what it shrinks away counts
        as uncertain. If this raises ``NotImplementedError``, callers make a whole new fit.
        """
        raise NotImplementedError

    def own_widening(self, runs: Runs) -> "Widening | None":
        """Return this fit's own way to add its error after these runs, if it has one."""
        return None

    # Without that, the predictive law, which adds the fit's error, is built from the four members
    # below. The error is added to the *latent* variable, in which the fit was made.

    @property
    def output_map(self) -> OutputMap:
        """The map from the latent variable to the output. By default they are the same."""
        return OutputMap()

    def latent_quantiles(self, X: Floats) -> Floats:
        """Return the latent variable's quantiles at the normal `SCORES`, as (rows, scores)."""
        return tabulate(self.law(X))

    def latent_at(self, X: Floats, knots: Ints) -> Floats:
        """Return only the columns ``knots`` of `latent_quantiles`."""
        return self.latent_quantiles(X)[:, knots]

    def location_variance(self, runs: Runs) -> Variance:
        """Return the variance of the latent median's error, after a fit to these runs.

        By default it is that of a fitted plane, which grows with the distance from the runs.
        """
        return variance_on_terms(self, runs, chaos_families(None, runs.X, degree=1).linear())

    def weighted_fits(self) -> list[tuple[float, "Conditional"]]:
        """Return the fits whose quantiles this one averages, with their weights; or itself."""
        return [(1.0, self)]


class Widening(ABC):
    """A fit, with what its runs tell of its error. An error *factor* multiplies that error."""

    @abstractmethod
    def law(self, X: Floats, factor: float) -> ScorePolyline:
        """Return the predictive laws at the rows of ``X``."""

    def quantiles(self, X: Floats, factors: Sequence[float], scores: Floats) -> Floats:
        """Return predictive quantiles (factors, rows, scores); ``scores`` are among `SCORES`."""
        return np.array([self.law(X, factor)[:, None].from_score(scores) for factor in factors])


def _noise_spreads(fit: Conditional, X: Floats) -> Floats:
    """Return half the range of each latent law's central 68%: its deviation, if it is normal."""
    below, above = fit.latent_at(X, _ONE_DEVIATION).T
    return (above - below) / 2


def variance_on_terms(
    fit: Conditional, runs: Runs, basis: Basis, log_variance: Floats | None = None
) -> Variance:
    """Return the `location_variance` of a fit whose location is a regression on ``basis``.

    It is ``b(x)ᵀ (Σ w_i b(x_i) b(x_i)ᵀ / s_i² + V⁻¹)⁻¹ b(x)``, for the terms ``b``. The weights
    ``w`` sum to the effective number of runs, and ``s`` is the fit's `_noise_spreads` at them.
    ``log_variance`` is the log of ``V``, the variances of the coefficients' normal priors; without
    it they are all but flat.
    """
    seen = runs.thinned(_MOST_RUNS_FOR_VARIANCE)
    spreads = np.concatenate([_noise_spreads(fit, seen.X[rows]) for rows in chunks(len(seen))])
    if not spreads.any():
        return no_variance
    spreads = np.maximum(spreads, _LEAST_SPREAD_SHARE * spreads.mean())
    weights = seen.effective_weights() * len(runs) / len(seen)
    return regression_variance(basis, seen.X, weights / spreads**2, log_variance)


def no_variance(X: Floats) -> Floats:
    """Return the `location_variance` of a fit that is exact."""
    return np.zeros(len(X))
