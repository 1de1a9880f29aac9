"""The surrogates on which the non-adaptive estimators stand, and the runs that they take.

A surrogate is a cheap stand-in for the function whose quantiles are sought. The ``study`` holds the
runs ``X`` and ``y``. Its ``space`` maps inputs to *coordinates*: their normal scores, except that a
bounded input is only centred and scaled.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from uqplugins.aliases import Bools, Floats
from uqplugins.categories import Categories, with_labels
from uqplugins.chaos.expansions import Expansion
from uqplugins.chaos.least_squares import adaptive_least_squares
from uqplugins.chaos.term_space import TermSpace
from uqplugins.checks import as_floats, check_memory
from uqplugins.inputs.polynomials import chaos_families
from uqplugins.quantiles.estimators.kriging import fit_kriging
from uqplugins.quantiles.estimators.quasi_interpolation import quasi_interpolant
from uqplugins.quantiles.estimators.study import Composed, Steps, Study, Surrogate, in_coordinates

SURROGATES = ("thin_plate", "bspline", "chaos", "gaussian_process")
_SPARE_RUNS = 2  # Beyond one an input: a plane takes one more, and anything curved another.
# The truncations among which a chaos chooses, unless the user gives its degree.
_CHAOS_DEGREES = range(16)
_CHAOS_Q_NORMS = (0.5, 0.75, 1.0)


def build_surrogate(study: Study, kind: Any, runs: int, degree: int | None) -> Steps[Surrogate]:
    """Ask for at most ``runs`` runs, by yielding their points, and return a surrogate.

    ``kind`` is one of `SURROGATES`, or the user's function from runs to a predictor. B-splines
    need a grid: each coefficient comes from the polynomial through one cell's nodes. The others
    take random points, and the runs that the study already has.
    """
    if kind == "bspline":
        spline = yield from quasi_interpolant(study, runs, degree)
        return spline

    total = runs + len(study.y)
    dimension = study.space.dimension
    if total < dimension + _SPARE_RUNS:
        raise ValueError(
            f"Too few runs: the surrogate would have {total}, and "
            f"{dimension} inputs need {dimension + _SPARE_RUNS}. Raise the budget."
        )
    if kind == "thin_plate":
        # Three copies are a rough allowance for solving it.
        check_memory("The thin-plate spline's system", total, total, copies=3)
    yield from study.run_at_random(runs)
    return _fit(study, kind, degree)


def _fit(study: Study, kind: Any, degree: int | None) -> Surrogate:
    """Fit a surrogate to all the study's runs, as a function of normal scores and of the inputs.

    The spline and the Gaussian process are fitted in coordinates, and the others in the inputs.
    """
    space = study.space
    if kind == "thin_plate":
        spline = _thin_plate(space.of_inputs(study.X), study.y)
        return in_coordinates("thin-plate spline", spline, space)
    if kind == "gaussian_process":
        kriging = fit_kriging(space.of_inputs(study.X), study.y)
        return in_coordinates(kriging.describe(), kriging, space)

    of_inputs: Callable[[Floats], Floats]
    if kind == "chaos":
        of_inputs = _chaos(study, degree)
        description = f"polynomial chaos of {len(of_inputs.basis)} terms"
    else:
        categories = space.law.categories
        fitted = kind(with_labels(study.X.copy(), categories), study.y.copy())
        of_inputs = UsersSurrogate(fitted, categories)
        description = "the user's own"
    return Surrogate(description, Composed(of_inputs, space.law.from_scores), of_inputs)


def _thin_plate(coordinates: Floats, y: Floats) -> Composed:
    """Interpolate by a thin-plate spline.

    Repeated points and constant columns are left out, since they make its system singular.
    """
    from scipy.interpolate import RBFInterpolator

    sites, first_runs = np.unique(coordinates, axis=0, return_index=True)
    varied = np.ptp(sites, axis=0) > 0
    spline = RBFInterpolator(sites[:, varied], y[first_runs], kernel="thin_plate_spline")
    return Composed(spline, ColumnPicker(varied))


def _chaos(study: Study, degree: int | None) -> Expansion:
    """Fit a polynomial chaos by least squares: of this total degree, or of the best truncation.

    That is the degree and the q-norm of least leave-one-out error.
    """
    degrees = _CHAOS_DEGREES if degree is None else [degree]
    q_norms = _CHAOS_Q_NORMS if degree is None else (1.0,)
    families = chaos_families(study.space.law, study.X, max(degrees))
    terms = TermSpace(families, study.X, growing=True)  # Any product of the inputs' polynomials.
    equal_weights = np.ones(len(study.y))
    fit = adaptive_least_squares(terms, study.y, equal_weights, degrees, q_norms)
    if len(fit.indices) > len(study.y):
        raise ValueError(
            f"Too few runs: {len(study.y)} for {len(fit.indices)} terms. Lower the degree."
        )
    return Expansion(terms.to_basis(fit.indices), fit.coefficients)


@dataclass(frozen=True, eq=False)
class ColumnPicker:
    """The function that keeps the marked columns of an array. Unlike a lambda, it pickles."""

    kept: Bools

    def __call__(self, rows: Floats) -> Floats:
        return rows[:, self.kept]


@dataclass(frozen=True)
class UsersSurrogate:
    """The user's fitted function, or object with ``predict``, with a check of what it returns."""

    fitted: Any
    categories: Categories = ()

    def __call__(self, X: Floats) -> Floats:
        predict = getattr(self.fitted, "predict", self.fitted)
        if not callable(predict):
            raise ValueError("surrogate(X, y) must return a function, or an object with predict.")
        y = as_floats(predict(with_labels(X, self.categories)), "The surrogate's result").ravel()
        if y.shape != (len(X),) or not np.isfinite(y).all():
            raise ValueError("The surrogate must give one finite number for each row of X.")
        return y
