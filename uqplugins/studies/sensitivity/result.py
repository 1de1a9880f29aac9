"""Sobol' indices as a result: a record that prints as a table, and plots as bars."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.figures import axes
from uqplugins.report import Printable, Report, Table, plain_text, report
from uqplugins.studies.resampling import bound_headings

_GROUP_WIDTH = 0.7  # Of one input's bars together; inputs lie one apart.
_MOST_FLAT_LABELS = 8  # More names than this are turned upright.


class _Series(NamedTuple):
    """One kind of index: a column of the table, or the bars of one colour."""

    label: str
    values: Floats  # (sources,): one for each input, then the noise's if it has a share.
    bounds: Floats  # (2, sources)


@dataclass(frozen=True, eq=False, repr=False)
class SobolIndices(Printable):
    """Each input's share of a quantity's variance, as `uqplugins.sobol_indices` returns them.

    Attributes
    ----------
    of : str
        The quantity, in words.
    names : tuple of str
        The inputs.
    first, total : (d,) ndarray
        The first-order and total indices. If the quantity is the random output itself, and not a
        property of its law such as the mean, ``total`` is NaN.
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
        Whether the indices come from an expansion's coefficients, or by Saltelli's method.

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

    def summary(self) -> Report:
        """Return the indices as a table."""
        header = [""]
        columns = []
        for series in self._series():
            header += [series.label, *bound_headings(self.confidence)]
            columns.append(series.values)
            if self.confidence is not None:
                columns.extend(series.bounds)
        rows = [
            [source, *(f"{share:.3f}" for share in shares)]
            for source, shares in zip(self._sources(), np.transpose(columns), strict=True)
        ]
        return report(f"Sobol' indices of {self.of}, {self.method}", [Table(rows, header)])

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
        ax = axes(ax, "", f"share of the variance of {self.of}")
        labels = [plain_text(source) for source in self._sources()]
        places = np.arange(len(labels))
        all_series = self._series()
        width = _GROUP_WIDTH / len(all_series)
        middle = (len(all_series) - 1) / 2
        for number, series in enumerate(all_series):
            centres = places + (number - middle) * width
            errors = None if self.confidence is None else np.abs(series.bounds - series.values)
            ax.bar(centres, series.values, width, yerr=errors, capsize=3, label=series.label)
        ax.set_xticks(places, labels, rotation=90 if len(labels) > _MOST_FLAT_LABELS else 0)
        ax.margins(y=0.2)
        ax.legend(ncols=2, loc="upper right")
        return ax

    def _sources(self) -> tuple[str, ...]:
        """Return what the variance is split among: the inputs, and perhaps the noise."""
        return self.names if np.isnan(self.noise) else (*self.names, "noise")

    def _series(self) -> list[_Series]:
        """Return the kinds of index that there are, each with a value for every source."""
        if np.isnan(self.noise):
            return [
                _Series("first order", self.first, self.first_interval),
                _Series("total", self.total, self.total_interval),
            ]
        values = np.r_[self.first, self.noise]
        bounds = np.c_[self.first_interval, self.noise_interval]
        return [_Series("first order", values, bounds)]
