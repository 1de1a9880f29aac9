"""Restate a quantile regression in standard units, and perturb its outputs so that none tie.

Three changes leave the solution as it is (Koenker, *Quantile Regression*, 2005, section 2.2):

- a weight multiplies its row, since w ρ(r) = ρ(w r) for the pinball loss ρ;
- the regressors X become X T, with orthogonal columns of mean square one;
- the outputs y become (y - X β₀) / s, the residuals of a rough fit over their typical size.

Coefficients b of the new regression stand for β = β₀ + s T b.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.solvers.compilation import array_kernel
from uqplugins.solvers.whitening import whiten

_SUBSAMPLE = 2048  # Rows that suffice for a rough quantile.
_BULK_LEVELS = (0.02, 0.98)
_OUTLIER_WIDTHS = 3  # An output this many widths of the bulk beyond it is clipped, for β₀ alone.
_MEDIAN_TO_SD = 1.5  # About the standard deviation of normal residuals over their median size.
_LEAST_SCALE = 1e-9  # As a share of the mean residual, for when most residuals vanish.

# The multipliers of the SplitMix64 generator, which spread consecutive integers over all 64 bits.
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MIXER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MIXER = np.uint64(0x94D049BB133111EB)
_FLOAT_BITS = 53


class StandardRegression(NamedTuple):
    """A regression without weights, with whitened regressors and outputs of typical size one."""

    columns: Floats  # (kept terms, rows): the transpose of X T.
    y: Floats
    row_norms: Floats
    origin: Floats  # β₀
    transform: Floats  # s T, of shape (terms, kept terms).

    def original_coefficients(self, fits: Floats) -> Floats:
        """Map rows b (levels, kept terms) to rows β (levels, terms)."""
        return self.origin + fits @ self.transform.T

    def rough_fit(self, level: float) -> Floats:
        """Return a start for the simplex: a fit near the ``level`` quantile of y at every row."""
        sample = np.sort(_subsample(self.y))
        quantile = sample[int(level * len(sample))]
        # For whitened regressors, the least-squares fit to a constant 1 is the mean row.
        return self.columns.mean(axis=1) * quantile

    def jittered_outputs(self, size: float) -> Floats:
        """Return y plus uniform noise of typical width ``size``. Ties would stall a simplex.

        A row's noise is in proportion to its norm, and so to its weight. It is a hash of the
        row's number, so that no seed is needed.
        """
        typical_norm = np.sqrt(len(self.columns))
        jittered = np.empty(len(self.y))
        _add_jitter(self.y, self.row_norms, size / typical_norm, jittered)
        return jittered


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
    scale = _typical_size(residuals)
    row_norms = np.sqrt(np.einsum("ji,ji->i", columns, columns))
    return StandardRegression(columns, residuals / scale, row_norms, origin, transform * scale)


def _subsample(values: Floats) -> Floats:
    """Return at most `_SUBSAMPLE` evenly spaced entries: they set scales, and no result."""
    every = len(values) // _SUBSAMPLE + 1
    return values[::every]


def _clip_outliers(y: Floats) -> Floats:
    """Clip ``y`` to the range between its `_BULK_LEVELS`, widened on both sides."""
    low, high = np.quantile(_subsample(y), _BULK_LEVELS, method="nearest")
    margin = _OUTLIER_WIDTHS * (high - low)
    return np.clip(y, low - margin, high + margin)


def _typical_size(residuals: Floats) -> float:
    """Return a robust standard deviation, or 1 if every residual is zero."""
    robust = _MEDIAN_TO_SD * np.median(np.abs(_subsample(residuals)))
    size = float(max(robust, _LEAST_SCALE * np.abs(residuals).mean()))
    return 1.0 if size == 0 else size


@array_kernel
def _add_jitter(y: Floats, row_norms: Floats, width: float, out: Floats) -> None:
    """Set ``out[i] = y[i] + width * row_norms[i] * (U_i - 1/2)``, with U_i uniform in [0, 1)."""
    for i in range(len(y)):
        # Each product carries low bits upwards, and each shift folds the high half back down.
        bits = np.uint64(i + 1) * _GOLDEN_RATIO
        bits = (bits ^ (bits >> np.uint64(31))) * _FIRST_MIXER
        bits = (bits ^ (bits >> np.uint64(29))) * _SECOND_MIXER
        uniform = (bits >> np.uint64(64 - _FLOAT_BITS)) * 2.0**-_FLOAT_BITS
        out[i] = y[i] + width * row_norms[i] * (uniform - 0.5)
