"""The last resort for a level that the simplex could not certify: scipy's HiGHS, refined.

HiGHS works to a tolerance of 1e-7, and on costs of 1e10 it can fail or abort the process. So it
only ever sees residuals divided by a *reach*, and clipped to ±1. A row beyond the reach counts by
its side of the fit alone, so clipping it moves no optimum that lies within the reach. The first
reach holds every row. Each later one is far smaller, yet far above the error left by the last.
"""

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.solvers.quantile_regression.standardising import StandardRegression

_SHRINKAGE = 1e-4  # Of the reach, from one pass to the next.
_LAST_REACH = 1e-2  # In typical residuals.
_MOST_PASSES = 8
_LEAST_UNIT = 1e-9  # Of the dual variables: HiGHS takes a huge bound for an infinite one.


def solve_by_highs(regression: StandardRegression, level: float) -> Floats:
    """Return the coefficients of least pinball loss at one level."""
    columns = regression.columns
    fit = np.zeros(len(columns))
    reach = max(np.abs(regression.y).max(), 1.0)
    for _ in range(_MOST_PASSES):
        residuals = regression.y - fit @ columns
        step = reach * _solve_dual(columns, np.clip(residuals / reach, -1, 1), level)
        if _loss_change(residuals, step @ columns, level) < 0:
            fit = fit + step
        if reach <= _LAST_REACH:
            break
        reach *= _SHRINKAGE
    return fit


def _solve_dual(columns: Floats, y: Floats, level: float) -> Floats:
    """Maximise y·a, subject to X'a = 0 and τ - 1 ≤ a_i ≤ τ, and return the coefficients.

    They are the multipliers of the equalities. Their sign changes because scipy minimises -y·a.
    """
    from scipy.optimize import linprog

    unit = max(min(level, 1 - level), _LEAST_UNIT)  # Else the tolerance would swamp a small τ.
    bounds = ((level - 1) / unit, level / unit)
    dual = linprog(-y, A_eq=columns, b_eq=np.zeros(len(columns)), bounds=bounds)
    if not dual.success:
        raise ArithmeticError(f"No optimum was found at level {level:g}: {dual.message}")
    return -dual.eqlin.marginals


def _loss_change(residuals: Floats, rises: Floats, level: float) -> float:
    """Return the change of the pinball loss, if the fit ``rises`` by so much at each row."""
    # The loss is linear beyond a row's rise, and an outlier would cost the sum its digits.
    before = np.clip(residuals, -np.abs(rises), np.abs(rises))
    after = before - rises
    return float(after @ (level - (after < 0)) - before @ (level - (before < 0)))
