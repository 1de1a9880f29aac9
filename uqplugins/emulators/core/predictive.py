"""The law of a new run: the simulator's estimated law, widened by the emulator's own error.

A fit has the quantiles ``L(z | x)`` at normal scores ``z``, in its *latent* variable: the output,
or its logarithm, or the score of its rank. With ``m = L(0 | x)``, the predictive quantiles are

    m ± sqrt((L(z | x) - m)² + (error(x) * T(z))²),    with the sign of z.

For normal noise and ``T(z) = z`` that is exactly the law of noise plus error. ``T`` is Student's
quantile instead, scaled to the same central 90%, since the error's size is itself uncertain. That
size is

    error(x)² = factor² * (v(x) + leverage * spread(x)²) / 2.

Here ``v`` is the posterior variance of the fit's location, ``spread`` the noise's deviation, and
``leverage`` the mean of ``v / spread²`` over the runs. The second term stands for the errors that
``v`` knows nothing of. Held-out runs set the *error factor*. Far from the runs the error levels
off, and a logarithm is undone along its tangents. See ``docs/methods/predictive.md``.

The *plain* law is the fit's own, not widened. The fit's *warp* takes the latent variable back: it
is affine if its ``bend`` is zero, else exponential. The rest of its ``output_map`` undoes any ranks
and clips to its limits. `SCORES` is the fixed grid of normal scores at which laws are tabulated.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from uqplugins.aliases import Floats, Ints
from uqplugins.chunking import chunks
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.conditional import Conditional, Widening
from uqplugins.emulators.core.support import Supported
from uqplugins.laws.mixtures import average_quantiles
from uqplugins.laws.score_polyline import SCORES, ScorePolyline, tabulate
from uqplugins.laws.warps import Warp
from uqplugins.supports.record import Bounds

# Empirical. Student's law has these degrees of freedom, and the normal law's central 90%.
_FREEDOM = 5
_MATCHED_LEVEL = 0.95
_STUDENT_SIZES = np.abs(special.stdtrit(_FREEDOM, special.ndtr(-np.abs(SCORES))))
_STUDENT_SIZES *= special.ndtri(_MATCHED_LEVEL) / special.stdtrit(_FREEDOM, _MATCHED_LEVEL)
# Far from the runs the error levels off, at this multiple of the latent outputs' deviation.
_LARGEST_ERROR = 1.5
_LEAST_ERROR = 1e-8  # Over the largest. Even a fit that seems exact errs by rounding.
# Under a logarithm the error is a factor, and so has no bound where the plain law is large. It
# adds at most this many ranges of the outputs, times T(z): about 1.2 ranges to a mean.
_MOST_WIDENING = 3

# The positions of a law's median, and of the ends of its central 68% and 95%.
_LANDMARKS = np.searchsorted(SCORES, [-2.0, -1.0, 0.0, 1.0, 2.0])
_MOST_RUNS_AVERAGED = 1000
_ROWS_AT_ONCE = 2048


@dataclass(frozen=True, eq=False)
class UncertainFit(Widening):
    """A fit, with what its runs tell of its error. All numbers are in latent units.

    Attributes
    ----------
    fit : Conditional
        The estimated law.
    variance : function
        ``v`` at each row of inputs.
    leverage : float
        The mean of ``v / spread²``, at most one.
    largest_error : float
        What the error tends to where nothing is known.
    span : (2,) ndarray
        The least and the greatest latent output of the runs. Only a fit of a logarithm uses it.
    """

    fit: Conditional
    variance: Callable[[Floats], Floats]
    leverage: float
    largest_error: float
    span: Floats

    def law(self, X: Floats, factor: float) -> ScorePolyline:
        """Return the predictive laws at the rows of ``X``."""
        (warped,) = self._warped(X, [factor], np.arange(len(SCORES)))
        return self.fit.output_map.laws(np.maximum.accumulate(warped, axis=1))

    def quantiles(self, X: Floats, factors: Sequence[float], scores: Floats) -> Floats:
        """Return predictive quantiles (factors, rows, scores); ``scores`` are among `SCORES`."""
        warped = self._warped(X, factors, np.searchsorted(SCORES, scores))
        return self.fit.output_map.quantiles(warped, scores)

    def errors(self, X: Floats, spreads: Floats, factors: Sequence[float]) -> Floats:
        """Return ``error(x)`` (factors, rows), given the noise's deviations at the rows."""
        unit_errors = np.sqrt((self.variance(X) + self.leverage * spreads**2) / 2)
        errors = _levelled_off(np.outer(factors, unit_errors), self.largest_error)
        return np.maximum(errors, _LEAST_ERROR * self.largest_error)

    def _warped(self, X: Floats, factors: Sequence[float], knots: Ints) -> Floats:
        """Return the widened quantiles (factors, rows, knots), taken through the fit's warp.

        ``knots`` are positions in `SCORES`. An exponential warp is followed over the runs' span and
        the law's central 95%, and its tangents beyond. Each quantile then moves only outwards from
        the plain one, by at most `_MOST_WIDENING` ranges of the outputs times ``|T(z)|``.
        """
        latent = self.fit.latent_at(X, np.r_[_LANDMARKS, knots])
        body_low, below, medians, above, body_high = latent[:, : len(_LANDMARKS)].T
        plain = latent[:, len(_LANDMARKS) :]
        errors = self.errors(X, (above - below) / 2, factors)
        wider = with_errors(plain, SCORES[knots], medians, errors)

        warp = self.fit.output_map.warp
        if warp.bend == 0:
            return warp.to_output(wider)
        low = np.minimum(self.span[0], body_low[:, None])
        high = np.maximum(self.span[1], body_high[:, None])
        outputs = _straight_beyond(warp, wider, low, high)
        plain_outputs = warp.to_output(plain)  # A tangent must not cut the plain law's own tail.
        output_range = np.ptp(warp.to_output(self.span))
        widest = _MOST_WIDENING * output_range * _STUDENT_SIZES[knots]
        signs = np.sign(SCORES[knots])
        return plain_outputs + signs * np.clip(signs * (outputs - plain_outputs), 0, widest)


