"""The output's density by conditional Monte Carlo: one input is integrated out exactly.

Let ``Y = g(X)`` be monotone along an input that has the density ``p``, and is independent of the
others. Given the others, a change of variables gives ``Y`` the density

    f(q | others) = p(x*) / |∂g(x*)|,   where x* solves g = q along that input,

or zero if there is no solution. Its mean over the runs estimates the density of ``Y`` at ``q``.
Each run's ``g`` is tabulated along the input once, and the table is inverted for every ``q``.
The cubic through the four nodes around a solution gives both ``x*`` and the slope ``∂g`` there.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.inputs.marginals import Discrete, Marginal, Mixed
from uqplugins.laws.law import normal_density
from uqplugins.quantiles.intervals.inversion import invert_tables
from uqplugins.quantiles.intervals.sampled_function import SampledFunction

# The normal scores of the table's nodes. Each node costs one call for each run. A sinh of equal
# steps makes them about three times as dense in the middle, where most solutions lie, as at ±6.
_NODE_COUNT = 25
_FARTHEST_NODE = 6
_SINH_REACH = 1.8
_SINH_STEPS = np.sinh(np.linspace(-_SINH_REACH, _SINH_REACH, _NODE_COUNT))
_NODE_SCORES = _SINH_STEPS * _FARTHEST_NODE / np.sinh(_SINH_REACH)
_LEAST_GAP = 1e-3  # Between nodes, as a share of the middle gap. Closer ones are not worth a call.

_ROUNDING = 1e-9  # A table may fall by this share of its range, and still count as monotone.
_TINY = 1e-300  # Keeps a quotient finite where a slope vanishes.

# The function itself confirms some solutions. The limits are rules of thumb: they let a few
# solutions near a kink pass, but not a jump, which a table shows as a steep rise.
_CHECKED_SOLUTIONS = 64  # For each quantile.
_MOST_ERROR = 0.1  # A solution misses if g is off by this share of its rise between two nodes.
_MOST_MISSES = 0.1  # The share of the checked solutions that may miss.


class _Tables(NamedTuple):
    """The function along one input, at the other inputs of each run."""

    nodes: Floats  # The input's values.
    signs: Floats  # (runs,): 1 where the function rises along the input, and -1 where it falls.
    values: Floats  # (runs, nodes): the function times that sign, so that every row rises.


def conditional_densities(function: SampledFunction, along: Any, quantiles: Floats) -> Floats:
    """Return ``f(q | others)`` at each quantile and run, of shape (quantiles, runs).

    ``function`` holds ``g``, the input law and the runs' points ``X``. ``along`` names or numbers
    the input that is integrated out.
    """
    j = _chosen_input(function, along)
    assert function.law.marginals is not None
    marginal = function.law.marginals[j]
    nodes = function.law.required_host().quantile(j, _node_levels(marginal))
    tables = _tabulate(function, j, nodes)

    densities = np.zeros((len(quantiles), len(function.X)))
    misses: list[bool] = []
    for k, quantile in enumerate(quantiles):
        targets = tables.signs * quantile
        has_solution = (tables.values[:, 0] <= targets) & (targets < tables.values[:, -1])
        runs = np.flatnonzero(has_solution)
        if runs.size == 0:
            continue
        solutions = invert_tables(tables.nodes, tables.values[runs], targets[runs])
        # With x = Q(z) for a standard normal z, the input's density is p(x) = φ(z) / Q'(z).
        # The marginal gives z as the score of x, and Q' as its slope.
        scores = marginal.to_score(solutions.x)
        output_slopes = marginal.slope(scores) * solutions.slopes
        densities[k, runs] = normal_density(scores) / np.maximum(output_slopes, _TINY)

        checked = slice(_CHECKED_SOLUTIONS)
        points = function.X[runs[checked]]
        points[:, j] = solutions.x[checked]
        errors = np.abs(function(points) - quantile)
        misses.extend(errors > _MOST_ERROR * solutions.cell_rises[checked])
    if misses and np.mean(misses) > _MOST_MISSES:
        raise ValueError(
            f"The function jumps or turns sharply along {function.names[j]}, so that it cannot be "
            'inverted there. Take another input for along=, or use method="sectioning".'
        )
    return densities


def _chosen_input(function: SampledFunction, along: Any) -> int:
    """Return the position of the input ``along``, which must be independent and continuous."""
    law = function.law
    if law.marginals is None:
        raise ValueError(
            'Conditioning needs independent inputs. Use method="glr", or give your own density=.'
        )
    if along is None and law.dimension > 1:
        raise ValueError(f"Say which input to integrate out: along= one of {list(function.names)}.")
    positions = [0] if along is None else function.positions(along)
    j = positions[0]
    if len(positions) > 1 or isinstance(law.marginals[j], Discrete | Mixed):
        raise ValueError("along must be one continuous input, with no atom or gap.")
    return j


def _node_levels(marginal: Marginal) -> Floats:
    """Return the nodes' levels, without the inner ones that crowd against a bound of the input."""
    gaps = np.diff(marginal.from_score(_NODE_SCORES))
    middle_gap = gaps[len(gaps) // 2]
    nearest_neighbour = np.minimum(gaps[1:], gaps[:-1])
    is_kept = np.r_[True, nearest_neighbour > _LEAST_GAP * middle_gap, True]
    return special.ndtr(_NODE_SCORES[is_kept])


def _tabulate(function: SampledFunction, j: int, nodes: Floats) -> _Tables:
    """Call the function with input ``j`` at each node; refuse it if it is not monotone there."""
    values = np.column_stack([function(function.points_with(j, node)) for node in nodes])
    signs = np.where(values[:, -1] < values[:, 0], -1.0, 1.0)
    values *= signs[:, None]
    falls_somewhere = np.diff(values).min(axis=1) < -_ROUNDING * np.ptp(values, axis=1)
    if falls_somewhere.any():
        bad_points = function.X[falls_somewhere]
        raise ValueError(
            f"The function is not monotone along {function.names[j]}, as from x = {bad_points[0]}. "
            'Take another input for along=, or use method="sectioning".'
        )
    return _Tables(nodes, signs, values)
