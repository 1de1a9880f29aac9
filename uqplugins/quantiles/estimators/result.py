"""The result of `estimate_quantile`, and the surrogate that it hands to the user."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.aliases import Floats
from uqplugins.categories import Categories
from uqplugins.data.tables import read_points
from uqplugins.quantiles.estimators.study import Surrogate
from uqplugins.report import Printable, Report, Table, report


@dataclass(frozen=True, eq=False, repr=False)
class QuantileEstimate(Printable):
    """An estimated quantile. With several levels, the first four attributes are arrays.

    Attributes
    ----------
    level, value : float
        The level, and the quantile there.
    low, high : float
        The interval at ``confidence``; NaN for a method that cannot measure its own error.
    confidence : float
        The probability with which the interval is meant to hold the true quantile.
    method : str
        The method that gave the estimate.
    calls : int
        The runs that were spent of the budget, with those that a resumed study read from its file.
    X, y : ndarray
        The inputs (n, d) and outputs (n,) of all the runs, those given first. A category's
        column holds its labels.
    surrogate : function or None
        The cheap stand-in for the function, if one was fitted. It maps inputs (n, d) to outputs.
    input_names : tuple of str
        The names of the columns of ``X``.
    notes : tuple of str
        Which surrogate was used, and any reason for caution.

    Examples
    --------
    The 0.9-quantile of ``3 + 2 X``, for a uniform ``X``, is 4.8:

    >>> import uqplugins as uq
    >>> from scipy import stats
    >>> found = uq.estimate_quantile(lambda X: 3 + 2 * X[:, 0], stats.uniform(), 0.9, 6, rng=0)
    >>> round(found.value, 2), found.calls, found.method
    (4.8, 6, 'active')
    >>> found.surrogate([0.25, 0.5]).round(2).tolist()
    [3.5, 4.0]
    """

    level: Any
    value: Any
    low: Any
    high: Any
    confidence: float
    method: str
    calls: int
    X: Floats
    y: Floats
    surrogate: Any
    input_names: tuple[str, ...]
    notes: tuple[str, ...]

    def summary(self) -> Report:
        """Return the estimates as a table, followed by the notes."""
        header = ["level", "quantile"]
        columns = [self.level, self.value]
        if not np.isnan(self.low).all():
            header += [f"{100 * self.confidence:g}% low", "high"]
            columns += [self.low, self.high]
        table = Table(np.column_stack(columns).tolist(), header)
        inputs = ", ".join(self.input_names)
        title = f"Quantile over {inputs}, from {len(self.y):,} runs ({self.method})"
        return report(title, [table, *self.notes])


@dataclass(frozen=True)
class Predictor:
    """A surrogate that takes points in any form that users have: arrays, frames, or a lone one."""

    surrogate: Surrogate
    names: tuple[str, ...]
    categories: Categories = ()

    def __call__(self, X: ArrayLike) -> Floats:
        # A frame's names are not checked.
        points = read_points(X, self.names, named=False, categories=self.categories)
        values = self.surrogate.of_inputs(points.rows)
        return values[0] if points.single else values