def with_errors(quantiles: Floats, scores: Floats, medians: Floats, errors: Floats) -> Floats:
    """Widen quantiles (rows, scores) about their medians, by the formula above.

    ``scores`` are among `SCORES`. ``errors`` (factors, rows) gives the result a leading axis.
    """
    student_sizes = _STUDENT_SIZES[np.searchsorted(SCORES, scores)]
    distances = np.hypot(quantiles - medians[:, None], errors[..., None] * student_sizes)
    return medians[:, None] + np.sign(scores) * distances


def _levelled_off(errors: Floats, largest: float) -> Floats:
    """Return ``error / sqrt(1 + (error / largest)²)``; zero if ``largest`` is."""
    return errors / np.hypot(1, errors / largest) if largest > 0 else np.zeros_like(errors)


def _straight_beyond(warp: Warp, latent: Floats, low: Floats, high: Floats) -> Floats:
    """Apply the warp from ``low`` to ``high``, and its tangents outside.

    No run supports the exponential out there. On one side it would turn a heavy tail into an
    infinite mean. On the other it ends at a bound, which a new run may well pass.
    """
    inside = np.clip(latent, low, high)
    return warp.to_output(inside) + np.exp(warp.log_slope(inside)) * (latent - inside)


def with_its_error(fit: Conditional, runs: Runs) -> UncertainFit:
    """Return a fit, with the error that the ``runs`` behind it leave.

    Each run's ``v / spread²`` is capped at one. The largest error is a multiple of the latent
    outputs' total deviation, ``sqrt(variance of the medians + mean of spread²)``.
    """
    variance = fit.location_variance(runs)
    X = runs.thinned(_MOST_RUNS_AVERAGED).X
    below, medians, above = fit.latent_at(X, _LANDMARKS[1:-1]).T
    squared_spreads = ((above - below) / 2) ** 2
    variances = variance(X)
    divisors = np.maximum(squared_spreads, variances)
    leverages = np.divide(variances, divisors, out=np.zeros(len(X)), where=divisors > 0)
    deviation = np.sqrt(np.var(medians) + squared_spreads.mean())
    span = fit.output_map.warp.to_latent(np.array([runs.y.min(), runs.y.max()]))
    return UncertainFit(fit, variance, float(leverages.mean()), _LARGEST_ERROR * deviation, span)


@dataclass(frozen=True, eq=False)
class Predictive(Conditional):
    """The predictive law of one fit, or the weighted average of several fits' quantiles."""

    parts: tuple[Widening, ...]
    weights: tuple[float, ...]
    bounds: Bounds
    factor: float

    def law(self, X: Floats) -> ScorePolyline:
        laws = [part.law(X, self.factor) for part in self.parts]
        if len(laws) == 1:  # It keeps the knots that make its atoms exact.
            return laws[0].within(*self.bounds)
        quantiles = average_quantiles(self.weights, [tabulate(law) for law in laws])
        return ScorePolyline(SCORES, quantiles).within(*self.bounds)

    def quantiles_by_factor(self, X: Floats, factors: Sequence[float], scores: Floats) -> Floats:
        """Return quantiles (factors, rows, scores), as they would be under each error factor."""
        tables = []
        for rows in chunks(len(X), _ROWS_AT_ONCE):
            by_part = [part.quantiles(X[rows], factors, scores) for part in self.parts]
            tables.append(average_quantiles(self.weights, by_part))
        return np.clip(np.concatenate(tables, axis=1), *self.bounds)

    def describe(self, inputs: Sequence[str], output: str) -> list[tuple[str, str]]:
        return [("law", f"that of a new run, with the error factor {self.factor:.2g}")]


def predictive_of(fit: Conditional, runs: Runs, factor: float = 1.0) -> Conditional:
    """Return the law of a new run, given a fit to ``runs`` and its error factor."""
    if isinstance(fit, Supported):  # The error comes first, so that a count stays a count.
        return fit.around(widened(fit.fit, fit.support.as_fitted(runs), factor))
    return widened(fit, runs, factor)


def widened(fit: Conditional, runs: Runs, factor: float = 1.0) -> Predictive:
    """Return `predictive_of` a family's own fit, before it is kept to any support."""
    # A blend of several fits gives each with its weight. Any other fit gives itself alone.
    weights, members = zip(*fit.weighted_fits(), strict=True)
    parts = tuple(member.own_widening(runs) or with_its_error(member, runs) for member in members)
    return Predictive(parts, weights, fit.output_map.bounds, factor)
