"""The quantiles of the standardised residuals, as functions of some features of the inputs.

A residual is ``(output - location) / scale``, after any transformation of the output. `SCORES` is
a fixed, rising grid of normal scores ``z``, each of which stands for the level ``Phi(z)``.
The *features* at a point are its location, log scale and 1 / scale, and then any polynomial terms
of its inputs. They let the residual's shape vary with the inputs.
"""

from dataclasses import dataclass

import numpy as np

from uqplugins.aliases import Floats, Ints


@dataclass(frozen=True, eq=False)
class ResidualProcess:
    """Quantiles at the normal scores `SCORES`: ``sort(baseline + clip(features) @ slopes)``.

    Sorting, or *rearrangement*, keeps the quantiles from crossing.

    Attributes
    ----------
    baseline : (scores,) ndarray
        The quantiles at features of zero. With no features, they are the same at every input.
    slopes : (features, scores) ndarray
        Their change with each feature.
    lows, highs : (features,) ndarray
        The features are clipped to this range, so that the shape is never extrapolated.
    degree : int or None
        For the bootstrap: that of the polynomials that smooth the slopes along the score, if any.
    share : float
        For the bootstrap: the factor by which ``slopes`` shrinks the quantile regressions' slopes.
    """

    baseline: Floats
    slopes: Floats
    lows: Floats
    highs: Floats
    degree: int | None
    share: float

    @property
    def feature_count(self) -> int:
        """The number of features that it takes."""
        return len(self.slopes)

    def __call__(self, features: Floats) -> Floats:
        """Return the quantiles (rows, scores); or (scores,), if it takes no features."""
        if not self.feature_count:
            return self.baseline
        table = self._unsorted(features)
        table.sort(axis=1)
        return table

    def at(self, features: Floats, knots: Ints) -> Floats:
        """Return each row's quantiles at ``knots`` (..., rows), which are positions in `SCORES`."""
        if not self.feature_count:
            return self.baseline[knots]
        return self(features)[np.arange(len(features)), knots]

    def gradient(self, features: Floats, knots: Ints) -> Floats:
        """Return the derivatives of `at` in the features, of shape (..., rows, features).

        A sorted quantile has the slopes of the score at which it stood before the sort.
        """
        order = np.argsort(self._unsorted(features), axis=1)
        origins = order[np.arange(len(features)), knots]
        unclipped = (self.lows < features) & (features < self.highs)
        return np.where(unclipped, self.slopes.T[origins], 0.0)

    def _unsorted(self, features: Floats) -> Floats:
        table = np.clip(features, self.lows, self.highs) @ self.slopes
        table += self.baseline
        return table
