"""Exact linear quantile regression at many levels."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.aliases import Floats, Ints
from uqplugins.checks import as_floats, check_levels, check_memory, check_weights, check_workers
from uqplugins.solvers.compilation import array_kernel
from uqplugins.solvers.quantile_regression.bands import Rows
from uqplugins.solvers.quantile_regression.sweep import sweep
from uqplugins.solvers.threads import map_interruptibly, serial_blas
from uqplugins.solvers.whitening import whiten

_JITTERS = (1e-7, 1e-10)  # Of a typical residual; the second serves where the first fails.
_GAP = 1e-11  # The largest certified duality gap, relative to a typical loss.
_SAMPLE = 2048  # Rows that suffice for a rough scale or starting point.


class _Standardised(NamedTuple):
    """The same regression with weights folded in, white columns and residuals of size one."""

    columns: Floats
    target: Floats
    norms: Floats
    origin: Floats  # The coefficients that a fit of zero stands for.
    transform: Floats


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
    >>> quantile_process([[1, 0], [1, 1], [1, 2], [1, 3]], [1, 3, 5, 70], [0.25]).round(9)
    array([[1., 2.]])
    """
    matrix, y, weights = _check_regression(matrix, y, weights)
    levels, workers = np.atleast_1d(check_levels(levels)), check_workers(workers)
    if levels.ndim != 1:
        raise ValueError(f"levels must be a flat list, but has shape {levels.shape}.")
    distinct, position = np.unique(levels, return_inverse=True)
    if not (matrix.any() and levels.size):
        return np.zeros((len(levels), matrix.shape[1]))
    with serial_blas():
        problem = _standardise(matrix, y, weights)
        points = _solve(problem, distinct, workers)
        return (problem.origin + points @ problem.transform.T)[position]


def _check_regression(matrix: Any, y: Any, weights: Any) -> tuple[Floats, Floats, Floats | None]:
    if len(getattr(matrix, "shape", ())) == 2:
        check_memory("The quantile regression", *matrix.shape, copies=3)
    matrix, y = as_floats(matrix, "matrix"), as_floats(y, "y")
    if matrix.ndim != 2 or matrix.size == 0:
        raise ValueError(f"matrix must have shape (rows, terms), but has {matrix.shape}.")
    if y.shape not in ((len(matrix),), (len(matrix), 1)):
        raise ValueError(
            f"matrix has {len(matrix)} rows but y has shape {y.shape}. "
            "Give one output for each row; transpose matrix if its rows are the terms."
        )
    y = y.ravel()
    if not (np.isfinite(matrix).all() and np.isfinite(y).all()):
        bad = np.flatnonzero(~(np.isfinite(matrix).all(axis=1) & np.isfinite(y)))
        raise ValueError(
            f"{bad.size} rows hold NaN or infinity; the first is row {bad[0]}. Remove them."
        )
    if weights is None:
        return matrix, y, None
    weights = check_weights(weights, len(y))
    if not weights.all():
        matrix, y, weights = matrix[weights > 0], y[weights > 0], weights[weights > 0]
    return matrix, y, weights / weights.mean()


def _standardise(matrix: Floats, y: Floats, weights: Floats | None) -> _Standardised:
    every = len(y) // _SAMPLE + 1
    low, high = np.quantile(y[::every], [0.02, 0.98], method="nearest")
    # Any shift of the coefficients is exact; clipping keeps outliers from spoiling this one.
    tamed = np.clip(y, low - 3 * (high - low), high + 3 * (high - low))
    if weights is not None:
        matrix, y, tamed = matrix * weights[:, None], y * weights, tamed * weights
    _, transform = whiten(matrix)
    columns = transform.T @ matrix.T
    origin = transform @ (columns @ tamed) / len(y)
    residual = y - matrix @ origin
    scale = 1.5 * np.median(np.abs(residual[::every]))
    scale = max(scale, 1e-9 * np.abs(residual).mean()) or 1.0
    norms = np.sqrt(np.einsum("ji,ji->i", columns, columns))
    return _Standardised(columns, residual / scale, norms, origin, transform * scale)


def _solve(problem: _Standardised, levels: Floats, workers: int) -> Floats:
    terms, count = problem.columns.shape
    points, pending = np.empty((len(levels), terms)), np.arange(len(levels))
    for jitter in _JITTERS:
        points[pending], gaps = _sweep_outwards(problem, levels[pending], jitter, workers)
        typical_loss = count * np.minimum(levels, 1 - levels)[pending]
        pending = pending[~(gaps <= _GAP * typical_loss + 1e-14 * count)]
        if not pending.size:
            break
    for at in pending:
        points[at] = _solve_by_highs(problem, levels[at])
    return points


def _sweep_outwards(
    problem: _Standardised, levels: Floats, jitter: float, workers: int
) -> tuple[Floats, Floats]:
    count = len(problem.target)
    jittered, inverse_norm = np.empty(count), 1 / np.maximum(problem.norms, 1e-100)
    _jitter(problem.target, problem.norms, jitter / np.sqrt(len(problem.columns)), jittered)
    sample, shift = np.sort(problem.target[:: count // _SAMPLE + 1]), problem.columns.mean(axis=1)

    def solve(indices: Ints, stop: Ints) -> tuple[Floats, Floats]:
        side, residual, rate, distance = np.empty((4, count))
        shared = problem.columns, jittered, problem.target, inverse_norm
        rows = Rows(*shared, side, np.empty(0, np.int64), residual, rate, distance)
        start = shift * sample[int(levels[indices[0]] * len(sample))]
        return sweep(rows, start, levels[indices], stop)

    # The split ignores the workers: where optima tie, the path decides which one is found.
    middle = len(levels) // 2
    sweeps = [s for s in (np.arange(middle)[::-1], np.arange(middle, len(levels))) if s.size]
    points, gaps = zip(*map_interruptibly(solve, sweeps, workers), strict=True)
    order = np.argsort(np.concatenate(sweeps))
    return np.concatenate(points)[order], np.concatenate(gaps)[order]


@array_kernel
def _jitter(target: Floats, norms: Floats, size: float, out: Floats) -> None:
    """Break ties, which stall a simplex, by a fixed hash of each row's number."""
    for i in range(len(target)):
        bits = np.uint64(i + 1) * np.uint64(0x9E3779B97F4A7C15)
        bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(29))) * np.uint64(0x94D049BB133111EB)
        out[i] = target[i] + size * norms[i] * ((bits >> np.uint64(11)) * 2.0**-53 - 0.5)


def _solve_by_highs(problem: _Standardised, level: float) -> Floats:
    from scipy.optimize import linprog

    zeros = np.zeros(len(problem.columns))
    dual = linprog(-problem.target, A_eq=problem.columns, b_eq=zeros, bounds=(level - 1, level))
    if not dual.success:
        raise ArithmeticError(f"No optimum was found at level {level:g}: {dual.message}")
    return -dual.eqlin.marginals
