"""One of Newton's steps on the log prior variances of a regression's coefficients.

They are ``centre + trend @ features + deviation``, and the trend and the deviations have priors of
heavy tails. A coefficient is *determined* by the share of its prior variance that the data remove.
The *evidence* is the marginal likelihood. The formulas are derived in docs/methods/chaos.md.
"""

import math

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.solvers.compilation import array_kernel, kernel_step
from uqplugins.solvers.vectors import add_multiple, dot

# The trend's prior is standard normal up to here, and has power tails beyond, because nearly
# exact data need far steeper decays than noisy ones.
_TREND_NORMAL_RANGE = 2.0
# A deviation follows Student's law, of this scale and these degrees of freedom.
_DEVIATION_SCALE = 0.6
_DEVIATION_FREEDOM = 3.0
_DEVIATION_SPREAD = _DEVIATION_FREEDOM * _DEVIATION_SCALE**2

_FIRST_REWEIGHTINGS = 3  # The first step has no earlier one to take its weights from.
_LARGEST_LONE_STEP = 3  # Bounds slope / curvature: a term's step by its evidence alone.
_JUST_ABOVE_ONE = 1 + 1e-6
_LEAST_SQUARE = 1e-12  # A part of the trend may be exactly zero.


class VarianceSearch:
    """The likeliest ``trend`` and ``deviation`` so far, for ``features`` (parts, terms).

    During one step, centred Gaussians stand in for the heavy-tailed priors. Their log densities
    have the true ones' slopes at the last mode: this is iteratively reweighted least squares.
    """

    def __init__(self, centre: Floats, features: Floats) -> None:
        parts, terms = features.shape
        self._centre = centre
        self._features = np.ascontiguousarray(features)
        self.trend = np.empty(parts)
        self.deviation = np.empty(terms)
        self._trend_precision = np.ones(parts)
        self._deviation_variance = np.ones(terms)
        self._reweightings = _FIRST_REWEIGHTINGS
        self._room = (np.empty((3, terms)), np.empty((parts, parts)))

    def target(self, log_variance: Floats, squares: Floats, determined: Floats) -> Floats:
        """Return the log variances that maximise a local model of the evidence, and their prior.

        ``squares`` are the coefficients' squared means over their prior variances.
        """
        slope, curvature = _local_evidence(squares, determined)
        slope_at_centre = slope + curvature * (log_variance - self._centre)
        for _ in range(self._reweightings):
            _newton_step(
                self._features,
                slope_at_centre,
                curvature,
                self._trend_precision,
                self._deviation_variance,
                self.trend,
                self.deviation,
                *self._room,
            )
        self._reweightings = 1
        return self._centre + self.trend @ self._features + self.deviation

    def deviance(self) -> float:
        """Return minus twice the log prior density of the mode, less its value at zero.

        A part ``t`` of the trend adds ``t²`` within the normal range ``r``, and
        ``r² (1 + log(t² / r²))`` beyond it. Both are ``p t² - r² log(p)``, for its precision ``p``.
        """
        of_deviations = np.log1p(self.deviation**2 / _DEVIATION_SPREAD).sum()
        precision = self._trend_precision
        of_trend = precision @ self.trend**2 - _TREND_NORMAL_RANGE**2 * np.log(precision).sum()
        return float((_DEVIATION_FREEDOM + 1) * of_deviations + of_trend)


def _local_evidence(squares: Floats, determined: Floats) -> tuple[Floats, Floats]:
    """Return the log evidence's exact slopes, and curvatures that give steps of a good length.

    The slope vanishes where the ratio of ``squares`` to ``determined`` is 1. Above 1, the curvature
    makes a lone term step by ``log(ratio) / determined``. That reaches the evidence's peak as
    either the ratio or ``determined`` tends to 1. Below 1, the curvature is Fisher's information,
    ``determined**2 / 2``. Either is raised if the step would be too long.
    """
    slope = (squares - determined) / 2
    ratio = np.maximum(squares / determined, _JUST_ABOVE_ONE)  # At 1, the next line has 0 / 0.
    curvature = determined**2 * (ratio - 1) / np.log(ratio) / 2
    return slope, np.maximum(curvature, np.abs(slope) / _LARGEST_LONE_STEP)


@array_kernel
def _newton_step(
    features: Floats,
    slope: Floats,
    curvature: Floats,
    trend_precision: Floats,
    deviation_variance: Floats,
    trend: Floats,
    deviation: Floats,
    room: Floats,
    system: Floats,
) -> None:
    """Fill ``trend`` and ``deviation`` with the mode under the Gaussians, and then renew those.

    With the curvatures ``h``, the slopes ``g`` at the prior's centre, the features ``F``, the
    deviations' variances ``a`` and the trend's precisions ``p``, the mode has

        (F diag(h / (1 + a h)) F' + diag(p)) trend = F g / (1 + a h),
        deviation = a (g - h F' trend) / (1 + a h).
    """
    damped_slope = room[0]
    damped_curvature = room[1]
    weighted = room[2]
    for k in range(len(slope)):
        damping = 1 / (1 + deviation_variance[k] * curvature[k])
        damped_slope[k] = damping * slope[k]
        damped_curvature[k] = damping * curvature[k]
        deviation[k] = 0.0
    for i in range(len(trend)):
        for k in range(len(slope)):
            weighted[k] = features[i, k] * damped_curvature[k]
        for j in range(i + 1):
            system[i, j] = dot(weighted, features[j])
        system[i, i] += trend_precision[i]
        trend[i] = dot(features[i], damped_slope)
    _solve_in_place(system, trend, trend_precision)

    for i in range(len(trend)):
        add_multiple(deviation, trend[i], features[i])
        trend_precision[i] = min(_TREND_NORMAL_RANGE**2 / (trend[i] ** 2 + _LEAST_SQUARE), 1.0)
    for k in range(len(slope)):
        unexplained = damped_slope[k] - damped_curvature[k] * deviation[k]
        deviation[k] = deviation_variance[k] * unexplained if k else 0.0  # The constant has none.
        deviation_variance[k] = (_DEVIATION_SPREAD + deviation[k] ** 2) / (_DEVIATION_FREEDOM + 1)


@kernel_step
def _solve_in_place(lower: Floats, vector: Floats, least_pivots: Floats) -> None:
    """Solve by Cholesky's method, from a lower triangle. Rounding may not lower a pivot."""
    for i in range(len(vector)):
        for j in range(i + 1):
            rest = lower[i, j] - dot(lower[i, :j], lower[j, :j])
            lower[i, j] = rest / lower[j, j] if j < i else math.sqrt(max(rest, least_pivots[i]))
        vector[i] = (vector[i] - dot(lower[i, :i], vector[:i])) / lower[i, i]
    for i in range(len(vector) - 1, -1, -1):
        vector[i] /= lower[i, i]
        add_multiple(vector[:i], -vector[i], lower[i, :i])
