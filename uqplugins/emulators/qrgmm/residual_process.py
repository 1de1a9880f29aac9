"""Quantile regressions of standardised residuals: how the law's shape varies with the inputs.

The residuals' own smoothed law is the baseline. A richer process, smoothed across levels or raw,
is mixed in as far as cross-validation shows a clear gain.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats, Ints
from uqplugins.data.golden_sequence import golden_sequence
from uqplugins.laws.law import normal_density
from uqplugins.laws.score_polyline import SCORES
from uqplugins.laws.scores import quantile_crps
from uqplugins.progress import tick
from uqplugins.solvers.quantile_regression import quantile_process

_FOLDS = 4
_RUNS_PER_FEATURE = 25
_MOST_VALIDATED = 20_000
_DEGREES = (2, 6, None)  # Of each coefficient as a polynomial in the score; None leaves it raw.
_SHARES = (0.35, 0.7, 1.0)
_CLEAR = 1.25  # Standard errors by which a gain must exceed zero.


@dataclass(frozen=True, eq=False)
class ResidualProcess:
    """Quantiles at `SCORES` as ``baseline + features @ slopes``; the features are clipped."""

    baseline: Floats
    slopes: Floats
    lows: Floats
    highs: Floats
    degree: int | None  # The smoothing of the regressions across levels, and their share.
    share: float

    def __call__(self, features: Floats) -> Floats:
        if not len(self.slopes):
            return self.baseline
        table = self._unsorted(features)
        table.sort(axis=1)
        return table

    def at(self, features: Floats, knots: Ints) -> Floats:
        """Return the quantiles at ``knots``, whose last axis runs over the rows."""
        if not len(self.slopes):
            return self.baseline[knots]
        return self(features)[np.arange(len(features)), knots]

    def gradient(self, features: Floats, knots: Ints) -> Floats:
        """Return the derivatives of `at` in the features, along a new last axis."""
        features = features[:, : len(self.slopes)]
        origins = np.argsort(self._unsorted(features), axis=1)[np.arange(len(features)), knots]
        return self.slopes.T[origins] * ((self.lows < features) & (features < self.highs))

    def refitted(
        self, features: Floats, residuals: Floats, weights: Floats, baseline: Floats
    ) -> "ResidualProcess":
        """Return the process of the same form, on other residuals."""
        choice = _Choice(0.0, len(self.slopes), self.degree, self.share)
        features = np.clip(features[:, : choice.size], self.lows, self.highs)
        return _fit(choice, features, residuals, weights, baseline, (self.lows, self.highs), 1)

    def _unsorted(self, features: Floats) -> Floats:
        table = np.clip(features[:, : len(self.slopes)], self.lows, self.highs) @ self.slopes
        table += self.baseline
        return table


class _Choice(NamedTuple):
    merit: float = 0.0
    size: int = 0
    degree: int | None = None
    share: float = 0.0


def fit_residual_process(
    features: Floats,
    sizes: Sequence[int],
    residuals: Floats,
    weights: Floats,
    baseline: Floats,
    workers: int | None,
) -> ResidualProcess:
    """Fit the process on the first few ``features``; ``sizes`` lists how many may be taken."""
    lows, highs = np.quantile(features[:: len(features) // 20_000 + 1], [0.002, 0.998], axis=0)
    features, count = np.clip(features, lows, highs), len(residuals)
    rows = np.flatnonzero(golden_sequence(count) < _MOST_VALIDATED / count)
    best, failures = _Choice(), 0
    for size in sizes:
        if weights.sum() < _RUNS_PER_FEATURE * (size + 1) or failures == 2:
            break
        choice = _cross_validate(
            features[rows, :size], residuals[rows], weights[rows], baseline, workers
        )
        best, failures = (choice, 0) if choice.merit > best.merit else (best, failures + 1)
    limits = lows[: best.size], highs[: best.size]
    return _fit(best, features[:, : best.size], residuals, weights, baseline, limits, workers)


def _fit(
    choice: _Choice,
    features: Floats,
    residuals: Floats,
    weights: Floats,
    baseline: Floats,
    limits: tuple[Floats, Floats],
    workers: int | None,
) -> ResidualProcess:
    slopes = np.empty((0, len(SCORES)))
    if choice.size:
        scores = _body(len(residuals), choice.size)
        departure = _departures(features, residuals, weights, scores, baseline, workers)[
            choice.degree
        ]
        table = choice.share * np.array([np.interp(SCORES, scores, curve) for curve in departure])
        baseline, slopes = baseline + table[0], table[1:]
    return ResidualProcess(baseline, slopes, *limits, choice.degree, choice.share)


def _body(count: int, size: int) -> Floats:
    """Return the scores at which enough runs lie beyond the fit to pin it down."""
    return SCORES[np.abs(SCORES) <= max(-special.ndtri(max(2 * (size + 1) / count, 1e-4)), 1.0)]


def _departures(
    features: Floats,
    residuals: Floats,
    weights: Floats,
    scores: Floats,
    baseline: Floats,
    workers: int | None,
) -> dict[int | None, Floats]:
    """Return, for each smoothing, what to add to the baseline: a constant's curve, then slopes."""
    means, levels = np.average(features, axis=0, weights=weights), special.ndtr(scores)
    matrix = np.column_stack([np.ones(len(features)), features - means])
    raw = quantile_process(matrix, residuals, levels, weights, workers).T
    marginal = np.quantile(residuals, levels, weights=weights, method="inverted_cdf")
    precision = np.sqrt(normal_density(scores) * np.gradient(scores))
    departures: dict[int | None, Floats] = {}
    for degree in _DEGREES:
        curves = raw.copy()
        curves[0] -= np.interp(scores, SCORES, baseline) if degree is None else marginal
        if degree is not None:
            powers = np.polynomial.legendre.legvander(scores / scores[-1], degree)
            curves = (
                powers @ np.linalg.lstsq(powers * precision[:, None], (curves * precision).T)[0]
            ).T
        curves[0] -= means @ curves[1:]
        departures[degree] = curves
    tick()
    return departures


def _cross_validate(
    features: Floats, residuals: Floats, weights: Floats, baseline: Floats, workers: int | None
) -> _Choice:
    count, size = features.shape
    scores = _body(count, size)
    scores = scores[(len(scores) - 1) % 6 // 2 :: 6]
    plain, fold = np.interp(scores, SCORES, baseline), (golden_sequence(count) * _FOLDS).astype(int)
    gains = np.empty((len(_DEGREES), len(_SHARES), count))
    for held in (fold == number for number in range(_FOLDS)):
        departures = _departures(
            features[~held], residuals[~held], weights[~held], scores, baseline, workers
        )
        before = quantile_crps(plain, scores, residuals[held])
        for i, curves in enumerate(departures.values()):
            change = curves[0] + features[held] @ curves[1:]
            for j, share in enumerate(_SHARES):
                quantiles = np.sort(plain + share * change, axis=1)
                gains[i, j, held] = before - quantile_crps(quantiles, scores, residuals[held])
    gains *= weights
    gain, error = gains.mean(axis=-1), gains.std(axis=-1) / np.sqrt(count)
    merit = np.where(gain > _CLEAR * error, gain - 0.3 * error, 0.0)
    i, j = divmod(int(np.argmax(merit)), len(_SHARES))
    return _Choice(float(merit[i, j]), size, _DEGREES[i], _SHARES[j])
