"""The surrogates that the non-adaptive estimators can stand on."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.adaptive import TermSpace
from uqplugins.chaos.expansions import Expansion
from uqplugins.chaos.least_squares import adaptive_least_squares
from uqplugins.checks import as_floats, check_memory
from uqplugins.inputs.polynomials import chaos_families
from uqplugins.quantiles.estimators.kriging import fit_kriging
from uqplugins.quantiles.estimators.quasi_interpolation import quasi_interpolant
from uqplugins.quantiles.estimators.study import Composed, Study, Surrogate, in_coordinates

SURROGATES = ("thin_plate", "bspline", "chaos", "gaussian_process")


def build_surrogate(study: Study, kind: Any, runs: int, degree: int | None) -> Surrogate:
    """Spend at most ``runs`` runs on a surrogate; the runs already in the study count too."""
    if kind == "bspline":
        return quasi_interpolant(study, runs, degree)
    space = study.space
    if runs + len(study.y) < space.dimension + 2:
        raise ValueError(
            f"Too few runs: the surrogate would have {runs + len(study.y)}, and "
            f"{space.dimension} inputs need {space.dimension + 2}. Raise the budget."
        )
    if kind == "thin_plate":
        check_memory("The thin-plate spline's system", *[runs + len(study.y)] * 2, copies=3)
    study.run_at_random(runs)
    X, y = study.X, study.y
    if kind == "thin_plate":
        return in_coordinates("thin-plate spline", _thin_plate(space.of_inputs(X), y), space)
    if kind == "gaussian_process":
        kriging = fit_kriging(space.of_inputs(X), y)
        return in_coordinates(kriging.describe(), kriging, space)
    if kind == "chaos":
        function: Any = _chaos(study, degree)
        description = f"polynomial chaos of {len(function.basis)} terms"
    else:
        description, function = "the user's own", UsersSurrogate(kind(X.copy(), y.copy()))
    return Surrogate(description, Composed(function, space.law.from_scores), function)


def _thin_plate(coordinates: Floats, y: Floats) -> Any:
    from scipy.interpolate import RBFInterpolator

    sites, first = np.unique(coordinates, axis=0, return_index=True)
    varied = np.ptp(sites, axis=0) > 0
    spline = RBFInterpolator(sites[:, varied], y[first], kernel="thin_plate_spline")
    return Composed(spline, ColumnPicker(varied))


@dataclass(frozen=True, eq=False)
class ColumnPicker:
    kept: np.ndarray

    def __call__(self, rows: Floats) -> Floats:
        return rows[:, self.kept]


def _chaos(study: Study, degree: int | None) -> Expansion:
    degrees = range(16) if degree is None else [degree]
    space = TermSpace(chaos_families(study.space.law, study.X, max(degrees)), study.X, growing=True)
    q_norms = (0.5, 0.75, 1.0) if degree is None else (1.0,)
    fit = adaptive_least_squares(space, study.y, np.ones(len(study.y)), degrees, q_norms)
    if len(fit.indices) > len(study.y):
        raise ValueError(
            f"Too few runs: {len(study.y)} for {len(fit.indices)} terms. Lower the degree."
        )
    return Expansion(space.to_basis(fit.indices), fit.coefficients)


@dataclass(frozen=True)
class UsersSurrogate:
    fitted: Any

    def __call__(self, X: Floats) -> Floats:
        predict = getattr(self.fitted, "predict", self.fitted)
        if not callable(predict):
            raise ValueError("surrogate(X, y) must return a function, or an object with predict.")
        y = as_floats(predict(X), "The surrogate's result").ravel()
        if y.shape != (len(X),) or not np.isfinite(y).all():
            raise ValueError("The surrogate must give one finite number for each row of X.")
        return y
