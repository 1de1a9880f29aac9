"""Confidence intervals and regions for quantiles, as results.

The method ``"exact"`` takes order statistics for bounds. ``"glr"``, the generalized likelihood
ratio, averages estimators of the output's density: one for each input, or for each column of the
user's own formula ``psi``. The ``weights`` are those of that average.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.checks import as_floats
from uqplugins.figures import axes
from uqplugins.report import Printable, Report, Table, report

_PLOT_MARGIN = 0.1  # An infinite bound is drawn this share of the finite ones' range beyond them.


@dataclass(frozen=True, eq=False, repr=False)
class _ConfidenceSet(Printable):
    """What both results hold. The first four are floats in an interval, and arrays in a region."""

    level: Any
    value: Any
    low: Any
    high: Any
    confidence: float
    method: str
    size: int
    name: str
    calls: int
    weights: Floats | None
    notes: tuple[str, ...]

    def summary(self) -> Report:
        """Return the quantiles and their bounds as a table."""
        kind = "interval" if np.ndim(self.level) == 0 else "region"
        title = (
            f"{100 * self.confidence:g}% {kind} for quantiles of {self.name}, "
            f"from {self.size:,} runs ({self.method})"
        )
        rows = np.column_stack([self.level, self.value, self.low, self.high]).tolist()
        table = Table(rows, ["level", "quantile", "low", "high"])
        return report(title, [table, *self.notes])


@dataclass(frozen=True, eq=False, repr=False)
class QuantileInterval(_ConfidenceSet):
    """A confidence interval for one quantile, as `quantile_interval` returns it.

    Attributes
    ----------
    level : float
        The quantile's level.
    value, low, high : float
        The estimate and its bounds. With ``"exact"``, a side that the runs cannot bound is
        infinite.
    confidence : float
        The probability, as asked for, that the interval holds the true quantile.
    method : str
        The method that made it.
    size : int
        The number of runs.
    name : str
        The name of the output.
    calls : int
        The extra calls of the function that it cost.
    weights : ndarray or None
        For ``"glr"``, the weight of each input, or of each column of ``psi``.
    notes : tuple of str
        The remarks that the summary prints.

    Examples
    --------
    The median lies between the 40th and the 61st of 100 sorted runs, with 95% confidence.

    >>> import uqplugins as uq
    >>> interval = uq.quantile_interval(range(1, 101), 0.5, method="exact")
    >>> interval.low, interval.value, interval.high
    (40.0, 50.0, 61.0)
    """


@dataclass(frozen=True, eq=False, repr=False)
class QuantileRegion(_ConfidenceSet):
    """A confidence region for several quantiles at once: an ellipsoid, or a box if exact.

    Attributes
    ----------
    level, value : ndarray
        The levels, and the estimates.
    low, high : ndarray
        Bounds that hold at all the levels together: the region's extent along each.
    confidence : float
        The probability, as asked for, that the region holds all the true quantiles.
    method : str
        The method that made it.
    size : int
        The number of runs.
    name : str
        The name of the output.
    calls : int
        The extra calls of the function that it cost.
    weights : ndarray or None
        For ``"glr"``, one row for each level: the weight of each input, or column of ``psi``.
    notes : tuple of str
        The remarks that the summary prints.

    Examples
    --------
    The quartiles of the standard normal law are -0.6745 and 0.6745.

    >>> import numpy as np
    >>> import uqplugins as uq
    >>> y = np.random.default_rng(0).normal(size=10_000)
    >>> region = uq.quantile_region(y, [0.25, 0.75], confidence=0.99)
    >>> region.contains([[-0.6745, 0.6745], [-0.5, 0.5]]).tolist()
    [True, False]
    >>> float(region.distance(region.value))
    0.0
    """

    # An ellipsoid is value + _root @ (the unit ball), and _root is triangular. A box has None.
    _root: Floats | None

    def distance(self, quantiles: ArrayLike) -> Floats:
        """Return how far vectors of quantiles lie from the estimate; the region ends at 1.

        Parameters
        ----------
        quantiles : (levels,) or (m, levels) array_like
            One value for each level, or a table with one such vector a row.

        Returns
        -------
        float or (m,) ndarray
            The factor by which the region must be scaled about the estimate to reach each vector.
        """
        quantiles = np.atleast_1d(as_floats(quantiles, "quantiles"))
        if quantiles.shape[-1] != len(self.value) or np.isnan(quantiles).any():
            raise ValueError(f"Give one number for each of the {len(self.value)} levels.")
        offsets = quantiles - self.value
        if self._root is None:
            return self._distance_in_box(offsets)
        in_unit_ball = np.linalg.solve(self._root, offsets[..., None])[..., 0]
        return np.linalg.norm(in_unit_ball, axis=-1)

    def _distance_in_box(self, offsets: Floats) -> Floats:
        """Return the largest offset, each as a share of the way to the bound on its side."""
        with np.errstate(divide="ignore", invalid="ignore"):  # A side may have no width.
            way_to_bound = np.where(offsets > 0, self.high, self.low) - self.value
            shares = np.where(offsets == 0, 0.0, np.abs(offsets / way_to_bound))
            return shares.max(axis=-1)

    def contains(self, quantiles: ArrayLike) -> Any:
        """Tell whether the region holds a vector of quantiles, or each row of a table of them.

        Parameters
        ----------
        quantiles : (levels,) or (m, levels) array_like
            One value for each level, or a table with one such vector a row.

        Returns
        -------
        bool or (m,) ndarray of bool
            True where the `distance` is at most 1.
        """
        is_inside = self.distance(quantiles) <= 1
        return bool(is_inside) if np.ndim(is_inside) == 0 else is_inside

    @property
    def log_volume(self) -> float:
        """The log of `volume`, for when many levels make the volume itself underflow."""
        if self._root is None:
            with np.errstate(divide="ignore"):
                log_widths = np.log(self.high - self.low)
            # A side of no width leaves no volume, even if another is infinite.
            return float(log_widths.sum()) if log_widths.min() > -np.inf else -np.inf
        # The unit ball in d dimensions has the volume π^(d/2) / Γ(d/2 + 1).
        half_dimension = len(self.value) / 2
        log_unit_ball = half_dimension * np.log(np.pi) - special.gammaln(half_dimension + 1)
        log_determinant = np.log(np.diag(self._root)).sum()
        return float(log_unit_ball + log_determinant)

    @property
    def volume(self) -> float:
        """The region's volume, in the output's unit to the power of the number of levels."""
        with np.errstate(over="ignore"):
            return float(np.exp(self.log_volume))

    def plot(self, ax: Any = None) -> Any:
        """Draw the estimates against their levels, in the band from `low` to `high`.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn in.
        """
        ax = axes(ax, "level", f"quantile of {self.name}")
        order = np.argsort(self.level)
        levels = self.level[order]
        bounds = np.array([self.low[order], self.high[order]])
        finite = np.r_[self.value, bounds[np.isfinite(bounds)]]
        margin = _PLOT_MARGIN * np.ptp(finite)
        low, high = np.clip(bounds, finite.min() - margin, finite.max() + margin)
        label = f"{100 * self.confidence:g}% simultaneous band ({self.method})"
        band = ax.fill_between(levels, low, high, alpha=0.3, linewidth=0, label=label)
        opaque_colour = band.get_facecolor()[0, :3]  # Red, green and blue, without the alpha.
        ax.plot(levels, self.value[order], ".-", color=opaque_colour)
        ax.legend()
        return ax
