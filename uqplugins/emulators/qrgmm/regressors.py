"""Regress the output on a basis at the levels ``j / m``, by the exact solver or by a user's.

``j`` goes from 1 to ``m - 1``. The exact solver is the library's own minimiser of the pinball loss.
An *expansion* is a linear combination of the basis. ``tick`` advances the progress bar.
"""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.bases import Basis
from uqplugins.chaos.expansions import Expansion
from uqplugins.data.runs import Runs
from uqplugins.errors import ConvergenceWarning, warn
from uqplugins.progress import tick
from uqplugins.signatures import signature_of
from uqplugins.solvers.quantile_regression import quantile_process

# Those of statsmodels and scikit-learn. They are known by name, so that neither is imported.
_STALL_WARNINGS = ("IterationLimitWarning", "ConvergenceWarning")

# Predictions that a linear model matches this closely are taken for linear.
_RELATIVE_ROUNDING = 1e-12
_ROUNDING_OF_SPREAD = 1e-9  # As a share of the outputs' standard deviation.


@dataclass(frozen=True, eq=False)
class Estimators:
    """A user's fitted regressors, one for each level, that take the basis matrix."""

    basis: Basis
    fitted: tuple[Any, ...]

    def __call__(self, X: Floats) -> Floats:
        """Return the quantiles, of shape (rows, levels)."""
        return _predictions(self.fitted, self.basis.matrix(X))

    def describe(self, names: Sequence[str]) -> str:
        """Name the estimator, for a summary."""
        return f"{type(self.fitted[0]).__name__} on {len(self.basis)} terms"


@dataclass(frozen=True)
class LostRegressor:
    """Stands, in a loaded model, for a user's regressor, which is code that no file holds."""


class FittedCurves(NamedTuple):
    """The quantiles as functions of the inputs, and whether every level's fit converged."""

    curves: Expansion | Estimators
    converged: bool


class _Problem(NamedTuple):
    """Minimise ``sum of weights * pinball(y - matrix @ coefficients)``, at each level."""

    matrix: Floats  # (runs, terms)
    y: Floats
    levels: Floats
    weights: Floats | None  # None if all are equal, since a user's estimator may take none.


def fit_exactly(basis: Basis, runs: Runs, m: int, workers: int | None) -> Expansion:
    """Return one expansion for each level, by the exact solver on up to ``workers`` threads."""
    matrix, y, levels, weights = _problem(basis, runs, m)
    return Expansion(basis, quantile_process(matrix, y, levels, weights, workers).T)


def fit_by_regressor(
    basis: Basis, runs: Runs, m: int, regressor: Callable[..., Any]
) -> FittedCurves:
    """Fit each level by statsmodels' ``QuantReg``, or by the estimator ``regressor(level)``."""
    problem = _problem(basis, runs, m)
    curves: Expansion | Estimators
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if getattr(regressor, "__name__", "") == "QuantReg":
            curves = Expansion(basis, _by_statsmodels(regressor, problem))
        else:
            curves = _by_estimators(regressor, basis, problem)

    # Each level may repeat the same warning: pass on one of each, and one for all the stalls.
    stalls = [record for record in caught if record.category.__name__ in _STALL_WARNINGS]
    others = {(str(record.message), record.category) for record in caught if record not in stalls}
    for message, category in others:
        warn(message, category)
    if stalls:
        warn(
            f"The regressor did not converge at {len(stalls)} levels: {stalls[0].message}",
            ConvergenceWarning,
        )
    return FittedCurves(curves, converged=not stalls)


def _problem(basis: Basis, runs: Runs, m: int) -> _Problem:
    weights = None if np.ptp(runs.weights) == 0 else runs.weights / runs.weights.mean()
    return _Problem(basis.matrix(runs.X), runs.y, np.arange(1, m) / m, weights)


def _by_statsmodels(quant_reg: Any, problem: _Problem) -> Floats:
    """Return the coefficients (terms, levels).

    ``QuantReg``'s tolerances are absolute, so it gets least-squares residuals of size one. It
    takes no weights; but ``w * pinball(r) = pinball(w * r)``, so each row is multiplied instead.
    """
    matrix, y, levels, weights = problem
    if weights is None:
        weights = np.ones(len(y))
    least_squares, *_ = np.linalg.lstsq(matrix, y)
    residuals = y - matrix @ least_squares
    size = np.abs(residuals).mean()
    corrections = np.zeros((len(least_squares), len(levels)))
    if size > 0:
        for j, level in enumerate(levels):
            model = quant_reg(weights * residuals / size, weights[:, None] * matrix)
            corrections[:, j] = model.fit(q=level).params
            tick()
    return least_squares[:, None] + size * corrections


def _by_estimators(factory: Any, basis: Basis, problem: _Problem) -> Expansion | Estimators:
    """Return the estimators; or, if they are linear, expansions, which a model file can hold."""
    matrix, y, levels, _ = problem
    fitted = []
    for level in levels:
        estimator = factory(float(level))
        if not (hasattr(estimator, "fit") and hasattr(estimator, "predict")):
            raise ValueError("regressor must map a level to an estimator with fit and predict.")
        _fit_estimator(estimator, problem)
        fitted.append(estimator)
        tick()
    predictions = _predictions(fitted, matrix)
    if not np.isfinite(predictions).all():
        raise ValueError("The regressor predicts NaN or infinity at the training runs.")
    if all(hasattr(estimator, "coef_") for estimator in fitted):
        # ``coef_`` itself may lack an intercept or follow a scaling: go by the predictions.
        coefficients, *_ = np.linalg.lstsq(matrix, predictions)
        tolerance = _ROUNDING_OF_SPREAD * np.std(y)
        if np.allclose(matrix @ coefficients, predictions, rtol=_RELATIVE_ROUNDING, atol=tolerance):
            return Expansion(basis, np.asarray(coefficients, float))
    return Estimators(basis, tuple(fitted))


def _fit_estimator(estimator: Any, problem: _Problem) -> None:
    """Hand over any weights; or, if the estimator takes none, resample the rows by them."""
    matrix, y, _, weights = problem
    keyword = None if weights is None else _keyword_of_weights(estimator)
    if weights is None:
        estimator.fit(matrix, y)
    elif keyword is not None:
        estimator.fit(matrix, y, **{keyword: weights})
    else:  # Systematic resampling: the weights have a mean of one.
        repeats = np.diff(np.round(np.cumsum(weights)), prepend=0).astype(int)
        estimator.fit(np.repeat(matrix, repeats, axis=0), np.repeat(y, repeats))


def _keyword_of_weights(estimator: Any) -> str | None:
    """Return the keyword under which ``fit`` takes weights: a pipeline's go to its last step."""
    if hasattr(estimator, "steps"):
        name, last = estimator.steps[-1]
        keyword = _keyword_of_weights(last)
        return None if keyword is None else f"{name}__{keyword}"
    try:
        signature_of(estimator.fit).bind_partial(sample_weight=None)
    except TypeError:
        return None
    return "sample_weight"


def _predictions(estimators: Sequence[Any], matrix: Floats) -> Floats:
    return np.column_stack([np.ravel(estimator.predict(matrix)) for estimator in estimators])
