"""Solve ``g(x) = target`` for many increasing functions ``g``, from tables of their values.

Each function is replaced by the cubic through the four nodes around its solution. Newton's method
solves that, starting from linear interpolation. No function is called.

Conditional Monte Carlo needs the solutions, and the slopes there, for the density of ``g(X)``.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats

_CUBIC_NODES = 4
_NEWTON_STEPS = 3  # The start is close, and each step about doubles the right digits.
# A kink sends a cubic astray, so its slope is held within this factor of the secant's.
_SLOPE_FACTOR = 3
_TINY = 1e-300  # Keeps a quotient finite where a table is flat.


class Solutions(NamedTuple):
    """One entry for each function."""

    x: Floats
    slopes: Floats  # An estimate of g'(x), which is positive.
    cell_rises: Floats  # How much g rises between the two nodes on either side of x.


class _Cubics(NamedTuple):
    """Cubics in Newton's form, ``c0 + (x - t0) (c1 + (x - t1) (c2 + (x - t2) c3))``."""

    nodes: Floats  # t, of shape (4, functions).
    coefficients: Floats  # c, of the same shape.

    def value_and_slope(self, x: Floats) -> tuple[Floats, Floats]:
        """Evaluate each cubic and its derivative at its own ``x``, by Horner's scheme."""
        value = self.coefficients[-1]
        slope = np.zeros(len(x))
        for k in reversed(range(_CUBIC_NODES - 1)):
            offset = x - self.nodes[k]
            slope = slope * offset + value
            value = value * offset + self.coefficients[k]
        return value, slope


def invert_tables(nodes: Floats, tables: Floats, targets: Floats) -> Solutions:
    """Find where each row of ``tables`` (functions, nodes) meets its entry of ``targets``.

    The ``nodes`` increase, and each target lies between the first and last values of its row.
    """
    rows = np.arange(len(tables))
    cells = np.count_nonzero(tables[:, 1:-1] <= targets[:, None], axis=1)
    left = nodes[cells]
    right = nodes[cells + 1]
    value_at_left = tables[rows, cells]
    cell_rises = np.maximum(tables[rows, cells + 1] - value_at_left, _TINY)
    secants = cell_rises / (right - left)

    # The cell's two nodes and one on each side; at an end of the table, the nearest four.
    first_node = np.clip(cells - 1, 0, len(nodes) - _CUBIC_NODES)
    stencil = first_node + np.arange(_CUBIC_NODES)[:, None]
    residual_cubics = _interpolate(nodes[stencil], tables[rows, stencil] - targets)

    x = left + (targets - value_at_left) / secants
    for _ in range(_NEWTON_STEPS):
        residuals, slopes = residual_cubics.value_and_slope(x)
        slopes = np.clip(slopes, secants / _SLOPE_FACTOR, secants * _SLOPE_FACTOR)
        x = np.clip(x - residuals / slopes, left, right)
    return Solutions(x, slopes, cell_rises)


def _interpolate(nodes: Floats, values: Floats) -> _Cubics:
    """Return the cubics through ``values`` at ``nodes``, both (4, functions).

    Coefficient ``k`` is the divided difference of the values at the nodes 0 to ``k``.
    """
    differences = values.copy()
    for order in range(1, _CUBIC_NODES):
        spans = nodes[order:] - nodes[:-order]
        differences[order:] = (differences[order:] - differences[order - 1 : -1]) / spans
    return _Cubics(nodes, differences)
