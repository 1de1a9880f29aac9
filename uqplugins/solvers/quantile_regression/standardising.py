"""Restate a quantile regression in standard units, and perturb its outputs so that none tie.

Three changes leave the solution as it is (Koenker, *Quantile Regression*, 2005, section 2.2):

- a weight multiplies its row, since w ρ(r) = ρ(w r) for the pinball loss ρ;
- the regressors X become X T, with orthogonal columns of mean square one;
- the outputs y become (y - X β₀) / s, the residuals of a rough fit over their typical size.

Coefficients b of the new regression stand for β = β₀ + s T b.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.aliases import Floats
from uqplugins.solvers.whitening import whiten

_SUBSAMPLE = 2048  # Rows that suffice for a rough quantile.
_BULK_LEVELS = (0.02, 0.98)
_OUTLIER_WIDTHS = 3  # An output this many widths of the bulk beyond it is clipped, for β₀ alone.
_MEDIAN_TO_SD = 1.5  # About the standard deviation of normal residuals over their median size.
_LEAST_SCALE = 1e-9  # As a share of the mean residual, which outliers may make huge.
_ROUNDING = 1e-13  # Of a residual, as a share of the largest output in the bulk.


class StandardRegression(NamedTuple):
    """A regression without weights, with whitened regressors and outputs of typical size one."""

    columns: Floats  # (kept terms, rows): the transpose of X T.
    y: Floats
    row_norms: Floats
    row_sum: Floats
    origin: Floats  # β₀
    transform: Floats  # s T, of shape (terms, kept terms).

    def original_coefficients(self, fits: Floats) -> Floats:
        """Map rows b (levels, kept terms) to rows β (levels, terms)."""
        return self.origin + fits @ self.transform.T

    def rough_fit(self, level: float) -> Floats:
        """Return a start for the simplex: a fit near the ``level`` quantile of y at every row."""
        quantile = _rough_quantiles(self.y, level)
        # For whitened regressors, the least-squares fit to a constant 1 is the mean row.
        return self.row_sum / len(self.y) * quantile

    def jittered_outputs(self, size: float) -> Floats:
        """Return y plus uniform noise of typical width ``size``. Ties would stall a simplex.

        A row's noise is in proportion to its norm, and so to its weight. It is the same at
        every call, so that the result is.
        """
        typical_norm = np.sqrt(len(self.columns))
        uniforms = np.random.default_rng(0).uniform(-0.5, 0.5, len(self.y))
        return self.y + size / typical_norm * self.row_norms * uniforms


def standardise(matrix: Floats, y: Floats, weights: Floats | None) -> StandardRegression:
    """Restate the regression of ``y`` on ``matrix`` (rows, terms). Redundant terms are dropped."""
    # Any β₀ would be exact, but one that an outlier drags away would cost the others their digits.
    clipped = _clip_outliers(y)
    if weights is not None:
        matrix = matrix * weights[:, None]
        y = y * weights
        clipped = clipped * weights
    transform = whiten(matrix).transform
    columns = transform.T @ matrix.T
    origin = transform @ (columns @ clipped) / len(y)  # Least squares, as (X T)'(X T) = n I.
    residuals = y - matrix @ origin
    scale = _typical_size(residuals, rounding=_ROUNDING * np.abs(clipped).max())
    row_norms = np.sqrt(np.einsum("ji,ji->i", columns, columns))
    row_sum = columns @ np.ones(len(y))
    return StandardRegression(
        columns, residuals / scale, row_norms, row_sum, origin, transform * scale
    )


def _rough_quantiles(values: Floats, levels: ArrayLike) -> Floats:
    """Return those of evenly spaced entries: they set scales, and no result."""
    sample = np.sort(values[:: len(values) // _SUBSAMPLE + 1])
    return sample[np.rint(np.multiply(levels, len(sample) - 1)).astype(int)]


def _clip_outliers(y: Floats) -> Floats:
    """Clip ``y`` to the range between its `_BULK_LEVELS`, widened on both sides."""
    low, high = _rough_quantiles(y, _BULK_LEVELS)
    margin = _OUTLIER_WIDTHS * (high - low)
    return np.clip(y, low - margin, high + margin)


def _typical_size(residuals: Floats, rounding: float) -> float:
    """Return a robust standard deviation of the residuals that are more than ``rounding``.

    Most may vanish, as in a control group whose outputs are all zero. If all are zero, return 1.
    """
    sizes = np.abs(residuals)
    median = _rough_quantiles(sizes, 0.5)
    if median <= rounding:
        real = sizes[sizes > rounding]
        median = _rough_quantiles(real, 0.5) if real.size else sizes.max()
    size = float(max(_MEDIAN_TO_SD * median, _LEAST_SCALE * sizes.mean()))
    return 1.0 if size == 0 else size
