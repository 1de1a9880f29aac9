"""Quantile regressions of standardised residuals, as departures from the residuals' own law.

A residual is ``(output - location) / scale``, after any transformation of the output. The
*features* are functions of the inputs, on which the shape of its law may depend. At each normal
score ``z``, or level ``Φ(z)``, the regression on features ``f`` with the mean ``m`` gives

    quantile(z | f) = a(z) + (f - m) · b(z).

The *baseline* is the residuals' smoothed quantile function, which ignores ``f``. A *departure* is
what to add to it, raw or smoothed along ``z``.

`SCORES` is the fixed grid of normal scores at which quantile functions are tabulated.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from uqplugins.aliases import Bools, Floats, Ints
from uqplugins.laws.law import normal_density
from uqplugins.laws.score_polyline import SCORES
from uqplugins.progress import tick
from uqplugins.solvers.quantile_regression import quantile_process

_RUNS_BEYOND_PER_COEFFICIENT = 2  # With fewer beyond it, a regression just follows extreme runs.
_LEAST_TAIL = 1e-4  # No regression is nearer the level 0 or 1, however many the runs.
_LEAST_REACH = 1.0  # Regressions span the normal scores up to this one, however few the runs.


class Residuals(NamedTuple):
    """The standardised residuals of the runs."""

    values: Floats  # (runs,)
    weights: Floats  # (runs,): they sum to the effective number of runs.
    features: Floats  # (runs, features)

    def take(self, rows: Ints | Bools) -> "Residuals":
        """Return those of some runs."""
        return Residuals(self.values[rows], self.weights[rows], self.features[rows])

    def with_first_features(self, count: int) -> "Residuals":
        """Return them with the first ``count`` features alone."""
        return self._replace(features=self.features[:, :count])


class Departure(NamedTuple):
    """The change ``constant + features @ slopes`` of the quantiles."""

    constant: Floats  # (scores,)
    slopes: Floats  # (features, scores)


@dataclass(frozen=True, eq=False)
class Regressions:
    """The regressions at some normal scores.

    Attributes
    ----------
    scores : (scores,) ndarray
        They rise, and lie about evenly on both sides of zero.
    curves : (1 + features, scores) ndarray
        ``a``, then ``b``.
    feature_means : (features,) ndarray
        ``m``.
    empirical : (scores,) ndarray
        The residuals' plain sample quantiles.
    """

    scores: Floats
    curves: Floats
    feature_means: Floats
    empirical: Floats

    def departure(self, baseline: Floats, degree: int | None) -> Departure:
        """Return the departure from ``baseline``, which is given at `SCORES`.

        With no ``degree``, baseline plus departure is the raw regression. Otherwise ``b`` and
        ``a - empirical`` are smoothed by polynomials of that degree. The sample's noise is in both
        ``a`` and ``empirical``, and so largely cancels, while the baseline keeps its own detail.
        """
        curves = self.curves.copy()
        if degree is None:
            curves[0] -= np.interp(self.scores, SCORES, baseline)
        else:
            curves[0] -= self.empirical
            curves = _smoothed(curves, self.scores, degree)
        at_means = curves[0]
        slopes = curves[1:]
        return Departure(constant=at_means - self.feature_means @ slopes, slopes=slopes)


def supported_scores(residuals: Residuals) -> Floats:
    """Return those of `SCORES` at which enough runs lie beyond a regression to determine it.

    Those within `_LEAST_REACH` of zero are always among them.
    """
    run_count, feature_count = residuals.features.shape
    tail = max(_RUNS_BEYOND_PER_COEFFICIENT * (feature_count + 1) / run_count, _LEAST_TAIL)
    reach = max(-special.ndtri(tail), _LEAST_REACH)
    return SCORES[np.abs(SCORES) <= reach]


def regress(residuals: Residuals, scores: Floats, workers: int | None) -> Regressions:
    """Minimise the pinball loss at each of the normal ``scores``, on up to ``workers`` threads."""
    values, weights, features = residuals
    levels = special.ndtr(scores)
    means = np.average(features, axis=0, weights=weights)
    matrix = np.column_stack([np.ones(len(features)), features - means])
    curves = quantile_process(matrix, values, levels, weights, workers).T
    empirical = np.quantile(values, levels, weights=weights, method="inverted_cdf")
    tick()
    return Regressions(scores, curves, means, empirical)


def _smoothed(curves: Floats, scores: Floats, degree: int) -> Floats:
    """Return the least-squares polynomial of each row, with each score weighted by its mass."""
    root_masses = np.sqrt(normal_density(scores) * np.gradient(scores))
    polynomials = legendre.legvander(scores / scores[-1], degree)
    weighted = polynomials * root_masses[:, None]
    coefficients, *_ = np.linalg.lstsq(weighted, (curves * root_masses).T)
    return (polynomials @ coefficients).T
