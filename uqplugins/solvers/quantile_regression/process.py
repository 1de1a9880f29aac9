"""Exact linear quantile regression at many levels.

A simplex sweeps through the levels, on outputs that are jittered so that none tie. Its fits come
with a *duality gap*, which bounds its excess loss on the exact outputs. A level whose gap is too
large is solved again with less jitter, and at last by scipy's HiGHS.

The regression is first *standardised*: the weights go into the rows, the regressors are whitened,
and the outputs become the residuals of a rough fit, scaled to a typical size of one.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.aliases import Floats, Ints
from uqplugins.checks import as_floats, check_levels, check_memory, check_weights, check_workers
from uqplugins.row_labels import aligned
from uqplugins.solvers.quantile_regression.few_rows import MOST_CELLS, sweep_few_rows
from uqplugins.solvers.quantile_regression.highs import solve_by_highs
from uqplugins.solvers.quantile_regression.path import Path, empty_path
from uqplugins.solvers.quantile_regression.rows import rows_sharing
from uqplugins.solvers.quantile_regression.standardising import StandardRegression, standardise
from uqplugins.solvers.quantile_regression.sweep import sweep
from uqplugins.solvers.quantile_regression.vertex import starting_vertex
from uqplugins.solvers.threads import map_briefly, map_interruptibly, serial_blas

# In typical residuals. A jitter must be far above rounding, yet too small to reorder outputs that
# differ. The second serves where the first is too large.
_JITTERS = (1e-7, 1e-10)
_RELATIVE_GAP = 1e-11  # The largest duality gap accepted, as a share of a typical loss,
_ROUNDING_GAP = 1e-14  # plus this much for the rounding of each row's residual.
_LEAST_NORM = 1e-100  # Stands for the norm of a row of zeros.

# Work is rows times terms times levels.
_SLIGHT_WORK = 10**6  # It takes under a millisecond, and is not worth a second thread.
_BRIEF_WORK = 4 * 10**7  # Ctrl-C can wait for it.


class _Regression(NamedTuple):
    """Checked input: finite numbers, and weights that are positive with a mean of one."""

    matrix: Floats
    y: Floats
    weights: Floats | None


class _Solutions(NamedTuple):
    fits: Floats  # (levels, terms)
    gaps: Floats  # Their duality gaps; infinite where the simplex failed.


def quantile_process(
    matrix: ArrayLike,
    y: ArrayLike,
    levels: ArrayLike,
    weights: ArrayLike | None = None,
    workers: int | None = None,
) -> Floats:
    r"""Solve a linear quantile regression exactly, at each of many levels.

    For each level :math:`\tau`, minimises :math:`\sum_i w_i \rho_\tau(y_i - x_i^T \beta)`
    with the pinball loss :math:`\rho_\tau(r) = r (\tau - 1_{r < 0})`.

    Parameters
    ----------
    matrix : (n, p) array_like
        The regressors. Include a column of ones for an intercept. A column that earlier
        ones explain gets the coefficient zero.
    y : (n,) array_like
        The outputs.
    levels : (k,) array_like
        Probabilities strictly between 0 and 1, in any order.
    weights : (n,) array_like, optional
        Non-negative weights of the rows.
    workers : int, optional
        The most threads to use, by default one for each core. The result is the same.

    Returns
    -------
    (k, p) ndarray
        One optimal coefficient vector for each level.

    Examples
    --------
    With ``y = 1 + 2 x + x U`` and ``U`` uniform on (0, 1), the quantile at level :math:`\tau`
    has the intercept 1 and the slope :math:`2 + \tau`.

    >>> import numpy as np
    >>> import uqplugins as uq
    >>> rng = np.random.default_rng(0)
    >>> x = rng.random(5000)
    >>> y = 1 + 2 * x + x * rng.random(5000)
    >>> matrix = np.column_stack([np.ones(5000), x])
    >>> uq.quantile_process(matrix, y, [0.1, 0.5, 0.9]).round(1)
    array([[1. , 2.1],
           [1. , 2.5],
           [1. , 2.9]])
    """
    given = _check_regression(matrix, y, weights)
    levels = np.atleast_1d(check_levels(levels))
    workers = check_workers(workers)
    if levels.ndim != 1:
        raise ValueError(f"levels must be a flat list, but has shape {levels.shape}.")
    if levels.size == 0 or not given.matrix.any():
        return np.zeros((len(levels), given.matrix.shape[1]))
    distinct_levels, positions = np.unique(levels, return_inverse=True)
    with serial_blas():
        regression = standardise(given.matrix, given.y, given.weights)
        fits = _solve(regression, distinct_levels, workers)
        return regression.original_coefficients(fits)[positions]


def _check_regression(matrix: Any, y: Any, weights: Any) -> _Regression:
    """Read the user's arrays, or raise a ValueError. Rows of weight zero are dropped."""
    if len(getattr(matrix, "shape", ())) == 2:
        # The copies are a rough count: the matrix, its whitened form, and the simplex's rows.
        check_memory("The quantile regression", *matrix.shape, copies=3)
    y = aligned(as_floats(y, "y"), y, matrix, "y")
    if weights is not None:
        weights = aligned(as_floats(weights, "weights"), weights, matrix, "weights")
    matrix = as_floats(matrix, "matrix")
    if matrix.ndim != 2 or matrix.size == 0:
        raise ValueError(f"matrix must have shape (rows, terms), but has {matrix.shape}.")
    if y.shape not in ((len(matrix),), (len(matrix), 1)):
        raise ValueError(
            f"matrix has {len(matrix)} rows but y has shape {y.shape}. "
            "Give one output for each row; transpose matrix if its rows are the terms."
        )
    y = y.ravel()
    if not (np.isfinite(matrix).all() and np.isfinite(y).all()):
        is_finite = np.isfinite(matrix).all(axis=1) & np.isfinite(y)
        bad = np.flatnonzero(~is_finite)
        raise ValueError(
            f"{bad.size} rows hold NaN or infinity; the first is row {bad[0]}. Remove them."
        )
    if weights is None:
        return _Regression(matrix, y, weights=None)
    weights = check_weights(weights, len(y))
    is_kept = weights > 0
    if not is_kept.all():
        matrix = matrix[is_kept]
        y = y[is_kept]
        weights = weights[is_kept]
    return _Regression(matrix, y, weights / weights.mean())


