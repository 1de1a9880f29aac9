"""Find a bound that moves with the inputs, such as the stock that caps the sales.

The quantile regression at an extreme level is a polynomial that passes above all the runs, or below
them. With p terms it touches p runs, if the output is continuous. If it touches many more, and has
few just beside it, those runs are an atom and the polynomial is their bound.

A run's *gap* is its distance inside a trial bound. See ``docs/methods/support.md``.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.bases import ChaosBasis
from uqplugins.chaos.expansions import Expansion
from uqplugins.chaos.indices import hyperbolic, hyperbolic_size
from uqplugins.data.probes import uniform_in_box
from uqplugins.data.runs import Runs
from uqplugins.inputs.polynomials import chaos_families
from uqplugins.solvers.quantile_regression import quantile_process
from uqplugins.supports.record import MovingBound

# The search is made in every default fit, so these keep it to some milliseconds.
_MOST_RUNS_SEARCHED = 600
_MOST_TERMS = 30
_MOST_INPUTS_CURVED = 8
_CURVE_DEGREE = 8  # In one input. It follows a root, an exponential or a wave to some digits.
_RUNS_PER_TERM = 3

# The nearness at which runs may lie on a bound, over their mean gap. The coarse ones suit a bound
# that is no exact polynomial, and outputs that were written with few digits.
_TOLERANCES = np.array([1e-6, 1e-5, 1e-4, 1e-3, 3e-3, 1e-2, 3e-2])
_BESIDE = 5  # Tolerances within which a run is beside the bound, if it is not on it.
_ON_OVER_BESIDE = 10  # No density of a usual law rises so steeply to its end.
_CLEAR_EXCESS = 3  # Standard deviations by which the runs on it must outnumber those beside.
_LEAST_MOTION = 30  # In tolerances. A bound that moves less is a fixed one.
_LEAST_NOISE = 1e-6  # A mean gap, over the outputs' range. Below it, all the runs are on the bound.
_FARTHEST = 5  # Ranges of the outputs. A polynomial that goes farther from them has blown up.
_EXPECTED_ON = 5  # A level that should have so many runs on a bound, and has none, has another.
_LONE_LEVERAGE = 0.99
_DIGITS = 12  # Of the outputs' size, to which a bound's position is rounded.


class _Trial(NamedTuple):
    """Terms of which a bound may consist, and the runs among which to look for it."""

    basis: ChaosBasis
    matrix: Floats  # The terms at all the runs that are searched.
    region: Ints


def find_moving_bound(runs: Runs, is_whole: bool) -> MovingBound | None:
    """Return the simplest polynomial on which the runs pile up, and that none passes; or None.

    No row of ``runs`` may be a copy of another. ``is_whole`` tells whether the output is a count.
    """
    seen = runs.thinned(_MOST_RUNS_SEARCHED)
    extreme = 1 / (2 * len(seen))  # Not one run may lie beyond the quantile at this level.
    levels = [1 - extreme, extreme]
    for trial in _trials(seen):
        region = trial.region
        try:
            fits = quantile_process(trial.matrix[region], seen.y[region], levels, workers=1)
        except ArithmeticError:  # High powers of a skewed input can be singular to rounding.
            continue
        for coefficients, is_upper in zip(fits, (True, False), strict=True):
            positions = trial.matrix @ coefficients
            gaps = positions - seen.y if is_upper else seen.y - positions
            tolerance = _tolerance_of_atom(gaps, seen.y, len(trial.basis), is_whole)
            if tolerance is None:
                continue
            on_atom = seen.take(_confirmed(trial.matrix, np.flatnonzero(np.abs(gaps) <= tolerance)))
            bound = _bound_through(trial.basis, on_atom, runs, is_upper, tolerance)
            if bound is not None and _holds(bound, runs) and not _strays(bound, seen):
                return bound
    return None


def _trials(runs: Runs) -> Iterator[_Trial]:
    """Yield planes, quadratics and curves in one input; then planes that a category moves.

    A regression finds a bound only if the runs on it surround the middle of its region. A cap that
    is reached in a part of the design alone is mostly reached where the output is least noisy, or
    lowest, or highest.
    """
    dimension = runs.X.shape[1]
    families = chaos_families(None, runs.X, _CURVE_DEGREE)
    degrees = np.array([family.degree for family in families.families])
    numeric_degrees = degrees * np.isin(np.arange(dimension), runs.numeric_positions)
    everywhere = np.arange(len(runs))
    units = np.eye(dimension, dtype=np.int64)

    def numeric(indices: Ints) -> Ints:
        return indices[np.all(indices <= numeric_degrees, axis=1)]

    def trials_of(indices: Ints, regions: list[Ints]) -> list[_Trial]:
        basis = replace(families, indices=indices)
        matrix = basis.matrix(runs.X)
        return [_Trial(basis, matrix, r) for r in regions if len(r) >= _RUNS_PER_TERM * len(basis)]

    plane = numeric(families.linear().indices)
    plane_matrix = replace(families, indices=plane).matrix(runs.X)
    by_trend = np.argsort(_on_plane(plane_matrix, runs.y), kind="stable")
    lowest, _, highest = np.array_split(by_trend, 3)
    quiet = _quietest_third(plane_matrix, runs.y, everywhere)
    quieter = _quietest_third(plane_matrix, runs.y, quiet)
    yield from trials_of(plane, [everywhere, quiet, quieter, lowest, highest])
    if hyperbolic_size(dimension, degree=2) <= _MOST_TERMS:
        yield from trials_of(numeric(hyperbolic(dimension, degree=2)), [everywhere, quiet, quieter])
    if dimension <= _MOST_INPUTS_CURVED:
        for unit in units:
            powers = np.outer(np.arange(2, _CURVE_DEGREE + 1), unit)
            yield from trials_of(np.r_[plane, numeric(powers)], [everywhere])
    for category in runs.categories:
        # The powers of a code below the number of levels span all the functions of the level.
        count = len(category.labels)
        if degrees[category.position] != count - 1:
            continue
        powers = np.outer(np.arange(count), units[category.position])
        yield from trials_of(np.r_[plane, powers[1:]], [everywhere, quiet])
        if count * len(plane) <= _MOST_TERMS:
            yield from trials_of((powers[:, None] + plane).reshape(-1, dimension), [everywhere])


def _quietest_third(plane: Floats, y: Floats, region: Ints) -> Ints:
    """Return the third of a region's runs where the residuals about a plane tend to be least."""
    residuals = y[region] - _on_plane(plane[region], y[region])
    noise = _on_plane(plane[region], np.abs(residuals))
    return region[np.argsort(noise, kind="stable")[: len(region) // 3]]


def _on_plane(plane: Floats, values: Floats) -> Floats:
    """Return the least-squares fit of the values, by the columns of ``plane``."""
    return plane @ np.linalg.lstsq(plane, values)[0]


def _tolerance_of_atom(gaps: Floats, y: Floats, terms: int, is_whole: bool) -> float | None:
    """Return the least tolerance at which the runs pile up on a trial bound, if there is one."""
    mean_gap = np.abs(gaps).mean()
    if not mean_gap > _LEAST_NOISE * np.ptp(y):
        return None
    # A count is on its bound exactly, and beside it if it is one short.
    for tolerance in mean_gap * (_TOLERANCES[:1] if is_whole else _TOLERANCES):
        reach = 1 + tolerance if is_whole else _BESIDE * tolerance
        _, counts = np.unique(y[np.abs(gaps) <= tolerance], return_counts=True)
        beside = np.count_nonzero(np.abs(gaps) <= reach) - counts.sum()
        # Any regression touches a run for each term. A fixed atom is no sign of a moving one.
        on = max(counts.sum() - terms - counts.max(initial=1) + 1, 0)
        is_clear = on - beside > _CLEAR_EXCESS * np.sqrt(on + beside)
        if is_clear and (is_whole or on >= _ON_OVER_BESIDE * beside):
            return float(tolerance)
    return None


def _confirmed(matrix: Floats, rows: Ints) -> Ints:
    """Return the rows that touch a regression, without those to which it was merely bent.

    Such a run is alone in its region, and so has a leverage near one.
    """
    for _ in range(matrix.shape[1]):  # Each such run takes up a term.
        leverages = np.sum(np.linalg.qr(matrix[rows]).Q ** 2, axis=1)
        if leverages.max() < _LONE_LEVERAGE or len(rows) <= matrix.shape[1]:
            break
        rows = np.delete(rows, leverages.argmax())
    return rows


def _bound_through(
    basis: ChaosBasis, on_atom: Runs, runs: Runs, is_upper: bool, tolerance: float
) -> MovingBound | None:
    """Fit the runs on an atom by least squares; return None if they stand still or prove little."""
    y = on_atom.y
    matrix = basis.matrix(on_atom.X)
    is_overdetermined = len(np.unique(on_atom.X, axis=0)) > len(basis)
    coefficients, _, rank, _ = np.linalg.lstsq(matrix, y)
    if not (is_overdetermined and rank == len(basis)):
        return None
    # The terms have a size of one, so a coefficient this small is an error of the fit.
    terms = np.union1d(np.flatnonzero(np.abs(coefficients) > tolerance / len(coefficients)), [0])
    coefficients, *_ = np.linalg.lstsq(matrix[:, terms], y)
    # Quartiles, since beside a few giant outputs all the others would seem to lie on any curve.
    if np.ptp(np.quantile(np.unique(y), [0.25, 0.75])) < _LEAST_MOTION * tolerance:
        return None
    decimals = _DIGITS - int(np.ceil(np.log10(np.abs(runs.y).max())))
    tolerance = max(2 * tolerance, 10.0**-decimals)  # Room for the runs that were not searched.
    expansion = Expansion(basis.select(terms), np.asarray(coefficients, dtype=float))
    box = None
    if basis.indices[terms].max() > 2:  # Such powers run wild beyond the runs that lie on them.
        X = np.r_[on_atom.X, runs.X[np.abs(expansion(runs.X) - runs.y) <= tolerance]]
        is_curved = basis.indices[terms].max(axis=0) > 2
        box = np.where(is_curved, [X.min(axis=0), X.max(axis=0)], [[-np.inf], [np.inf]])
    bound = MovingBound(expansion, is_upper, tolerance, decimals, (-np.inf, np.inf), box)
    positions = bound(runs.X)
    return replace(bound, extent=(float(positions.min()), float(positions.max())))


def _holds(bound: MovingBound, runs: Runs) -> bool:
    """Tell whether no run passes the bound, it stays near them, and it is every level's.

    If a category moves the cap, the highest level's would otherwise pass for that of all.
    """
    gaps = (bound(runs.X) - runs.y) * (1 if bound.is_upper else -1)
    for category in runs.categories:
        _, level = np.unique(runs.X[:, category.position], return_inverse=True)
        on_it = np.bincount(level, gaps <= bound.tolerance)
        if np.any((on_it == 0) & (np.bincount(level) * on_it.sum() > _EXPECTED_ON * len(runs))):
            return False
    return bool(gaps.min() >= -bound.tolerance and gaps.max() <= _FARTHEST * np.ptp(runs.y))


def _strays(bound: MovingBound, runs: Runs) -> bool:
    """Tell whether a curved bound blows up between the runs.

    A curve can join the few values of a rounded output, from one cluster of runs to the next.
    """
    basis = bound.expansion.basis
    assert isinstance(basis, ChaosBasis)
    if basis.indices.sum(axis=1).max() <= 1:
        return False
    beyond = np.abs(bound(uniform_in_box(runs.X)) - np.median(runs.y))
    return bool(beyond.max() > (_FARTHEST + 1) * np.ptp(runs.y))
