"""Confidence intervals and regions for quantiles, as results."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.checks import as_floats
from uqplugins.figures import axes
from uqplugins.report import Printable, Report, Table, report


@dataclass(frozen=True, eq=False, repr=False)
class _Bounds(Printable):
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
        rows = np.column_stack([self.level, self.value, self.low, self.high]).tolist()
        kind = "interval" if np.ndim(self.level) == 0 else "region"
        title = f"{100 * self.confidence:g}% {kind} for quantiles of {self.name}, from "
        table = Table(rows, ["level", "quantile", "low", "high"])
        return report(f"{title}{self.size:,} runs ({self.method})", [table, *self.notes])


@dataclass(frozen=True, eq=False, repr=False)
class QuantileInterval(_Bounds):
    """A confidence interval for one quantile.

    Attributes
    ----------
    value, low, high : float
        The estimate and its bounds.
    calls : int
        The extra calls of the function that it cost.
    weights : ndarray or None
        For ``"glr"``, the weight of each input.
    """


@dataclass(frozen=True, eq=False, repr=False)
class QuantileRegion(_Bounds):
    """A confidence region for several quantiles at once: an ellipsoid, or a box if exact.

    Attributes
    ----------
    level, value : ndarray
        The levels, and the estimates.
    low, high : ndarray
        Bounds that hold at all the levels together: the region's extent along each.
    calls : int
        The extra calls of the function that it cost.
    weights : ndarray or None
        For ``"glr"``, the weight of each input at each level.
    """

    _root: Floats | None  # The ellipsoid is value + root @ (the unit ball).

    def distance(self, quantiles: ArrayLike) -> Floats:
        """Return how far vectors of quantiles lie from the estimate; the region ends at 1."""
        quantiles = np.atleast_1d(as_floats(quantiles, "quantiles"))
        if quantiles.shape[-1] != len(self.value) or np.isnan(quantiles).any():
            raise ValueError(f"Give one number for each of the {len(self.value)} levels.")
        gaps = quantiles - self.value
        if self._root is not None:
            return np.linalg.norm(np.linalg.solve(self._root, gaps[..., None])[..., 0], axis=-1)
        with np.errstate(divide="ignore", invalid="ignore"):
            room = np.where(gaps > 0, self.high, self.low) - self.value
            return np.where(gaps == 0, 0.0, np.abs(gaps / room)).max(axis=-1)

    def contains(self, quantiles: ArrayLike) -> Any:
        """Tell whether the region holds a vector of quantiles, or each row of a table of them."""
        inside = self.distance(quantiles) <= 1
        return inside if np.ndim(inside) else bool(inside)

    @property
    def log_volume(self) -> float:
        """The log of `volume`, which underflows with many levels."""
        if self._root is None:
            with np.errstate(divide="ignore"):
                widths = np.log(self.high - self.low)
            return float(widths.sum()) if widths.min() > -np.inf else -np.inf
        half = len(self.value) / 2
        ball = half * np.log(np.pi) - special.gammaln(half + 1)
        return float(ball + np.log(np.diag(self._root)).sum())

    @property
    def volume(self) -> float:
        """The region's volume."""
        with np.errstate(over="ignore"):
            return float(np.exp(self.log_volume))

    def plot(self, ax: Any = None) -> Any:
        """Draw the quantiles and their simultaneous band, and return the axes."""
        ax, order = axes(ax, "level", f"quantile of {self.name}"), np.argsort(self.level)
        level, value, low, high = np.array([self.level, self.value, self.low, self.high])[:, order]
        finite = np.r_[value, low[np.isfinite(low)], high[np.isfinite(high)]]
        margin = 0.1 * np.ptp(finite)  # An open side runs to the edge of the plot.
        low, high = np.clip([low, high], finite.min() - margin, finite.max() + margin)
        label = f"{100 * self.confidence:g}% simultaneous band ({self.method})"
        band = ax.fill_between(level, low, high, alpha=0.3, linewidth=0, label=label)
        ax.plot(level, value, ".-", color=band.get_facecolor()[0][:3])
        ax.legend()
        return ax
