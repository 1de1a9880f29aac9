"""Quantile regressions on an even grid of levels: Algorithm 1 of Hong, Hou, Zhang and Zhang."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.chaos.bases import Basis
from uqplugins.chaos.expansions import Expansion
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.errors import ConvergenceWarning, warn
from uqplugins.laws.law import Law
from uqplugins.laws.level_polyline import LevelPolyline
from uqplugins.laws.score_polyline import SCORES, ScorePolyline, bracket
from uqplugins.progress import tick
from uqplugins.solvers.quantile_regression import quantile_process


@dataclass(frozen=True, eq=False)
class Estimators:
    """A user's fitted regressors, one for each level, that take the basis matrix."""

    basis: Basis
    fitted: tuple[Any, ...]

    def __call__(self, X: Floats) -> Floats:
        matrix = self.basis.matrix(X)
        return np.column_stack([np.ravel(estimator.predict(matrix)) for estimator in self.fitted])

    def describe(self, names: Sequence[str]) -> str:
        """Name the estimator."""
        return f"{type(self.fitted[0]).__name__} on {len(self.basis)} terms"


@dataclass(frozen=True, eq=False)
class QuantileGrid(Conditional):
    """Quantiles at the levels ``j / m``, joined by lines, with flat or with normal tails."""

    curves: Expansion | Estimators
    m: int
    rearranged: bool
    flat_tails: bool
    bounds: tuple[float, float]
    converged: bool

    keeps_bounds = True

    def __post_init__(self) -> None:
        if isinstance(self.curves, Expansion) and self.curves.coefficients.shape[1] != self.m - 1:
            raise ValueError("There must be one curve for each level.")

    def law(self, X: Floats) -> Law:
        if self.flat_tails:
            return LevelPolyline.of_curve(np.arange(self.m + 1) / self.m, self._polyline(X))
        return self._with_tails(self._polyline(X)[:, 1:-1]).within(*self.bounds)

    def quantile(self, X: Floats, levels: Floats) -> Floats:
        if self.rearranged:
            return super().quantile(X, levels)
        values, (share, cell) = self._polyline(X), np.modf(levels * self.m)
        start = cell.astype(int)
        return values[:, start] + share * (values[:, start + 1] - values[:, start])

    def gradient(self, X: Floats, score: Floats) -> Floats:
        if not (self.flat_tails and self.rearranged and isinstance(self.curves, Expansion)):
            raise NotImplementedError
        knots, shares = bracket(np.arange(self.m + 1) / self.m, special.ndtr(score))
        values, rows = self.curves(X), np.arange(len(X))
        curves = np.argsort(values, axis=1)[rows, np.clip(knots - 1, 0, self.m - 2)]
        free = np.clip(values, *self.bounds) == values
        slopes = self.curves.gradient(X)[rows, :, curves]
        return np.einsum("kr,kri->ri", shares * free[rows, curves], slopes)

    def describe(self, inputs: Sequence[str], output: str) -> list[tuple[str, str]]:
        return [
            ("levels", f"j/{self.m}, {'rearranged' if self.rearranged else 'free to cross'}"),
            ("quantiles", self.curves.describe(inputs)),
            ("tails", "flat" if self.flat_tails else "normal"),
        ]

    def expansions(self, quantity: str) -> list[Expansion]:
        return [self.curves] if isinstance(self.curves, Expansion) else []

    def refitted(self, runs: Runs, factors: Floats, rng: np.random.Generator) -> Conditional:
        if not isinstance(self.curves, Expansion):
            return self
        curves = fit_curves(self.curves.basis, runs.reweighted(factors), self.m, None, 1)[0]
        return replace(self, curves=curves)

    def _polyline(self, X: Floats) -> Floats:
        values = np.clip(self.curves(X), *self.bounds)
        if self.rearranged:
            values.sort(axis=1)
        return np.concatenate([values[:, :1], values, values[:, -1:]], axis=1)

    def _with_tails(self, values: Floats) -> ScorePolyline:
        """Extend each end along its secant over the last unit of normal score."""
        scores = special.ndtri(np.arange(1, self.m) / self.m)
        inner = int(np.clip(np.searchsorted(scores, scores[0] + 1), 1, len(scores) - 1))
        beyond = SCORES[scores[-1] + 0.05 < SCORES] - scores[-1]
        reach = beyond / (scores[inner] - scores[0])
        lower = values[:, :1] - (values[:, [inner]] - values[:, :1]) * reach[::-1]
        upper = values[:, -1:] + (values[:, -1:] - values[:, [-1 - inner]]) * reach
        knots = np.r_[scores[0] - beyond[::-1], scores, scores[-1] + beyond]
        return ScorePolyline(knots, np.c_[lower, values, upper])