def _solve(regression: StandardRegression, levels: Floats, workers: int) -> Floats:
    """Return optimal coefficients (levels, terms) at increasing ``levels``."""
    terms, count = regression.columns.shape
    # Residuals have a typical size of one, and most of them are weighted by min(τ, 1 - τ).
    typical_loss = count * np.minimum(levels, 1 - levels)
    accepted_gaps = _RELATIVE_GAP * typical_loss + _ROUNDING_GAP * count
    fits = np.empty((len(levels), terms))
    pending = np.arange(len(levels))
    for jitter in _JITTERS:
        found = _sweep_outwards(regression, levels[pending], jitter, workers)
        fits[pending] = found.fits
        is_certified = found.gaps <= accepted_gaps[pending]
        pending = pending[~is_certified]
        if not pending.size:
            break
    for at in pending:
        fits[at] = solve_by_highs(regression, levels[at])
    return fits


def _sweep_outwards(
    regression: StandardRegression, levels: Floats, jitter: float, workers: int
) -> _Solutions:
    """Run the simplex from the middle of the increasing ``levels`` to each of their ends.

    A level's optimum is a close start for the next, and the two halves can run in two threads.
    """
    terms, count = regression.columns.shape
    jittered = regression.jittered_outputs(jitter)
    # It turns a row's residual into its distance from the fit, in the space of coefficients.
    inverse_norm = 1 / np.maximum(regression.row_norms, _LEAST_NORM)

    is_small = terms * count <= MOST_CELLS

    def sweep_half(half: Ints, stop: Ints) -> Path:
        """Solve the levels numbered ``half``, each from the one before; end if ``stop[0]``."""
        rows = rows_sharing(regression.columns, jittered, regression.y, inverse_norm)
        first_level = levels[half[0]]
        vertex = starting_vertex(rows, regression.rough_fit(first_level), first_level)
        path = empty_path(regression.row_sum, count, levels[half], stop)
        (sweep_few_rows if is_small else sweep)(rows, vertex, path)
        return path

    # The split ignores the workers: where optima tie, the path decides which one is found.
    middle = len(levels) // 2
    downwards = np.arange(middle)[::-1]
    upwards = np.arange(middle, len(levels))
    halves = [half for half in (downwards, upwards) if half.size]
    work = terms * count * len(levels)
    map_halves = map_briefly if work <= _BRIEF_WORK else map_interruptibly
    paths = map_halves(sweep_half, halves, workers if work > _SLIGHT_WORK else 1)

    solutions = _Solutions(fits=np.empty((len(levels), terms)), gaps=np.empty(len(levels)))
    for half, path in zip(halves, paths, strict=True):
        solutions.fits[half] = path.fits
        solutions.gaps[half] = path.gaps
    return solutions
