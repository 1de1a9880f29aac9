"""Solve the levels of a small regression, with every row in every pivot.

To screen so few rows would save nothing, and this compiles in a third of the time. The *vertex* is
the simplex's fit, and the *path* records it at each level, with a bound on its excess loss.
"""

from uqplugins.solvers.compilation import array_kernel
from uqplugins.solvers.quantile_regression.band import duality_gap, settle
from uqplugins.solvers.quantile_regression.path import Path, advance
from uqplugins.solvers.quantile_regression.rows import Rows
from uqplugins.solvers.quantile_regression.simplex import (
    Scratch,
    descend,
    empty_scratch,
    is_optimal,
)
from uqplugins.solvers.quantile_regression.vertex import Vertex, correct_sides

MOST_CELLS = 8192  # Rows times terms.

_MOST_RESTARTS = 3  # In a row, when exact residuals or edges show that the simplex stopped early.


def sweep_few_rows(rows: Rows, vertex: Vertex, path: Path) -> None:
    """Solve the levels of ``path`` in turn. After a failure, those left keep infinite gaps."""
    _sweep(rows, vertex, path, empty_scratch(*rows.columns.shape))


@array_kernel
def _sweep(rows: Rows, vertex: Vertex, path: Path, scratch: Scratch) -> None:
    count = path.row_count
    restarts = 0
    while path.solved[0] < len(path.levels) and restarts <= _MOST_RESTARTS and not path.stop[0]:
        if not descend(rows, count, vertex, scratch, None, False):
            break
        exact_fit = path.fits[path.solved[0]]
        if not settle(rows, vertex, scratch, exact_fit):
            break
        misplaced = correct_sides(rows, count, vertex)
        if misplaced == 0 and is_optimal(vertex, scratch):
            advance(path, duality_gap(rows, count, exact_fit), vertex)
            restarts = 0
        else:
            restarts += 1
