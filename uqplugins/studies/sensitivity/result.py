"""Sobol' indices and Shapley effects as results, which print as tables and plot as bars."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.report import Printable, Report, Table, report
from uqplugins.studies.sensitivity.series import Series, bar_chart, table_of

_HOW_TO_READ_CLOSED = "Closed counts what an input tells of the others too."
_HOW_TO_READ_TOTAL = "Total does not, and may be the smaller."


@dataclass(frozen=True, eq=False, repr=False)
class SobolIndices(Printable):
    """Each input's share of a quantity's variance, as `uqplugins.sobol_indices` returns them.

    Attributes
    ----------
    of : str
        The quantity, in words.
    names : tuple of str
        The groups, and then the inputs that are in none.
    first, total : (d,) ndarray
        The first-order and total indices. Of a group or a dependent input, ``first`` is the closed
        index. If the quantity is the random output itself, and not a property of its law such as
        the mean, ``total`` is NaN.
    noise : float
        For the output itself, the share of the variance that remains when all inputs are fixed.
        Otherwise NaN.
    first_interval, total_interval : (2, d) ndarray
        The lower and upper bounds, which count the emulator's error, by a bootstrap, and that of
        the numerical integration.
    noise_interval : (2,) ndarray
        The bounds of ``noise``.
    confidence : float or None
        That of each interval on its own. If None, the bounds are NaN.
    method : str
        Whether the indices come from an expansion's coefficients, or how they were sampled.
    dependent : bool
        Whether the inputs or groups depend on each other, so that ``total`` may be the smaller.
    second : (d, d) ndarray or None
        With ``second_order=True``, the share of each pair's interaction. The diagonal is NaN.
    second_interval : (2, d, d) ndarray or None
        Its lower and upper bounds.

    Examples
    --------
    The three terms of ``y = 3 a + b + noise`` have the variances 9, 1 and 0.01.

    >>> import numpy as np
    >>> from scipy import stats
    >>> import uqplugins as uq
    >>> inputs = {"a": stats.norm(), "b": stats.norm()}
    >>> X = uq.design(inputs, 300, rng=0)
    >>> y = 3 * X[:, 0] + X[:, 1] + np.random.default_rng(1).normal(0, 0.1, 300)
    >>> indices = uq.sobol_indices(uq.QRGMM(inputs).fit(X, y), confidence=None, rng=0)
    >>> indices.of, indices.names, indices.total.round(1)
    ('the mean of y', ('a', 'b'), array([0.9, 0.1]))
    """

    of: str
    names: tuple[str, ...]
    first: Floats
    total: Floats
    noise: float
    first_interval: Floats
    total_interval: Floats
    noise_interval: Floats
    confidence: float | None
    method: str
    dependent: bool = False
    second: Floats | None = None
    second_interval: Floats | None = None

    def summary(self) -> Report:
        """Return the indices as a table."""
        parts: list[Table | str] = [table_of(self._series())]
        if self.dependent and np.isnan(self.noise):
            parts.append(f"{_HOW_TO_READ_CLOSED} {_HOW_TO_READ_TOTAL}")
        elif self.dependent:
            parts.append(f"{_HOW_TO_READ_CLOSED} So shares may overlap.")
        if self.second is not None and self.second_interval is not None and len(self.names) > 1:
            one, other = np.triu_indices(len(self.names), k=1)
            pairs = [f"{self.names[i]}, {self.names[j]}" for i, j in zip(one, other, strict=True)]
            shares = (self.second[one, other], self.second_interval[:, one, other])
            parts.append(table_of([Series("second order", pairs, *shares, self.confidence)]))
        return report(f"Sobol' indices of {self.of}, {self.method}", parts)

    def plot(self, ax: Any = None) -> Any:
        """Draw the indices as bars, with their intervals.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return bar_chart(self._series(), self.of, ax)

    def _series(self) -> list[Series]:
        """Return the kinds of index that there are."""
        label = "closed" if self.dependent else "first order"
        first = Series(label, self.names, self.first, self.first_interval, self.confidence)
        if not np.isnan(self.noise):
            return [first.with_noise(self.noise, self.noise_interval)]
        total = Series("total", self.names, self.total, self.total_interval, self.confidence)
        return [first, total]


@dataclass(frozen=True, eq=False, repr=False)
class ShapleyEffects(Printable):
    """A quantity's variance divided among the inputs, as `uqplugins.shapley_effects` returns it.

    Attributes
    ----------
    of : str
        The quantity, in words.
    names : tuple of str
        The groups, and then the inputs that are in none.
    values : (d,) ndarray
        The effects. They add up to one, with ``noise`` if there is such; a constant's are zero.
    low, high : (d,) ndarray
        Their bounds, which count the emulator's error, by a bootstrap, and that of the sampling.
    noise : float
        For the output itself, the share of the variance that remains when all inputs are fixed.
        Otherwise NaN.
    noise_interval : (2,) ndarray
        The bounds of ``noise``.
    confidence : float or None
        That of each interval on its own. If None, the bounds are NaN.
    method : str
        Whether the effects come from an expansion's coefficients, or how they were sampled.

    Examples
    --------
    The three terms of ``y = 2 a + b + noise`` have the variances 4, 1 and 5.

    >>> import numpy as np
    >>> from scipy import stats
    >>> import uqplugins as uq
    >>> inputs = {"a": stats.norm(), "b": stats.norm()}
    >>> X = uq.design(inputs, 3000, rng=0)
    >>> y = 2 * X[:, 0] + X[:, 1] + np.random.default_rng(1).normal(0, 5**0.5, 3000)
    >>> model = uq.QRGMM(inputs).fit(X, y)
    >>> effects = uq.shapley_effects(model, of="output", confidence=None, rng=0)
    >>> effects.names, effects.values.round(1), round(effects.noise, 1)
    (('a', 'b'), array([0.4, 0.1]), 0.5)
    """

    of: str
    names: tuple[str, ...]
    values: Floats
    low: Floats
    high: Floats
    noise: float
    noise_interval: Floats
    confidence: float | None
    method: str

    def summary(self) -> Report:
        """Return the effects as a table."""
        return report(f"Shapley effects of {self.of}, {self.method}", [table_of([self._series()])])

    def plot(self, ax: Any = None, *, beside: SobolIndices | None = None) -> Any:
        """Draw the effects as bars, with their intervals.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default, in a new figure.
        beside : SobolIndices, optional
            Those of the same quantity and groups, to draw on either side of each effect.

        Returns
        -------
        matplotlib.axes.Axes
        """
        if beside is None:
            return bar_chart([self._series()], self.of, ax)
        if not isinstance(beside, SobolIndices):
            raise ValueError(f"beside must be a result of sobol_indices, not {beside!r:.60}.")
        if (beside.of, beside.names) != (self.of, self.names):
            raise ValueError(
                f"The indices are of {beside.of}, among {list(beside.names)}; the effects are of "
                f"{self.of}, among {list(self.names)}."
            )
        first, *total = beside._series()
        return bar_chart([first, self._series(), *total], self.of, ax)

    def _series(self) -> Series:
        bounds = np.array([self.low, self.high])
        series = Series("Shapley", self.names, self.values, bounds, self.confidence)
        if np.isnan(self.noise):
            return series
        return series.with_noise(self.noise, self.noise_interval)