def fit_curves(
    basis: Basis, runs: Runs, m: int, regressor: Callable[..., Any] | None, workers: int | None
) -> tuple[Expansion | Estimators, bool]:
    """Regress the output on the basis at each level ``j / m``; tell whether all converged."""
    matrix, levels = basis.matrix(runs.X), np.arange(1, m) / m
    weights = None if np.ptp(runs.weights) == 0 else runs.weights / runs.weights.mean()
    if regressor is None:
        return Expansion(basis, quantile_process(matrix, runs.y, levels, weights, workers).T), True
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if getattr(regressor, "__name__", "") == "QuantReg":
            curves: Any = Expansion(
                basis, _by_statsmodels(regressor, matrix, runs.y, levels, weights)
            )
        else:
            curves = _by_estimators(regressor, basis, matrix, runs.y, levels, weights)
    stalled = [
        w for w in caught if w.category.__name__ in ("IterationLimitWarning", "ConvergenceWarning")
    ]
    for message, category in {(str(w.message), w.category) for w in caught if w not in stalled}:
        warn(message, category)
    if stalled:
        warn(
            f"The regressor did not converge at {len(stalled)} levels: {stalled[0].message}",
            ConvergenceWarning,
        )
    return curves, not stalled


def _by_statsmodels(
    model: Any, matrix: Floats, y: Floats, levels: Floats, weights: Floats | None
) -> Floats:
    # QuantReg's tolerances are absolute, so hand it residuals of size one.
    origin = np.linalg.lstsq(matrix, y)[0]
    residual, rows = y - matrix @ origin, np.ones(len(y)) if weights is None else weights
    scale = np.abs(residual).mean()
    coefficients = np.zeros((len(origin), len(levels)))
    for j, level in enumerate(levels if scale else ()):
        coefficients[:, j] = (
            model(rows * residual / scale, rows[:, None] * matrix).fit(q=level).params
        )
        tick()
    return origin[:, None] + scale * coefficients


def _by_estimators(
    factory: Any, basis: Basis, matrix: Floats, y: Floats, levels: Floats, weights: Floats | None
) -> Expansion | Estimators:
    fitted = []
    for level in levels:
        estimator = factory(float(level))
        if not (hasattr(estimator, "fit") and hasattr(estimator, "predict")):
            raise ValueError("regressor must map a level to an estimator with fit and predict.")
        estimator.fit(matrix, y, **({} if weights is None else {"sample_weight": weights}))
        fitted.append(estimator)
        tick()
    predictions = np.column_stack([np.ravel(estimator.predict(matrix)) for estimator in fitted])
    if not np.isfinite(predictions).all():
        raise ValueError("The regressor predicts NaN or infinity at the training runs.")
    if all(hasattr(estimator, "coef_") for estimator in fitted):  # Linear ones can be saved.
        coefficients = np.linalg.lstsq(matrix, predictions)[0]
        if np.allclose(matrix @ coefficients, predictions, rtol=1e-12, atol=1e-9 * np.std(y)):
            return Expansion(basis, coefficients)
    return Estimators(basis, tuple(fitted))
